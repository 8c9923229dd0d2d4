package banded

import (
	"math"
	"sync"

	"github.com/sepalfem/sepal/internal/linalg"
)

// resize returns a dirty slice of length n, in the storage of s if it fits. A
// first allocation is exact; later ones leave room to grow.
func resize[T any](s []T, n int) []T {
	if n <= cap(s) {
		return s[:n]
	}
	return make([]T, n, max(n, min(n+n/4, 2*cap(s))))
}

// buffer is a recycled temporary.
type buffer struct{ data []float64 }

var buffers = sync.Pool{New: func() any { return new(buffer) }}

func newBuffer(n int) *buffer {
	b := buffers.Get().(*buffer)
	b.data = resize(b.data, n)
	return b
}

func (b *buffer) release() { buffers.Put(b) }

// batchSize is the number of blocks asked of a Fill at once: enough for its
// matrix product to run well, and few enough to stay in cache.
func batchSize(b int) int { return max(48, 2048/(b*b)) }

// request asks for one batch of blocks, from entry first on.
func (o *ordering) request(fill Fill, b, first int, into *buffer) Mat {
	count := min(batchSize(b), len(o.entries)-first)
	into.data = resize(into.data, count*b*b)
	dst := linalg.Wrap(count, b*b, into.data)
	fill(o.entries[first:first+count:first+count], dst)
	return dst
}

// positive reports whether a pivot is positive and finite, with a finite reciprocal.
func positive(pivot float64) bool { return pivot >= 0x1p-1023 && pivot <= math.MaxFloat64 }
