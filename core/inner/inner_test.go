package inner_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/core/inner"
	kit "github.com/sepalfem/sepal/internal/testkit"
	"github.com/sepalfem/sepal/operators"
)

// slot is the quotient (SᵀAS + 2aᵀS + λ)/(SᵀBS + 2bᵀS + 1).
type slot struct {
	A, B, a, b *mat.Dense
	lambda     float64
	banded     bool
}

func dot(x, y mat.Matrix) float64 { return kit.Mul(x.T(), y).At(0, 0) }

func times(c float64, x mat.Matrix) *mat.Dense { return kit.Plus(kit.Plus(x, -1, x), c, x) }

// newSlot draws a pencil, and an iterate u = z(inside) + w, where w is orthogonal to the slot's space and has the mass
// delta. The quotient of w lies excess above the pole κ₁, and w couples to the pole's eigenvector with the given strength.
func newSlot(seed int, delta, excess, strength float64) slot {
	random, n := kit.Seed(seed), 3+seed%5*7
	band := []int{n, 1, 3}[seed%3]
	s := slot{A: random.Symmetric(n, band), B: random.Definite(n, band), banded: band < n}
	kappa, modes := kit.Eigen(s.A, s.B)
	c := times(0.1*math.Sqrt(delta/float64(n)), random.Normal(n, 1))
	c.Set(0, 0, strength*math.Sqrt(delta))
	coupling, inside := kit.Mul(s.B, modes, c), random.Normal(n, 1)
	inside = times(math.Sqrt((1-delta)/dot(inside, kit.Mul(s.B, inside))), inside)
	s.a, s.b = kit.Plus(kit.Mul(s.A, inside), 1, coupling), kit.Mul(s.B, inside)
	s.lambda = dot(inside, kit.Mul(s.A, inside)) + 2*dot(coupling, inside) + delta*(kappa[0]+excess)
	return s
}

func (s slot) local() *core.Local {
	n, _ := s.A.Dims()
	local := &core.Local{
		Pencil:  core.DensePencil(kit.Core(s.A), kit.Core(s.B)),
		Current: kit.Seed(n).Normal(1, n).RawRowView(0), A: kit.Core(s.a.T()), B: kit.Core(s.b.T()),
	}
	if s.banded {
		trains := kit.Must(operators.Compile(context.Background(), kit.Product(s.A), kit.Product(s.B)))
		one, pencil := kit.Core(kit.Eye(1)), &operators.Pencil{} //lint:ignore SA1019 The built-in dictionaries hand such a pencil to the inner solvers.
		pencil.Reset(trains[0].Sites[0].Bank, 1, trains[0].Sites[0].Weights(one, one), trains[1].Sites[0].Weights(one, one))
		local.Pencil = pencil
	}
	return local
}

func (s slot) solve(t *testing.T, solver core.InnerSolver, local *core.Local) (*mat.Dense, float64) {
	t.Helper()
	value, gain, err := solver.Solve(t.Context(), local, core.Iterate{Value: s.lambda, Rounding: 1e-15})
	require.NoError(t, err)
	return mat.NewDense(len(value), 1, value), gain
}

func (s slot) quotient(x mat.Matrix) float64 {
	return (dot(x, kit.Mul(s.A, x)) + 2*dot(s.a, x) + s.lambda) / (dot(x, kit.Mul(s.B, x)) + 2*dot(s.b, x) + 1)
}

// recipe is the paper's dense method. In T = B^½S + B^−½b the quotient is (TᵀCT + 2cᵀT + γ)/(TᵀT + δ), whose infimum is
// the root of ρδ = γ + Σ cᵢ²/(ρ − κᵢ) below κ₁, or κ₁ if there is none.
func (s slot) recipe() float64 {
	root, centre := kit.InverseRoot(s.B), kit.Solve(s.B, s.b)
	kappa, modes := kit.Eigen(kit.Mul(root, s.A, root), nil)
	c := kit.Mul(modes.T(), root, kit.Plus(s.a, -1, kit.Mul(s.A, centre)))
	gamma, delta := s.lambda-2*dot(s.a, centre)+dot(centre, kit.Mul(s.A, centre)), 1-dot(s.b, centre)
	lo, hi := kappa[0]-1e3, kappa[0]
	for range 70 {
		rho, f := (lo+hi)/2, gamma
		for i, k := range kappa {
			f += c.At(i, 0) * c.At(i, 0) / (rho - k)
		}
		if rho*delta < f {
			lo = rho
		} else {
			hi = rho
		}
	}
	return lo
}

func TestRayleighMatchesTheDenseRecipe(t *testing.T) {
	for name, c := range map[string][3]float64{
		"a small correction":   {0.999, -1, 0.05},
		"a large correction":   {0.5, -0.2, 0.3},
		"root near the pole":   {0.9, 0.5, 1e-4},
		"root on the pole":     {0.9, 0.5, 1e-9},
		"a double root":        {0.9, 0.01, 1e-6},
		"no minimiser":         {0.9, 2, 0},
		"u orthogonal to it":   {1, 2, 0},
		"u almost in the slot": {1e-4, -0.5, 0.1},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range 30 {
				s := newSlot(seed, c[0], c[1], c[2])
				x, gain := s.solve(t, inner.Rayleigh{}, s.local())
				want := s.lambda - s.recipe()
				assert.InEpsilon(t, want, s.lambda-s.quotient(x), 1e-4, "seed %d", seed)
				assert.InEpsilon(t, want, gain, 1e-3, "seed %d", seed)
			}
		})
	}
}

func TestRayleighWhenTheSlotHoldsTheIterate(t *testing.T) {
	for seed := range 30 {
		s := newSlot(seed, 0, 0, 0)
		kappa, _ := kit.Eigen(s.A, s.B)
		x, gain := s.solve(t, inner.Rayleigh{}, s.local())
		assert.InDelta(t, kappa[0], s.quotient(x), 1e-6, "seed %d", seed)
		assert.InDelta(t, s.lambda-kappa[0], gain, 1e-6, "seed %d", seed)
	}
}

func TestInitialGuessIsTheLowestEigenvector(t *testing.T) {
	for seed := range 15 {
		s := newSlot(seed, 1, 0, 0)
		kappa, modes := kit.Eigen(s.A, s.B)
		for _, solver := range []core.InnerSolver{inner.Rayleigh{}, inner.Explicit{}, &inner.Residual{}} {
			local := s.local()
			local.A, local.B, local.Current = core.Matrix{}, core.Matrix{}, mat.Col(nil, 1, modes)
			x, gain := s.solve(t, solver, local)
			assert.InDelta(t, -kappa[0], gain, 1e-12)
			assert.InDelta(t, kappa[0], dot(x, kit.Mul(s.A, x))/dot(x, kit.Mul(s.B, x)), 1e-12)
		}
	}
}

func TestLinearStepsMatchTheirFormulas(t *testing.T) {
	for seed := range 30 {
		s := newSlot(seed, []float64{0.999, 0.5}[seed%2], -0.2, 0.1)
		force := kit.Plus(times(s.lambda, s.b), -1, s.a)

		x, gain := s.solve(t, inner.Explicit{}, s.local())
		assert.Less(t, kit.Distance(kit.Solve(kit.Plus(s.A, -s.lambda, s.B), force), x), 1e-9)
		assert.InDelta(t, s.lambda-s.quotient(x), gain, 1e-9)

		x, gain = s.solve(t, &inner.Residual{Nu: 5}, s.local())
		assert.Less(t, kit.Distance(kit.Solve(kit.Plus(s.A, 5, s.B), force), x), 1e-12)
		assert.InEpsilon(t, dot(force, x), gain, 1e-10)

		s.A = s.B
		local := s.local()
		local.Load = mat.Col(nil, 0, force)
		force = kit.Plus(force, -1, s.a)
		x, gain = s.solve(t, inner.Energy{}, local)
		assert.Less(t, kit.Distance(kit.Solve(s.A, force), x), 1e-12)
		assert.InEpsilon(t, dot(force, x)/2, gain, 1e-10)
	}
}

func TestIndefiniteStepsAreRefusedOrMended(t *testing.T) {
	for seed := range 15 {
		s := newSlot(seed, 0.5, 1, 0.1)
		kappa, _ := kit.Eigen(s.A, s.B)
		residual := &inner.Residual{Nu: -kappa[0] - 1e-3}
		_, _, err := residual.Solve(t.Context(), s.local(), core.Iterate{Value: s.lambda})
		assert.ErrorIs(t, err, core.ErrIndefinite)
		residual.Raise = true
		x, _ := s.solve(t, residual, s.local())
		assert.Greater(t, residual.Nu, -kappa[0])
		assert.Less(t, kit.Distance(kit.Plus(times(s.lambda, s.b), -1, s.a), kit.Mul(kit.Plus(s.A, residual.Nu, s.B), x)), 1e-10)

		s.A = kit.Plus(s.A, -kappa[0]-1e-3, s.B)
		local := s.local()
		local.Load = local.Current
		_, _, err = inner.Energy{}.Solve(t.Context(), local, core.Iterate{})
		assert.ErrorIs(t, err, core.ErrIndefinite)
	}
}

func TestExplicitStepReportsASingularMatrix(t *testing.T) {
	s := slot{A: kit.Eye(2), B: kit.Eye(2), a: mat.NewDense(2, 1, []float64{1, 0}), b: mat.NewDense(2, 1, nil), lambda: 1}
	_, gain := s.solve(t, inner.Explicit{}, s.local())
	assert.Equal(t, math.Inf(-1), gain)
}

// The quotient (4S² + 4S + 1)/(S² + 1) is least, and zero, at S = −1/2.
func Example() {
	number := func(x float64) core.Matrix { return core.Matrix{Rows: 1, Cols: 1, Stride: 1, Data: []float64{x}} }
	local := &core.Local{Pencil: core.DensePencil(number(4), number(1)), Current: []float64{1}, A: number(2), B: number(0)}
	s, gain, err := inner.Rayleigh{}.Solve(context.Background(), local, core.Iterate{Value: 1})
	fmt.Printf("%.3f %.3f %v\n", s, gain, err)
	// Output: [-0.500] 1.000 <nil>
}
