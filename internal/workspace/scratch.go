package workspace

import (
	"sync"

	"github.com/sepalfem/sepal/internal/linalg"
)

// Scratch is a temporary matrix whose storage outlives it. Go clears all new memory, and the kernel clears it before that;
// on a long axis the two would take a quarter of a solve.
type Scratch struct {
	linalg.Mat
	buffer *[]float64
}

var buffers = sync.Pool{New: func() any { return new([]float64) }}

// Borrow returns a matrix with whatever its storage held before.
func Borrow(rows, cols int) Scratch {
	buffer := buffers.Get().(*[]float64)
	if cap(*buffer) < rows*cols {
		*buffer = make([]float64, rows*cols)
	}
	return Scratch{linalg.Wrap(rows, cols, (*buffer)[:rows*cols]), buffer}
}

// Take is Borrow, with the matrix apart.
func Take(rows, cols int) (linalg.Mat, Scratch) {
	s := Borrow(rows, cols)
	return s.Mat, s
}

// Release gives the storage back, if it was borrowed. The matrix must not be used afterwards.
func (s Scratch) Release() {
	if s.buffer != nil {
		buffers.Put(s.buffer)
	}
}
