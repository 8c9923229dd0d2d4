package als

import (
	"context"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/dense"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/tensor"
)

// This file merges the batches into one train, by the TT-SVD of all their vectors side by side (Oseledets, 2011). There are no
// environments yet to truncate by energy, so it truncates by norm, against the stiffness of the batches' own faintest directions.

// A bundle is some vectors that differ only in their last cores, as the cores of a train. The last has a column for each vector.
type bundle []core.Matrix

// newBundle returns that of some trains along the chain, with weights. Its cores are in the order of a pass, and orthonormal towards
// the first.
func newBundle(vectors []core.Vector, weights []float64, backward bool) bundle {
	var cores bundle
	var lasts []core.Matrix
	for i, v := range vectors {
		t := v.(*tensor.Train)
		if backward {
			t = t.Reverse()
		}
		cores, lasts = slices.Clone(t.Cores), append(lasts, t.Cores[len(t.Cores)-1].Clone())
		linalg.Scal(weights[i], lasts[i].Data)
	}
	cores[len(cores)-1] = linalg.Beside(lasts...)

	for k := len(cores) - 1; k > 0; k-- {
		q, r := dense.QR(linalg.TransposeBlocks(cores[k], cores[k-1].Cols))
		cores[k], cores[k-1] = linalg.TransposeBlocks(q, cores[k].Cols), linalg.MulNT(cores[k-1], r)
	}
	return cores
}

// commonBases is the outcome of one pass along the chain.
type commonBases struct {
	bases   []core.Matrix // of each node but the last
	centres core.Matrix   // with a column for each vector
	// capped is set if the limit on the rank has cut deeper than the budgets.
	capped bool
}

// mergesBackward reports whether the pairs are better told apart at the first core than at the last. The ranks depend much on that, and
// those of the sketches show it.
func (s *search) mergesBackward(ctx context.Context, sketches []sketch) (bool, error) {
	var costs [2]float64
	for sense := range costs {
		var bundles []bundle
		for _, sketch := range sketches {
			bundles = append(bundles, newBundle([]core.Vector{sketch[0]}, []float64{1}, sense == 1))
		}
		found, err := s.spanAll(ctx, bundles, leakShare/float64(len(s.chain)), sense == 1)
		if err != nil {
			return false, err
		}
		for _, basis := range found.bases {
			costs[sense] += float64(basis.Rows * basis.Cols * basis.Cols)
		}
	}
	return costs[1] < costs[0], nil
}

// merge makes the search's tree from the batches, with its centre where theirs are. It reports whether the limit on the rank was in
// the way.
func (s *search) merge(ctx context.Context, batches []*batch, budgets []float64) (capped bool, err error) {
	// Weigh the pairs, so that each may lose the same part of its squared norm at a bond.
	var tails []float64
	for _, b := range batches {
		softness := b.faint.share / max(b.faint.energy, tiny)
		for _, budget := range budgets[b.from:b.to] {
			tails = append(tails, min(budget*softness, leakShare)/float64(len(s.chain)-1))
		}
		s.fineSVD = s.fineSVD || b.fineSVD
	}
	weights, tail := pairWeights(tails), slices.Min(tails)
	s.fineSVD = s.fineSVD || tail < halfDigits*float64(s.rank())

	// Gather the vectors, with those that were displaced.
	old, err := s.snapshot(core.Progress{}).vectors()
	if err != nil {
		return false, err
	}
	var bundles []bundle
	backward := batches[0].centre == batches[0].chain[0]
	for _, b := range batches {
		own, err := b.last.vectors()
		if err != nil {
			return false, err
		}
		bundles = append(bundles, newBundle(own, weights[b.from:], backward))
		for _, i := range b.displaced {
			bundles = append(bundles, newBundle(old[i:i+1], weights[i:], backward))
		}
	}

	found, err := s.spanAll(ctx, bundles, tail, backward)
	if err != nil {
		return false, err
	}
	chain, bases, centres := s.chainFrom(backward), map[*node][]core.Matrix{}, make([][]core.Matrix, found.centres.Cols)
	for k, basis := range found.bases {
		bases[chain[k]] = []core.Matrix{basis}
	}
	for i := range centres {
		centres[i] = []core.Matrix{linalg.Columns(found.centres, []int{i})}
	}
	return found.capped, s.install(ctx, backward, bases, centres)
}

// spanAll passes along the chain, and lets each vector lose some squared norm at each bond.
func (s *search) spanAll(ctx context.Context, bundles []bundle, tail float64, backward bool) (c commonBases, err error) {
	chain, blocks, tails := s.chainFrom(backward), make([]core.Matrix, len(bundles)), make([]float64, len(bundles))
	for i, cores := range bundles {
		blocks[i], tails[i] = cores[0], tail*float64(cores[len(cores)-1].Cols)
	}

	for k, n := range chain[:len(chain)-1] {
		if err := ctx.Err(); err != nil {
			return c, err
		}
		next := chain[k+1]
		basis, coefficients, capped, err := s.spanWithin(n, blocks, tails, bondBetween(n, next).rank(), s.rankLimit(n, next))
		if err != nil {
			return c, err
		}
		c.bases, c.capped = append(c.bases, basis), c.capped || capped

		from := 0
		for i, cores := range bundles {
			to := from + blocks[i].Cols
			blocks[i], from = linalg.MulBlocks(coefficients.Slice(0, basis.Cols, from, to), cores[k+1]), to
		}
	}
	c.centres = linalg.Beside(blocks...)
	return c, nil
}

// spanWithin returns the fewest left singular vectors u that leave each block, all of which are about u·c side by side, within its tail;
// but no more than a limit.
func (s *search) spanWithin(n *node, blocks []core.Matrix, tails []float64, expected, limit int) (u, c core.Matrix, capped bool, err error) {
	// lose adds the squares of some rows to each block's loss, and reports whether they all still fit.
	lost := make([]float64, len(blocks))
	lose := func(rows core.Matrix) bool {
		squares, fits := squaredNorms(n.matrices, rows), true
		for i, block := range blocks {
			lost[i], squares = lost[i]+linalg.Sum(squares[:block.Cols]), squares[block.Cols:]
			fits = fits && lost[i] <= tails[i]
		}
		return fits
	}

	x := linalg.Beside(blocks...)
	for most := int((1+growth)*float64(expected)) + oversampling; ; most += most / 2 {
		if u, c, err = s.leadingVectors(n.matrices, x, min(most, limit+oversampling)); err != nil {
			return u, c, false, err
		}
		if clear(lost); u.Cols == min(x.Rows, x.Cols) {
			break
		}
		rest := x.Clone()
		linalg.Gemm(linalg.N, linalg.N, -1, u, c, 1, rest)
		if fits := lose(rest); fits || most >= limit {
			capped = !fits
			break
		}
	}

	rank := u.Cols
	for ; rank > 1; rank-- {
		fits := lose(c.Slice(rank-1, rank, 0, c.Cols))
		if !fits && rank <= limit {
			break
		}
		capped = capped || !fits
	}
	return u.Slice(0, u.Rows, 0, rank).Clone(), c.Slice(0, rank, 0, c.Cols), capped, nil
}
