package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// An isa is an instruction set. A row of a tile is up to three of its vectors.
type isa struct {
	name  string
	lanes int // numbers in a vector
}

var avx2, avx512 = isa{"AVX2", 4}, isa{"AVX512", 8}

// open starts this form of the named function.
func (s isa) open(name, parameters string) {
	asm.TEXT(name+s.name, asm.NOSPLIT, "func("+parameters+")")
	asm.Doc(name + s.name + " is " + name + "Go without bounds checks.")
	asm.Pragma("noescape")
}

func (s isa) register() reg.VecVirtual {
	if s == avx512 {
		return asm.ZMM()
	}
	return asm.YMM()
}

func (s isa) broadcast(from operand.Mem) reg.VecVirtual {
	v := s.register()
	asm.VBROADCASTSD(from, v)
	return v
}

// A row is a width of tile, in vectors. With AVX-512 the last may be half a one.
type row struct {
	isa
	width int
}

// byWidth ends a function with one body for each width, from three vectors down to one strip.
func (s isa) byWidth(body func(r row)) {
	given := argument("width")
	for width := 3 * s.lanes; width > 0; width -= strip {
		narrower := newLabel("narrower")
		if width > strip {
			asm.CMPQ(given, operand.U8(width))
			asm.JNE(operand.LabelRef(narrower))
		}
		body(row{s, width})
		asm.VZEROUPPER()
		asm.RET()
		if width > strip {
			asm.Label(narrower)
		}
	}
}

func (r row) vectors() int { return (r.width + r.lanes - 1) / r.lanes }

// lines returns the number of cache lines in a tile.
func (r row) lines() int { return strip * r.width * 8 / cacheLine }

// at returns where vector j lies.
func (r row) at(base reg.Register, j int) operand.Mem { return mem(base, 8*r.lanes*j) }

// part returns as much of a register as vector j fills. An instruction that writes the lower half clears the upper.
func (r row) part(v reg.VecVirtual, j int) reg.Register {
	if (j+1)*r.lanes > r.width {
		return v.AsY()
	}
	return v
}

// load returns the vectors of a row.
func (r row) load(base reg.Register) (list []reg.VecVirtual) {
	for j := range r.vectors() {
		list = append(list, r.register())
		asm.VMOVUPD(r.at(base, j), r.part(list[j], j))
	}
	return list
}

// zeroTile returns four rows of cleared accumulators.
func (r row) zeroTile() (tile [strip][]reg.VecVirtual) {
	for i := range tile {
		for range r.vectors() {
			v := r.register()
			if r.isa == avx512 {
				asm.VPXORQ(v, v, v)
			} else {
				asm.VXORPD(v, v, v)
			}
			tile[i] = append(tile[i], v)
		}
	}
	return tile
}
