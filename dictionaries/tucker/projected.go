package tucker

import (
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/workspace"
	"github.com/sepalfem/sepal/operators"
)

// projected is an operator's train between a test basis and a trial basis on each axis: an operator on cores.
type projected []stage

// stage is one site, with the links that join the same two channels added up.
type stage struct {
	site       *operators.Site
	rows, cols int
	joins      []join
}

type join struct {
	left, right int
	links       []operators.Link
	matrix      core.Matrix
}

// newStage takes the bank's projection on a test basis of the given number of columns.
func newStage(site *operators.Site, projection core.Matrix, rows int) stage {
	s, known := stage{site: site, rows: rows, cols: projection.Cols / rows}, map[[2]int]int{}
	for _, l := range site.Links {
		at, seen := known[[2]int{l.Left, l.Right}]
		if !seen {
			at, known[[2]int{l.Left, l.Right}] = len(s.joins), len(s.joins)
			s.joins = append(s.joins, join{left: l.Left, right: l.Right, matrix: linalg.New(rows, s.cols)})
		}
		s.joins[at].links = append(s.joins[at].links, l)
		linalg.Axpy(l.Scale, projection.Row(l.Matrix), s.joins[at].matrix.Data)
	}
	return s
}

// columns returns the stage for a part of its trial basis.
func (s stage) columns(from, count int) stage {
	s.cols, s.joins = count, slices.Clone(s.joins)
	for k, j := range s.joins {
		s.joins[k].matrix = j.matrix.Slice(0, s.rows, from, from+count)
	}
	return s
}

// state is a core partly multiplied, with a row for each channel of a bond.
type state = workspace.Scratch

func stateOf(x []float64) state { return state{Mat: linalg.Wrap(1, len(x), x)} }

// advance multiplies a trial state along its first axis or, going back, a test state along its last.
func (s stage) advance(from state, back bool) state {
	channels, consumed, made := s.site.Right, s.cols, s.rows
	if back {
		channels, consumed, made = s.site.Left, s.rows, s.cols
	}
	rest := from.Cols / consumed
	to, filled := workspace.Borrow(channels, rest*made), make([]float64, channels)
	for _, j := range s.joins {
		if back {
			multiply(j.matrix, linalg.Wrap(rest, consumed, from.Row(j.right)), filled[j.left], linalg.Wrap(made, rest, to.Row(j.left)))
			filled[j.left] = 1
		} else {
			multiply(linalg.Wrap(consumed, rest, from.Row(j.left)), j.matrix, filled[j.right], linalg.Wrap(rest, made, to.Row(j.right)))
			filled[j.right] = 1
		}
	}
	for k, written := range filled {
		if written == 0 {
			clear(to.Row(k))
		}
	}
	return to
}

// across advances a core through all the stages.
func (p projected) across(x []float64, back bool) state {
	now := stateOf(x)
	for k := range p {
		if back {
			k = len(p) - 1 - k
		}
		next := p[k].advance(now, back)
		now.Release()
		now = next
	}
	return now
}

// apply appends the operator times a trial core to y.
func (p projected) apply(y, x []float64) []float64 {
	image := p.across(x, false)
	defer image.Release()
	return append(y, image.Data...)
}

// weights contracts two cores over every axis but one, on which they have the given lengths. Row k is what multiplies
// matrix k of that axis's bank: a rows × cols matrix, flattened.
func (p projected) weights(axis int, test, trial []float64, rows, cols int) core.Matrix {
	left, right := p[:axis].across(trial, false), p[axis+1:].across(test, true)
	defer left.Release()
	defer right.Release()
	rest, block := left.Cols/cols, linalg.New(rows, cols)
	weights := linalg.New(p[axis].site.Bank.Len(), rows*cols)
	for _, j := range p[axis].joins {
		multiply(linalg.Wrap(rest, rows, right.Row(j.right)), linalg.Wrap(cols, rest, left.Row(j.left)), 0, block)
		for _, l := range j.links {
			linalg.Axpy(l.Scale, block.Data, weights.Row(l.Matrix))
		}
	}
	return weights
}

// dense writes a square operator out in full.
func (p projected) dense() core.Matrix {
	sums, n := linalg.Eye(1), 1
	for _, s := range slices.Backward(p) {
		size := n * s.rows
		next := linalg.New(s.site.Left, size*size)
		for _, j := range s.joins {
			from, to := sums.Row(j.right), next.Row(j.left)
			for k, v := range j.matrix.Data {
				for i := range n {
					linalg.Axpy(v, from[i*n:][:n], to[(k/s.cols*n+i)*size+k%s.cols*n:][:n])
				}
			}
		}
		sums, n = next, size
	}
	return linalg.Wrap(n, n, sums.Data)
}
