package core

import (
	"context"
	"math"

	"github.com/sepalfem/sepal/internal/dense"
	"github.com/sepalfem/sepal/internal/linalg"
)

// Pencil is the pair of symmetric matrices (A, B) of a local problem, with B positive definite.
type Pencil interface {
	// Size returns the number of unknowns.
	Size() int
	// Apply sets each row of ax to A times that row of x, and likewise bx for B. It skips a result that has no rows.
	Apply(ax, bx, x Matrix)
	// Factor prepares Solve for A − shift·B. If definite is set, it reports false unless that matrix is positive
	// definite, so that success proves the shift to lie below every eigenvalue. Otherwise it reports false only for a
	// singular matrix.
	Factor(ctx context.Context, shift float64, definite bool) (bool, error)
	// Solve overwrites each row of x with the solution for that right-hand side, by the last factorisation.
	Solve(x Matrix)
	// Rounding returns the size of the rounding error in xᵀAx, as Apply computes it.
	Rounding(x []float64) float64
}

// DensePencil returns the pencil of two dense matrices, which it keeps.
func DensePencil(a, b Matrix) Pencil { return &densePencil{a: a, b: b} }

type densePencil struct {
	a, b     Matrix
	factor   Matrix // the Cholesky factor if definite is set, and else the inverse
	definite bool
}

func (p *densePencil) Size() int { return p.a.Rows }

func (p *densePencil) Apply(ax, bx, x Matrix) {
	if ax.Rows > 0 {
		linalg.Gemm(linalg.N, linalg.N, 1, x, p.a, 0, ax)
	}
	if bx.Rows > 0 {
		linalg.Gemm(linalg.N, linalg.N, 1, x, p.b, 0, bx)
	}
}

func (p *densePencil) Factor(ctx context.Context, shift float64, definite bool) (ok bool, err error) {
	p.factor, p.definite = p.a.Clone(), definite
	for i := range p.a.Rows {
		linalg.Axpy(-shift, p.b.Row(i), p.factor.Row(i))
	}
	if definite {
		return dense.Cholesky(p.factor), ctx.Err()
	}
	p.factor, ok = dense.Solve(p.factor, linalg.Eye(p.Size()))
	return ok, ctx.Err()
}

func (p *densePencil) Solve(x Matrix) {
	if !p.definite {
		linalg.Copy(x, linalg.MulNT(x, p.factor))
		return
	}
	columns := x.T()
	dense.SolveLower(linalg.N, p.factor, columns)
	dense.SolveLower(linalg.T, p.factor, columns)
	linalg.Transpose(x, columns)
}

func (p *densePencil) Rounding(x []float64) float64 {
	sum := 0.0
	for i, left := range x {
		for j, v := range p.a.Row(i) {
			sum += math.Abs(left * v * x[j])
		}
	}
	return leastRounding * sum
}

const (
	epsilon = 0x1p-52
	// leastRounding is the relative rounding level of any sum: a few units in its last place.
	leastRounding = 8 * epsilon
	// belowRounding is the part of a rounding level, which is a worst case, below which a gain is certainly noise.
	belowRounding = 1.0 / 8
)
