package operators

import (
	"context"
	"errors"
	"sync"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/banded"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/sparse"
	"github.com/sepalfem/sepal/internal/workspace"
)

// This file chooses how the matrices of one axis are factored. Those of a line are banded. Those of a mesh in two or three dimensions,
// which a user may bring as one axis, have a wide envelope, and go to the sparse factorisation.

const (
	// An envelope of under smallEnvelope operations, about a millisecond, is not worth dissecting.
	smallEnvelope = 5e7
	// The sparse factorisation is slower for each operation, so it must save dissectionGain times as many.
	dissectionGain = 3
	// frontalBytes holds an entry for it: the number, its column and its place in a front.
	frontalBytes = 16
)

// dissected is the nested dissection of an axis.
type dissected struct {
	places linalg.CSR
	cost   sparse.Cost // with blocks of one

	// The analysis for blocks of one, and that for the last other size.
	mu       sync.Mutex
	analyses [2]blockAnalysis
}

type blockAnalysis struct {
	*sparse.Analysis
	block   int
	pattern linalg.CSR
}

// dissect returns nil if the envelope serves better.
func dissect(places linalg.CSR, envelope *banded.Pattern) *dissected {
	flops, _ := envelope.Cost(1)
	if n := float64(places.Rows); flops < smallEnvelope || float64(len(places.Index)) > densestGraph*n*n {
		return nil
	}
	cost := sparse.Dissect(sparse.NewGraph(places.Rows, places)).Cost()
	if dissectionGain*cost.Flops > flops {
		return nil
	}
	return &dissected{places: places, cost: cost}
}

// cost returns the operations and the bytes of one Cholesky factorisation, with blocks of a given size.
func (a *assembly) cost(block int) (flops, bytes float64) {
	d, b := a.dissected(), float64(block)
	if d == nil {
		return a.envelope.Cost(block)
	}
	return d.cost.Flops * b * b * b, (8*(d.cost.Factor+d.cost.Stack) + frontalBytes*float64(len(a.places.Index))) * b * b
}

func (d *dissected) analysis(ctx context.Context, block int) (_ blockAnalysis, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	kept := &d.analyses[min(block-1, 1)]
	if kept.block == block {
		return *kept, nil
	}

	// Each place is a full block.
	full := linalg.CSR{Rows: block, Cols: block, Start: []int32{0}}
	for range block {
		for c := range int32(block) {
			full.Index = append(full.Index, c)
		}
		full.Start = append(full.Start, int32(len(full.Index)))
	}
	n := d.places.Rows
	pattern := linalg.CSR{Rows: n * block, Cols: n * block, Start: make([]int32, 1, n*block+1), Index: make([]int32, 0, len(d.places.Index)*block*block)}
	for row := range n * block {
		for _, j := range d.places.Index[d.places.Start[row/block]:d.places.Start[row/block+1]] {
			for c := range int32(block) {
				pattern.Index = append(pattern.Index, j*int32(block)+c)
			}
		}
		pattern.Start = append(pattern.Start, int32(len(pattern.Index)))
	}

	analysis, err := sparse.Analyze(ctx, sparse.Dissect(sparse.NewGraph(n, d.places), sparse.NewGraph(block, full)), pattern)
	if err == nil {
		*kept = blockAnalysis{analysis, block, pattern}
	}
	return *kept, err
}

// cholesky is the factor of a matrix of blocks on an axis. The zero value is ready, and keeps its storage.
type cholesky struct {
	banded   banded.Cholesky
	sparse   sparse.Cholesky
	isSparse bool
}

// factor reports false if the matrix is not positive definite.
func (c *cholesky) factor(ctx context.Context, a *assembly, block int, fill banded.Fill) (bool, error) {
	d := a.dissected()
	if c.isSparse = d != nil; !c.isSparse {
		return c.banded.Factor(ctx, a.envelope, block, fill)
	}
	analysis, err := d.analysis(ctx, block)
	if err != nil {
		return false, err
	}

	// Fill a few rows of blocks at a time, and deal them out to the rows of the matrix.
	const rowsAtOnce = 32
	values, buffer := workspace.Take(1, len(analysis.pattern.Index))
	defer buffer.Release()
	var places []int32
	for from, start := 0, d.places.Start; from < d.places.Rows; from += rowsAtOnce {
		to := min(from+rowsAtOnce, d.places.Rows)
		places = places[:0]
		for e := start[from]; e < start[to]; e++ {
			places = append(places, e)
		}
		blocks, spare := workspace.Take(len(places), block*block)
		fill(places, blocks)
		for row := from * block; row < to*block; row++ {
			first, count := int(start[row/block]-start[from]), int(start[row/block+1]-start[row/block])
			own := linalg.Wrap(count, block, values.Data[analysis.pattern.Start[row]:])
			linalg.Copy(own, blocks.Slice(first, first+count, row%block*block, (row%block+1)*block))
		}
		spare.Release()
	}

	err = c.sparse.Factor(ctx, analysis.WithValues(values.Data), 1)
	if errors.Is(err, sparse.ErrIndefinite) || errors.Is(err, sparse.ErrBreakdown) {
		return false, nil
	}
	return err == nil, err
}

// solve overwrites each row of x with the solution for that right-hand side.
func (c *cholesky) solve(x core.Matrix) {
	if c.isSparse {
		c.sparse.Solve(x)
	} else {
		c.banded.Solve(x)
	}
}
