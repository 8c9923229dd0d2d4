// Package memory learns how much memory the process may use, so that a job that cannot fit is refused with an error.
// Go cannot recover from a failed allocation, and the kernel ends a process that outgrows its cgroup without a word.
//
// The bounds are the machine's memory, the cgroup's limit (version 1 or 2, at any depth), the limits on the address
// space and on data (ulimit -v and -d), and the limits of a Windows job. GOMEMLIMIT is not among them: it tells the
// collector when to work harder, and a program may pass it without harm.
//
// Amounts are in bytes, as float64, so that a product of sizes cannot overflow.
package memory

import (
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// ErrInsufficient is wrapped by every error of [Require].
var ErrInsufficient = errors.New("not enough memory")

const (
	// small is the amount that is granted without a look. A look reads two files of the kernel, which takes a small part
	// of the time that it takes to fill this much.
	small = 4 << 20

	// usableShare leaves some of a bound for what no caller counts: page tables, the program's code and small objects.
	usableShare = 0.95
)

// A bound is an amount of memory, with the words that say what imposes it.
type bound struct {
	bytes  float64
	origin string // ends the sentence "... is available"
}

// unbounded stands in where the system tells nothing.
var unbounded = bound{bytes: math.Inf(1)}

// tightest returns the least of some bounds.
func tightest(bounds ...bound) bound {
	least := unbounded
	for _, b := range bounds {
		if b.bytes < least.bytes {
			least = b
		}
	}
	return least
}

// residentLimit bounds the pages that the process has touched, whoever allocated them.
var residentLimit = sync.OnceValue(func() bound {
	var bounds []bound
	if bytes, err := memlimit.FromSystem(); err == nil {
		bounds = append(bounds, bound{float64(bytes), "on this machine"})
	}
	if bytes, err := memlimit.FromCgroup(); err == nil {
		bounds = append(bounds, bound{float64(bytes), "under the limit of the job or container (its cgroup)"})
	}
	return tightest(bounds...)
})

var systemLimit = sync.OnceValue(func() bound {
	least := tightest(append(processLimits(), residentLimit())...)
	least.bytes = max(0, usableShare*least.bytes)
	return least
})

// simulated replaces the system's limit while a test runs.
var simulated atomic.Pointer[bound]

func limit() bound {
	if b := simulated.Load(); b != nil {
		return *b
	}
	return systemLimit()
}

// Limit returns the bytes that the process may hold in all, or +Inf if the system tells nothing. It is learnt at the
// first call and never changes, so a choice of method that rests on it does not depend on when the collector ran.
func Limit() float64 { return limit().bytes }

// Require returns an error unless the process can take this many bytes beyond what it holds now. What is the subject of
// the message, as in "the product of the matrices". Nothing is reserved, so call it just before allocating.
//
// Before it refuses, it collects the garbage and looks again.
func Require(bytes float64, what string) error {
	if bytes <= small || bytes <= room().bytes {
		return nil
	}

	debug.FreeOSMemory()
	left := room()
	if bytes <= left.bytes {
		return nil
	}
	return fmt.Errorf("%w: %s needs %s, but %s is available %s", ErrInsufficient, what, Format(bytes), Format(max(0, left.bytes)), left.origin)
}

// room returns what the process can still take. Garbage counts as held.
func room() bound {
	heap, left := readHeap(), limit()
	left.bytes -= heap.held
	return tightest(append(presentRoom(heap), left)...)
}

// Format writes an amount with three digits, as in "1.91 GiB".
func Format(bytes float64) string {
	const fourDigits = 999.5 // the least number that rounds to them
	units := []string{"bytes", "KiB", "MiB", "GiB", "TiB", "PiB"}
	for len(units) > 1 && bytes >= fourDigits {
		bytes, units = bytes/1024, units[1:]
	}
	return fmt.Sprintf("%.3g %s", bytes, units[0])
}

// Simulate is for tests, which must not run in parallel. Until restore is called, the limit is what the process holds
// now and this many bytes more.
func Simulate(spare float64) (restore func()) {
	debug.FreeOSMemory()
	before := simulated.Swap(&bound{readHeap().held + spare, "in this test"})
	return func() { simulated.Store(before) }
}
