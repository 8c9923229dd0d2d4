package main

import (
	"math"
	"os"
	"runtime/debug"

	"github.com/sepalfem/sepal/internal/memory"
)

const (
	// garbagePercent is how far the heap grows between collections. A solve's heap is a few large arrays without
	// pointers. Collecting it is cheap, while Go's default of letting it double would cost gigabytes on a fine mesh.
	garbagePercent = 30

	// ballastBytes lets about 40 MiB of garbage gather on a small heap, which would else be collected far too often.
	ballastBytes = 128 << 20

	// leastLimitForBallast spares a tight limit. The ballast counts as held, and may be a sixteenth of the limit at most.
	leastLimitForBallast = 16 * ballastBytes

	// hugePageBytes of the heap lie in huge pages. A solve that takes more is long enough not to notice its page faults.
	hugePageBytes = 512 << 20

	// softShare is the part of the limit from which the collector works harder, so that garbage does not fill the rest.
	softShare = 0.9

	// leastSoftLimit is several times what the program holds at its start. Near that, the collector would never rest.
	leastSoftLimit = 64 << 20
)

// ballast is never touched, so it takes addresses but no memory.
//
//lint:ignore U1000 Being reachable is its whole use.
var ballast []byte

// The collector is tuned unless the user has done so.
func init() {
	limit := memory.Limit()

	if os.Getenv("GOGC") == "" {
		if limit >= leastLimitForBallast {
			debug.SetGCPercent(-1) // Go would clear a large array that took any addresses which a collection had freed.
			ballast = make([]byte, ballastBytes)
			preferHugePages(int(min(hugePageBytes, limit/8)))
		}
		debug.SetGCPercent(garbagePercent)
	}

	if os.Getenv("GOMEMLIMIT") == "" && limit >= leastSoftLimit && !math.IsInf(limit, 1) {
		debug.SetMemoryLimit(int64(softShare * limit))
	}
}
