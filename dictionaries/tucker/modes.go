package tucker

import (
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/tensor"
)

// A core is a full array with its last axis fastest. A product along one axis also moves that axis from one end to the
// other, so that it is a single matrix product, and one along every axis restores the order.

// numbers returns the size of a core, as a float since it may be far too large for an int.
func numbers(ranks []int) float64 {
	size := 1.0
	for _, r := range ranks {
		size *= float64(r)
	}
	return size
}

func ranksOf(factors []core.Matrix) []int { return (&tensor.Tucker{Factors: factors}).Ranks() }

// unfold returns the core with a row for each index of axis j. Its columns run over the later axes, then the earlier ones.
func unfold(x []float64, ranks []int, j int) core.Matrix {
	before := int(numbers(ranks[:j]))
	return linalg.Wrap(ranks[j], len(x)/ranks[j], linalg.Wrap(before, len(x)/before, x).T().Data)
}

// fold undoes unfold, for any number of rows.
func fold(m core.Matrix, ranks []int, j int) []float64 {
	before := int(numbers(ranks[:j]))
	return linalg.Wrap(m.Rows*m.Cols/before, before, m.Data).T().Data
}

// multiply sets c = aᵀ·bᵀ + beta·c, for a beta of 0 or 1.
func multiply(a, b core.Matrix, beta float64, c core.Matrix) {
	const shortSum, smallResult = 4, 256 // Below these, packing for the kernel costs more than the product.
	if a.Rows > shortSum || c.Rows*c.Cols > smallResult {
		linalg.Gemm(linalg.T, linalg.T, 1, a, b, beta, c)
		return
	}
	if beta == 0 {
		clear(c.Data)
	}
	for j := range c.Cols {
		for k, factor := range b.Row(j) {
			for i, v := range a.Row(k) {
				c.Data[i*c.Stride+j] += factor * v
			}
		}
	}
}

// transform returns the core multiplied by matrix j along each axis j.
func transform(x []float64, matrices []core.Matrix) []float64 {
	for _, m := range matrices {
		y := linalg.New(len(x)/m.Cols, m.Rows)
		multiply(linalg.Wrap(m.Cols, y.Rows, x), m, 0, y)
		x = y.Data
	}
	return x
}

// fibres returns columns that span a vector's fibres along each axis.
func fibres(v tensor.Vector) []core.Matrix {
	switch v := v.(type) {
	case *tensor.Tucker:
		return slices.Clone(v.Factors)
	case *tensor.Products:
		return slices.Clone(v.Factors)
	}
	var columns []core.Matrix
	for j, n := range v.Sizes() {
		g := v.(*tensor.Train).Cores[j]
		columns = append(columns, linalg.Wrap(n, g.Rows*g.Cols/n, g.Data))
	}
	return columns
}

// expand writes out in full the vector that v would be, with other columns in place of its fibres.
func expand(v tensor.Vector, columns []core.Matrix) []float64 {
	switch t := v.(type) {
	case *tensor.Tucker:
		return transform(t.Core, columns)
	case *tensor.Products:
		v = &tensor.Products{Weights: t.Weights, Factors: columns}
	case *tensor.Train:
		small := &tensor.Train{}
		for j, g := range t.Cores {
			small.Cores = append(small.Cores, linalg.Wrap(columns[j].Rows*columns[j].Cols/g.Cols, g.Cols, columns[j].Data))
		}
		v = small
	}
	links, _ := tensor.NewLinks(v) // Only a conversion can fail, and there is none.
	links = links.Reverse()
	x, last := links.Ends()
	for j := range columns {
		x = links.Open(x, j)
	}
	return linalg.MulNT(x, last).Data
}

// A functional is a linear form, as the sum of a few vectors of its values on the basis functions.
type functional []tensor.Vector

// newFunctional cuts a long sum of products into pieces, since a piece takes a core's memory for each of its terms.
func newFunctional(v tensor.Vector) (f functional) {
	const terms = 8
	p, ok := v.(*tensor.Products)
	if !ok {
		return functional{v}
	}
	for lo := 0; lo < p.Rank(); lo += terms {
		piece := &tensor.Products{Weights: p.Weights[lo:min(lo+terms, p.Rank())]}
		for _, m := range p.Factors {
			piece.Factors = append(piece.Factors, m.Slice(0, m.Rows, lo, lo+piece.Rank()))
		}
		f = append(f, piece)
	}
	return f
}

// onCore returns the form's values on the products of the bases' columns.
func (f functional) onCore(bases []core.Matrix) []float64 {
	sum := make([]float64, int(numbers(ranksOf(bases))))
	for _, v := range f {
		columns := fibres(v)
		for j, basis := range bases {
			columns[j] = linalg.MulTN(basis, columns[j])
		}
		linalg.Axpy(1, expand(v, columns), sum)
	}
	return sum
}

// onAxis returns the form's values on the products of each basis function of axis j with each row of rest, an unfolded
// core in the other bases.
func (f functional) onAxis(bases []core.Matrix, j int, rest core.Matrix) core.Matrix {
	sum, ranks := linalg.New(bases[j].Rows, rest.Rows), ranksOf(bases)
	for _, v := range f {
		columns := fibres(v)
		own := columns[j]
		for i, basis := range bases {
			if i != j {
				columns[i] = linalg.MulTN(basis, columns[i])
			}
		}
		if own.Cols < own.Rows { // A long axis is multiplied out last.
			columns[j] = linalg.Eye(own.Cols)
		}
		ranks[j] = columns[j].Rows
		values := linalg.MulNT(unfold(expand(v, columns), ranks, j), rest)
		if own.Cols < own.Rows {
			values = linalg.Mul(own, values)
		}
		linalg.Axpy(1, values.Data, sum.Data)
	}
	return sum
}
