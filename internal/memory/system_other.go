//go:build !linux && !windows

package memory

// processLimits returns no bounds. Before version 12, macOS ignores ulimit -v. Since then it refuses values below what a
// process has mapped, which can be hundreds of gibibytes, so the limit says nothing about the heap.
func processLimits() []bound { return nil }

// presentRoom returns no bounds: macOS compresses and swaps other programs to make room.
func presentRoom(heap) []bound { return nil }
