// Command skyline writes the AVX2 and AVX-512 assembly of internal/banded and its Go
// declarations. Run it with `go generate ./internal/banded`.
package main

import (
	"fmt"

	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	strip     = 4  // rows in a tile, and the unit of its width
	cacheLine = 64 // bytes
	// ahead is how many bytes a pass over the factor prefetches.
	ahead = 3072
)

func main() {
	asm.ConstraintExpr("!purego")
	for _, s := range []isa{avx2, avx512} {
		updateTile(s)
		subtractRows(s)
		subtractDots(s)
	}
	copyTile()
	asm.Generate()
}

func argument(name string) reg.Register { return asm.Load(asm.Param(name), asm.GP64()) }

// strideArgument loads a stride, in bytes.
func strideArgument(name string) reg.Register {
	r := argument(name)
	asm.SHLQ(operand.U8(3), r)
	return r
}

func mem(base reg.Register, bytes int) operand.Mem { return operand.Mem{Base: base, Disp: bytes} }

var labels int

func newLabel(name string) string {
	labels++
	return fmt.Sprint(name, labels)
}

// repeat runs body while it can take step from count.
func repeat(count reg.Register, step int, body func()) {
	loop, done := newLabel("loop"), newLabel("done")
	asm.SUBQ(operand.U8(step), count)
	asm.JL(operand.LabelRef(done))
	asm.Label(loop)
	body()
	asm.SUBQ(operand.U8(step), count)
	asm.JGE(operand.LabelRef(loop))
	asm.Label(done)
	asm.ADDQ(operand.U8(step), count)
}
