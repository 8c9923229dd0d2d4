// Package tt is the dictionary of tensor trains, for sums of Kronecker products.
//
// A slot is one core, and the cores on either side of it are kept orthonormal. The joint update holds the whole solution
// in one train of adaptive ranks, and sweeps over it.
package tt

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/als"
	"github.com/sepalfem/sepal/internal/separable"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

// MaxRank is the highest rank of an atom.
const MaxRank = 32

// Dictionary is the [core.Dictionary] of tensor trains. Its vectors are of type *[tensor.Train].
type Dictionary struct {
	// Rank is that of each atom; 0 stands for 2. The joint update finds its own ranks.
	Rank int
}

// String names the dictionary.
func (d Dictionary) String() string {
	return fmt.Sprintf("dictionary of tensor trains of rank %d", d.rank())
}

func (d Dictionary) rank() int {
	if d.Rank == 0 {
		return 2
	}
	return d.Rank
}

// Expand starts an empty expansion.
func (d Dictionary) Expand(ctx context.Context, problem core.Problem) (core.Expansion, error) {
	if d.Rank < 0 {
		return nil, fmt.Errorf("the rank of a train must be at least 1, not %d", d.Rank)
	}
	p, err := separable.NewProblem(ctx, problem)
	if err != nil {
		return nil, err
	}
	e := &expansion{Problem: p, rank: d.rank(), engine: als.New(p, als.Train)}
	e.directions[0], e.directions[1] = direction{a: p.A, b: p.B}, direction{a: p.A.Reverse(), b: p.B.Reverse()}
	if p.Load != nil {
		if e.directions[0].load, err = tensor.NewLinks(p.Load); err != nil {
			return nil, err
		}
		e.directions[1].load = e.directions[0].load.Reverse()
	}
	return e, nil
}

// direction is the problem with its axes in one of the two orders. Every contraction is written from left to right, and one
// from right to left is the same in the other direction.
type direction struct {
	a, b *operators.MPO
	load tensor.Links
}

func (w direction) bank(j int) *operators.AxisMatrices { return w.a.Sites[j].Bank }

type expansion struct {
	*separable.Problem
	rank       int
	directions [2]direction
	atoms      [2][]*tensor.Train // in each direction
	pencil     operators.Pencil
	engine     *als.Engine
}

// Join offers the joint update.
func (e *expansion) Join(_ context.Context, settings core.JointSettings) (core.JointSearch, error) {
	return e.engine.Join(settings)
}

func (e *expansion) train(v core.Vector) (*tensor.Train, error) {
	if err := e.Space.Check(v); err != nil {
		return nil, err
	}
	return tensor.ToTrain(v.(tensor.Vector))
}

func (e *expansion) Append(ctx context.Context, v core.Vector) (c core.Couplings, err error) {
	z, err := e.train(v)
	if err != nil {
		return c, err
	}
	atoms := append(slices.Clip(e.atoms[0]), z)
	for _, other := range atoms {
		a, b := operators.EndEnvironment(), operators.EndEnvironment()
		for j, g := range z.Cores {
			a = operators.Contract(g, e.A.Sites[j].Open(a, other.Cores[j], false))
			b = operators.Contract(g, e.B.Sites[j].Open(b, other.Cores[j], false))
		}
		if c.A, c.B = append(c.A, a.Channels.Data[0]), append(c.B, b.Channels.Data[0]); ctx.Err() != nil {
			return c, ctx.Err()
		}
	}
	if c.Rounding, err = e.rounding(z); err != nil {
		return c, err
	}
	if e.Load != nil {
		if c.Load, err = tensor.Dot(ctx, e.Load, z); err != nil {
			return c, err
		}
	}
	e.atoms[0], e.atoms[1] = atoms, append(e.atoms[1], z.Reverse())
	return c, nil
}

// rounding returns the rounding level of a(z, z).
func (e *expansion) rounding(z *tensor.Train) (float64, error) {
	reversed, logNorm, err := separable.Orthonormalize(e.directions[1].a.Sites, z.Reverse(), nil)
	if err != nil {
		return 0, err
	}
	profiles := make([][]float64, e.Axes())
	_, _, err = separable.Orthonormalize(e.directions[0].a.Sites, reversed.Reverse(), func(j int, centre core.Matrix) { profiles[j], _ = separable.Profile(e.Axis(j), centre.Data) })
	return math.Exp(2*logNorm) * e.A.Rounding(profiles), err
}

// Sum returns the atoms as one train. Their ranks add up, so a large sum is rounded as it grows, to the last digits.
func (e *expansion) Sum(_ context.Context, coefficients []float64) (core.Vector, error) {
	const batch, large = 16, 1 << 20 // atoms added at a time; the entries from which rounding costs less than it saves
	const lastDigits = 1e-15
	parts := []tensor.Vector{e.atoms[0][0].Scale(coefficients[0])}
	for k := 1; k < len(coefficients); k++ {
		if coefficients[k] != 0 {
			parts = append(parts, e.atoms[0][k].Scale(coefficients[k]))
		}
		if len(parts) < batch && k < len(coefficients)-1 {
			continue
		}
		sum, err := tensor.Add(parts...)
		if err != nil {
			return nil, err
		}
		numbers := 0
		for _, g := range sum.(*tensor.Train).Cores {
			numbers += len(g.Data)
		}
		if numbers > large {
			if sum, err = sum.(*tensor.Train).Round(lastDigits, 0); err != nil {
				return nil, err
			}
		}
		parts = []tensor.Vector{sum}
	}
	return parts[0], nil
}
