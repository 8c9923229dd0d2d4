package host

import (
	"math"
	"os"
	"runtime"
	"runtime/metrics"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func metric(name string) int64 {
	samples := []metrics.Sample{{Name: name}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64())
}

func TestRuntimeFollowsTheEnvironment(t *testing.T) {
	original := os.Environ()
	adopt := func(entries ...string) error {
		return AdoptEnvironment(func() []string { return append(entries, original...) })
	}
	t.Cleanup(func() { assert.NoError(t, adopt()) })

	require.NoError(t, adopt("GOMAXPROCS=7", "GOGC=35", "GOMEMLIMIT=3GiB"))
	assert.Equal(t, 7, runtime.GOMAXPROCS(0))
	assert.EqualValues(t, 35, metric("/gc/gogc:percent"))
	assert.EqualValues(t, 3<<30, metric("/gc/gomemlimit:bytes"))

	require.NoError(t, adopt("GOMAXPROCS=", "GOGC=off", "GOMEMLIMIT=off"))
	assert.LessOrEqual(t, runtime.GOMAXPROCS(0), runtime.NumCPU())
	assert.EqualValues(t, noCollection, metric("/gc/gogc:percent"))
	assert.EqualValues(t, math.MaxInt64, metric("/gc/gomemlimit:bytes"))

	// The refusal leaves every setting as it was, so that mending the variable is all it takes.
	for _, limit := range []string{"4G", "GiB", "-1", "1.5GiB", "99999999999TiB"} {
		assert.ErrorContains(t, adopt("GOMAXPROCS=77", "GOMEMLIMIT="+limit), "GOMEMLIMIT")
		assert.NotEqual(t, 77, runtime.GOMAXPROCS(0))
	}
}
