package banded

import "github.com/sepalfem/sepal/internal/workspace"

// stripWidth is the number of columns in a strip, and of rows in a tile.
const stripWidth = 4

// panelWidth is the most columns in a panel: three of the processor's vectors.
var panelWidth = 3 * lanes()

// skyline stores the envelope of the upper factor U of A = Uᵀ·U as panels of a
// few strips, each row-major from its top down to the diagonal. That is
// the packed form that a matrix-product kernel wants, whatever the block size.
// The diagonal holds reciprocals.
//
// Columns of the identity pad both ends, so that the shared columns start, and
// the last column ends, on a strip.
type skyline struct {
	order  *ordering
	b      int
	pad    int // columns before the first unknown
	shared int // first shared column
	size   int // columns, with padding

	strips    []strip
	panels    []panel
	ownPanels int // panels before the shared columns
	length    int // numbers in all panels
	ahead     int // how far, in numbers, loading runs ahead of the elimination
	data      []float64
	region    workspace.Region // holds data
	diagonal  []float64        // of A
	minPivot  float64
}

// strip locates four columns: row i ≥ top of them starts at data[origin+i·stride].
type strip struct {
	origin, stride, top int
	end                 int // the column after its panel
}

// panel is a run of strips that share their top. Its stride is its width.
type panel struct {
	strip
	first int // column
	solid int // the matrix has no holes from this row to the diagonal square
}

// column returns the first scalar row or column of a place in the ordering.
func (s *skyline) column(place int32) int { return s.pad + int(place)*s.b }

// at returns where entry (i, j) is stored.
func (s *skyline) at(i, j int) int {
	t := &s.strips[j/stripWidth]
	return t.origin + i*t.stride + j%stripWidth
}

// layOut divides the envelope into panels.
func (s *skyline) layOut(o *ordering, b int) {
	s.order, s.b = o, b
	s.pad = -o.shared * b & (stripWidth - 1)
	s.shared = s.pad + o.shared*b
	s.size = (s.pad + len(o.blocks)*b + stripWidth - 1) &^ (stripWidth - 1)
	s.strips = resize(s.strips, s.size/stripWidth)
	for k := range s.strips {
		top, _ := s.extent(k*stripWidth, (k+1)*stripWidth)
		s.strips[k].top = top &^ (stripWidth - 1)
	}
	s.panels, s.length = s.panels[:0], 0
	s.addPanels(0, s.shared/stripWidth)
	s.ownPanels = len(s.panels)
	s.addPanels(s.shared/stripWidth, len(s.strips))
	s.ahead = (b + 2*panelWidth) * s.length / max(s.size, 1)
}

// extent returns the first row of the envelope of columns j0 ≤ j < j1, and the
// row from which none of them has a hole.
func (s *skyline) extent(j0, j1 int) (top, solid int) {
	o := s.order
	top = j0
	if j0 < s.pad || j1 > s.column(int32(len(o.blocks))) {
		solid = j0
	}
	for place := max(j0-s.pad, 0) / s.b; place < len(o.blocks) && s.column(int32(place)) < j1; place++ {
		top, solid = min(top, s.column(o.top[place])), max(solid, s.column(o.solid[place]))
	}
	return top, min(solid, j0)
}

// addPanels groups strips k0 ≤ k < k1, joining those with nearly the same top.
func (s *skyline) addPanels(k0, k1 int) {
	most := panelWidth / stripWidth
	for k := k0; k < k1; {
		top, count := s.strips[k].top, 1
		slack := min(2*stripWidth, (k*stripWidth-top)/4)
		for count < most+2 && k+count < k1 && max(s.strips[k+count].top-top, top-s.strips[k+count].top) <= slack {
			count++
		}
		if count == most+1 { // Two halves run faster than a whole panel and one strip.
			count = (most + 2) / 3 * 2
		}
		count = min(count, most)
		for _, t := range s.strips[k : k+count] {
			top = min(top, t.top)
		}
		width := count * stripWidth
		p := panel{strip: strip{origin: s.length - top*width, stride: width, top: top, end: k*stripWidth + width}, first: k * stripWidth}
		_, p.solid = s.extent(p.first, p.end)
		for i := range count {
			t := &s.strips[k+i]
			t.origin, t.stride, t.end = p.origin+i*stripWidth, width, p.end
		}
		s.panels = append(s.panels, p)
		s.length += (p.end - top) * width
		k += count
	}
}
