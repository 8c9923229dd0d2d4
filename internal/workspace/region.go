package workspace

// Region is storage for one large array that grows from step to step, such as a factorisation. The first touch of a page
// costs about as much as factoring what it holds, so where the system allows, a region keeps its pages as it grows. The
// zero value is empty.
//
// Those pages lie outside Go's heap, and are given back once the region is unreachable. So whoever uses the array must keep
// the region itself alive, with runtime.KeepAlive if need be.
type Region struct {
	numbers []float64
	pages   *pages
}

// largeRegion is the number of entries from which a region has pages of its own: four huge pages of 2 MiB.
const largeRegion = 1 << 20

// Resize returns n numbers with whatever the storage held before. What it returned earlier must no longer be used.
func (r *Region) Resize(n int) []float64 {
	if n > cap(r.numbers) {
		if r.numbers = nil; n >= largeRegion {
			r.numbers = r.remap(n)
		}
		if r.numbers == nil {
			r.numbers = make([]float64, n, n+n/4)
		}
	}
	return r.numbers[:n]
}
