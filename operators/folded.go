package operators

import (
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/workspace"
)

// This file contracts a family with many vectors. There are several quadrature points for each unknown, so a dense product at the
// points costs that many times too much. Each member's weighted samples are therefore folded back to the unknowns first, by a sparse
// product. They have still been differentiated at the points, and lose no more digits.

const (
	// A sparse product takes sparseCost times as long for each multiplication as a dense one.
	sparseCost = 4
	// unknownsAtOnce keep their samples in the cache, and repay the packing of a dense product's other operand.
	unknownsAtOnce = 256
)

// folds reports whether it is cheaper to fold some vectors through a sampler, before they meet so many others.
func folds(sampler *Matrix, others int) bool {
	return sparseCost*len(sampler.entries().Value)+sampler.cols*others < sampler.rows*others
}

// reach returns the range of the unknowns that a sampler has at the family's points.
func (f *family) reach(sampler *Matrix) (from, to int) {
	a := sampler.entries()
	if f.hi-f.lo == a.Rows {
		return 0, a.Cols
	}
	unknowns := a.Index[a.Start[f.lo]:a.Start[f.hi]]
	if len(unknowns) == 0 {
		return 0, 0
	}
	return int(slices.Min(unknowns)), int(slices.Max(unknowns)) + 1
}

// A fold is some rows of a sampler's transpose.
type fold struct {
	linalg.CSR
	plain []float64 // its entries without weights
}

func newFold(sampler *Matrix, from, to int) *fold {
	a := sampler.T().entries()
	first, end := a.Start[from], a.Start[to]
	f := &fold{plain: a.Value[first:end]}
	f.CSR = linalg.CSR{Rows: to - from, Cols: a.Cols, Start: slices.Clone(a.Start[from : to+1]), Index: a.Index[first:end], Value: make([]float64, end-first)}
	for i := range f.Start {
		f.Start[i] -= first
	}
	return f
}

// apply sets folded to those rows of samplerᵀ·diag(weights)·samples, for member c of a family.
func (f *fold) apply(of *family, c int, samples, folded core.Matrix) {
	weights := of.weights.Row(c)
	for e, point := range f.Index {
		if q := uint(int(point) - of.lo); q < uint(len(weights)) {
			f.Value[e] = weights[q] * f.plain[e]
		} else {
			f.Value[e] = 0
		}
	}
	linalg.SpMM(1, f.CSR, samples, 0, folded)
}

// projectFolded is project, from the samples of the test vectors and the trial vectors themselves.
func (p piece) projectFolded(test, trial, out core.Matrix) {
	first, end := p.reach(p.rule.trial)
	folded, buffer := workspace.Take(unknownsAtOnce, test.Cols)
	defer buffer.Release()
	for from := first; from < end; from += unknownsAtOnce {
		to := min(from+unknownsAtOnce, end)
		f, part := newFold(p.rule.trial, from, to), folded.Slice(0, to-from, 0, test.Cols)
		for c := p.from; c < p.to; c++ {
			f.apply(p.family, c, test, part)
			sum := linalg.Wrap(test.Cols, trial.Cols, out.Row(p.members[c]))
			linalg.GemmSerial(linalg.T, linalg.N, 1, part, trial.Slice(from, to, 0, trial.Cols), 1, sum)
		}
	}
}

// combineFolded is combine for some families.
func (b *Bank) combineFolded(families []*family, weights core.Matrix, nonzero []bool, trial Samples, y core.Matrix) {
	n, width, depth := b.Size(), y.Cols, trial.vectors.Cols
	reaches := make([][2]int, len(families))
	spread(len(families), n*depth, func(i int) {
		f := families[i]
		reaches[i][0], reaches[i][1] = f.reach(f.rule.test)
		trial.byPoint[f.trial]()
	})

	tasks := 2 * (1 + (n-1)/(2*unknownsAtOnce)) // of one size, and even in number
	spread(tasks, n*len(weights.Data), func(task int) {
		folded, buffer := workspace.Take(unknownsAtOnce, depth)
		defer buffer.Release()
		for i, family := range families {
			from, to := max(task*n/tasks, reaches[i][0]), min((task+1)*n/tasks, reaches[i][1])
			if from >= to {
				continue
			}
			f, part := newFold(family.rule.test, from, to), folded.Slice(0, to-from, 0, depth)
			for c, k := range family.members {
				if nonzero[k] {
					f.apply(family, c, trial.byPoint[family.trial](), part)
					linalg.GemmSerial(linalg.N, linalg.T, 1, part, linalg.Wrap(width, depth, weights.Row(k)), 1, y.Slice(from, to, 0, width))
				}
			}
		}
	})
}
