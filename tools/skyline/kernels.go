package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// updateTile keeps the tile in registers from the product through the substitution.
func updateTile(s isa) {
	s.open("updateTile", "a *float64, strideA int, b, c *float64, stride, depth, width, ahead int, divide bool")
	a, b, c, depth := argument("a"), argument("b"), argument("c"), argument("depth")
	strideA, stride := strideArgument("strideA"), strideArgument("stride")
	divide := asm.Load(asm.Param("divide"), asm.GP8())
	upcoming := strideArgument("ahead")
	asm.ADDQ(c, upcoming)
	s.byWidth(func(r row) {
		for line := range r.lines() {
			asm.PREFETCHT1(mem(upcoming, cacheLine*line))
		}
		tile := r.zeroTile()
		repeat(depth, strip, func() {
			for range strip {
				row := r.load(b)
				for i := range tile {
					weight := s.broadcast(mem(a, 8*i))
					for j := range row {
						asm.VFNMADD231PD(row[j], weight, tile[i][j])
					}
				}
				asm.ADDQ(strideA, a)
				asm.ADDQ(stride, b)
			}
		})
		asm.MOVQ(c, b)
		for _, row := range tile {
			for j, v := range row {
				asm.VADDPD(r.at(b, j), r.part(v, j), r.part(v, j))
			}
			asm.ADDQ(stride, b)
		}
		store := newLabel("store")
		asm.TESTB(divide, divide)
		asm.JZ(operand.LabelRef(store))
		for i, row := range tile {
			reciprocal := s.broadcast(mem(a, 8*i))
			for _, v := range row {
				asm.VMULPD(reciprocal, v, v)
			}
			for below := i + 1; below < strip; below++ {
				weight := s.broadcast(mem(a, 8*below))
				for j, v := range row {
					asm.VFNMADD231PD(v, weight, tile[below][j])
				}
			}
			asm.ADDQ(strideA, a)
		}
		asm.Label(store)
		for _, row := range tile {
			for j, v := range row {
				asm.VMOVUPD(r.part(v, j), r.at(c, j))
			}
			asm.ADDQ(stride, c)
		}
	})
}

// subtractRows walks up through memory, as the forward pass does.
func subtractRows(s isa) {
	s.open("subtractRows", "y, a *float64, stride int, x *float64, height, width int")
	y, a, x, height, stride := argument("y"), argument("a"), argument("x"), argument("height"), strideArgument("stride")
	s.byWidth(func(r row) {
		sums := r.zeroTile()
		repeat(height, strip, func() {
			for line := range r.lines() {
				asm.PREFETCHT0(mem(a, ahead+cacheLine*line))
			}
			for i, row := range sums {
				weight := s.broadcast(mem(x, 8*i))
				for j, v := range row {
					asm.VFNMADD231PD(r.at(a, j), r.part(weight, j), r.part(v, j))
				}
				asm.ADDQ(stride, a)
			}
			asm.ADDQ(operand.U8(8*strip), x)
		})
		for j, v := range sums[0] {
			asm.VADDPD(sums[1][j], v, v)
			asm.VADDPD(sums[3][j], sums[2][j], sums[2][j])
			asm.VADDPD(sums[2][j], v, v)
			asm.VADDPD(r.at(y, j), r.part(v, j), r.part(v, j))
			asm.VMOVUPD(r.part(v, j), r.at(y, j))
		}
	})
}

// subtractDots walks down through memory, as the backward pass does.
func subtractDots(s isa) {
	s.open("subtractDots", "y, a *float64, stride int, x *float64, height, width int")
	y, a, x, height, stride := argument("y"), argument("a"), argument("x"), argument("height"), strideArgument("stride")
	length := asm.GP64()
	asm.MOVQ(stride, length)
	asm.IMULQ(height, length)
	asm.ADDQ(length, a)
	s.byWidth(func(r row) {
		weights := r.load(x)
		repeat(height, strip, func() {
			for line := range r.lines() {
				asm.PREFETCHT0(mem(a, -ahead-cacheLine*line))
			}
			var dots [strip]reg.Register
			for i := strip - 1; i >= 0; i-- {
				asm.SUBQ(stride, a)

				// The last vector comes first, since half a one clears the rest.
				sum, last := s.register(), len(weights)-1
				asm.VMULPD(r.at(a, last), r.part(weights[last], last), r.part(sum, last))
				for j := range last {
					asm.VFMADD231PD(r.at(a, j), weights[j], sum)
				}
				if dots[i] = sum.AsY(); s == avx512 {
					upper := asm.YMM()
					asm.VEXTRACTF64X4(operand.U8(1), sum, upper)
					asm.VADDPD(upper, dots[i], dots[i])
				}
			}
			// Sum each of the four vectors into its own lane.
			asm.VHADDPD(dots[1], dots[0], dots[0])
			asm.VHADDPD(dots[3], dots[2], dots[2])
			asm.VPERM2F128(operand.U8(0x21), dots[2], dots[0], dots[1])
			asm.VBLENDPD(operand.U8(0x0c), dots[2], dots[0], dots[0])
			asm.VADDPD(dots[1], dots[0], dots[0])
			target := operand.Mem{Base: y, Index: height, Scale: 8}
			old := asm.YMM()
			asm.VMOVUPD(target, old)
			asm.VSUBPD(dots[0], old, old)
			asm.VMOVUPD(old, target)
		})
	})
}

// copyTile copies the columns in groups of 12, 8, 4, 2 and 1.
func copyTile() {
	avx2.open("copyTile", "dst *float64, dstStride int, src *float64, srcStride, height, width int")
	dst, src, width := argument("dst"), argument("src"), argument("width")
	dstStride, srcStride := strideArgument("dstStride"), strideArgument("srcStride")
	for _, group := range []int{12, 8, 4, 2, 1} {
		repeat(width, group, func() {
			to, from := asm.GP64(), asm.GP64()
			asm.MOVQ(dst, to)
			asm.MOVQ(src, from)
			repeat(argument("height"), 1, func() {
				move, carrier := asm.VMOVUPD, asm.YMM()
				if group < strip {
					carrier = asm.XMM()
				}
				if group == 1 {
					move = asm.VMOVSD
				}
				for j := 0; j < group; j += strip {
					move(mem(from, 8*j), carrier)
					move(carrier, mem(to, 8*j))
				}
				asm.ADDQ(dstStride, to)
				asm.ADDQ(srcStride, from)
			})
			asm.ADDQ(operand.U8(8*group), dst)
			asm.ADDQ(operand.U8(8*group), src)
		})
	}
	asm.VZEROUPPER()
	asm.RET()
}
