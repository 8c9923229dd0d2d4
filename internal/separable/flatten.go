package separable

import (
	"context"
	"math"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/workspace"
	"github.com/sepalfem/sepal/operators"
)

// This file makes a starting product flat wherever the operator is very stiff. A factor that slopes across a stiff
// inclusion forces the other factors to vanish there, and no alternating sweep lifts them again (locking).
//
// Each factor x takes one step of inverse iteration, x ← (G + δM)⁻¹Mx, where G holds the derivative terms of its axis's
// mean field and M is the metric. That costs one banded factorisation for each axis.

const (
	// worthwhileGain is the fall in energy from which the flat factor replaces the smooth one. The gain is about the
	// contrast times the stiff part of the volume; inverse iteration on a uniform material gains less than ten.
	worthwhileGain = 100
	// A matrix is a derivative term if scrambling a smooth factor's signs multiplies its energy by more than derivativeRise.
	// That of a mass term hardly changes.
	derivativeRise = 2
	// regularization is δ, against the energy of the scrambled factor: enough to make G definite through its rounding.
	regularization = 1e-13
)

// Flatten replaces those factors of a product that gain by being flat for the operator, and reports whether there were any.
// A factor has a column for each component.
func (p *Problem) Flatten(ctx context.Context, operator *operators.MPO, factors []core.Matrix) (changed bool, err error) {
	d, width := p.Axes(), p.Space.Components()
	project := func(j int) core.Matrix {
		samples := p.Axis(j).Sample(factors[j])
		return p.Axis(j).Project(samples, samples)
	}

	right := make([]core.Matrix, d+1)
	right[d] = linalg.Ones(1, width*width)
	for j := d - 1; j > 0; j-- {
		right[j] = operator.Sites[j].ExtendLeft(right[j+1], project(j))
	}

	left := linalg.Ones(1, width*width)
	for j := range d {
		if j >= p.First() {
			flat, gain, err := inverseIteration(ctx, p.Axis(j), operator.Sites[j].Weights(left, right[j+1]), factors[j])
			if err != nil {
				return false, err
			}
			if gain > worthwhileGain {
				factors[j], changed = flat, true
			}
		}
		left = operator.Sites[j].ExtendRight(left, project(j))
	}
	return changed, nil
}

// inverseIteration returns the flat factor for the mean field that the weights give, which it overwrites, and the ratio of
// the energies before and after: 0 if there is no such factor.
func inverseIteration(ctx context.Context, axis *operators.AxisMatrices, weights, factor core.Matrix) (core.Matrix, float64, error) {
	// Keep the derivative terms alone.
	width, scrambled := factor.Cols, factor.Clone()
	for i := range scrambled.Rows {
		linalg.Scal(float64(1-i&2), scrambled.Row(i))
	}
	smooth, rough := axis.Diagonals(axis.Sample(factor)), axis.Diagonals(axis.Sample(scrambled))
	for k := range weights.Rows {
		if linalg.Norm(rough.Row(k)) <= derivativeRise*linalg.Norm(smooth.Row(k)) {
			clear(weights.Row(k))
		}
	}
	energy := func(diagonals core.Matrix) (sum float64) {
		for k := range weights.Rows {
			for c, form := range diagonals.Row(k) {
				sum += form * weights.At(k, c*width+c)
			}
		}
		return sum
	}
	before := energy(smooth)
	if _, bytes := axis.Cost(width); !(before > 0) || math.IsInf(before, 0) || bytes > workspace.Available().Factor {
		return core.Matrix{}, 0, nil
	}

	// Factor G + δM.
	metric := linalg.New(weights.Rows, weights.Cols)
	copy(metric.Row(0), linalg.Eye(width).Data)
	var pencil operators.Pencil
	pencil.Reset(axis, width, weights, metric)
	if ok, err := pencil.Factor(ctx, -regularization*energy(rough), true); !ok {
		return core.Matrix{}, 0, err
	}

	// Take the step.
	flat := axis.Weigh(factor).Clone()
	pencil.Solve(linalg.Wrap(1, len(flat.Data), flat.Data))
	if !(slices.Min(axis.Normalize(flat)) > 0) {
		return core.Matrix{}, 0, nil
	}
	return flat, before / math.Abs(energy(axis.Diagonals(axis.Sample(flat)))), nil
}
