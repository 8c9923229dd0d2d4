package operators

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sepalfem/sepal/internal/dense"
	"github.com/sepalfem/sepal/internal/linalg"
)

// functions is the terms' coefficients on one side, times the roots of the weights: a matrix with a row a term, stored in
// blocks of equal support.
type functions struct {
	roots  []float64
	blocks []*block
	count  int
}

type block struct {
	lo, hi int
	terms  []int
	values linalg.Mat
}

func (g *group) functions(k int) *functions {
	f := &functions{roots: slices.Clone(g.sides[k].weights()), count: len(g.terms)}
	for q, w := range f.roots {
		f.roots[q] = math.Sqrt(w)
	}
	matrices, known := make([]*Matrix, len(g.terms)), map[[2]int]*block{}
	for i := range g.terms {
		matrices[i] = g.matrix(i, k)
		support := matrices[i].support(len(f.roots))
		if known[support] == nil {
			known[support] = &block{lo: support[0], hi: support[1]}
			f.blocks = append(f.blocks, known[support])
		}
		known[support].terms = append(known[support].terms, i)
	}
	for _, b := range f.blocks {
		b.values = linalg.New(len(b.terms), b.hi-b.lo)
		for row, i := range b.terms {
			m := matrices[i]
			linalg.Hadamard(b.values.Row(row)[m.first-b.lo:][:len(m.coefficient)], m.coefficient, f.roots[m.first:][:len(m.coefficient)])
		}
	}
	return f
}

// stored returns the number of values. A contraction costs in proportion, so small inclusions may be cheaper than the fewer
// singular functions, which span the whole axis.
func (f *functions) stored() (count int) {
	for _, b := range f.blocks {
		count += len(b.values.Data)
	}
	return count
}

// times returns F·x, and transposeTimes returns Fᵀ·x.
func (f *functions) times(x linalg.Mat) linalg.Mat {
	out := linalg.New(f.count, x.Cols)
	for _, b := range f.blocks {
		product := linalg.Mul(b.values, x.Slice(b.lo, b.hi, 0, x.Cols))
		for row, i := range b.terms {
			copy(out.Row(i), product.Row(row))
		}
	}
	return out
}

func (f *functions) transposeTimes(x linalg.Mat) linalg.Mat {
	out := linalg.New(len(f.roots), x.Cols)
	for _, b := range f.blocks {
		rows := linalg.New(len(b.terms), x.Cols)
		for row, i := range b.terms {
			copy(rows.Row(row), x.Row(i))
		}
		linalg.Gemm(linalg.T, linalg.N, 1, b.values, rows, 1, out.Slice(b.lo, b.hi, 0, x.Cols))
	}
	return out
}

// integrate replaces each column by its antiderivative, or applies the transpose of that. The last point also stands for
// the boundary term of the integration by parts.
func (f *functions) integrate(x linalg.Mat, t linalg.Trans) linalg.Mat {
	in, out := slices.Clone(f.roots), f.roots
	in[len(in)-1] = linalg.Norm(f.roots) / 2
	order := slices.Backward(f.roots)
	if t == linalg.N {
		in, out, order = out, in, slices.All(f.roots)
	}
	y, sum := linalg.New(x.Rows, x.Cols), make([]float64, x.Cols)
	for q := range order {
		linalg.Axpy(in[q], x.Row(q), sum)
		linalg.Axpy(out[q], sum, y.Row(q))
	}
	return y
}

// shorten returns the group's leading singular terms, or nil if they would not be cheaper. With the coefficient
// C = Fᵀ·diag(scales)·H and the yardstick S acting on F's side, it finds the leading right singular functions V of SC
// from random samples, until fresh samples show that little is left. The result is (CV)·Vᵀ.
func (g *group) shorten(ctx context.Context, y yardstick) ([]Term, error) {
	f, h := g.functions(y.side), g.functions(1-y.side)
	through := func(in, out *functions, x linalg.Mat) linalg.Mat {
		products := in.times(x)
		for i, t := range g.terms {
			linalg.Scal(t.Scale, products.Row(i))
		}
		return out.transposeTimes(products)
	}
	measured := func(x linalg.Mat, t linalg.Trans) linalg.Mat {
		if y.integrated {
			return f.integrate(x, t)
		}
		return x
	}
	// A group and its transpose draw the same samples, so the short sum stays symmetric.
	random := rand.New(rand.NewPCG(3, 4))
	basis, allowed, left := linalg.New(len(h.roots), 0), 0.0, 0.0
	for batch := 20; basis.Cols < min(len(f.roots), len(h.roots)); batch = max(20, basis.Cols/2) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		probes := linalg.New(len(f.roots), min(batch, len(h.roots)-basis.Cols))
		for i := range probes.Data {
			probes.Data[i] = random.NormFloat64() / math.Sqrt(float64(probes.Cols))
		}
		samples := through(f, h, measured(probes, linalg.T))
		if whole := linalg.Norm(samples.Data); basis.Cols == 0 {
			allowed = max(min(y.relative*whole, y.absolute), 1e-14*whole)
		}
		linalg.Gemm(linalg.N, linalg.N, -1, basis, linalg.MulTN(basis, samples), 1, samples)
		if left = linalg.Norm(samples.Data); left <= 0.7*allowed {
			break
		}
		if basis.Cols >= len(g.terms) {
			return nil, nil
		}
		// Gram-Schmidt would not do: of a piecewise constant coefficient, even the rounding errors lie in the basis.
		basis, _ = dense.QR(linalg.Beside(basis, samples))
		left = 0
	}
	images := through(h, f, basis)
	_, triangle := dense.QR(measured(images, linalg.N))
	_, values, turn, err := dense.SVD(triangle)
	if err != nil {
		return nil, err
	}
	rank := len(values)
	for ; rank > 0 && math.Hypot(left, values[rank-1]) <= allowed; rank-- {
		left = math.Hypot(left, values[rank-1])
	}
	if rank >= len(g.terms) || rank*(len(f.roots)+len(h.roots)) >= f.stored()+h.stored() {
		return nil, nil
	}
	turn = turn.Slice(0, turn.Rows, 0, rank)
	var vectors [2]linalg.Mat
	var sides [2]*functions
	vectors[y.side], vectors[1-y.side] = linalg.Mul(images, turn).T(), linalg.Mul(basis, turn).T()
	sides[y.side], sides[1-y.side] = f, h
	return g.singularTerms(vectors, sides), nil
}

func (g *group) singularTerms(vectors [2]linalg.Mat, sides [2]*functions) []Term {
	terms := make([]Term, vectors[0].Rows)
	for i := range terms {
		t := Term{Scale: 1}
		if g.unit != nil {
			t.Factors = append(t.Factors, Factor{0, g.unit})
		}
		for k, s := range g.sides {
			coefficient := vectors[k].Row(i)
			if s.rule == nil {
				if t.Scale *= coefficient[0]; s.fixed != nil {
					t.Factors = append(t.Factors, Factor{g.first + k, s.fixed})
				}
				continue
			}
			for q, root := range sides[k].roots {
				if root > 0 {
					coefficient[q] /= root
				}
			}
			t.Factors = append(t.Factors, Factor{g.first + k, s.rule.member(0, coefficient)})
		}
		terms[i] = t
	}
	return terms
}
