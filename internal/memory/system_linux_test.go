package memory

import (
	"os"
	"os/exec"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// Each limit is set in a child, which takes all that it is granted. If it is granted too much, the runtime ends it.
func TestAllThatIsGrantedUnderALimitCanBeTaken(t *testing.T) {
	const variable, spare, step = "SEPAL_TEST_LIMIT", 1024 * mebibyte, 48 * mebibyte
	for _, l := range mappingLimits {
		switch os.Getenv(variable) {
		case "":
			child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
			child.Env = append(os.Environ(), variable+"="+l.field)
			output, err := child.CombinedOutput()
			assert.NoError(t, err, "%s: %s", l.field, output)

		case l.field:
			most := uint64(readAmounts("/proc/self/status")[l.field] + spare)
			require.NoError(t, unix.Setrlimit(l.resource, &unix.Rlimit{Cur: most, Max: most}))
			assert.InDelta(t, 0.75*spare, Limit(), 0.25*spare)

			var held [][]byte
			for Require(step, "an array") == nil {
				held = append(held, make([]byte, step))
			}
			assert.Greater(t, len(held)*step, spare/4)
			assert.ErrorContains(t, Require(spare, "an array"), l.origin)
			runtime.KeepAlive(held)
		}
	}
}
