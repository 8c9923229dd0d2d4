package banded

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sepalfem/sepal/internal/linalg"
)

func TestKernelsAgreeWithPortableOnes(t *testing.T) {
	data := randomRows(seeded(), 1, 1400).Data
	agree := func(fast, portable func(data []float64)) {
		t.Helper()
		got, want := slices.Clone(data), slices.Clone(data)
		fast(got)
		portable(want)
		linalg.Axpy(-1, want, got)
		require.Less(t, largest(got), 1e-14)
	}
	for width := stripWidth; width <= panelWidth; width += stripWidth {
		for _, depth := range []int{0, 4, 28} {
			for _, divide := range []bool{false, true} {
				agree(func(d []float64) { updateTile(d, 1, 8, 400, 1200, 25, depth, width, 0, divide) },
					func(d []float64) { updateTileGo(d, 1, 8, 400, 1200, 25, depth, width, divide) })
			}
			agree(func(d []float64) { subtractRows(d[1:][:width], d[100:], 25, d[50:][:depth]) },
				func(d []float64) { subtractRowsGo(d[1:][:width], d[100:], 25, d[50:][:depth]) })
			agree(func(d []float64) { subtractDots(d[1:][:depth], d[100:], 25, d[50:][:width]) },
				func(d []float64) { subtractDotsGo(d[1:][:depth], d[100:], 25, d[50:][:width]) })
		}
	}
	for width := 1; width <= panelWidth; width++ {
		agree(func(d []float64) { copyTile(d[1:], 25, d[500:], 29, 5, width) },
			func(d []float64) { copyTileGo(d[1:], 25, d[500:], 29, 5, width) })
	}
}
