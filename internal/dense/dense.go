// Package dense factors small and medium dense matrices on top of the kernels
// of package linalg. Arguments are left unchanged unless a function says that
// it works in place, and results never share memory with them.
//
// gonum's LAPACK does not serve, since it would run on gonum's BLAS: the one way
// to give it other kernels is a global switch, which a library must not throw.
// BenchmarkBesideGonum times both, and docs/performance.md has the figures. The
// SVD here is Jacobi's, which also keeps small singular values to their own
// relative accuracy.
package dense

import (
	"errors"
	"math"
	"sync"

	"github.com/sepalfem/sepal/internal/linalg"
)

// Mat is a row-major matrix view.
type Mat = linalg.Mat

const (
	epsilon = 0x1p-53 // unit roundoff
	// negligible is the squared length below which a vector counts as zero in a
	// matrix scaled to entries near 1. Sums of squares above it lose nothing to underflow.
	negligible = 1e-290
)

var (
	errNotFinite    = errors.New("a matrix holds a NaN or an infinity: check the coefficients and their scale")
	errOverflow     = errors.New("the spectrum of a matrix overflows: rescale the problem")
	errNotConverged = errors.New("a dense decomposition did not converge: rescale the problem")
	errShape        = errors.New("an eigenproblem needs square matrices of one size")
)

// scratch hands out dirty temporaries from one recycled buffer.
type scratch struct {
	buffer []float64
	used   int
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

func newScratch() *scratch { return scratches.Get().(*scratch) }

func (s *scratch) release() {
	s.used = 0
	scratches.Put(s)
}

func (s *scratch) vector(n int) []float64 {
	start := s.used
	s.used += (n + 7) &^ 7 // whole cache lines
	if s.used > len(s.buffer) {
		// What was handed out stays in the old buffer; the next call finds room for all.
		s.buffer = make([]float64, s.used+s.used/4)
	}
	return s.buffer[start : start+n : start+n]
}

func (s *scratch) matrix(rows, cols int) Mat { return linalg.Wrap(rows, cols, s.vector(rows*cols)) }

// maxAbs returns the largest magnitude in x, or a NaN if x holds one.
func maxAbs(x []float64) float64 {
	var most uint64
	for _, v := range x {
		most = max(most, math.Float64bits(v)&^(1<<63))
	}
	return math.Float64frombits(most)
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

func allFinite(a Mat) bool {
	for i := range a.Rows {
		if !linalg.Finite(a.Row(i)) {
			return false
		}
	}
	return true
}

// unitScale returns a power of two that brings size near 1, and whose reciprocal is exact too.
func unitScale(size float64) float64 {
	exponent := int(math.Float64bits(size) >> 52 & 0x7ff)
	return math.Float64frombits(uint64(min(max(2046-exponent, 23), 2023)) << 52)
}

func setIdentity(a Mat) {
	linalg.Zero(a)
	for i := range min(a.Rows, a.Cols) {
		a.Set(i, i, 1)
	}
}

func swap(x, y []float64) {
	for i := range x {
		x[i], y[i] = y[i], x[i]
	}
}

// indices returns 0, 1, …, n−1.
func indices(n int) []int {
	list := make([]int, n)
	for i := range list {
		list[i] = i
	}
	return list
}
