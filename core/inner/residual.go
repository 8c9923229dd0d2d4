package inner

import (
	"context"
	"fmt"
	"math"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/krylov"
)

// Residual is the step of PReGA and OReGA. It approximates the residual's representer in the norm of a + ν·b:
//
//	(A + νB) S = λb − a.
//
// That form must be positive definite, so ν must be above minus the lowest eigenvalue. The closer it is, the faster the
// method converges.
type Residual struct {
	Nu float64
	// Raise lets the solver increase Nu when it proves too small, in place of failing.
	Raise bool
}

// Nu is raised by at least leastRaise rounding levels, which an assembled matrix can tell from none, and by smallestRaise
// where there is no scale at all.
const leastRaise, smallestRaise = 1e3, 1e-140

// Solve returns the solution. Its gain is Sᵀ(λb − a), which is about the least by which λ falls.
func (r *Residual) Solve(ctx context.Context, local *core.Local, u core.Iterate) ([]float64, float64, error) {
	if local.A.Rows == 0 {
		return Rayleigh{}.Solve(ctx, local, u)
	}
	force := negativeResidual(local, u.Value)
	for raise := max(math.Abs(u.Value+r.Nu), leastRaise*u.Rounding, smallestRaise); !math.IsInf(raise, 0); raise *= 2 {
		if u.Value+r.Nu > 0 {
			s := make([]float64, len(force))
			m, err := krylov.Minimize(ctx, local.Pencil, -r.Nu, force, s, func(energy float64) float64 { return -gainAccuracy * energy })
			if err != nil || !m.Indefinite {
				return s, -2 * m.Energy, err
			}
		}
		if !r.Raise {
			break
		}
		r.Nu += 2 * raise
	}
	return nil, 0, fmt.Errorf("with nu = %g the shifted operator is %w; raise nu, or leave it out", r.Nu, core.ErrIndefinite)
}
