// Package sepal solves eigenvalue and linear problems that are too large for a full grid, by building the solution
// greedily as a short sum of tensor products.
//
// State the problem as a weak form with package elements/forms, or as Kronecker products with package operators, and
// pass it to [Eigen], [Solve] or [Buckling]. The zero [Options] are the defaults.
//
// A run that stops short of its tolerance is not an error: its result has Converged false, and a warning. If the context
// ends a run after its first step, the best result so far is returned together with the context's error.
//
// Operators, spaces, fields and vectors are immutable, and any number of goroutines may share them. The examples show
// how a host brings its own matrices, elements, dictionaries and inner solvers; docs/embedding.md has the rest.
package sepal

import (
	"context"
	"errors"
	"fmt"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/solver"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

// Result is what a run found.
type Result = core.Result

// Step is one entry of a run's history.
type Step = core.Step

// Current builds the present vectors, for an observer.
type Current = core.Current

// Stop is returned by an observer to end the run without an error.
var Stop = core.Stop

// Eigen finds the lowest λ with a(u, v) = λ m(u, v) for all v. The mass m may be semidefinite. The eigenvectors are
// orthonormal for it.
func Eigen(ctx context.Context, a core.Operator, o Options) (*Result, error) {
	return solver.Solve(ctx, solver.Eigen, core.Problem{A: a, B: o.Mass}, solver.Options(o))
}

// Solve finds the u with a(u, v) = load(v) for all v, where a is positive definite. The result's value is the energy
// a(u, u)/2 − load(u). The load is an *[operators.Load], or a vector of its values on the basis functions.
func Solve(ctx context.Context, a core.Operator, load core.Vector, o Options) (*Result, error) {
	return solver.Solve(ctx, solver.Linear, core.Problem{A: a, Load: load}, solver.Options(o))
}

// Buckling finds the smallest load factors λ > 0 at which k + λ·g is singular. The stiffness k must be positive
// definite, and the modes are orthonormal for it; g may be indefinite.
func Buckling(ctx context.Context, k, g core.Operator, o Options) (*Result, error) {
	return solver.Solve(ctx, solver.Buckling, core.Problem{A: g, B: k}, solver.Options(o))
}

// Dot returns a(u, v), or if a is nil the format's own product, which for arrays is the Euclidean one.
// For the L² product, pass the space's Mass.
func Dot(ctx context.Context, u, v core.Vector, a core.Operator) (float64, error) {
	if solver.Missing(u) || solver.Missing(v) {
		return 0, errors.New("a vector of the product is missing")
	}
	if a != nil && solver.Missing(a) {
		return 0, fmt.Errorf("the operator is a nil %T; pass nil itself for the format's own product", a)
	}
	if own, ok := u.(core.Overlapping); ok && a == nil {
		return own.Dot(ctx, v)
	}
	if a == nil {
		vector, ok := u.(tensor.Vector)
		if !ok {
			return 0, fmt.Errorf("a vector of type %T has no Euclidean product", u)
		}
		if err := vector.Check(); err != nil {
			return 0, err
		}
		space, err := operators.PlainSpace(vector.Sizes()...)
		if err != nil {
			return 0, err
		}
		a = space.Mass()
	}
	return a.Form(ctx, u, v)
}
