package operators_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/mat"

	"github.com/sepalfem/sepal/elements"
	"github.com/sepalfem/sepal/elements/forms"
	kit "github.com/sepalfem/sepal/internal/testkit"
	"github.com/sepalfem/sepal/operators"
)

func TestCheckSymmetric(t *testing.T) {
	random := kit.Seed(1)
	g, h, up := random.Normal(4, 4), random.Normal(4, 4), kit.Unit(2, 0, 1)
	c := kit.NewCube(2, 400, 1, elements.Hermite{}, elements.Clamped)
	x, y, u, v := c.X[0], c.X[1], c.Trial(), c.Test()
	bending := c.Integral(u.D(x, x).Mul(v.D(y, y)), u.D(y, y).Mul(v.D(x, x)), u.D(x, x).Mul(v.D(x, x)))
	// long has one matrix on its first axis, and another on each of 399 more.
	long := func(first, rest mat.Matrix) *operators.Sum {
		return kit.Product(append([]mat.Matrix{first}, slices.Repeat([]mat.Matrix{rest}, 399)...)...)
	}
	flip, signs := kit.Plus(up, 1, up.T()), mat.NewDiagDense(2, []float64{1, -1})
	for name, s := range map[string]*operators.Sum{
		"a term and its transpose": kit.Sum(kit.Product(g, h), kit.Product(g.T(), h.T())),
		"two skew factors":         kit.Product(kit.Plus(g, -1, g.T()), kit.Plus(h, -1, h.T())),
		"a plate":                  bending,
		"by parts":                 c.Integral(u.D(x, x).Mul(v)),
		"a spin chain":             kit.Heisenberg(400),
		"long strings":             kit.Sum(long(up, signs), long(up.T(), signs)),
		"long ladders":             kit.Sum(long(up, up), long(up.T(), up.T())),
	} {
		assert.NoError(t, s.CheckSymmetric(t.Context()), name)
	}
	hop := kit.Must(operators.KronOn(kit.Heisenberg(400).Space(), operators.Factor{Axis: 200, Matrix: kit.Factor(up)}))
	for name, s := range map[string]*operators.Sum{
		"one factor transposed":    kit.Sum(kit.Product(g, h), kit.Product(g.T(), h)),
		"weak beside strong":       kit.Sum(kit.Scaled(1e20, random.Operator(2, 4, 4)), kit.Product(g, h)),
		"a weak part of a factor":  kit.Product(kit.Plus(random.Definite(4, 4), 1e-8, g), kit.Eye(4)),
		"drift beside a plate":     kit.Sum(bending, c.Integral(u.D(x).Mul(v).Scale(1e-6))),
		"a weak hop in a chain":    kit.Sum(kit.Heisenberg(400), kit.Scaled(1e-6, hop)),
		"a long string of ones":    long(up, kit.Eye(2)),
		"a long string of signs":   long(up, signs),
		"a long string of flips":   long(up, flip),
		"a long string of corners": long(up, kit.Unit(2, 0, 0)),
		"a string beside a chain":  kit.Sum(kit.Heisenberg(400), long(up, signs)),
		"a long ladder":            long(up, up),
	} {
		assert.ErrorIs(t, s.CheckSymmetric(t.Context()), operators.ErrUnsymmetric, name)
	}
}

func TestUnsymmetricTermIsNamed(t *testing.T) {
	g, up := kit.Seed(1).Normal(2, 2), kit.Unit(2, 0, 1)
	x, y := forms.Interval(0, 1, 4), forms.Interval(0, 1, 4)
	space := forms.NewVectorSpace(2, forms.P1(x, elements.Ends{}), forms.P1(y, elements.Ends{}))
	u, v := space.Trial().Component, space.Test().Component
	form := func(terms ...forms.Expr) *operators.Sum {
		return kit.Must(space.Operator(t.Context(), forms.Sum(terms...), nil))
	}
	strong, hop, back := kit.Scaled(1e6, kit.Product(kit.Eye(2), g)), kit.Product(kit.Eye(2), up), kit.Product(kit.Eye(2), up.T())
	for want, s := range map[string]*operators.Sum{
		"Term 2 of 3, with the coefficient 1, has a factor on axis 2 with 1 at (1, 2) but 0 at (2, 1); mend that, or add its transpose": kit.Sum(
			strong, hop, kit.Scaled(1e6, kit.Product(kit.Eye(2), g.T()))),
		"Term 3 of 3, with the coefficient 5,": kit.Sum(kit.Scaled(2, hop), kit.Scaled(2, hop), kit.Scaled(5, back)),
		"Term 2 of 2, with the coefficient 3, differentiates u and v unequally along coordinate 2;": form(
			u(0).D(x).Mul(v(0).D(x)), u(0).D(y).Mul(v(0)).Scale(3)),
		"joins component 1 of u to component 2 of v; mend that, or add the same term with u and v exchanged": form(
			u(0).D(x).Mul(v(1).D(y)), u(1).D(y).Mul(v(0).D(x)), u(0).Mul(v(1))),
	} {
		assert.ErrorContains(t, s.CheckSymmetric(t.Context()), want)
	}
}
