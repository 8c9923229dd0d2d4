package sparse

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/par"
	"github.com/sepalfem/sepal/internal/workspace"
)

// This file is the numerical factorisation. A front sums its rows of the matrix and the updates of its children, and is then
// factored in part:
//
//	[F₁₁ F₁₂] = U₁₁ᵀ·S·[U₁₁ U₁₂],    update = F₂₂ − U₁₂ᵀ·S·U₁₂.
//
// Only upper triangles are meaningful. With p pivots and a halo of h, that costs p³/3 + p²h + ph².

// The errors of a factorisation, besides those of its context.
var (
	ErrIndefinite = errors.New("the matrix is not positive definite")
	ErrBreakdown  = errors.New("a pivot is zero or not finite")
)

// Cholesky is the factor of a positive definite matrix. The zero value is ready, and storage is reused from one Factor to the next.
type Cholesky struct {
	analysis *Analysis
	numbers  []float64
}

// Factor factors the sum of the analysis's matrices times the weights. It stops with ErrIndefinite at the first pivot that is
// not positive.
func (c *Cholesky) Factor(ctx context.Context, a *Analysis, weights ...float64) error {
	c.analysis, c.numbers = a, slices.Grow(c.numbers[:0], a.numbers)[:a.numbers]
	return (&elimination{Analysis: a, weights: weights, factor: c}).run(ctx)
}

func (c *Cholesky) rows(f *front) linalg.Mat {
	return linalg.Wrap(f.pivots, f.size(), c.numbers[f.offset:])
}

// Inertia is what an indefinite factorisation shows.
type Inertia struct {
	// Negative counts the negative eigenvalues of the matrix, as rounding has perturbed it.
	Negative int
	// Growth is, for each unknown, how far the diagonal of UᵀU lies above that of the matrix. The perturbation is about ε times
	// their sum.
	Growth []float64
}

// Inertia factors the sum of the matrices times the weights, and keeps nothing of the factor.
func (a *Analysis) Inertia(ctx context.Context, weights ...float64) (Inertia, error) {
	e := &elimination{Analysis: a, weights: weights, growth: map[*front][]float64{}}
	if err := e.run(ctx); err != nil {
		return Inertia{}, err
	}

	inertia := Inertia{Negative: e.negative, Growth: make([]float64, len(a.order))}
	for _, f := range a.fronts {
		for i, growth := range e.growth[f] {
			k := f.first + i
			if i >= f.pivots {
				k = int(f.halo[i-f.pivots])
			}
			inertia.Growth[a.order[k]] += growth
		}
	}
	return inertia, nil
}

// An elimination is one factorisation under way. It has a factor to fill, or else counts negative pivots.
type elimination struct {
	*Analysis
	weights []float64
	factor  *Cholesky
	abandon context.CancelCauseFunc

	mu       sync.Mutex
	negative int
	growth   map[*front][]float64 // of the fronts that have a negative pivot
}

func (e *elimination) run(ctx context.Context) error {
	ctx, e.abandon = context.WithCancelCause(ctx)
	defer e.abandon(nil)
	e.eliminate(ctx, e.fronts[len(e.fronts)-1]).Release()
	return context.Cause(ctx)
}

// parallelFlops is the work from which another thread gains more than it costs to wake.
const parallelFlops = 2e6

// eliminate factors the subtree of a front, and returns its update. If it fails, it ends the context.
func (e *elimination) eliminate(ctx context.Context, f *front) (update workspace.Scratch) {
	below := make([]workspace.Scratch, len(f.children))
	par.ForIf(f.flops > parallelFlops, len(below), func(k int) { below[k] = e.eliminate(ctx, f.children[k]) })
	if ctx.Err() != nil {
		return update
	}

	// Sum the front.
	var rows workspace.Scratch
	if e.factor != nil {
		rows.Mat = e.factor.rows(f)
	} else {
		rows = workspace.Borrow(f.pivots, f.size())
		defer rows.Release()
	}
	update = workspace.Borrow(len(f.halo), len(f.halo))
	linalg.Zero(rows.Mat)
	linalg.Zero(update.Mat)
	e.addEntries(f, rows.Mat)
	for k, child := range f.children {
		extendAdd(rows.Mat, update.Mat, below[k].Mat, child.within)
		below[k].Release()
	}

	// Eliminate its pivots.
	signs := make([]float64, f.pivots)
	if err := e.factorRows(ctx, rows.Mat, signs); err != nil {
		e.abandon(err)
		return update
	}
	e.recordNegative(f, rows.Mat, signs)
	subtractGram(ctx, update.Mat, rows.Mat, signs)
	return update
}

func (e *elimination) addEntries(f *front, rows linalg.Mat) {
	for t, weight := range e.weights {
		m := e.matrices[t]
		for i, unknown := range e.order[f.first:][:f.pivots] {
			row := rows.Row(i)
			for k := m.Start[unknown]; k < m.Start[unknown+1]; k++ {
				if place := e.places[t][k]; place >= 0 {
					row[place] += weight * m.Value[k]
				}
			}
		}
	}
}

// extendAdd adds a child's update into the rows of the pivots and the update of its parent.
func extendAdd(rows, update, child linalg.Mat, within []int32) {
	for i, place := range within {
		var target []float64
		offset := int32(0)
		if int(place) < rows.Rows {
			target = rows.Row(int(place))
		} else {
			target, offset = update.Row(int(place)-rows.Rows), int32(rows.Rows)
		}
		source := child.Row(i)[i:]
		for j, column := range within[i:][:len(source)] {
			target[column-offset] += source[j]
		}
	}
}

// fewRows are eliminated one by one: fewer would not fill a tile of the matrix product.
const fewRows = 8

// factorRows overwrites the rows of the pivots with those of U, by halves, and sets their signs.
func (e *elimination) factorRows(ctx context.Context, u linalg.Mat, signs []float64) error {
	if u.Rows > fewRows {
		half := (u.Rows/2 + fewRows - 1) / fewRows * fewRows
		top, bottom := u.Slice(0, half, 0, u.Cols), u.Slice(half, u.Rows, half, u.Cols)
		if err := e.factorRows(ctx, top, signs[:half]); err != nil {
			return err
		}
		if subtractGram(ctx, bottom, top, signs[:half]); ctx.Err() != nil {
			return context.Cause(ctx)
		}
		return e.factorRows(ctx, bottom, signs[half:])
	}

	for k := range u.Rows {
		row := u.Row(k)[k:]
		for j := range k {
			linalg.Axpy(-signs[j]*u.At(j, k), u.Row(j)[k:], row)
		}
		switch pivot := row[0]; {
		case e.factor != nil && !(pivot > 0):
			return ErrIndefinite
		case pivot == 0 || !linalg.Finite(row[:1]):
			return ErrBreakdown
		default:
			signs[k] = math.Copysign(1, pivot)
			linalg.Scal(signs[k]/math.Sqrt(math.Abs(pivot)), row)
		}
	}
	return nil
}

// stripRows is the height of the strips in which a triangle is updated. Higher ones would waste more below the diagonal, and
// lower ones repack the operand more often.
const stripRows = 192

// subtractGram subtracts VᵀSV from the upper trapezoid of c, where V is the last c.Cols columns of u.
func subtractGram(ctx context.Context, c, u linalg.Mat, signs []float64) {
	if u.Rows == 0 {
		return
	}
	skip := u.Cols - c.Cols
	strips := (c.Rows + stripRows - 1) / stripRows
	par.For(strips, func(strip int) {
		top, bottom := strip*stripRows, min((strip+1)*stripRows, c.Rows)
		for from, to := 0, 0; from < u.Rows && ctx.Err() == nil; from = to {
			for to < u.Rows && signs[to] == signs[from] {
				to++
			}
			v := u.Slice(from, to, skip+top, u.Cols)
			linalg.Gemm(linalg.T, linalg.N, -signs[from], v.Slice(0, v.Rows, 0, bottom-top), v, 1, c.Slice(top, bottom, top, c.Cols))
		}
	})
}

// recordNegative counts the negative pivots of a front. The diagonals of UᵀU and UᵀSU differ by twice the squares of their rows.
func (e *elimination) recordNegative(f *front, u linalg.Mat, signs []float64) {
	if !slices.Contains(signs, -1) {
		return
	}
	growth, count := make([]float64, u.Cols), 0
	for k, sign := range signs {
		if sign < 0 {
			linalg.AddHadamard(growth[k:], u.Row(k)[k:], u.Row(k)[k:])
			count++
		}
	}
	linalg.Scal(2, growth)

	e.mu.Lock()
	defer e.mu.Unlock()
	e.negative, e.growth[f] = e.negative+count, growth
}
