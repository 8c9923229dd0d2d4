package sparse

import (
	"context"
	"slices"

	"github.com/sepalfem/sepal/internal/linalg"
)

// Analysis is the symbolic factorisation of the linear combinations of some matrices. It is immutable, and safe to share.
type Analysis struct {
	matrices []linalg.CSR
	// places gives, for each entry of each matrix, its column in the front of its row; or −1 if it lies below the diagonal.
	places [][]int32
	// order lists the unknowns as they are eliminated. All other indices here are positions in that list.
	order []int32
	// fronts has every front after its children.
	fronts []*front
	// numbers is the size of the factor, and widest that of the largest halo.
	numbers, widest int
}

// A front is the dense matrix in which one separator is eliminated. Its unknowns are the pivots, and then the halo: the later
// unknowns that they or those of its children touch.
type front struct {
	first, pivots int
	halo          []int32
	children      []*front
	// within gives each unknown of the halo its place in the parent's front.
	within []int32
	// offset is where its rows begin in the factor. flops is the work of the whole subtree.
	offset int
	flops  float64
}

func (f *front) size() int { return f.pivots + len(f.halo) }

// Analyze keeps the matrices. They must be symmetric, with both triangles stored, and couple only unknowns that the dissection's
// graph joins. The only errors are those of the context.
func Analyze(ctx context.Context, d *Dissection, matrices ...linalg.CSR) (*Analysis, error) {
	n := matrices[0].Rows
	a := &Analysis{matrices: matrices, order: make([]int32, 0, n)}
	a.addFronts(d, d.root)
	for _, m := range matrices {
		a.places = append(a.places, make([]int32, len(m.Index)))
	}

	position, place := make([]int32, n), slices.Repeat([]int32{-1}, n)
	for k, unknown := range a.order {
		position[unknown] = int32(k)
	}
	for _, f := range a.fronts {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		a.analyze(f, position, place)
	}
	return a, nil
}

// WithValues returns the analysis of one matrix, with other entries in the same places.
func (a *Analysis) WithValues(values []float64) *Analysis {
	other := *a
	other.matrices = []linalg.CSR{a.matrices[0]}
	other.matrices[0].Value = values
	return &other
}

func (a *Analysis) addFronts(d *Dissection, b box) *front {
	f := &front{}
	separator, parts := d.split(b)
	for _, part := range parts {
		f.children = append(f.children, a.addFronts(d, part))
	}
	f.first = len(a.order)
	a.order = d.appendUnknowns(a.order, separator, 0, 0)
	f.pivots, a.fronts = len(a.order)-f.first, append(a.fronts, f)
	return f
}

// analyze finds the halo of a front, and the places of what is added into it. place is work space, all −1 beyond the pivots.
func (a *Analysis) analyze(f *front, position, place []int32) {
	// Gather the halo.
	rows := a.order[f.first:][:f.pivots]
	touch := func(k int32) {
		if int(k) >= f.first+f.pivots && place[k] < 0 {
			place[k], f.halo = 0, append(f.halo, k)
		}
	}
	for _, child := range f.children {
		for _, k := range child.halo {
			touch(k)
		}
	}
	for _, m := range a.matrices {
		for _, row := range rows {
			for _, column := range m.Index[m.Start[row]:m.Start[row+1]] {
				touch(position[column])
			}
		}
	}
	slices.Sort(f.halo)

	// Number the front's unknowns, and note where each entry and each child's update goes.
	for i := range f.pivots {
		place[f.first+i] = int32(i)
	}
	for i, k := range f.halo {
		place[k] = int32(f.pivots + i)
	}
	for _, child := range f.children {
		child.within, f.flops = make([]int32, len(child.halo)), f.flops+child.flops
		for i, k := range child.halo {
			child.within[i] = place[k]
		}
	}
	for t, m := range a.matrices {
		for _, row := range rows {
			for e := m.Start[row]; e < m.Start[row+1]; e++ {
				if k := position[m.Index[e]]; k >= position[row] {
					a.places[t][e] = place[k]
				} else {
					a.places[t][e] = -1
				}
			}
		}
	}
	for _, k := range f.halo {
		place[k] = -1
	}

	f.offset, f.flops = a.numbers, f.flops+float64(f.pivots)*float64(f.size())*float64(f.size())
	a.numbers, a.widest = a.numbers+f.pivots*f.size(), max(a.widest, len(f.halo))
}
