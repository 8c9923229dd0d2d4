//go:build !amd64 || purego

package banded

var (
	subtractRows = subtractRowsGo
	subtractDots = subtractDotsGo
	copyTile     = copyTileGo
)

func lanes() int { return stripWidth }

func updateTile(data []float64, a, strideA, b, c, stride, depth, width, _ int, divide bool) {
	updateTileGo(data, a, strideA, b, c, stride, depth, width, divide)
}
