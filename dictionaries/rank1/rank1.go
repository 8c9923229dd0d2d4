// Package rank1 is the dictionary of tensor products r₁ ⊗ ... ⊗ r_d, for sums of Kronecker products.
//
// A slot is one factor, so a local problem is a banded pencil on one axis. In a vector-valued space an atom has one
// product for each component, and a slot is their factors on one axis.
package rank1

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/als"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/memory"
	"github.com/sepalfem/sepal/internal/separable"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

// Dictionary is the [core.Dictionary] of rank-1 products. Its vectors are of type *[tensor.Products].
type Dictionary struct{}

// String names the dictionary.
func (Dictionary) String() string { return "dictionary of rank-1 products" }

// Expand starts an empty expansion.
func (Dictionary) Expand(ctx context.Context, problem core.Problem) (core.Expansion, error) {
	p, err := separable.NewProblem(ctx, problem)
	if err != nil {
		return nil, err
	}
	e := &expansion{Problem: p, samples: make([]operators.Samples, p.Axes()), engine: als.New(p, als.Products)}
	if p.Load != nil {
		if e.load, err = products(p.Load); err != nil {
			return nil, err
		}
	}
	return e, nil
}

func products(v core.Vector) (*tensor.Products, error) {
	vector, ok := v.(tensor.Vector)
	if !ok {
		return nil, errors.New("the rank-1 dictionary needs the vectors of package tensor")
	}
	return tensor.ToProducts(vector)
}

// expansion keeps the products of all its atoms side by side, with every factor of unit norm.
type expansion struct {
	*separable.Problem
	load    *tensor.Products
	terms   *tensor.Products
	owners  []int // the atom of each product
	atoms   int
	samples []operators.Samples // of the terms' factors
	pencil  operators.Pencil
	engine  *als.Engine
}

// Join offers the joint update in one and two dimensions.
func (e *expansion) Join(_ context.Context, settings core.JointSettings) (core.JointSearch, error) {
	if e.Axes()-e.First() > 2 {
		return nil, nil
	}
	return e.engine.Join(settings)
}

// normalized returns z with factors of unit norm.
func (e *expansion) normalized(z *tensor.Products) *tensor.Products {
	unit := &tensor.Products{Weights: slices.Clone(z.Weights)}
	exponents := make([]int, z.Rank())
	for j, f := range z.Factors {
		f = f.Clone()
		for k, norm := range e.Axis(j).Normalize(f) {
			fraction, exponent := math.Frexp(unit.Weights[k] * norm)
			unit.Weights[k], exponents[k] = fraction, exponents[k]+exponent
		}
		unit.Factors = append(unit.Factors, f)
	}
	for k, exponent := range exponents {
		unit.Weights[k] = math.Ldexp(unit.Weights[k], exponent)
	}
	return unit
}

// copiesOfTerms is how many times the factors are held anew for each atom: once, and then at the quadrature points.
const copiesOfTerms = 8

func (e *expansion) Append(ctx context.Context, v core.Vector) (core.Couplings, error) {
	if err := e.Space.Check(v); err != nil {
		return core.Couplings{}, err
	}
	z, err := products(v)
	if err != nil {
		return core.Couplings{}, err
	}
	length := 0
	for _, n := range z.Sizes() {
		length += n
	}
	if err := memory.Require(8*copiesOfTerms*float64(length*(len(e.owners)+z.Rank())), "the next atom"); err != nil {
		return core.Couplings{}, err
	}

	z = e.normalized(z)
	all := z
	if e.terms != nil {
		if all, err = tensor.Join(e.terms, z); err != nil {
			return core.Couplings{}, err
		}
	}
	owners := append(slices.Clone(e.owners), slices.Repeat([]int{e.atoms}, z.Rank())...)
	samples := make([]operators.Samples, e.Axes())
	a, b := ones(z.Rank()*all.Rank()), ones(z.Rank()*all.Rank())
	for j, f := range all.Factors {
		if err := ctx.Err(); err != nil {
			return core.Couplings{}, err
		}
		bank := e.Axis(j)
		samples[j] = bank.Sample(f)
		projection := bank.Project(bank.Sample(z.Factors[j]), samples[j])
		a, b = e.A.Sites[j].ExtendRight(a, projection), e.B.Sites[j].ExtendRight(b, projection)
	}
	e.terms, e.owners, e.samples, e.atoms = all, owners, samples, e.atoms+1
	c := core.Couplings{A: make([]float64, e.atoms), B: make([]float64, e.atoms)}
	for i, weight := range z.Weights {
		for k, owner := range owners {
			c.A[owner] += weight * all.Weights[k] * a.Data[i*len(owners)+k]
			c.B[owner] += weight * all.Weights[k] * b.Data[i*len(owners)+k]
		}
		c.Rounding += weight * weight * e.A.Rounding(profiles(z, i))
	}
	if e.load != nil {
		c.Load, err = tensor.Dot(ctx, e.load, z)
	}
	return c, err
}

func ones(n int) core.Matrix { return linalg.Wrap(1, n, slices.Repeat([]float64{1}, n)) }

// profiles returns the squared entries of the factors of term k.
func profiles(z *tensor.Products, k int) [][]float64 {
	squares := make([][]float64, len(z.Factors))
	for j, f := range z.Factors {
		squares[j] = make([]float64, f.Rows)
		for i := range f.Rows {
			squares[j][i] = f.At(i, k) * f.At(i, k)
		}
	}
	return squares
}

func (e *expansion) Sum(_ context.Context, coefficients []float64) (core.Vector, error) {
	var kept []int
	sum := &tensor.Products{}
	for k, owner := range e.owners {
		if owner < len(coefficients) && coefficients[owner]*e.terms.Weights[k] != 0 {
			kept, sum.Weights = append(kept, k), append(sum.Weights, coefficients[owner]*e.terms.Weights[k])
		}
	}
	for _, f := range e.terms.Factors {
		sum.Factors = append(sum.Factors, linalg.Columns(f, kept))
	}
	return sum, nil
}
