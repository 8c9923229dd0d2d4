package workspace

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sepalfem/sepal/internal/memory"
)

func TestRegionsGrowAndStayApart(t *testing.T) {
	var regions [2]Region
	for _, n := range []int{0, 5, largeRegion - 1, largeRegion, 3*largeRegion + 1, 7, 5 * largeRegion} {
		arrays := [2][]float64{regions[0].Resize(n), regions[1].Resize(n)}
		for k, array := range arrays {
			assert.Len(t, array, n)
			for i := range array {
				array[i] = float64(2*i + k)
			}
		}
		runtime.GC()
		for i := 0; i < n; i += 1 + n/10 {
			assert.Equal(t, [2]float64{float64(2 * i), float64(2*i + 1)}, [2]float64{arrays[0][i], arrays[1][i]})
		}
	}
	runtime.KeepAlive(&regions)
}

func TestScratchIsReused(t *testing.T) {
	first, second := Borrow(300, 70), Borrow(70, 300)
	assert.NotSame(t, &first.Data[0], &second.Data[0])
	assert.Less(t, testing.AllocsPerRun(100, func() { Borrow(300, 70).Release() }), 1.0)
	assert.Empty(t, Borrow(0, 5).Data)
}

func TestTheBudgetFollowsTheLimit(t *testing.T) {
	defer memory.Simulate(100 << 20)()
	budget := Available()
	assert.Less(t, budget.Factor+budget.Vectors, memory.Limit())
	assert.Greater(t, budget.Vectors, 10e6)
}
