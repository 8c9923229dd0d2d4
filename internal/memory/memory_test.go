package memory

import (
	"math"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const mebibyte = 1 << 20

func TestTheLimitIsFiniteAndSteady(t *testing.T) {
	before := Limit()
	assert.Greater(t, before, 64.0*mebibyte)
	assert.False(t, math.IsInf(before, 0))

	held := make([]byte, 32*mebibyte)
	assert.Equal(t, before, Limit())
	runtime.KeepAlive(held)
}

func TestARefusalGivesBothAmountsInOneLine(t *testing.T) {
	err := Require(1<<50, "the product")
	require.ErrorIs(t, err, ErrInsufficient)
	assert.Regexp(t, `^not enough memory: the product needs 1 PiB, but [\d.]+ [MGT]iB is available \w[^\n]+$`, err.Error())

	assert.ErrorIs(t, Require(math.NaN(), "nonsense"), ErrInsufficient)
}

func TestWhatIsHeldCountsButGarbageDoesNot(t *testing.T) {
	defer Simulate(100 * mebibyte)()
	require.NoError(t, Require(60*mebibyte, "the first array"))

	held := make([]byte, 60*mebibyte)
	assert.ErrorIs(t, Require(60*mebibyte, "the second array"), ErrInsufficient)
	runtime.KeepAlive(held)

	assert.NoError(t, Require(60*mebibyte, "the second array"))
}

func TestSmallAmountsCostNoLook(t *testing.T) {
	defer Simulate(0)()
	assert.Zero(t, testing.AllocsPerRun(10, func() { assert.NoError(t, Require(small, "a vector")) }))
}

func TestFormat(t *testing.T) {
	for bytes, want := range map[float64]string{0: "0 bytes", 999: "999 bytes", 1000: "0.977 KiB", 2.048e9: "1.91 GiB", 1 << 60: "1.02e+03 PiB"} {
		assert.Equal(t, want, Format(bytes))
	}
}
