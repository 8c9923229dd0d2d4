package core

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/sepalfem/sepal/internal/dense"
	"github.com/sepalfem/sepal/internal/linalg"
)

// deflation is the eigenvectors W found so far. Later pairs are sums of projected atoms z − W·b(W, z), which are
// orthogonal to W exactly: no penalty enters a value.
type deflation struct {
	vectors   [][]float64 // coefficients on the first atoms of the expansion
	values    Matrix      // a(W, W)
	couplings []float64   // a(W, u)
}

// with returns the deflation by one more vector u.
func (d *deflation) with(u, couplings []float64, value float64) *deflation {
	k := len(couplings)
	wider := &deflation{values: linalg.New(k+1, k+1)}
	if d != nil {
		wider.vectors = slices.Clone(d.vectors)
		linalg.Copy(wider.values.Slice(0, k, 0, k), d.values)
	}
	wider.vectors = append(wider.vectors, u)
	for i, c := range append(couplings, value) {
		wider.values.Set(i, k, c)
		wider.values.Set(k, i, c)
	}
	return wider
}

// products turns an atom's products with the other atoms into its products with W.
func (d *deflation) products(atoms []float64) []float64 {
	out := make([]float64, len(d.vectors))
	for i, w := range d.vectors {
		out[i] = linalg.Dot(w, atoms[:len(w)])
	}
	return out
}

func (d *deflation) scale() float64 {
	return max(slices.Max(d.values.Data), -slices.Min(d.values.Data))
}

const (
	// The stiffness gauge is gaugeShare of the values at hand, or quotientShare of the slot's own quotient if they are all zero:
	// far above rounding, and too small to spoil the conditioning. emptyGauge serves where there is no scale at all.
	gaugeShare, quotientShare, emptyGauge = 1e-3, 1e-9, 1e-30
	// The preconditioner's shift lies below the lowest eigenvector by marginShare of the way up to the iterate, and moves
	// retreat times further down whenever its factorisation fails.
	marginShare, retreat = 0.1, 8
)

// apply returns the local problem of the projected atom. The last rows of the couplings are those of W.
func (d *deflation) apply(local *Local, iterate Iterate) *Local {
	k, n := d.values.Rows, local.Pencil.Size()
	own := local.A.Rows - k
	p := &deflated{Pencil: local.Pencil, values: d.values, border: linalg.New(2*k, n), floor: math.Inf(1)}
	linalg.Copy(p.border.Slice(0, k, 0, n), local.B.Slice(own, own+k, 0, n))
	linalg.Copy(p.border.Slice(k, 2*k, 0, n), local.A.Slice(own, own+k, 0, n))
	for i := range k {
		p.floor = min(p.floor, d.values.At(i, i))
	}

	// Choose the gauge and the preconditioner's shift.
	images := linalg.New(2, n)
	local.Pencil.Apply(images.Slice(0, 1, 0, n), images.Slice(1, 2, 0, n), linalg.Wrap(1, n, local.Current))
	quotient := 0.0
	if mass := linalg.Dot(images.Row(1), local.Current); mass > 0 {
		quotient = math.Abs(linalg.Dot(images.Row(0), local.Current) / mass)
	}
	p.gauge = gaugeShare*max(d.scale(), math.Abs(iterate.Value)) + quotientShare*quotient
	if p.gauge == 0 { // The operator vanishes on everything seen so far, and sets no scale.
		p.gauge = emptyGauge
	}
	p.margin = max(marginShare*math.Abs(iterate.Value-p.floor)*float64(own), p.gauge)

	projected := &Local{Pencil: p, Current: local.Current, A: local.A.Slice(0, own, 0, n).Clone(), B: local.B.Slice(0, own, 0, n)}
	if own > 0 {
		linalg.Gemv(linalg.T, -1, p.border.Slice(0, k, 0, n), d.couplings, 1, projected.A.Row(0))
	}
	return projected
}

// deflated is the pencil of a projected atom: a change of low rank to that of the atom. A slot value whose atom lies in W
// projects to zero, and would make both sides singular; a faint mass and the stiffness gauge push it out of the way.
type deflated struct {
	Pencil
	values        Matrix
	border        Matrix // U: the rows b(W, ·), then the rows a(W, ·)
	gauge         float64
	floor, margin float64 // the preconditioner's shift is floor − margin
	factored      bool
	// For an indefinite solve by Woodbury's formula: T·U, and (I + C·UᵀTU)⁻¹·C, where T inverts the plain pencil.
	solved, middle Matrix
}

// faintMass is the part of its mass that a lower eigenvector keeps: enough to stay definite through rounding.
const faintMass = 1e-12

// change returns C such that the projection adds UᵀCU to alpha·A + beta·B.
func (p *deflated) change(alpha, beta float64) Matrix {
	k := p.values.Rows
	c := linalg.New(2*k, 2*k)
	for i := range k {
		linalg.Axpy(alpha, p.values.Row(i), c.Row(i)[:k])
		c.Row(i)[i] += alpha*p.gauge - beta*(1-faintMass)
		c.Set(i, k+i, -alpha)
		c.Set(k+i, i, -alpha)
	}
	return c
}

func (p *deflated) Apply(ax, bx, x Matrix) {
	p.Pencil.Apply(ax, bx, x)
	products := linalg.MulNT(x, p.border)
	if ax.Rows > 0 {
		linalg.Gemm(linalg.N, linalg.N, 1, linalg.Mul(products, p.change(1, 0)), p.border, 1, ax)
	}
	if bx.Rows > 0 {
		linalg.Gemm(linalg.N, linalg.N, 1, linalg.Mul(products, p.change(0, 1)), p.border, 1, bx)
	}
}

func (p *deflated) Factor(ctx context.Context, shift float64, definite bool) (bool, error) {
	p.middle = Matrix{}
	if !definite {
		p.factored = false
		return p.factorIndefinite(ctx, shift)
	}
	for ; !p.factored; p.margin *= retreat {
		if math.IsInf(p.margin, 0) {
			return false, errors.New("a local problem has no lowest eigenvalue: the mass must be positive definite")
		}
		var err error
		if p.factored, err = p.Pencil.Factor(ctx, p.floor-p.margin, true); err != nil {
			return false, err
		}
	}
	return true, nil
}

func (p *deflated) factorIndefinite(ctx context.Context, shift float64) (bool, error) {
	if ok, err := p.Pencil.Factor(ctx, shift, false); !ok {
		return false, err
	}
	p.solved = p.border.Clone()
	p.Pencil.Solve(p.solved)
	change, capacitance := p.change(1, -shift), linalg.Eye(p.border.Rows)
	linalg.Gemm(linalg.N, linalg.N, 1, change, linalg.MulNT(p.border, p.solved), 1, capacitance)
	var ok bool
	p.middle, ok = dense.Solve(capacitance, change)
	return ok, nil
}

func (p *deflated) Solve(x Matrix) {
	p.Pencil.Solve(x)
	if p.middle.Rows > 0 {
		linalg.Gemm(linalg.N, linalg.N, -1, linalg.MulNT(linalg.MulNT(x, p.border), p.middle), p.solved, 1, x)
	}
}
