package forms

import (
	"errors"
	"fmt"
	"math"
	"sync"
)

// Sin returns the sine of a field of one coordinate, or of none. It is integrated as a [Coordinate.Map] is, but has
// derivatives wherever the field does. Its values must be finite.
func Sin(e Expr) Expr { return sine.of(nodeOf(e)) }

// Cos is like [Sin], for the cosine.
func Cos(e Expr) Expr { return cosine.of(nodeOf(e)) }

// Exp is like [Sin], for the exponential.
func Exp(e Expr) Expr { return exponential.of(nodeOf(e)) }

// Log is like [Sin], for the natural logarithm.
func Log(e Expr) Expr { return logarithm.of(nodeOf(e)) }

// Sqrt is like [Sin], for the square root.
func Sqrt(e Expr) Expr { return squareRoot.of(nodeOf(e)) }

// Abs is like [Sin], for the absolute value. Its derivative is 0 where the field is, and it has no second.
func Abs(e Expr) Expr { return absolute.of(nodeOf(e)) }

// Tanh is like [Sin], for the hyperbolic tangent.
func Tanh(e Expr) Expr { return hyperbolicTangent.of(nodeOf(e)) }

// An elementary is a function of one number.
type elementary struct {
	name  string
	value func(float64) float64
}

var (
	sine              = &elementary{"sin", math.Sin}
	cosine            = &elementary{"cos", math.Cos}
	exponential       = &elementary{"exp", math.Exp}
	logarithm         = &elementary{"log", math.Log}
	squareRoot        = &elementary{"sqrt", math.Sqrt}
	absolute          = &elementary{"abs", math.Abs}
	hyperbolicTangent = &elementary{"tanh", math.Tanh}

	// These arise only as derivatives.
	reciprocal       = &elementary{"1/", func(t float64) float64 { return 1 / t }}
	hyperbolicSecant = &elementary{"sech", func(t float64) float64 { return 1 / math.Cosh(t) }}
	sign             = &elementary{"sign", func(t float64) float64 {
		if t == 0 {
			return 0
		}
		return math.Copysign(1, t)
	}}
)

// slope returns the derivative of f as a multiple of a product of functions.
func (f *elementary) slope() (scale float64, factors []*elementary, err error) {
	switch f {
	case sine:
		return 1, []*elementary{cosine}, nil
	case cosine:
		return -1, []*elementary{sine}, nil
	case exponential:
		return 1, []*elementary{exponential}, nil
	case logarithm:
		return 1, []*elementary{reciprocal}, nil
	case squareRoot:
		return 0.5, []*elementary{squareRoot, reciprocal}, nil
	case absolute:
		return 1, []*elementary{sign}, nil
	case hyperbolicTangent:
		return 1, []*elementary{hyperbolicSecant, hyperbolicSecant}, nil
	case reciprocal:
		return -1, []*elementary{reciprocal, reciprocal}, nil
	case hyperbolicSecant:
		return -1, []*elementary{hyperbolicSecant, hyperbolicTangent}, nil
	}
	return 0, nil, errors.New("the slope of abs jumps, so abs has no second derivative")
}

func (f *elementary) at(t float64) (float64, error) {
	value := f.value(t)
	if !finite(t) || !finite(value) {
		return 0, fmt.Errorf("%s(%g) is not a finite number", f.name, t)
	}
	return value, nil
}

func (f *elementary) of(n *node) Expr {
	if err := n.checkScalar(); err != nil {
		return failed(err)
	}
	if n.kind != Field {
		return failed(fmt.Errorf("a form must be linear in the trial and test functions, so %s cannot be taken of them", f.name))
	}
	xs := n.Coordinates()
	if len(xs) > 1 {
		return failed(fmt.Errorf("%s takes a field of one coordinate, and this one has %d; sample the whole formula with Approximate", f.name, len(xs)))
	}

	terms, err := expandTrains(n.expand(), func(*train) bool { return true }, "the argument of "+f.name)
	if err != nil {
		return failed(err)
	}
	pieces := make([]piece, len(terms))
	for i, t := range terms {
		if pieces[i].scale = t.scale; len(t.factors) > 0 {
			pieces[i].profile = t.factors[0].profile
		}
	}

	scale, inner := newBracket(pieces)
	if inner != nil {
		return xs[0].field(profileOf(newComposed(f, scale, inner)))
	}
	value, err := f.at(scale.float())
	if err != nil {
		return failed(err)
	}
	return Constant(value)
}

// composed is the curve outer(scale·inner).
type composed struct {
	traits
	outer *elementary
	scale wide
	inner curve

	once       sync.Once // guards the derivative, which is made once so that like terms merge
	slopeScale wide
	slope      curve
	slopeErr   error
}

func newComposed(outer *elementary, scale wide, inner curve) *composed {
	about := inner.about()
	c := &composed{outer: outer, scale: scale, inner: inner}
	c.traits = traits{serial: nextSerial(), sampled: true, edges: about.edges, envelope: about.envelope}
	c.envelope.decays = false // The outer function need not vanish with the inner.
	return c
}

func (c *composed) fill(dst []float64, g *grid, first int) error {
	inner, err := g.evaluate(c.inner, first, first+len(dst))
	if err != nil {
		return err
	}
	scale := c.scale.float()
	for i, t := range inner {
		if dst[i], err = c.outer.at(scale * t); err != nil {
			return fmt.Errorf("where the coordinate is %g, %w", g.positions[first+i], err)
		}
	}
	return nil
}

// chainRule returns outer′(scale·inner)·scale·inner′.
func (c *composed) chainRule() (wide, curve, error) {
	outerScale, factors, err := c.outer.slope()
	if err != nil {
		return wide{}, nil, err
	}
	innerScale, innerSlope, err := c.inner.derivative()
	if err != nil {
		return wide{}, nil, err
	}

	product := profileOf(innerSlope)
	for _, f := range factors {
		product = product.times(profileOf(newComposed(f, c.scale, c.inner)))
	}
	scale, slope := newBracket([]piece{{widen(outerScale).mul(c.scale).mul(innerScale), product}})
	return scale, slope, nil
}

func (c *composed) derivative() (wide, curve, error) {
	c.once.Do(func() { c.slopeScale, c.slope, c.slopeErr = c.chainRule() })
	return c.slopeScale, c.slope, c.slopeErr
}

func (c *composed) format(variable string) string {
	return c.outer.name + "(" + c.inner.format(variable) + ")"
}
