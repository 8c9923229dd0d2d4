package workspace

import (
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// pages owns an anonymous mapping. The mapping is held apart, so that the owner's cleanup can reach it.
type pages struct{ mapping *[]byte }

func unmap(mapping *[]byte) {
	if *mapping != nil {
		_ = unix.Munmap(*mapping) // It fails only for an address that is not mapped.
		*mapping = nil
	}
}

// remap returns at least n numbers in the region's own pages, or nil if the system refuses them.
func (r *Region) remap(n int) []float64 {
	const hugePage = 2 << 20
	size := (8*n + hugePage - 1) &^ (hugePage - 1)
	if r.pages == nil {
		r.pages = &pages{new([]byte)}
		runtime.AddCleanup(r.pages, unmap, r.pages.mapping)
	}

	var grown []byte
	var err error
	if old := *r.pages.mapping; old == nil {
		grown, err = unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	} else {
		grown, err = unix.Mremap(old, size, unix.MREMAP_MAYMOVE)
	}
	if err != nil {
		unmap(r.pages.mapping)
		return nil
	}

	*r.pages.mapping = grown
	_ = unix.Madvise(grown, unix.MADV_HUGEPAGE) // only a hint
	return unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(grown))), size/8)
}
