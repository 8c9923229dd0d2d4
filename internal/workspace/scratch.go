package workspace

import (
	"math/bits"
	"sync"

	"github.com/sepalfem/sepal/internal/linalg"
)

// Scratch is a temporary matrix whose storage outlives it. Go clears all new memory, and the kernel clears it before that;
// on a long axis the two would take a quarter of a solve.
type Scratch struct {
	linalg.Mat
	buffer *[]float64
}

// buffers has a pool for each power of two, so that a buffer serves several steps of a growing rank, and a small matrix
// never holds a large one.
var buffers [bits.UintSize]sync.Pool

func class(size int) int { return bits.Len(uint(max(size, 1) - 1)) }

// Borrow returns a matrix with whatever its storage held before. If it is never released, it is ordinary garbage.
func Borrow(rows, cols int) Scratch {
	size := rows * cols
	buffer, _ := buffers[class(size)].Get().(*[]float64)
	if buffer == nil || cap(*buffer) < size {
		buffer = new(make([]float64, min(1<<class(size), size+max(size/2, slack))))
	}
	return Scratch{linalg.Wrap(rows, cols, *buffer), buffer}
}

// slack is the size up to which a buffer fills its class. A larger one leaves room for only one step's growth.
const slack = 1 << 16

// Take is Borrow, with the matrix apart.
func Take(rows, cols int) (linalg.Mat, Scratch) {
	s := Borrow(rows, cols)
	return s.Mat, s
}

// Release gives the storage back, if it was borrowed. The matrix must not be used afterwards.
func (s Scratch) Release() {
	if s.buffer != nil {
		buffers[class(len(*s.buffer))].Put(s.buffer)
	}
}

// Recycle takes storage that nothing will use again, up to its capacity. It is for what was borrowed elsewhere.
func Recycle(numbers []float64) {
	Scratch{buffer: new(numbers[:cap(numbers)])}.Release()
}
