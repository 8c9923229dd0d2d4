package krylov_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/krylov"
	kit "github.com/sepalfem/sepal/internal/testkit"
)

func exact(int, float64) float64 { return 0 }

func pencil(a, b mat.Matrix) core.Pencil { return core.DensePencil(kit.Core(a), kit.Core(b)) }

func TestLowestMatchesDense(t *testing.T) {
	for seed := range 120 {
		random, n := kit.Seed(seed), 1+seed%40
		scale := []float64{1, 1e-20, 1e20}[seed%3]
		a, b := random.Symmetric(n, 1+seed%7), random.Definite(n, 2)
		a.Scale(scale, a)
		values, vectors := kit.Eigen(a, b)
		count := min(n, 1+seed%4)
		// The starts are exact excited states, which have no residual.
		excited := kit.Core(vectors.Slice(0, n, min(1, n-count), min(1, n-count)+count).T())
		for _, start := range []core.Matrix{excited, core.NewMatrix(1, n)} {
			lowest := krylov.Lowest{Certify: true}
			require.True(t, kit.Must(lowest.Solve(t.Context(), pencil(a, b), start, count, exact)))
			assert.InDeltaSlice(t, values[:count], lowest.Values, 1e-11*scale, "seed %d", seed)
			u := kit.Gonum(lowest.Vectors)
			assert.Less(t, kit.Distance(kit.Eye(count), kit.Mul(u, b, u.T())), 1e-10)
		}
	}
}

func TestLowestFindsMultiplicitiesAndCloseNeighbours(t *testing.T) {
	for _, gap := range []float64{0, 1e-4, 1e-2} {
		random := kit.Seed(1)
		a := kit.Plus(kit.Kron(kit.Eye(3), random.Definite(12, 2)), gap, kit.Kron(random.Symmetric(3, 3), kit.Eye(12)))
		values, vectors := kit.Eigen(a, nil)
		for _, count := range []int{1, 4} {
			lowest := krylov.Lowest{Certify: true}
			require.True(t, kit.Must(lowest.Solve(t.Context(), pencil(a, kit.Eye(36)), kit.Core(vectors.ColView(2).T()), count, exact)))
			assert.InDeltaSlice(t, values[:count], lowest.Values, 1e-11, "gap %g", gap)
		}
	}
}

func TestLowestFails(t *testing.T) {
	var lowest krylov.Lowest
	a := kit.Seed(1).Symmetric(9, 9)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := lowest.Solve(ctx, pencil(a, kit.Eye(9)), core.NewMatrix(1, 9), 1, exact)
	assert.ErrorIs(t, err, context.Canceled)
	a.Set(3, 3, math.NaN())
	_, err = lowest.Solve(t.Context(), pencil(a, kit.Eye(9)), core.NewMatrix(1, 9), 1, exact)
	assert.ErrorIs(t, err, krylov.ErrNotFinite)
}

// graded returns a diagonal matrix whose entries rise evenly, in their logarithms, from the given one to 1.
func graded(n int, least float64) *mat.DiagDense {
	entries := make([]float64, n)
	for i := range entries {
		entries[i] = math.Pow(least, 1-float64(i)/float64(n-1))
	}
	return mat.NewDiagDense(n, entries)
}

// unpreconditioned is a pencil whose factorisation solves nothing.
type unpreconditioned struct{ core.Pencil }

func (unpreconditioned) Solve(core.Matrix) {}

func TestIterationsThatRunOutOfStepsSaySo(t *testing.T) {
	const n = 400
	p, start := unpreconditioned{pencil(graded(n, 1e-8), kit.Eye(n))}, kit.Core(kit.Seed(1).Normal(1, n))
	var lowest krylov.Lowest
	assert.False(t, kit.Must(lowest.Solve(t.Context(), p, start.Clone(), 1, exact)))
	assert.Greater(t, lowest.Values[0], 1.001e-8)
	assert.False(t, kit.Must(krylov.Minimize(t.Context(), p, 0, start.Data, make([]float64, n), func(float64) float64 { return 0 })).Converged)
}

// With no preconditioner, the squared residual is up to a thousand times smaller than the error.
func TestErrorsAreCalibratedByTheFalls(t *testing.T) {
	const n = 300
	a := graded(n, 1e-3)
	for seed := range 10 {
		f := kit.Seed(seed).Normal(n, 1)
		energy, tolerance := -kit.Mul(f.T(), kit.Solve(a, f)).At(0, 0)/2, math.Pow(10, -float64(seed)/2)
		x := mat.NewDense(n, 1, nil)
		m := kit.Must(krylov.ConjugateGradients(t.Context(), pencil(a, kit.Eye(n)), 0, f.RawMatrix().Data, x.RawMatrix().Data, 10*n,
			func(core.Matrix) {}, new(krylov.Calibration), func(float64) float64 { return tolerance }))
		assert.True(t, m.Converged)
		assert.InDelta(t, 0, math.Log((m.Energy-energy)/m.Error), math.Log(8), "seed %d", seed)
		assert.Greater(t, m.Energy-energy, 15*math.Pow(mat.Norm(kit.Plus(f, -1, kit.Mul(a, x)), 2), 2)/2, "the bare residual would do")
	}
}

func TestMinimizersMatchDense(t *testing.T) {
	none := func(float64) float64 { return 0 }
	for seed := range 20 {
		random, n := kit.Seed(seed), 1+2*seed
		a, b, f := random.Symmetric(n, 3), random.Definite(n, 2), random.Normal(n, 1)
		values, _ := kit.Eigen(a, b)
		shift, load := values[0]-0.1, mat.Col(nil, 0, f)
		want := kit.Solve(kit.Plus(a, -shift, b), f)
		energy := -kit.Mul(f.T(), want).At(0, 0) / 2

		x := random.Normal(n, 1)
		m := kit.Must(krylov.Minimize(t.Context(), pencil(a, b), shift, load, x.RawMatrix().Data, none))
		assert.Less(t, kit.Distance(want, x), 1e-12)
		assert.InEpsilon(t, energy, m.Energy, 1e-12)

		x.Zero()
		m = kit.Must(krylov.ConjugateGradients(t.Context(), pencil(a, b), shift, load, x.RawMatrix().Data, 3*n, func(core.Matrix) {}, new(krylov.Calibration), none))
		assert.Less(t, kit.Distance(want, x), 1e-6)
		assert.InEpsilon(t, energy, m.Energy, 1e-12)

		assert.True(t, kit.Must(krylov.Minimize(t.Context(), pencil(a, b), values[0]+1e-6, load, make([]float64, n), none)).Indefinite)
	}
}
