package memory

import "runtime/metrics"

// A heap is the Go runtime's account of its memory, in bytes.
type heap struct {
	mapped float64 // all that it has ever taken; it never gives addresses back
	held   float64 // the part of that whose pages it has not returned to the system
	idle   float64 // the part of mapped that holds no object, returned or not
}

func readHeap() heap {
	samples := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"},
		{Name: "/memory/classes/heap/released:bytes"},
		{Name: "/memory/classes/heap/free:bytes"},
	}
	metrics.Read(samples)

	total, released, free := float64(samples[0].Value.Uint64()), float64(samples[1].Value.Uint64()), float64(samples[2].Value.Uint64())
	return heap{mapped: total, held: total - released, idle: released + free}
}
