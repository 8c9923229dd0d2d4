// Package testkit holds what the tests of several packages share: seeded problems, and dense oracles that owe nothing
// to the project's own arithmetic. Its functions panic on input that they cannot handle.
package testkit

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

// Must returns the value, or panics with the error.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Core copies a gonum matrix.
func Core(a mat.Matrix) core.Matrix {
	raw := mat.DenseCopyOf(a).RawMatrix()
	return core.Matrix{Rows: raw.Rows, Cols: raw.Cols, Stride: raw.Stride, Data: raw.Data}
}

// Gonum copies a matrix for gonum.
func Gonum(a core.Matrix) *mat.Dense { return mat.NewDense(a.Rows, a.Cols, a.Clone().Data) }

// Factor returns a as a factor of a Kronecker product.
func Factor(a mat.Matrix) *operators.Matrix { return Must(operators.Dense(Core(a))) }

// Entries writes a factor out in full.
func Entries(m *operators.Matrix) *mat.Dense {
	rows, cols := m.Dims()
	full := mat.NewDense(rows, cols, nil)
	for _, e := range m.Entries() {
		full.Set(e.Row, e.Col, e.Value)
	}
	return full
}

// Eye returns the identity of size n.
func Eye(n int) *mat.Dense {
	eye := mat.NewDense(n, n, nil)
	for i := range n {
		eye.Set(i, i, 1)
	}
	return eye
}

// Mul returns the product of the matrices.
func Mul(factors ...mat.Matrix) *mat.Dense {
	var product mat.Dense
	product.Product(factors...)
	return &product
}

// Plus returns a + c·b.
func Plus(a mat.Matrix, c float64, b mat.Matrix) *mat.Dense {
	var sum mat.Dense
	sum.Scale(c, b)
	sum.Add(a, &sum)
	return &sum
}

// Kron returns the Kronecker product of the matrices.
func Kron(factors ...mat.Matrix) *mat.Dense {
	product := Eye(1)
	for _, f := range factors {
		var longer mat.Dense
		longer.Kronecker(product, f)
		product = &longer
	}
	return product
}

// Distance returns ‖got − want‖/‖want‖ in the Frobenius norm, or ‖got‖ if want is zero.
func Distance(want, got mat.Matrix) float64 {
	gap, size := mat.Norm(Plus(got, -1, want), 2), mat.Norm(want, 2)
	if size == 0 {
		return gap
	}
	return gap / size
}

// Dense writes an operator out in full, from its terms.
func Dense(s *operators.Sum) *mat.Dense {
	n, axes := 1, s.Space().Axes()
	for _, axis := range axes {
		n *= axis.Size
	}
	full := mat.NewDense(n, n, nil)
	for _, term := range s.Terms() {
		full = Plus(full, term.Scale, Kron(factorsOf(s.Space(), term)...))
	}
	return full
}

// factorsOf returns a term's matrix on every axis.
func factorsOf(space *operators.Space, term operators.Term) (factors []mat.Matrix) {
	for j, axis := range space.Axes() {
		if factors = append(factors, Eye(axis.Size)); axis.Metric != nil {
			factors[j] = Entries(axis.Metric)
		}
	}
	for _, f := range term.Factors {
		factors[f.Axis] = Entries(f.Matrix)
	}
	return factors
}

// Full writes vectors of any format of package tensor out as columns, with the last axis fastest.
func Full(vectors ...core.Vector) *mat.Dense {
	n, sizes := 1, vectors[0].(tensor.Vector).Sizes()
	for _, size := range sizes {
		n *= size
	}
	full, index := mat.NewDense(n, len(vectors), nil), make([]int, len(sizes))
	for i := range n {
		for j, rest := len(sizes)-1, i; j >= 0; j-- {
			index[j], rest = rest%sizes[j], rest/sizes[j]
		}
		for k, v := range vectors {
			full.Set(i, k, Must(v.(tensor.Vector).At(index...)))
		}
	}
	return full
}

// Solve returns a⁻¹b.
func Solve(a, b mat.Matrix) *mat.Dense {
	var x mat.Dense
	return Must(&x, x.Solve(a, b))
}

// Eigen returns the ascending eigenvalues of the pencil (a, b), and b-orthonormal eigenvectors in columns. A nil b is
// the identity.
func Eigen(a, b mat.Matrix) ([]float64, *mat.Dense) {
	n, _ := a.Dims()
	if b != nil {
		root := InverseRoot(b)
		values, vectors := Eigen(Mul(root, a, root), nil)
		return values, Mul(root, vectors)
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(n, mat.DenseCopyOf(a).RawMatrix().Data), true) {
		panic("the dense eigensolver failed")
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	return eigen.Values(nil), &vectors
}

// InverseRoot returns the symmetric inverse square root of a positive definite matrix.
func InverseRoot(b mat.Matrix) *mat.Dense {
	values, vectors := Eigen(b, nil)
	for i, v := range values {
		values[i] = 1 / math.Sqrt(v)
	}
	return Mul(vectors, mat.NewDiagDense(len(values), values), vectors.T())
}

// Spectrum returns the ascending eigenvalues of a for a mass, where nil stands for the space's own.
func Spectrum(a, mass *operators.Sum) []float64 {
	if mass == nil {
		mass = a.Space().Mass()
	}
	values, _ := Eigen(Dense(a), Dense(mass))
	return values
}

// Gap returns the distance from a value to the nearest of the others.
func Gap(value float64, others []float64) float64 {
	gap := math.Inf(1)
	for _, other := range others {
		gap = min(gap, math.Abs(value-other))
	}
	return gap
}

// Energy returns the least value of a(u, u)/2 − load(u).
func Energy(a *operators.Sum, load core.Vector) float64 {
	f := Full(load)
	return -Mul(f.T(), Solve(Dense(a), f)).At(0, 0) / 2
}
