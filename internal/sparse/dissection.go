package sparse

import (
	"encoding/binary"
	"slices"
)

// Dissection is a nested dissection of a product of graphs, in which two unknowns are joined if on every axis they are equal or
// joined. The last axis varies fastest. A box is cut across one axis, where that axis's own graph is cut, so the cost is known
// long before the whole matrix is. Any other matrix is a product of one axis.
//
// It is for one goroutine at a time.
type Dissection struct {
	axes []*Graph
	root box
}

// A box is a product of pieces, one of each axis.
type box []*piece

// Dissect returns the dissection of a product of graphs.
func Dissect(axes ...*Graph) *Dissection {
	d := &Dissection{axes: axes}
	for _, g := range axes {
		d.root = append(d.root, g.whole())
	}
	return d
}

// size returns the number of unknowns in a box, and that of their neighbours outside it.
func (b box) size() (inside, halo float64) {
	inside, closure := 1.0, 1.0
	for _, p := range b {
		inside, closure = inside*float64(len(p.vertices)), closure*float64(len(p.vertices)+p.halo)
	}
	return inside, closure - inside
}

func (b box) with(axis int, p *piece) box {
	b = slices.Clone(b)
	b[axis] = p
	return b
}

// leafSize is the number of unknowns up to which a box is one dense front. In smaller fronts the dense kernels would lose more
// than the zeros save.
const leafSize = 32

// split returns the separator of a box and its parts, across the axis where the separator is smallest. A leaf is all separator.
func (d *Dissection) split(b box) (separator box, parts []box) {
	best, least := -1, 1.0
	if inside, _ := b.size(); inside > leafSize {
		for j, p := range b {
			if d.axes[j].cut(p) && float64(len(p.separator)) < least*float64(len(p.vertices)) {
				best, least = j, float64(len(p.separator))/float64(len(p.vertices))
			}
		}
	}
	if best < 0 {
		return b, nil
	}

	for _, part := range b[best].parts {
		parts = append(parts, b.with(best, part))
	}
	return b.with(best, &piece{vertices: b[best].separator}), parts
}

// Cost is that of one factorisation.
type Cost struct {
	Flops float64
	// Factor is the size of the factor, in numbers. Updates is the sum of those of the Schur complements that pass from
	// front to front, and Stack the most of them that a thread holds at once.
	Factor, Updates, Stack float64
}

// Cost estimates the cost, taking boxes of equal sizes to be alike. On a grid that is exact, and takes time in proportion to the
// lengths of the axes.
func (d *Dissection) Cost() Cost { return d.cost(d.root, map[string]Cost{}) }

func (d *Dissection) cost(b box, known map[string]Cost) Cost {
	var key []byte
	for _, p := range b {
		key = binary.AppendUvarint(binary.AppendUvarint(key, uint64(len(p.vertices))), uint64(p.halo))
	}
	if c, found := known[string(key)]; found {
		return c
	}

	separator, parts := d.split(b)
	p, _ := separator.size()
	_, h := b.size()
	c, below := Cost{Flops: p*p*p/3 + p*p*h + p*h*h, Factor: p * (p + h), Updates: h * h, Stack: h * h}, 0.0
	for _, part := range parts {
		sub := d.cost(part, known)
		_, halo := part.size()
		c.Flops, c.Factor, c.Updates = c.Flops+sub.Flops, c.Factor+sub.Factor, c.Updates+sub.Updates
		c.Stack, below = max(c.Stack, below+sub.Stack, below+halo*halo+h*h), below+halo*halo
	}
	known[string(key)] = c
	return c
}

// appendUnknowns appends those of a box to a list. The prefix is the index over the axes before the given one.
func (d *Dissection) appendUnknowns(list []int32, b box, axis int, prefix int32) []int32 {
	if axis == len(b) {
		return append(list, prefix)
	}
	for _, v := range b[axis].vertices {
		list = d.appendUnknowns(list, b, axis+1, prefix*int32(len(d.root[axis].vertices))+v)
	}
	return list
}
