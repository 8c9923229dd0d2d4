package banded

import (
	"context"
	"runtime"
	"sync/atomic"

	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/par"
)

// twistBytes is the size of factor from which two cores repay their start.
const twistBytes = 1 << 20

// Cholesky is the factorisation of a positive definite matrix within its
// envelope. The zero value is ready, and storage is reused from one Factor to
// the next. Large matrices are eliminated from both ends at once; the sizes
// alone decide that, so the digits never depend on the number of threads.
type Cholesky struct {
	pattern  *Pattern
	b        int
	minPivot float64

	narrow  narrow
	parts   []skyline // none for a narrow band, two if twisted
	storage [2]skyline
}

// Factor factors the matrix of b×b blocks that fill provides. It reports false
// at the first pivot that is not positive and finite. The only errors are those of ctx.
func (c *Cholesky) Factor(ctx context.Context, p *Pattern, b int, fill Fill) (definite bool, err error) {
	defer runtime.KeepAlive(c) // for its regions
	c.minPivot = 0
	if err := ctx.Err(); err != nil {
		return false, err
	}
	if c.pattern != p || c.b != b {
		c.plan(p, b)
	}
	switch {
	case b == 0:
		c.minPivot, definite = 1, true
	case len(c.parts) == 0:
		if err := c.narrow.load(ctx, p.whole, b, fill); err != nil {
			return false, err
		}
		c.minPivot, definite = c.narrow.factor()
	case c.factorParts(ctx, fill):
		c.minPivot, definite = min(c.parts[0].minPivot, c.parts[len(c.parts)-1].minPivot), true
	default:
		err = ctx.Err()
	}
	return definite, err
}

// plan lays out the storage for a pattern and a block size.
func (c *Cholesky) plan(p *Pattern, b int) {
	c.pattern, c.b, c.parts = p, b, nil
	if p.whole.bandwidth(b) <= narrowBand {
		return
	}
	orderings := []*ordering{p.whole}
	if _, bytes := p.Cost(b); bytes >= twistBytes && p.halves() != nil {
		orderings = p.halves()
	}
	c.divide(orderings)
}

// divide lays out one part for each ordering.
func (c *Cholesky) divide(orderings []*ordering) {
	c.parts = c.storage[:len(orderings)]
	for i, o := range orderings {
		c.parts[i].layOut(o, c.b)
	}
}

func (c *Cholesky) factorParts(ctx context.Context, fill Fill) bool {
	head := &c.parts[0]
	if len(c.parts) == 1 {
		return head.factorOwn(ctx, fill, nil)
	}
	var failed atomic.Bool
	par.For(2, func(i int) {
		if !c.parts[i].factorOwn(ctx, fill, &failed) {
			failed.Store(true)
		}
	})
	return !failed.Load() && head.factorShared(ctx, &c.parts[1])
}

// MinPivot returns the least ratio of a pivot, the squared diagonal of the
// factor, to the matrix's own diagonal entry. It is near the rounding level for
// a singular matrix, and zero after a Factor that failed.
func (c *Cholesky) MinPivot() float64 { return c.minPivot }

// Solve overwrites each row of x, a right-hand side, with its solution. It needs
// a successful Factor, and may then be called from several goroutines.
func (c *Cholesky) Solve(x Mat) {
	defer runtime.KeepAlive(c)
	if x.Rows == 0 || x.Cols == 0 {
		return
	}
	if len(c.parts) == 0 {
		solveRows(x, c.pattern.whole, c.b, c.narrow.solve)
		return
	}
	head := &c.parts[0]
	headBuffer := newBuffer(x.Rows * head.size)
	defer headBuffer.release()
	y := linalg.Wrap(x.Rows, head.size, headBuffer.data)
	if len(c.parts) == 1 {
		head.forwardOwn(y, x)
		head.backwardOwn(x, y)
		return
	}
	tail := &c.parts[1]
	tailBuffer := newBuffer(x.Rows * tail.size)
	defer tailBuffer.release()
	ys := [2]Mat{y, linalg.Wrap(x.Rows, tail.size, tailBuffer.data)}
	par.For(2, func(i int) { c.parts[i].forwardOwn(ys[i], x) })
	head.solveShared(x, y, ys[1].Slice(0, x.Rows, tail.shared, tail.size))
	par.For(2, func(i int) { c.parts[i].backwardOwn(x, ys[i]) })
}

// solveRows calls solve on each row of x, brought into the order of elimination.
func solveRows(x Mat, o *ordering, b int, solve func([]float64)) {
	if o.natural {
		for i := range x.Rows {
			solve(x.Row(i))
		}
		return
	}
	y := newBuffer(x.Cols)
	defer y.release()
	for i := range x.Rows {
		gather(y.data, x.Row(i), o.blocks, b)
		solve(y.data)
		scatter(x.Row(i), y.data, o.blocks, b)
	}
}
