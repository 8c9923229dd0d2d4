package workspace

import (
	"runtime"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// pages owns an anonymous mapping. The mapping is held apart, so that the owner's cleanup can reach it.
type pages struct{ mapping *[]byte }

// idleTime is how long the pages of a region that has gone wait for another, as when one solve follows the next.
const idleTime = time.Second

// idle holds those pages.
var idle struct {
	sync.Mutex
	mappings map[*[]byte]*time.Timer
}

// retire offers a mapping to other regions, and unmaps it if none takes it.
func retire(mapping *[]byte) {
	idle.Lock()
	defer idle.Unlock()
	if idle.mappings == nil {
		idle.mappings = map[*[]byte]*time.Timer{}
	}
	idle.mappings[mapping] = time.AfterFunc(idleTime, func() {
		idle.Lock()
		defer idle.Unlock()
		delete(idle.mappings, mapping)
		unmap(mapping)
	})
}

// adopt returns an idle mapping, or an empty one.
func adopt() *[]byte {
	idle.Lock()
	defer idle.Unlock()
	for mapping, timer := range idle.mappings {
		if timer.Stop() {
			delete(idle.mappings, mapping)
			return mapping
		}
	}
	return new([]byte)
}

func unmap(mapping *[]byte) {
	if *mapping != nil {
		_ = unix.Munmap(*mapping) // It fails only for an address that is not mapped.
		*mapping = nil
	}
}

// remap returns at least n numbers in the region's own pages, or nil if the system refuses them.
func (r *Region) remap(n int) []float64 {
	if r.pages == nil {
		r.pages = &pages{adopt()}
		runtime.AddCleanup(r.pages, retire, r.pages.mapping)
	}

	const hugePage = 2 << 20
	mapping, size := *r.pages.mapping, (8*n+hugePage-1)&^(hugePage-1)
	var err error
	switch {
	case mapping == nil:
		mapping, err = unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	case len(mapping) < size:
		mapping, err = unix.Mremap(mapping, size, unix.MREMAP_MAYMOVE)
	}
	if err != nil {
		unmap(r.pages.mapping)
		return nil
	}

	*r.pages.mapping = mapping
	_ = unix.Madvise(mapping, unix.MADV_HUGEPAGE) // only a hint
	return unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(mapping))), len(mapping)/8)
}
