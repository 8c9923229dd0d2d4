//go:build !purego

package banded

import "golang.org/x/sys/cpu"

var (
	hasAVX2   = cpu.X86.HasAVX2 && cpu.X86.HasFMA
	hasAVX512 = hasAVX2 && cpu.X86.HasAVX512F && cpu.X86.HasAVX512VL
)

// lanes returns how many numbers a vector holds.
func lanes() int {
	if hasAVX512 {
		return 2 * stripWidth
	}
	return stripWidth
}

// updateTile also prefetches a tile's worth of numbers, ahead numbers after C.
func updateTile(data []float64, a, strideA, b, c, stride, depth, width, ahead int, divide bool) {
	_ = data[c+(stripWidth-1)*stride+width-1] // C lies after A and B
	switch {
	case hasAVX512:
		updateTileAVX512(&data[a], strideA, &data[b], &data[c], stride, depth, width, ahead, divide)
	case hasAVX2:
		updateTileAVX2(&data[a], strideA, &data[b], &data[c], stride, depth, width, ahead, divide)
	default:
		updateTileGo(data, a, strideA, b, c, stride, depth, width, divide)
	}
}

func subtractRows(y, a []float64, stride int, x []float64) {
	if len(x) == 0 {
		return
	}
	_ = a[(len(x)-1)*stride+len(y)-1]
	switch {
	case hasAVX512:
		subtractRowsAVX512(&y[0], &a[0], stride, &x[0], len(x), len(y))
	case hasAVX2:
		subtractRowsAVX2(&y[0], &a[0], stride, &x[0], len(x), len(y))
	default:
		subtractRowsGo(y, a, stride, x)
	}
}

func subtractDots(y, a []float64, stride int, x []float64) {
	if len(y) == 0 {
		return
	}
	_ = a[(len(y)-1)*stride+len(x)-1]
	switch {
	case hasAVX512:
		subtractDotsAVX512(&y[0], &a[0], stride, &x[0], len(y), len(x))
	case hasAVX2:
		subtractDotsAVX2(&y[0], &a[0], stride, &x[0], len(y), len(x))
	default:
		subtractDotsGo(y, a, stride, x)
	}
}

func copyTile(dst []float64, dstStride int, src []float64, srcStride, height, width int) {
	if !hasAVX2 {
		copyTileGo(dst, dstStride, src, srcStride, height, width)
		return
	}
	_, _ = dst[(height-1)*dstStride+width-1], src[(height-1)*srcStride+width-1]
	copyTileAVX2(&dst[0], dstStride, &src[0], srcStride, height, width)
}
