package main

import (
	"runtime/debug"

	"golang.org/x/sys/unix"
)

// preferHugePages asks for the first bytes that the heap grows by to be mapped 2 MiB at a time, where the system gives huge
// pages only on request. In a virtual machine, faulting small pages in takes up to a third of a short solve.
//
// The request stays with the addresses. So the heap takes them for an array that is never touched, and gets them back.
func preferHugePages(bytes int) {
	_ = unix.Madvise(make([]byte, bytes), unix.MADV_HUGEPAGE) // only a hint
	debug.FreeOSMemory()
}
