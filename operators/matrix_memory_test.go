package operators_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/memory"
	kit "github.com/sepalfem/sepal/internal/testkit"
	"github.com/sepalfem/sepal/operators"
)

func TestMatricesThatDoNotFitAreRefused(t *testing.T) {
	const n = 1000
	ones := core.Matrix{Rows: n, Cols: n, Stride: n, Data: slices.Repeat([]float64{1}, n*n)}
	square, column := kit.Must(operators.Dense(ones)), kit.Must(operators.Dense(ones.Slice(0, n, 0, 1)))
	entries := square.Entries()

	jobs := map[string]func() (*operators.Matrix, error){
		"dense":          func() (*operators.Matrix, error) { return operators.Dense(ones) },
		"sparse":         func() (*operators.Matrix, error) { return operators.Sparse(n, n, entries) },
		"identity":       func() (*operators.Matrix, error) { return operators.Identity(n * n) },
		"multiple":       func() (*operators.Matrix, error) { return square.Scale(2) },
		"sum":            func() (*operators.Matrix, error) { return square.Add(square) },
		"dense product":  func() (*operators.Matrix, error) { return square.Mul(square) },
		"sparse product": func() (*operators.Matrix, error) { return column.Mul(column.T()) },
		"transpose":      func() (*operators.Matrix, error) { return square.T().Mul(column) },
	}
	for name, job := range jobs {
		restore := memory.Simulate(1 << 20)
		_, err := job()
		restore()
		assert.ErrorIs(t, err, memory.ErrInsufficient, name)
	}
	assert.Equal(t, 1.0, square.T().At(3, 5))
}

// A block of this product ends within the matrix, and its estimate from the number of multiplications would not fit.
func TestALongSparseProductTakesOnlyItsOwnSize(t *testing.T) {
	const n, reach = 10_000, 10
	var entries []operators.Entry
	for i := range n {
		for j := max(0, i-reach); j <= min(n-1, i+reach); j++ {
			entries = append(entries, operators.Entry{Row: i, Col: j, Value: 1})
		}
	}
	band := kit.Must(operators.Sparse(n, n, entries))

	defer memory.Simulate(16 << 20)()
	square, err := band.Mul(band)
	require.NoError(t, err)
	for i := 2 * reach; i < n-2*reach; i++ {
		require.Equal(t, []float64{1, 2*reach + 1, 1}, []float64{square.At(i, i-2*reach), square.At(i, i), square.At(i, i+2*reach)}, i)
	}
}
