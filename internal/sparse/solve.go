package sparse

import (
	"slices"

	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/par"
	"github.com/sepalfem/sepal/internal/workspace"
)

// groupSize is the most right-hand sides that one thread takes through the factor together. Reading the factor then costs about
// as much as the arithmetic.
const groupSize = 12

// Solve overwrites each row of x, a right-hand side, with its solution. It needs a successful Factor, and may then be called
// from several goroutines.
func (c *Cholesky) Solve(x linalg.Mat) {
	groups := (x.Rows + groupSize - 1) / groupSize
	par.For(groups, func(g int) { c.substitute(x.Slice(g*x.Rows/groups, (g+1)*x.Rows/groups, 0, x.Cols)) })
}

func (c *Cholesky) substitute(x linalg.Mat) {
	a := c.analysis
	y, work := workspace.Borrow(x.Rows, x.Cols), make([]float64, x.Rows*a.widest)
	defer y.Release()
	for i := range x.Rows {
		gather(y.Row(i), x.Row(i), a.order)
	}
	parts := func(f *front) (u11, u12, own, halo linalg.Mat) {
		u := c.rows(f)
		return u.Slice(0, f.pivots, 0, f.pivots), u.Slice(0, f.pivots, f.pivots, u.Cols),
			y.Slice(0, y.Rows, f.first, f.first+f.pivots), linalg.Wrap(y.Rows, len(f.halo), work)
	}

	// Forwards, with Uᵀ.
	for _, f := range a.fronts {
		if f.pivots == 0 {
			continue
		}
		u11, u12, own, halo := parts(f)
		forward(u11, own)
		linalg.GemmSerial(linalg.N, linalg.N, 1, own, u12, 0, halo)
		for i := range y.Rows {
			row := y.Row(i)
			for j, value := range halo.Row(i) {
				row[f.halo[j]] -= value
			}
		}
	}

	// Backwards, with U.
	for _, f := range slices.Backward(a.fronts) {
		if f.pivots == 0 {
			continue
		}
		u11, u12, own, halo := parts(f)
		for i := range y.Rows {
			gather(halo.Row(i), y.Row(i), f.halo)
		}
		linalg.GemmSerial(linalg.N, linalg.T, -1, halo, u12, 1, own)
		backward(u11, own)
	}

	for i := range x.Rows {
		row := x.Row(i)
		for k, value := range y.Row(i) {
			row[a.order[k]] = value
		}
	}
}

func gather(target, source []float64, indices []int32) {
	for k, index := range indices {
		target[k] = source[index]
	}
}

// halves divides a triangle and the right-hand sides that go with it.
func halves(u, x linalg.Mat) (u11, u12, u22, x1, x2 linalg.Mat) {
	half, n := u.Rows/2, u.Rows
	return u.Slice(0, half, 0, half), u.Slice(0, half, half, n), u.Slice(half, n, half, n), x.Slice(0, x.Rows, 0, half), x.Slice(0, x.Rows, half, n)
}

// forward overwrites x with x·U⁻¹.
func forward(u, x linalg.Mat) {
	if u.Rows > leafSize {
		u11, u12, u22, x1, x2 := halves(u, x)
		forward(u11, x1)
		linalg.GemmSerial(linalg.N, linalg.N, -1, x1, u12, 1, x2)
		forward(u22, x2)
		return
	}
	for k := range u.Rows {
		inverse, rest := 1/u.At(k, k), u.Row(k)[k+1:]
		for i := range x.Rows {
			row := x.Row(i)
			row[k] *= inverse
			linalg.Axpy(-row[k], rest, row[k+1:])
		}
	}
}

// backward overwrites x with x·U⁻ᵀ.
func backward(u, x linalg.Mat) {
	if u.Rows > leafSize {
		u11, u12, u22, x1, x2 := halves(u, x)
		backward(u22, x2)
		linalg.GemmSerial(linalg.N, linalg.T, -1, x2, u12, 1, x1)
		backward(u11, x1)
		return
	}
	for k := u.Rows - 1; k >= 0; k-- {
		inverse, rest := 1/u.At(k, k), u.Row(k)[k+1:]
		for i := range x.Rows {
			row := x.Row(i)
			row[k] = (row[k] - linalg.Dot(rest, row[k+1:])) * inverse
		}
	}
}
