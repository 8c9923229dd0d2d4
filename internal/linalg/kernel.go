package linalg

import (
	"slices"
	"sync"
)

// instructions names an instruction set. Kernels are reached by a switch on it:
// a call through a function value would move its operands to the heap.
type instructions int

const (
	portable instructions = iota
	avx2
	avx512
	neon
)

// kernel is one implementation of the matrix product.
type kernel struct {
	name  string
	set   instructions
	width int // columns in a strip of b
}

var portableKernel = &kernel{"portable", portable, 12}

// chosen returns the kernel that Gemm uses.
var chosen = sync.OnceValue(func() *kernel { return firstSound(supported()) })

// firstSound returns the first kernel that passes its check, or the portable one.
func firstSound(candidates []*kernel) *kernel {
	for _, kn := range candidates {
		if agreesWithPortable(kn.width, kn.tiles) {
			return kn
		}
	}
	return portableKernel
}

// agreesWithPortable runs every shape of tile, whole and ragged, overwriting and
// updating. The entries are small integers, so the results must be equal.
func agreesWithPortable(width int, tiles func(p *product, strip int)) bool {
	const k, maxRows = 3, 12
	stride := 2*width + 1
	numbers := make([]float64, (maxRows+1)*stride)
	for i := range numbers {
		numbers[i] = float64(i*i%23 - 11)
	}
	got, want := slices.Clone(numbers), slices.Clone(numbers)
	for m := maxRows - 3; m <= maxRows; m++ {
		for n := width + 1; n <= 2*width; n++ {
			p := product{m, n, k, 2, 0, strided{numbers, k, 1}, strided{numbers[1:], stride, 1}, strided{got, stride, 1}}
			for _, p.beta = range []float64{0, 3} {
				p.c.data = got
				tiles(&p, width)
				p.c.data = want
				tilesPortable(&p, width, width)
				if !slices.Equal(got, want) {
					return false
				}
			}
		}
	}
	return true
}
