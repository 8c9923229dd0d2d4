// Package solves runs the solver for the tests of several packages, and holds its results against dense solves.
package solves

import (
	"cmp"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sepalfem/sepal"
	"github.com/sepalfem/sepal/core"
	kit "github.com/sepalfem/sepal/internal/testkit"
	"github.com/sepalfem/sepal/operators"
)

// LowRank forbids the full grid, unless the options speak of it. The problems of a test are so small that it would take over, and
// leave the search untested. All the solves here do so.
func LowRank(o sepal.Options) sepal.Options {
	o.FullGrid = cmp.Or(o.FullGrid, new(false))
	return o
}

// Run solves a case of any kind.
func Run(t *testing.T, c kit.Case, o sepal.Options) (*sepal.Result, error) {
	o = LowRank(o)
	switch {
	case c.Load != nil:
		return sepal.Solve(t.Context(), c.A, c.Load, o)
	case c.Loading != nil:
		return sepal.Buckling(t.Context(), c.A, c.Loading, o)
	case c.Mass != nil:
		o.Mass = c.Mass
	}
	return sepal.Eigen(t.Context(), c.A, o)
}

// Eigen solves an eigenproblem that must not be refused.
func Eigen(t *testing.T, a *operators.Sum, o sepal.Options) *sepal.Result {
	t.Helper()
	r, err := sepal.Eigen(t.Context(), a, LowRank(o))
	require.NoError(t, err)
	return r
}

// Linear solves a linear problem that must not be refused.
func Linear(t *testing.T, a *operators.Sum, load core.Vector, o sepal.Options) *sepal.Result {
	t.Helper()
	r, err := sepal.Solve(t.Context(), a, load, LowRank(o))
	require.NoError(t, err)
	return r
}

// CheckValues wants a converged run whose errors cover the distance to the true values.
func CheckValues(t *testing.T, want, noise []float64, r *sepal.Result, name string) {
	t.Helper()
	assert.True(t, r.Converged, "%s: %v", name, r.Warnings)
	for i, value := range r.Values {
		if !assert.InDelta(t, want[i], value, 10*r.Errors[i]+noise[min(i, len(noise)-1)], "%s: value %d", name, i) {
			return
		}
	}
}

// CheckCase holds a run against the dense solution: its values, and vectors that are orthonormal and have them.
func CheckCase(t *testing.T, c kit.Case, o sepal.Options) *sepal.Result {
	t.Helper()
	name := fmt.Sprintf("%s (%s count %d, tol %g, seed %d)", c.Name, o.Method, o.Count, o.Tol, o.Seed)
	r, err := Run(t, c, o)
	if !assert.NoError(t, err, name) {
		return nil
	}
	truth, u := c.Solve(len(r.Values)), kit.Full(r.Vectors...)
	CheckValues(t, truth.Values, truth.Noise, r, name)
	if c.Load != nil {
		return r
	}
	mass := c.Mass
	if c.Loading != nil {
		mass = kit.Scaled(-1, c.Loading)
	} else if mass == nil {
		mass = c.A.Space().Mass()
	}
	a, b := kit.Mul(u.T(), kit.Dense(c.A), u), kit.Mul(u.T(), kit.Dense(mass), u)
	for i, value := range r.Values {
		assert.InDelta(t, value, a.At(i, i)/b.At(i, i), truth.Noise[i]+r.Errors[i]+10*r.Rounding[i], name)
	}
	if c.Loading != nil {
		b = a
	}
	assert.Less(t, kit.Distance(kit.Eye(len(r.Values)), b), 1e-7, name)
	return r
}

// Missed returns how far value i is from the truth, beyond the truth's own rounding.
func Missed(truth *kit.Truth, r *sepal.Result, i int) float64 {
	return max(0, math.Abs(r.Values[i]-truth.Values[i])-truth.Noise[i])
}

// ForMethods runs a test for each method.
func ForMethods(t *testing.T, methods []string, test func(t *testing.T, method string)) {
	for _, method := range methods {
		t.Run(method, func(t *testing.T) { test(t, method) })
	}
}
