package operators

import (
	"context"
	"slices"
	"sync"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/banded"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/par"
	"github.com/sepalfem/sepal/internal/workspace"
)

// assembly is a bank's matrices on one common pattern: a table with a row for each place and a column for each matrix.
type assembly struct {
	places   linalg.CSR
	envelope *banded.Pattern
	// dissected is nil where the envelope is the cheaper way to factor.
	dissected func() *dissected
	metric    []float64 // the table's first column
	// The table is cut into panels, of which the first spans all places; or it is sparse, if they would be mostly zero.
	panels []*panel
	sparse linalg.CSR
}

// panel is some columns of the table, which are zero outside the places lo ≤ e < hi.
type panel struct {
	lo, hi  int
	members []int
	values  core.Matrix
}

func (b *Bank) assemble() *assembly {
	n := b.Size()
	var parts []linalg.CSR
	stored := 0
	for _, k := range b.plain {
		parts = append(parts, b.matrices[k].entries())
		stored += len(b.matrices[k].entries().Value)
	}
	var rules []*Quadrature
	for _, f := range b.families {
		if !slices.Contains(rules, f.rule) {
			rules, parts = append(rules, f.rule), append(parts, multiply(f.rule.test.T().entries(), nil, f.rule.trial.entries()))
		}
		stored += len(f.members) * (f.hi - f.lo) * 2
	}
	a := &assembly{places: unionPattern(n, parts)}
	a.envelope = banded.NewPattern(n, a.places.Start, a.places.Index)
	a.dissected = sync.OnceValue(func() *dissected { return dissect(a.places, a.envelope) })
	a.metric = a.valuesOf(b.matrices[0])
	count := len(a.places.Index)
	const smallTable, sparseGain = 1 << 16, 16 // A dense product is about that much faster for each entry than a sparse one.
	if count*b.Len() > smallTable && count*b.Len() > sparseGain*stored {
		byMatrix := linalg.CSR{Rows: b.Len(), Cols: count, Start: []int32{0}}
		for _, m := range b.matrices {
			for _, e := range m.Entries() {
				if e.Value != 0 {
					byMatrix.Index = append(byMatrix.Index, int32(place(a.places, e.Row, int32(e.Col))))
					byMatrix.Value = append(byMatrix.Value, e.Value)
				}
			}
			byMatrix.Start = append(byMatrix.Start, int32(len(byMatrix.Index)))
		}
		a.sparse = transpose(byMatrix)
		return a
	}
	a.cut(b)
	return a
}

// cut gives the families of short support panels of their own.
func (a *assembly) cut(b *Bank) {
	wide := &panel{hi: len(a.places.Index), members: slices.Clone(b.plain)}
	a.panels = []*panel{wide}
	bySupport := map[[2]int]*panel{{wide.lo, wide.hi}: wide}
	homes, columns := make([]*panel, len(b.families)), make([]int, len(b.families))
	for k, f := range b.families {
		test, support := f.rule.test.entries(), [2]int{wide.lo, wide.hi}
		if rows := test.Index[test.Start[f.lo]:test.Start[f.hi]]; len(rows) > 0 && f.hi-f.lo < test.Rows {
			support = [2]int{int(a.places.Start[slices.Min(rows)]), int(a.places.Start[slices.Max(rows)+1])}
		}
		if bySupport[support] == nil {
			bySupport[support] = &panel{lo: support[0], hi: support[1]}
			a.panels = append(a.panels, bySupport[support])
		}
		homes[k], columns[k] = bySupport[support], len(bySupport[support].members)
		homes[k].members = append(homes[k].members, f.members...)
	}
	for _, p := range a.panels {
		p.values = linalg.New(p.hi-p.lo, len(p.members))
	}
	for c, k := range b.plain {
		m := b.matrices[k].entries()
		for i := range m.Rows {
			for e := m.Start[i]; e < m.Start[i+1]; e++ {
				wide.values.Set(place(a.places, i, m.Index[e]), c, m.Value[e])
			}
		}
	}
	par.For(len(b.families), func(k int) { a.addFamily(b.families[k], homes[k], columns[k]) })
}

func (a *assembly) addFamily(f *family, p *panel, column int) {
	test, trial, byPoint := f.rule.test.entries(), f.rule.trial.entries(), f.weights.T()
	sums := p.values.Slice(0, p.values.Rows, column, column+len(f.members))
	for q := f.lo; q < f.hi; q++ {
		for e := test.Start[q]; e < test.Start[q+1]; e++ {
			for g := trial.Start[q]; g < trial.Start[q+1]; g++ {
				linalg.Axpy(test.Value[e]*trial.Value[g], byPoint.Row(q-f.lo), sums.Row(place(a.places, int(test.Index[e]), trial.Index[g])-p.lo))
			}
		}
	}
}

// stacks returns the rows of weights that each panel multiplies.
func (a *assembly) stacks(weights core.Matrix) []core.Matrix {
	stacks := make([]core.Matrix, len(a.panels))
	for i, p := range a.panels {
		stacks[i] = linalg.New(len(p.members), weights.Cols)
		for c, k := range p.members {
			copy(stacks[i].Row(c), weights.Row(k))
		}
	}
	return stacks
}

// allBlocks sets row e of dst to Σₖ Fₖ[place e]·Wₖ, where row k of weights is Wₖ.
func (a *assembly) allBlocks(weights, dst core.Matrix) {
	switch {
	case !slices.ContainsFunc(weights.Data[weights.Cols:], func(w float64) bool { return w != 0 }):
		linalg.Gemm(linalg.N, linalg.N, 1, linalg.Wrap(len(a.metric), 1, a.metric), weights.Slice(0, 1, 0, weights.Cols), 0, dst)
	case a.panels == nil:
		linalg.SpMM(1, a.sparse, weights, 0, dst)
	default:
		for i, stack := range a.stacks(weights) {
			p := a.panels[i]
			linalg.Gemm(linalg.N, linalg.N, 1, p.values, stack, float64(min(i, 1)), dst.Slice(p.lo, p.hi, 0, dst.Cols))
		}
	}
}

// fill returns the function that computes those blocks a few places at a time.
func (a *assembly) fill(weights core.Matrix) banded.Fill {
	stacks := a.stacks(weights)
	return func(places []int32, dst core.Matrix) {
		for e := 0; e < len(places) && a.panels == nil; e++ {
			linalg.SpMM(1, rowRange(a.sparse, int(places[e]), int(places[e])+1), weights, 0, dst.Slice(e, e+1, 0, dst.Cols))
		}
		for i, p := range a.panels {
			inside := func(at int32) bool { return int(at) >= p.lo && int(at) < p.hi }
			if !slices.ContainsFunc(places, inside) {
				continue
			}
			rows, buffer := workspace.Take(len(places), len(p.members))
			for e, at := range places {
				if clear(rows.Row(e)); inside(at) {
					copy(rows.Row(e), p.values.Row(int(at)-p.lo))
				}
			}
			linalg.Gemm(linalg.N, linalg.N, 1, rows, stacks[i], float64(min(i, 1)), dst)
			buffer.Release()
		}
	}
}

// factorValues factors the matrix with the given value at each place.
func (a *assembly) factorValues(values []float64) (*cholesky, bool) {
	var c cholesky
	definite, _ := c.factor(context.Background(), a, 1, func(places []int32, dst core.Matrix) {
		for e, at := range places {
			dst.Data[e] = values[at]
		}
	})
	return &c, definite
}

// valuesOf returns the entries of m at each place.
func (a *assembly) valuesOf(m *Matrix) []float64 {
	values, entries := make([]float64, len(a.places.Index)), m.entries()
	for i := range entries.Rows {
		for e := entries.Start[i]; e < entries.Start[i+1]; e++ {
			values[place(a.places, i, entries.Index[e])] = entries.Value[e]
		}
	}
	return values
}
