package inner

import (
	"context"
	"math"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
)

// Explicit is the step of PEGA and OEGA: the Rayleigh step's equation, with the last λ in place of the next,
//
//	(A − λB) S = λb − a.
//
// The matrix may be indefinite, nothing is minimised, and the sweeps need not settle.
type Explicit struct{}

// Wanders marks a step whose sweeps need not settle, so that the loop holds them to a tight threshold.
func (Explicit) Wanders() {}

// An atom cancels u if their sum keeps less than cancelled of its squared norm, and so has lost three digits.
const cancelled = 1e-6

// Solve returns the solution. Its gain is −Inf if the matrix is singular, or if the atom cancels u.
func (Explicit) Solve(ctx context.Context, local *core.Local, u core.Iterate) ([]float64, float64, error) {
	if local.A.Rows == 0 {
		return Rayleigh{}.Solve(ctx, local, u)
	}
	var ok bool
	var err error
	if !u.Deflated { // Cholesky is the cheaper, and mostly holds.
		ok, err = local.Pencil.Factor(ctx, u.Value, true)
	}
	if !ok && err == nil {
		ok, err = local.Pencil.Factor(ctx, u.Value, false)
	}
	if !ok {
		return local.Current, math.Inf(-1), err
	}

	force := negativeResidual(local, u.Value)
	s := slices.Clone(force)
	local.Pencil.Solve(row(s))
	if !linalg.Finite(s) {
		return local.Current, math.Inf(-1), nil
	}
	atom, sum := masses(local, s)
	if !(sum > cancelled*atom) {
		return s, math.Inf(-1), nil
	}
	return s, linalg.Dot(force, s) / sum, nil
}
