package operators_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/sepalfem/sepal/core"
	kit "github.com/sepalfem/sepal/internal/testkit"
	"github.com/sepalfem/sepal/operators"
)

func TestAMeshAsOneAxisIsDissected(t *testing.T) {
	const side, n = 130, 130 * 130
	var entries []operators.Entry
	for i := range n {
		entries = append(entries, operators.Entry{Row: i, Col: i, Value: 4})
		for _, j := range []int{i + 1, i + side} {
			if j < n && (j != i+1 || j%side != 0) {
				entries = append(entries, operators.Entry{Row: i, Col: j, Value: -1}, operators.Entry{Row: j, Col: i, Value: -1})
			}
		}
	}
	term := operators.Term{Scale: 1, Factors: []operators.Factor{{Matrix: kit.Must(operators.Sparse(n, n, entries))}}}
	bank := compile(t, kit.Must(operators.NewSum(kit.Must(operators.PlainSpace(n)), []operators.Term{term}))).Sites[0].Bank
	flops, _ := bank.Cost(1)
	assert.Less(t, flops, 0.33*n*side*side, "a band takes n·side²")

	var pencil operators.Pencil
	random, lowest := kit.Seed(1), 8*math.Pow(math.Sin(math.Pi/2/(side+1)), 2)
	for _, block := range []int{1, 4, 2} {
		// With one matrix W in A = K ⊗ W and in B = 1 ⊗ W, the pencil has the eigenvalues of K.
		w := random.Definite(block, block).RawMatrix().Data
		a, b := mat.NewDense(2, block*block, nil), mat.NewDense(2, block*block, nil)
		a.SetRow(1, w)
		b.SetRow(0, w)
		pencil.Reset(bank, block, kit.Core(a), kit.Core(b))
		assert.False(t, kit.Must(pencil.Factor(t.Context(), 1.001*lowest, true)))
		require.True(t, kit.Must(pencil.Factor(t.Context(), 0.999*lowest, true)))

		require.True(t, kit.Must(pencil.Factor(t.Context(), 0, true)))
		want := random.Normal(2, n*block)
		x := kit.Core(want)
		pencil.Apply(x, core.Matrix{}, kit.Core(want))
		pencil.Solve(x)
		assert.Less(t, kit.Distance(want, kit.Gonum(x)), 1e-10)
	}
}
