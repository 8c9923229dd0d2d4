package banded

import (
	"context"
	"math"
	"sync/atomic"
)

// factorOwn loads the matrix and computes the rows of U before the shared ones.
// It gives up at a bad pivot, when ctx ends, or when abandon is set.
func (s *skyline) factorOwn(ctx context.Context, fill Fill, abandon *atomic.Bool) bool {
	s.data, s.diagonal, s.minPivot = s.region.Resize(s.length), resize(s.diagonal, s.size), 1
	l := loader{skyline: s, fill: fill, batch: newBuffer(0)}
	defer l.batch.release()
	const checkEvery = 1 << 16 // multiplications, roughly
	work := 0
	for k := range s.panels {
		p := &s.panels[k]
		if work += (p.end - p.top) * (p.end - p.top) * p.stride; work > checkEvery {
			if ctx.Err() != nil || abandon != nil && abandon.Load() {
				return false
			}
			work = 0
		}
		l.loadTo(p.end)
		for c := range p.stride {
			s.diagonal[p.first+c] = s.data[p.origin+(p.first+c)*p.stride+c]
		}
		s.eliminate(p, p.top, min(p.first, s.shared))
		if k < s.ownPanels && !s.finish(p) {
			return false
		}
	}
	return true
}

// factorShared completes a twisted factorisation: it takes the Schur complement
// of the other half from the shared columns, and factors them.
func (s *skyline) factorShared(ctx context.Context, other *skyline) bool {
	shift := other.shared - s.shared
	for k := other.ownPanels; k < len(other.panels); k++ {
		if ctx.Err() != nil {
			return false
		}
		p := &other.panels[k]
		for i := other.shared; i < p.end; i += stripWidth {
			other.update(p, i, p.first, other.shared, false)
		}
		for j := p.first; j < min(p.end, other.column(int32(len(other.order.blocks)))); j++ {
			for i := other.shared; i <= j; i++ {
				s.data[s.at(i-shift, j-shift)] += other.data[other.at(i, j)]
			}
		}
	}
	for k := s.ownPanels; k < len(s.panels); k++ {
		p := &s.panels[k]
		s.eliminate(p, s.shared, p.first)
		if ctx.Err() != nil || !s.finish(p) {
			return false
		}
	}
	return true
}

// eliminate computes rows i0 ≤ i < i1 of a panel, above its diagonal square.
func (s *skyline) eliminate(p *panel, i0, i1 int) {
	for i := i0; i < i1; i += stripWidth {
		s.update(p, i, p.first, i, true)
	}
}

// update subtracts Σ U(k, i…i+3)ᵀ·U(k, j…) over k < end from rows i to i+3 of a
// panel, from column j on. With divide set, and end = i, it goes on to solve
// with the factored diagonal tile at i.
func (s *skyline) update(p *panel, i, j, end int, divide bool) {
	t := &s.strips[i/stripWidth]
	k := min(max(p.top, t.top), end)
	origin := p.origin + j - p.first
	updateTile(s.data, t.origin+k*t.stride, t.stride, origin+k*p.stride, origin+i*p.stride, p.stride, end-k, p.end-j, s.ahead, divide)
}

// finish factors the diagonal square of a panel.
func (s *skyline) finish(p *panel) bool {
	for i := p.first; i < p.end; i += stripWidth {
		s.update(p, i, i, i, false)
		corner := p.origin + i*p.stride + i - p.first
		if !s.factorTile(corner, p.stride, (*[stripWidth]float64)(s.diagonal[i:])) {
			return false
		}
		if right := corner + stripWidth; i+stripWidth < p.end {
			updateTile(s.data, corner, p.stride, right, right, p.stride, 0, p.end-i-stripWidth, s.ahead, true)
		}
	}
	return true
}

// tileRows returns the rows of the 4×4 tile at the start of data.
func tileRows(data []float64, stride int) (r0, r1, r2, r3 *[stripWidth]float64) {
	type row = [stripWidth]float64
	return (*row)(data), (*row)(data[stride:]), (*row)(data[2*stride:]), (*row)(data[3*stride:])
}

// factorTile factors a 4×4 diagonal tile. It finds the pivots d first, as in
// L·D·Lᵀ, so that no square root waits for another.
func (s *skyline) factorTile(corner, stride int, diagonal *[stripWidth]float64) bool {
	r0, r1, r2, r3 := tileRows(s.data[corner:], stride)
	d0, u01, u02, u03 := r0[0], r0[1], r0[2], r0[3]
	l1, l2, l3 := u01/d0, u02/d0, u03/d0
	d1, u12, u13 := r1[1]-l1*u01, r1[2]-l1*u02, r1[3]-l1*u03
	m2, m3 := u12/d1, u13/d1
	d2, u23 := r2[2]-l2*u02-m2*u12, r2[3]-l2*u03-m2*u13
	d3 := r3[3] - l3*u03 - m3*u13 - u23/d2*u23
	if !(positive(d0) && positive(d1) && positive(d2) && positive(d3)) {
		return false
	}
	s0, s1, s2, s3 := 1/math.Sqrt(d0), 1/math.Sqrt(d1), 1/math.Sqrt(d2), 1/math.Sqrt(d3)
	r0[0], r0[1], r0[2], r0[3] = s0, u01*s0, u02*s0, u03*s0
	r1[1], r1[2], r1[3] = s1, u12*s1, u13*s1
	r2[2], r2[3] = s2, u23*s2
	r3[3] = s3
	for i, pivot := range [...]float64{d0, d1, d2, d3} {
		if pivot < s.minPivot*diagonal[i] {
			s.minPivot = pivot / diagonal[i]
		}
	}
	return true
}
