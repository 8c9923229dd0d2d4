package tensor_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/memory"
	"github.com/sepalfem/sepal/tensor"
)

func TestVectorsThatDoNotFitAreRefused(t *testing.T) {
	const size, rank = 1000, 30
	ones := func(rows, cols int) core.Matrix {
		return core.Matrix{Rows: rows, Cols: cols, Stride: cols, Data: slices.Repeat([]float64{1}, rows*cols)}
	}
	products := &tensor.Products{Weights: ones(1, rank).Data, Factors: slices.Repeat([]core.Matrix{ones(size, rank)}, 3)}
	long := &tensor.Products{Weights: ones(1, size).Data, Factors: []core.Matrix{ones(2, size)}}
	train := &tensor.Train{Cores: []core.Matrix{ones(size, rank), ones(size*rank, rank), ones(size*rank, 1)}}
	require.NoError(t, train.Check())

	defer memory.Simulate(1 << 20)()
	refused := func(_ any, err error) { t.Helper(); assert.ErrorIs(t, err, memory.ErrInsufficient) }
	refused(tensor.ToTrain(products))
	refused(tensor.ToProducts(train))
	refused(tensor.Add(train, train))
	refused(tensor.Join(slices.Repeat([]*tensor.Products{products}, 100)...))
	refused(train.Round(0, 0))
	refused(tensor.Dot(t.Context(), long, long))
}
