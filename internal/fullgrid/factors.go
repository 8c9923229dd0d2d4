package fullgrid

import (
	"math"
	"slices"

	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/operators"
)

// This file turns a sum of Kronecker products into terms with a factor on every axis, in extended precision.

// A factor is the matrix of one term on one axis, in compressed rows.
type factor struct {
	start, columns []int32
	values         []extended
	// sign is that of the trace if the matrix is symmetric, and else 0.
	sign float64
}

type term struct {
	scale   float64
	factors []*factor
}

// matricesOf returns the matrix of a term on each axis. Nil stands for the identity.
func matricesOf(t operators.Term, axes []operators.Axis) []*operators.Matrix {
	matrices := make([]*operators.Matrix, len(axes))
	for j, axis := range axes {
		matrices[j] = axis.Metric
	}
	for _, f := range t.Factors {
		matrices[f.Axis] = f.Matrix
	}
	return matrices
}

// termsOf returns the terms of a sum.
func termsOf(sum *operators.Sum) (terms []term) {
	axes := sum.Space().Axes()
	known, samples := map[operators.Factor]*factor{}, map[*operators.Matrix]linalg.CSR{}
	for _, t := range sum.Terms() {
		own := term{scale: t.Scale}
		for j, m := range matricesOf(t, axes) {
			key := operators.Factor{Axis: j, Matrix: m}
			if known[key] == nil {
				known[key] = newFactor(m, axes[j].Size, samples)
			}
			own.factors = append(own.factors, known[key])
		}
		terms = append(terms, own)
	}
	return terms
}

// An entry is one number of a row.
type entry struct {
	column int32
	value  extended
}

// newFactor returns a matrix of size n. One that a quadrature made is summed over its points afresh; samples keeps the
// derivatives there.
func newFactor(m *operators.Matrix, n int, samples map[*operators.Matrix]linalg.CSR) *factor {
	rows, symmetric := make([][]entry, n), true
	if m == nil {
		for i := range rows {
			rows[i] = []entry{{int32(i), extended{hi: 1}}}
		}
	} else if rule, first, coefficient := m.Quadrature(); rule != nil {
		test, trial, weights, _ := rule.Parts()
		for _, side := range []*operators.Matrix{test, trial} {
			if _, found := samples[side]; !found {
				samples[side] = compressedRows(side)
			}
		}
		for k, c := range coefficient {
			addPoint(rows, samples[test], samples[trial], first+k, extended{hi: c}.times(extended{hi: weights[first+k]}))
		}
		symmetric = test == trial
	} else {
		for _, e := range m.Entries() {
			rows[e.Row] = append(rows[e.Row], entry{int32(e.Col), extended{hi: e.Value}})
		}
	}

	f, trace := &factor{start: make([]int32, 1, n+1)}, 0.0
	for i, row := range rows {
		for _, e := range row {
			if value := e.value.normalized(); value.hi != 0 {
				f.columns, f.values = append(f.columns, e.column), append(f.values, value)
			}
			if int(e.column) == i {
				trace += e.value.hi
			}
		}
		f.start = append(f.start, int32(len(f.columns)))
	}
	if symmetric && trace != 0 {
		f.sign = math.Copysign(1, trace)
	}
	return f
}

// addPoint adds the products of the test and the trial functions at one quadrature point.
func addPoint(rows [][]entry, test, trial linalg.CSR, point int, weight extended) {
	for a := test.Start[point]; a < test.Start[point+1] && weight.hi != 0; a++ {
		i, left := test.Index[a], weight.times(extended{hi: test.Value[a]})
		for b := trial.Start[point]; b < trial.Start[point+1]; b++ {
			at := slices.IndexFunc(rows[i], func(e entry) bool { return e.column == trial.Index[b] })
			if at < 0 {
				at, rows[i] = len(rows[i]), append(rows[i], entry{column: trial.Index[b]})
			}
			rows[i][at].value = rows[i][at].value.plus(left.times(extended{hi: trial.Value[b]}))
		}
	}
}

func compressedRows(m *operators.Matrix) linalg.CSR {
	rows, cols := m.Dims()
	entries := m.Entries()
	c := linalg.CSR{Rows: rows, Cols: cols, Start: make([]int32, rows+1), Index: make([]int32, len(entries)), Value: make([]float64, len(entries))}
	for k, e := range entries {
		c.Index[k], c.Value[k] = int32(e.Col), e.Value
		c.Start[e.Row+1]++
	}
	for i := range rows {
		c.Start[i+1] += c.Start[i]
	}
	return c
}

// amplification returns by how much rounding in the derivatives at the quadrature points exceeds ε, against a smooth function:
// nᵖ for the pth derivative on an axis of n unknowns.
func amplification(sum *operators.Sum) float64 {
	most := 1.0
	for _, t := range sum.Terms() {
		for _, f := range t.Factors {
			if rule, _, _ := f.Matrix.Quadrature(); rule != nil {
				n, _ := f.Matrix.Dims()
				_, _, _, order := rule.Parts()
				most = max(most, math.Pow(float64(n), float64(order)/2))
			}
		}
	}
	return most
}
