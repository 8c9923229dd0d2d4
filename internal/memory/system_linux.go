package memory

import (
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// mappingSlack is kept free under a limit on mappings. The heap grows by arenas of 64 MiB, and maps one more for a
// moment to align them.
const mappingSlack = 128 << 20

// joinedShare is the part of the heap's idle addresses that is taken to lie in one piece. The runtime does not tell. An
// array that has doubled leaves pieces of which the largest is half of them all.
const joinedShare = 0.5

// mappingLimits are the limits on what is mapped, touched or not, each with the field of /proc/self/status that the
// kernel holds against it.
var mappingLimits = []struct {
	resource      int
	field, origin string
}{
	{unix.RLIMIT_AS, "VmSize", "under the limit on address space (ulimit -v)"},
	{unix.RLIMIT_DATA, "VmData", "under the limit on data (ulimit -d)"},
}

// unmapped returns what may still be mapped under each limit that is set.
func unmapped(status map[string]float64) (bounds []bound) {
	for _, l := range mappingLimits {
		var set unix.Rlimit
		if unix.Getrlimit(l.resource, &set) == nil && set.Cur != unix.RLIM_INFINITY {
			bounds = append(bounds, bound{float64(set.Cur) - status[l.field] - mappingSlack, l.origin})
		}
	}
	return bounds
}

// processLimits returns how far the heap may grow. That is well below ulimit -v, since the runtime reserves more than a
// gibibyte of addresses for its own tables.
func processLimits() []bound {
	bounds, heap := unmapped(readAmounts("/proc/self/status")), readHeap()
	for i := range bounds {
		bounds[i].bytes += heap.mapped
	}
	return bounds
}

// presentRoom returns the bounds that move during a run.
func presentRoom(heap heap) []bound {
	status := readAmounts("/proc/self/status")

	// An array lies either in idle addresses or in new ones, so the two do not add up.
	bounds := unmapped(status)
	for i := range bounds {
		bounds[i].bytes = max(bounds[i].bytes, joinedShare*heap.idle)
	}

	// A host in C or Python holds memory that the Go runtime does not know of.
	whole := residentLimit()
	bounds = append(bounds, bound{usableShare*whole.bytes - status["RssAnon"], whole.origin})

	machine := readAmounts("/proc/meminfo")
	if free, known := machine["MemAvailable"]; known {
		bounds = append(bounds, bound{usableShare*free + machine["SwapFree"], "on this machine"})
	}
	return bounds
}

// readAmounts returns, in bytes, the fields of a file with lines such as "VmSize: 1024 kB". A file that cannot be read
// has none.
func readAmounts(path string) map[string]float64 {
	contents, _ := os.ReadFile(path)
	amounts := map[string]float64{}
	for line := range strings.Lines(string(contents)) {
		name, value, _ := strings.Cut(line, ":")
		value, isAmount := strings.CutSuffix(strings.TrimSpace(value), " kB")
		if kibibytes, err := strconv.ParseFloat(value, 64); isAmount && err == nil {
			amounts[name] = 1024 * kibibytes
		}
	}
	return amounts
}
