package operators

import (
	"slices"
	"sync"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/par"
	"github.com/sepalfem/sepal/internal/workspace"
)

// Samples is some vectors on a bank's axis, with their derivatives at its quadrature points.
//
// Deprecated: This is machinery of the built-in dictionaries. It keeps working; for a dictionary of your own, build on
// package plugins/trains.
type Samples struct {
	vectors core.Matrix
	// For each of the bank's samplers, the values with a row a point, and with a row a vector.
	byPoint, byVector []func() core.Matrix
	borrowed          []workspace.Scratch
}

// Sample prepares the columns of x, which it keeps, for Project and Combine.
func (b *Bank) Sample(x core.Matrix) Samples {
	lazy := make([]func() core.Matrix, 2*len(b.samplers))
	s := Samples{vectors: x, byPoint: lazy[:len(b.samplers)], byVector: lazy[len(b.samplers):]}
	s.borrowed = make([]workspace.Scratch, len(lazy))
	storage := func(slot, rows, cols int) core.Matrix {
		s.borrowed[slot] = workspace.Borrow(rows, cols)
		return s.borrowed[slot].Mat
	}

	for k, sampler := range b.samplers {
		s.byPoint[k] = sync.OnceValue(func() core.Matrix {
			values := storage(2*k, sampler.rows, x.Cols)
			linalg.SpMM(1, sampler.entries(), x, 0, values)
			return values
		})
		s.byVector[k] = sync.OnceValue(func() core.Matrix {
			if x.Cols == 1 {
				return linalg.Wrap(1, sampler.rows, s.byPoint[k]().Data)
			}
			values := storage(2*k+1, x.Cols, sampler.rows)
			linalg.Transpose(values, s.byPoint[k]())
			return values
		})
	}
	return s
}

// Release lets other samples have the storage of these, which must not be used again. It need not be called.
func (s Samples) Release() {
	for _, scratch := range s.borrowed {
		scratch.Release()
	}
}

// A piece is some members of a family: one task of a contraction.
type piece struct {
	*family
	from, to int
}

// The temporaries of a contraction have at most about this many rows and points, so that they stay in cache.
const (
	rowsAtOnce   = 128
	pointsAtOnce = 256
	// With few rows they may have up to mostStretch times the points. Rows are offset by a cacheLine of numbers, since at a
	// power of two they would share cache sets.
	mostStretch, cacheLine = 8, 8
)

// pieces cuts the families into tasks, for a given number of test vectors.
func (b *Bank) pieces(width int) []piece {
	var list []piece
	for _, f := range b.families {
		count := (len(f.members)*width + rowsAtOnce - 1) / rowsAtOnce
		count = min(count, len(f.members))
		for k := range count {
			list = append(list, piece{f, k * len(f.members) / count, (k + 1) * len(f.members) / count})
		}
	}
	return list
}

// spread runs the tasks, on several cores if the work is worth it.
func spread(tasks int, work int, body func(i int)) {
	const worthwhile = 1 << 15 // multiplications: about the cost of waking a thread
	par.ForIf(work > worthwhile, tasks, body)
}

// Project returns the matrices testᵀ·Fₖ·trial, each flattened into row k.
func (b *Bank) Project(test, trial Samples) core.Matrix {
	n, width, depth := b.Size(), test.vectors.Cols, trial.vectors.Cols
	out := linalg.New(b.Len(), width*depth)
	if out.Cols == 0 {
		return out
	}
	pieces := b.pieces(width)
	spread(len(pieces)+len(b.plain), b.Len()*n*out.Cols, func(task int) {
		if task < len(pieces) {
			if p := pieces[task]; folds(p.rule.trial, depth) {
				p.projectFolded(test.byPoint[p.test](), trial.vectors, out)
			} else {
				p.project(test.byVector[p.test](), trial.byPoint[p.trial](), out)
			}
			return
		}
		k := b.plain[task-len(pieces)]
		moved, buffer := workspace.Take(n, width)
		defer buffer.Release()
		clear(moved.Data)
		b.matrices[k].T().Apply(1, test.vectors, moved)
		linalg.Gemm(linalg.T, linalg.N, 1, moved, trial.vectors, 0, linalg.Wrap(width, depth, out.Row(k)))
	})
	return out
}

func (p piece) project(test, trial, out core.Matrix) {
	width, depth, count := test.Rows, trial.Cols, p.to-p.from
	weights := p.weights.Slice(p.from, p.to, 0, p.hi-p.lo)
	sums := linalg.New(count*width, depth)
	if out.Cols == 1 {
		products, buffer := workspace.Take(1, weights.Cols)
		defer buffer.Release()
		linalg.Hadamard(products.Data, test.Data[p.lo:p.hi], trial.Data[p.lo:p.hi])
		linalg.GemmSerial(linalg.N, linalg.T, 1, weights, products, 0, sums)
	} else {
		step := pointsAtOnce * max(1, min(mostStretch, rowsAtOnce/(2*sums.Rows)))
		scaled, buffer := workspace.Take(count*width, step+cacheLine)
		defer buffer.Release()
		for lo := p.lo; lo < p.hi; lo += step {
			hi := min(lo+step, p.hi)
			for c := range count {
				for a := range width {
					linalg.Hadamard(scaled.Row(c*width + a)[:hi-lo], weights.Row(c)[lo-p.lo:hi-p.lo], test.Row(a)[lo:hi])
				}
			}
			linalg.GemmSerial(linalg.N, linalg.N, 1, scaled.Slice(0, scaled.Rows, 0, hi-lo), trial.Slice(lo, hi, 0, depth), 1, sums)
		}
	}
	for c, k := range p.members[p.from:p.to] {
		copy(out.Row(k), sums.Data[c*out.Cols:])
	}
}

// Diagonals returns xᵀ·Fₖ·x in row k, for each sampled vector x.
func (b *Bank) Diagonals(x Samples) core.Matrix {
	n, count := b.Size(), x.vectors.Cols
	out := linalg.New(b.Len(), count)
	spread(len(b.families)+len(b.plain), b.Len()*n*count, func(task int) {
		if task >= len(b.families) {
			k := b.plain[task-len(b.families)]
			image, buffer := workspace.Take(n, count)
			defer buffer.Release()
			clear(image.Data)
			b.matrices[k].Apply(1, x.vectors, image)
			for i := range n {
				linalg.AddHadamard(out.Row(k), x.vectors.Row(i), image.Row(i))
			}
			return
		}
		f := b.families[task]
		test, trial, sums := x.byPoint[f.test](), x.byPoint[f.trial](), linalg.New(len(f.members), count)
		products, buffer := workspace.Take(f.hi-f.lo, count)
		defer buffer.Release()
		linalg.Hadamard(products.Data, test.Data[f.lo*count:f.hi*count], trial.Data[f.lo*count:f.hi*count])
		linalg.GemmSerial(linalg.N, linalg.N, 1, f.weights, products, 0, sums)
		for c, k := range f.members {
			copy(out.Row(k), sums.Row(c))
		}
	})
	return out
}

// Combine adds Σₖ Fₖ·trial·Wₖᵀ to y, where row k of weights is Wₖ flattened, with a row for each column of y.
func (b *Bank) Combine(weights core.Matrix, trial Samples, y core.Matrix) {
	b.combine(weights, b.nonzeroRows(weights), trial, y)
}

// nonzeroRows says which of the matrices have a weight.
func (b *Bank) nonzeroRows(m core.Matrix) []bool {
	nonzero := make([]bool, b.Len())
	for k := range m.Rows {
		for _, w := range m.Row(k) {
			if nonzero[k] = w != 0; nonzero[k] {
				break
			}
		}
	}
	return nonzero
}

// combine is told which weights are not zero.
func (b *Bank) combine(weights core.Matrix, nonzero []bool, trial Samples, y core.Matrix) {
	n, width, depth := b.Size(), y.Cols, trial.vectors.Cols
	if width*depth == 0 {
		return
	}
	used := func(k int) bool { return nonzero[k] }
	for _, k := range b.plain {
		if used(k) {
			mixed, buffer := workspace.Take(n, width)
			linalg.Gemm(linalg.N, linalg.T, 1, trial.vectors, linalg.Wrap(width, depth, weights.Row(k)), 0, mixed)
			b.matrices[k].Apply(1, mixed, y)
			buffer.Release()
		}
	}
	folded := slices.DeleteFunc(slices.Clone(b.families), func(f *family) bool {
		return !folds(f.rule.test, min(width, depth)) || !slices.ContainsFunc(f.members, used)
	})
	if len(folded) > 0 {
		b.combineFolded(folded, weights, nonzero, trial, y)
	}

	// Each sampler gathers the pieces that it tests, with their members' weights one above the other.
	pieces, stacks := make([][]piece, len(b.samplers)), make([][]core.Matrix, len(b.samplers))
	for _, p := range b.pieces(width) {
		if slices.ContainsFunc(p.members[p.from:p.to], used) && !folds(p.rule.test, min(width, depth)) {
			stack, buffer := workspace.Take((p.to-p.from)*width, depth)
			defer buffer.Release()
			for c, k := range p.members[p.from:p.to] {
				copy(stack.Data[c*weights.Cols:], weights.Row(k))
			}
			pieces[p.test], stacks[p.test] = append(pieces[p.test], p), append(stacks[p.test], stack)
		}
	}
	for s, sampler := range b.samplers {
		if len(pieces[s]) == 0 {
			continue
		}
		step := pointsAtOnce * max(1, 2/width)
		if width > narrow {
			step = pointsAtOnce/2 - cacheLine
		}
		all, buffer := workspace.Take(sampler.rows, width)
		spread((sampler.rows+step-1)/step, len(pieces[s])*stacks[s][0].Rows*n*depth, func(task int) {
			from, to := task*step, min((task+1)*step, sampler.rows)
			sums, buffer := workspace.Take(width, to-from)
			defer buffer.Release()
			clear(sums.Data)
			values, spare := workspace.Take(depth, to-from)
			defer spare.Release()
			held := -1
			for i, p := range pieces[s] {
				lo, hi := max(from, p.lo), min(to, p.hi)
				if lo >= hi {
					continue
				}
				if p.trial != held && width <= narrow {
					values = trial.byVector[p.trial]().Slice(0, depth, from, to)
				} else if p.trial != held {
					b.samplers[p.trial].sampleRange(trial.vectors, from, to, values)
				}
				held = p.trial
				p.combine(stacks[s][i], values.Slice(0, depth, lo-from, hi-from), lo, sums.Slice(0, width, lo-from, hi-from))
			}
			if width == 1 {
				copy(all.Data[from:], sums.Data)
			} else {
				linalg.Transpose(all.Slice(from, to, 0, width), sums)
			}
		})
		sampler.T().Apply(1, all, y)
		buffer.Release()
	}
}

// With few test vectors, the trial's samples are kept for the next call. With many, the products dwarf the sampling, and
// it is cheaper to sample again in cache than to go through memory.
const narrow = 4

// sampleRange sets values, with a row a vector, to the samples of x at the points from ≤ q < to.
func (m *Matrix) sampleRange(x core.Matrix, from, to int, values core.Matrix) {
	byPoint, buffer := workspace.Take(to-from, x.Cols)
	defer buffer.Release()
	linalg.SpMM(1, rowRange(m.entries(), from, to), x, 0, byPoint)
	linalg.Transpose(values, byPoint)
}

// combine adds the piece's share to sums, which like trial has a column for each point from the given one on.
func (p piece) combine(stack, trial core.Matrix, first int, sums core.Matrix) {
	weights := p.weights.Slice(p.from, p.to, first-p.lo, first-p.lo+trial.Cols)
	if sums.Rows == 1 && trial.Rows < weights.Rows { // Summing over the members first leaves fewer rows to multiply.
		mixed, buffer := workspace.Take(trial.Rows, trial.Cols)
		defer buffer.Release()
		linalg.GemmSerial(linalg.T, linalg.N, 1, stack, weights, 0, mixed)
		for m := range trial.Rows {
			linalg.AddHadamard(sums.Row(0), mixed.Row(m), trial.Row(m))
		}
		return
	}
	products, buffer := workspace.Take(stack.Rows, trial.Cols)
	defer buffer.Release()
	linalg.GemmSerial(linalg.N, linalg.N, 1, stack, trial, 0, products)
	for c := range weights.Rows {
		for a := range sums.Rows {
			linalg.AddHadamard(sums.Row(a), weights.Row(c), products.Row(c*sums.Rows+a))
		}
	}
}
