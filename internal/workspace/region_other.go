//go:build !linux

package workspace

// Only Linux can move a mapping with its pages. Elsewhere a region lies in Go's heap.
type pages struct{}

func (r *Region) remap(int) []float64 { return nil }
