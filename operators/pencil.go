package operators

import (
	"context"
	"fmt"
	"math"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/banded"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/workspace"
)

// MaxFactorBytes is the most memory that the factorisation of one local problem may take.
const MaxFactorBytes = 6 << 30

// Pencil is the block-banded [core.Pencil] A = Σₖ Fₖ ⊗ Aₖ, B = Σₖ Fₖ ⊗ Bₖ over the matrices Fₖ of a bank. Its vectors
// have a block of unknowns for each index of the axis. The zero value is ready for Reset, and keeps its storage from one
// problem to the next.
//
// Deprecated: This is machinery of the built-in dictionaries. It keeps working; for a dictionary of your own, build on
// package plugins/trains.
type Pencil struct {
	bank       *Bank
	block      int
	a, b       core.Matrix
	nonzero    [2][]bool      // which rows of those are
	values     [2]core.Matrix // of A and B at every place, kept for small blocks
	magnitudes core.Matrix    // of a, once they are needed
	cholesky   cholesky
	lu         banded.LU
	pivoted    bool
}

// Reset states the problem: row k of a and of b is Aₖ and Bₖ, flattened. If B has only the metric, b needs only that row.
func (p *Pencil) Reset(bank *Bank, block int, a, b core.Matrix) {
	p.bank, p.block, p.a, p.b, p.magnitudes = bank, block, a, b, core.Matrix{}
	p.values[0].Rows, p.values[1].Rows, p.nonzero = 0, 0, [2][]bool{bank.nonzeroRows(a), bank.nonzeroRows(b)}
}

// Cost returns the operations and the bytes that one factorisation takes, for blocks of a given size.
func (b *Bank) Cost(block int) (flops, bytes float64) {
	a := b.assembled()
	flops, bytes = a.cost(block)
	return flops + float64(len(a.places.Index)*b.Len())*float64(block*block), bytes
}

// Size returns the number of unknowns.
func (p *Pencil) Size() int { return p.bank.Size() * p.block }

// Apply sets each row of ax to A times that row of x, and likewise bx for B. It skips a result that has no rows.
func (p *Pencil) Apply(ax, bx, x core.Matrix) {
	n := p.bank.Size()
	for i := range x.Rows {
		samples := p.bank.Sample(linalg.Wrap(n, p.block, x.Row(i)))
		for f, side := range [2][2]core.Matrix{{p.a, ax}, {p.b, bx}} {
			if weights, y := side[0], side[1]; y.Rows > 0 {
				clear(y.Row(i))
				p.bank.combine(weights, p.nonzero[f], samples, linalg.Wrap(n, p.block, y.Row(i)))
			}
		}
		samples.Release()
	}
}

// Factor prepares Solve for A − shift·B.
func (p *Pencil) Factor(ctx context.Context, shift float64, definite bool) (bool, error) {
	assembly := p.bank.assembled()
	_, bytes := assembly.cost(p.block)
	if !definite {
		_, bytes = assembly.envelope.Cost(p.block)
	}
	if bytes > MaxFactorBytes {
		return false, fmt.Errorf("a local problem of size %d × %d needs %.1f GiB, past the memory limit of %d GiB",
			p.bank.Size(), p.block, bytes/(1<<30), MaxFactorBytes>>30)
	}
	var fill banded.Fill
	const smallBlock = 3 // a block for each component: the paper's methods
	if p.block <= smallBlock {
		fill = p.fillFromValues(assembly, shift)
	} else {
		weights, buffer := workspace.Take(p.a.Rows, p.a.Cols)
		defer buffer.Release()
		linalg.Copy(weights, p.a)
		linalg.Axpy(-shift, p.b.Data, weights.Data)
		fill = assembly.fill(weights)
	}
	if p.pivoted = !definite; p.pivoted {
		return p.lu.Factor(ctx, assembly.envelope, p.block, fill)
	}
	return p.cholesky.factor(ctx, assembly, p.block, fill)
}

// fillFromValues assembles A and B once, since small blocks are factored at several shifts.
func (p *Pencil) fillFromValues(assembly *assembly, shift float64) banded.Fill {
	count, width := len(assembly.places.Index), p.block*p.block
	for k, weights := range []core.Matrix{p.a, p.b} {
		if v := &p.values[k]; v.Rows == 0 {
			if cap(v.Data) < count*width {
				v.Data = make([]float64, count*width)
			}
			*v = linalg.Wrap(count, width, v.Data[:count*width])
			assembly.allBlocks(weights, *v)
		}
	}
	a, b := p.values[0].Data, p.values[1].Data
	return func(places []int32, dst core.Matrix) {
		for e, at := range places {
			for c := range width {
				dst.Data[e*width+c] = a[int(at)*width+c] - shift*b[int(at)*width+c]
			}
		}
	}
}

// Solve overwrites each row of x with the solution for that right-hand side.
func (p *Pencil) Solve(x core.Matrix) {
	if p.pivoted {
		p.lu.Solve(x)
	} else {
		p.cholesky.solve(x)
	}
}

// Rounding returns the size of the rounding error in xᵀAx.
func (p *Pencil) Rounding(x []float64) float64 {
	squares, buffer := workspace.Take(p.bank.Size(), p.block)
	defer buffer.Release()
	linalg.Hadamard(squares.Data, x, x)
	if p.magnitudes.Rows == 0 {
		p.magnitudes = p.a.Clone()
		for i, w := range p.magnitudes.Data {
			p.magnitudes.Data[i] = math.Abs(w)
		}
	}

	sizes, images, sum := linalg.Mul(p.bank.noise(), squares), make([]float64, p.block), 0.0
	for k := range sizes.Rows {
		roots := sizes.Row(k)
		for a := range roots {
			roots[a] = math.Sqrt(roots[a])
		}
		if p.nonzero[0][k] {
			linalg.Gemv(linalg.N, 1, linalg.Wrap(p.block, p.block, p.magnitudes.Row(k)), roots, 0, images)
			sum += linalg.Dot(roots, images)
		}
	}
	return formRounding * sum
}
