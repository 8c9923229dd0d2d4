package als

import (
	"math"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/operators"
)

// This file moves the centre over one bond. With Xᵢ the centre of pair i, unfolded along that bond,
//
//	[X₁ … Xₖ] = U·[C₁ … Cₖ]      an SVD, which all pairs share
//	U ← [U truncated, Z]         Z are samples of the residual, made orthonormal
//	next centreᵢ = next core · Cᵢᵀ
//
// The new directions Z get zero coefficients, so the vectors change only by the truncation.

// In a sweep with no tolerances, the truncations may cost as much as the local solves leave. But the user's starts may be
// exact already, and of their values they may cost only warmLoss: enough to drop the directions that are noise.
const warmLoss = 1e-7

// move leaves the centre's node with an orthonormal basis, truncated to the budgets and enriched if asked, and makes the
// node across the bond the centre.
func (s *search) move(b *bond, budgets []float64, enrich bool) (cut, error) {
	from, to := s.centre, b.across(s.centre)
	if budgets == nil {
		loss := roughAccuracy
		if len(s.settings.Start) > 0 {
			loss = warmLoss
		}
		for _, value := range s.values {
			budgets = append(budgets, loss*math.Abs(value)/float64(s.Axes()))
		}
	}
	budgets = budgets[:len(s.values)]

	// Truncate. The next core must keep room for all the pairs.
	svd, err := s.decompose(b, budgets)
	if err != nil {
		return cut{}, err
	}
	fewest := 1 + (len(s.values)-1)/(s.sectors*to.basis.Rows)
	cut := s.truncate(svd, budgets, fewest, s.rankLimit(from, to))

	// Enrich, sector by sector.
	kept, keptLabels := linalg.Columns(svd.basis, cut.kept), pick(svd.labels, cut.kept)
	fresh, freshLabels := linalg.New(kept.Rows, 0), []int(nil)
	if enrich {
		fresh, freshLabels = s.enrichment(b, svd, kept, keptLabels)
	}
	var bases []core.Matrix
	var labels, places []int // places are the columns that the kept directions get
	for label := range s.sectors {
		old := sectorOf(kept, keptLabels, label)
		basis, err := extendBasis(from.matrices, old, sectorOf(fresh, freshLabels, label))
		if err != nil {
			return cut, err
		}
		for a := range old.Cols {
			places = append(places, len(labels)+a)
		}
		bases, labels = append(bases, basis), append(labels, slices.Repeat([]int{label}, basis.Cols)...)
	}
	basis := beside(bases)

	// Contract the new basis into the bond's environment.
	b.kept[b.end(from)] = len(cut.kept)
	s.setBasis(from, b, basis, labels, svd.image.replace(cut.kept, basis, labels))

	// Hand the coefficients to the next core.
	dims := to.shape()
	s.centre, s.vectors = to, linalg.New(len(s.values), dims.size())
	for i, c := range svd.coefficients {
		carried := linalg.New(len(labels), c.Cols)
		for a, k := range cut.kept {
			copy(carried.Row(places[a]), c.Row(k))
		}
		copy(s.vectors.Row(i), dims.fold(linalg.MulNT(to.basis, carried), to.facing))
	}
	return cut, nil
}

// setBasis gives a node its basis along a bond, and that bond the environments that follow from the basis's image.
func (s *search) setBasis(n *node, b *bond, basis core.Matrix, labels []int, y image) {
	n.basis, n.facing = basis, n.legOf(b)
	b.environment, b.labels, b.probes = y.environment(), labels, s.newProbes(n, labels, y)
	if !s.OwnMass {
		b.forms[formB] = operators.Environment{Channels: linalg.Wrap(1, b.rank()*b.rank(), linalg.Eye(b.rank()).Data), Rows: b.rank(), Cols: b.rank()}
	}
}

// sectorOf returns the columns of one label, with no gaps between their rows.
func sectorOf(m core.Matrix, labels []int, label int) core.Matrix {
	from, to := sector(labels, label)
	if to-from == m.Cols {
		return m
	}
	return m.Slice(0, m.Rows, from, to).Clone()
}

// beside puts matrices side by side, and does not copy a single one.
func beside(parts []core.Matrix) core.Matrix {
	if len(parts) == 1 {
		return parts[0]
	}
	return linalg.Beside(parts...)
}

func pick[T any](list []T, chosen []int) []T {
	picked := make([]T, len(chosen))
	for a, k := range chosen {
		picked[a] = list[k]
	}
	return picked
}
