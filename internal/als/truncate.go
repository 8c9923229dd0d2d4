package als

import (
	"cmp"
	"math"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
)

// This file truncates a bond by energy. A pair is stationary, so without its part z along one singular direction its value
// rises by
//
//	a(z, z) − λ·b(z, z),    or a(z, z)/2 in a linear problem.
//
// That truncation error takes the place of DMRG's discarded weight, since on a mesh a faint direction may be a very stiff
// one. For w indices of the MPO's bond it costs O(w·r³) for each pair.

// cut is the outcome of a truncation.
type cut struct {
	kept []int     // in ascending order
	lost []float64 // the truncation error of each pair
	// capped is set if the limit on the rank cut deeper than the budgets would have.
	capped bool
}

// appraise fills in the losses and the shares of a decomposition along a bond.
func (s *search) appraise(d *decomposition, b *bond) {
	var diagonals [2]core.Matrix
	for f := range s.forms {
		diagonals[f] = d.image.diagonals(f)
	}
	if !s.OwnMass {
		diagonals[formB] = linalg.Ones(1, d.basis.Cols)
	}

	count := len(d.coefficients)
	d.losses, d.shares = linalg.New(count, d.basis.Cols), linalg.New(count, d.basis.Cols)
	for i, c := range d.coefficients {
		for f, scale := range [2]float64{1, -s.objective.shift(s.values[i])} {
			forms := quadraticForms(b.forms[f].Channels, c)
			linalg.Scal(scale*s.objective.curvature(), forms.Data)
			for k := range forms.Rows {
				linalg.AddHadamard(d.losses.Row(i), forms.Row(k), diagonals[f].Row(k))
			}
		}

		whole := max(linalg.Dot(c.Data, c.Data), tiny)
		for z := range c.Rows {
			d.shares.Set(i, z, linalg.Dot(c.Row(z), c.Row(z))/whole)
		}
	}
}

// halfDigits is the share of a squared norm below which the eigenvectors of a Gram matrix no longer resolve a direction.
const halfDigits = 1e-14

// truncate chooses the directions to keep. The sectors share the budgets equally, and each keeps from fewest to limit.
func (s *search) truncate(d decomposition, budgets []float64, fewest, limit int) cut {
	total := cut{lost: slices.Clone(d.missed)}
	for label := range s.sectors {
		from, to := sector(d.labels, label)
		shares := d.shares.Slice(0, d.shares.Rows, from, to)
		part := choose(d.losses.Slice(0, d.losses.Rows, from, to), shares, scaled(1/float64(s.sectors), budgets), fewest, limit)
		for _, a := range part.kept {
			total.kept = append(total.kept, from+a)
		}
		linalg.Axpy(1, part.lost, total.lost)
		total.capped = total.capped || part.capped

		faintest := linalg.Columns(shares, part.kept[len(part.kept)-1:])
		s.fineSVD = s.fineSVD || linalg.Sum(faintest.Data) < halfDigits && len(part.kept) > fewest
	}
	return total
}

// bulkShare is the part of a pair's squared norm from which the loss of a direction is no longer of second order. An exact
// eigenvector in a degenerate level, for one, has a loss of zero.
const bulkShare = 0.02

// choose drops the cheapest directions while every pair stays within its budget, and keeps from fewest to limit of them. One
// that is the bulk of a pair is dropped only for the limit's sake.
func choose(losses, shares core.Matrix, budgets []float64, fewest, limit int) cut {
	// Order the directions by their bulk, and then by their losses in budgets.
	order, costs, bulk := upTo(losses.Cols), make([]float64, losses.Cols), make([]float64, losses.Cols)
	for a := range order {
		for i, budget := range budgets {
			costs[a] += math.Abs(losses.At(i, a)) / max(budget, tiny)
			bulk[a] += shares.At(i, a)
		}
		if bulk[a] < bulkShare {
			bulk[a] = 0
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(bulk[b], bulk[a]), cmp.Compare(costs[b], costs[a])) })

	// Drop them from the end.
	c := cut{lost: make([]float64, len(budgets))}
	for len(order) > fewest {
		a := order[len(order)-1]
		fits := bulk[a] == 0
		for i, budget := range budgets {
			fits = fits && c.lost[i]+math.Abs(losses.At(i, a)) <= budget
		}
		if !fits && len(order) <= limit {
			break
		}
		for i := range budgets {
			c.lost[i] += math.Abs(losses.At(i, a))
		}
		order, c.capped = order[:len(order)-1], c.capped || !fits
	}

	slices.Sort(order)
	c.kept = order
	return c
}
