package forms

// Sizes in bytes, for the estimates of memory.
const (
	numberBytes = 8
	pointBytes  = 40 // a point's place, position and weight, and one coefficient
	entryBytes  = 24 // an entry of a matrix, while it is listed
	storedBytes = 12 // the same, in compressed rows
	valueBytes  = 16 // a value in a table
)

// bytes estimates the most memory that the integral holds at once: the samples, the basis functions at the points, and
// the mass matrices that the space does not have yet.
func (in *integral) bytes() float64 {
	held, listed := 0.0, 0.0
	for i := range in.axes {
		a := &in.axes[i]
		held += numberBytes * a.samples(in.kind)
		if in.kind == Field || a.basis.x.mesh == nil {
			continue
		}

		cells, width := float64(a.basis.x.mesh.Cells()), float64(a.basis.width())
		if !a.basis.massMade.Load() {
			points := cells * width
			held += points * (pointBytes + width*storedBytes)
			listed = max(listed, points*width*entryBytes)
		}

		switch points := cells * float64(a.degree/2+1); {
		case a.fixed:
		case in.kind == Linear: // Every axis has a table, of the constant's moments if of nothing else.
			points = max(points, cells*float64(a.basis.degree(0)/2+1))
			held += float64(max(1, a.orders(in.kind))) * points * (numberBytes + width*valueBytes)
		case a.covered:
			held += float64(a.orders(in.kind)) * points * width * storedBytes
			listed = max(listed, points*width*entryBytes)
		}
	}

	// Only one matrix is listed at a time.
	return held + listed
}

// orders counts the distinct derivatives of the basis that the factors take.
func (a *axisPlan) orders(kind Kind) int {
	seen := map[uint8]bool{}
	for _, f := range a.factors {
		seen[f.test] = true
		if kind.hasTrial() {
			seen[f.trial] = true
		}
	}
	return len(seen)
}
