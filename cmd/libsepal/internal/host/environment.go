package host

import (
	"errors"
	"fmt"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// adopted is the environment that Go acts on.
var adopted = struct {
	sync.Mutex
	values map[string]string
}{values: byName(os.Environ())}

// AdoptEnvironment makes Go see the environment that the given function lists. Left alone, Go keeps the one that the
// process was started with, and misses whatever the host has set since, even before it loaded the library.
func AdoptEnvironment(list func() []string) error {
	adopted.Lock()
	defer adopted.Unlock()
	present := byName(list())

	// Go's runtime reads these three only as it starts. In each, an empty text asks for the default.
	if text := present["GOMEMLIMIT"]; text != adopted.values["GOMEMLIMIT"] {
		if err := setMemoryLimit(text); err != nil {
			return err
		}
	}
	if text := present["GOMAXPROCS"]; text != adopted.values["GOMAXPROCS"] {
		setThreads(text)
	}
	if text := present["GOGC"]; text != adopted.values["GOGC"] {
		setCollection(text)
	}

	// Go repeats each change in the host's environment, where it already holds. So only the differences are made.
	var failure error
	for name := range adopted.values {
		if _, kept := present[name]; !kept {
			failure = errors.Join(failure, os.Unsetenv(name))
		}
	}
	for name, value := range present {
		if old, known := os.LookupEnv(name); !known || old != value {
			failure = errors.Join(failure, os.Setenv(name, value))
		}
	}
	adopted.values = present
	return failure
}

// byName reads entries of the form name=value. As in getenv, the first of a name stands.
func byName(entries []string) map[string]string {
	values := map[string]string{}
	for _, entry := range slices.Backward(entries) {
		if name, value, ok := strings.Cut(entry, "="); ok && name != "" {
			values[name] = value
		}
	}
	return values
}

func setThreads(text string) {
	// Go's runtime also takes its default for a text that is no positive number.
	if threads, err := strconv.ParseInt(text, 10, 32); err == nil && threads > 0 {
		runtime.GOMAXPROCS(int(threads))
	} else {
		runtime.SetDefaultGOMAXPROCS()
	}
}

// The settings of Go's collector: a collection each time the heap has doubled, or none.
const (
	usualPercent = 100
	noCollection = -1
)

func setCollection(text string) {
	percent, err := strconv.ParseInt(text, 10, 32)
	if text == "off" {
		percent = noCollection
	} else if err != nil { // as in Go's runtime
		percent = usualPercent
	}
	debug.SetGCPercent(int(percent))
}

// byteUnits are the suffixes that GOMEMLIMIT may have.
var byteUnits = map[string]int64{"": 1, "B": 1, "KiB": 1 << 10, "MiB": 1 << 20, "GiB": 1 << 30, "TiB": 1 << 40}

func setMemoryLimit(text string) error {
	if text == "" || text == "off" {
		debug.SetMemoryLimit(math.MaxInt64)
		return nil
	}

	suffix := strings.TrimLeft(text, "0123456789")
	count, err := strconv.ParseInt(strings.TrimSuffix(text, suffix), 10, 64)
	unit, known := byteUnits[suffix]
	if err != nil || !known || count > math.MaxInt64/unit {
		return fmt.Errorf("the environment variable GOMEMLIMIT is %q, and must be a whole number of B, KiB, MiB, GiB or TiB, such as 4GiB", text)
	}
	debug.SetMemoryLimit(count * unit)
	return nil
}
