package als

import (
	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/workspace"
	"github.com/sepalfem/sepal/operators"
)

// transferSite is the site of a transfer core, whose three legs all have small dense matrices.
type transferSite struct {
	rows int // the length of the first leg
	// joins has, for each index of the MPO's bond along the third leg, the indices along the second that lead to it.
	joins [][]transferJoin
}

// A transferJoin is the sum of the first leg's matrices over the links between two indices.
type transferJoin struct {
	from   int
	matrix core.Matrix
}

func newTransferSite(sum kroneckerSum, toward leg, channels int) *transferSite {
	first, second := others(toward)
	s := &transferSite{rows: sum.sides[first].Rows, joins: make([][]transferJoin, channels)}
	known := map[[2]int]core.Matrix{}
	for _, link := range sum.links {
		from, to := indexOn(link, second), indexOn(link, toward)
		matrix, seen := known[[2]int{from, to}]
		if !seen {
			matrix = linalg.New(s.rows, s.rows)
			known[[2]int{from, to}], s.joins[to] = matrix, append(s.joins[to], transferJoin{from, matrix})
		}
		linalg.Axpy(link.Scale, sum.sides[first].Channels.Row(indexOn(link, first)), matrix.Data)
	}
	return s
}

// each sets image to Yₖ for each k that is not zero, and calls visit.
func (s *transferSite) each(second operators.Environment, x core.Matrix, image func(k int) core.Matrix, visit func(k int)) {
	// The second leg: all its matrices at once, on each slice of x.
	width := second.Rows * x.Cols
	stack := linalg.Wrap(second.Channels.Rows*second.Rows, second.Cols, second.Channels.Data)
	lifted := workspace.Borrow(s.rows, second.Channels.Rows*width)
	defer lifted.Release()
	for i := range s.rows {
		slice := x.Slice(i*second.Cols, (i+1)*second.Cols, 0, x.Cols)
		linalg.GemmSerial(linalg.N, linalg.N, 1, stack, slice, 0, linalg.Wrap(stack.Rows, x.Cols, lifted.Row(i)))
	}

	// The first leg.
	for k, joins := range s.joins {
		for c, join := range joins {
			part := lifted.Slice(0, s.rows, join.from*width, (join.from+1)*width)
			linalg.Gemm(linalg.N, linalg.N, 1, join.matrix, part, float64(min(c, 1)), linalg.Wrap(s.rows, width, image(k).Data))
		}
		if len(joins) > 0 {
			visit(k)
		}
	}
}

func (s *transferSite) Open(second operators.Environment, x core.Matrix, _ bool) []core.Matrix {
	all, images := workspace.Borrow(len(s.joins), x.Rows*x.Cols), make([]core.Matrix, len(s.joins))
	for k := range images {
		if images[k] = linalg.Wrap(x.Rows, x.Cols, all.Data[k*all.Cols:]); s.joins[k] == nil {
			clear(all.Row(k))
		}
	}
	s.each(second, x, func(k int) core.Matrix { return images[k] }, func(int) {})
	return images
}

func (s *transferSite) Apply(second, third operators.Environment, x, y core.Matrix, _ bool) {
	image := workspace.Borrow(x.Rows, x.Cols)
	defer image.Release()
	clear(y.Data)
	s.each(second, x, func(int) core.Matrix { return image.Mat }, func(k int) {
		linalg.Gemm(linalg.N, linalg.T, 1, image.Mat, third.Channel(k), 1, y)
	})
}
