package inner

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/krylov"
	"github.com/sepalfem/sepal/internal/linalg"
)

// Energy is the step of PGA and OGA, for linear problems. It minimises the energy of u + z(S):
//
//	A S = load − a.
type Energy struct{}

// energyAccuracy is nearly all digits: refining a factorisation that far is cheap, and one slot may be the whole problem.
const energyAccuracy = 1e-14

// Solve returns the minimiser.
func (Energy) Solve(ctx context.Context, local *core.Local, _ core.Iterate) ([]float64, float64, error) {
	if local.Load == nil {
		return nil, 0, errors.New("the energy step needs a load")
	}
	force := slices.Clone(local.Load)
	if local.A.Rows > 0 {
		linalg.Axpy(-1, local.A.Row(0), force)
	}
	s := make([]float64, len(force))
	m, err := krylov.Minimize(ctx, local.Pencil, 0, force, s, func(energy float64) float64 { return -energyAccuracy * energy })
	if m.Indefinite {
		err = fmt.Errorf("the operator is %w", core.ErrIndefinite)
	}
	return s, -m.Energy, err
}
