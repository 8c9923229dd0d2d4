// Package inner holds the four inner solvers. Each turns the local problem of one slot into its next value S.
//
// In the formulas, A and B are the local pencil, a and b the slot's couplings to the iterate u, and λ = a(u, u) with
// b(u, u) = 1. Each solver costs a few factorisations of A − σB: O(N) for a banded pencil of size N. The steps
// are those of Cancès, Ehrlacher and Lelièvre (2014). An iteration inside one may run out of steps: the slot is then still
// an improvement, and the gain that is returned is the one reached.
package inner

import (
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
)

func row(x []float64) core.Matrix { return linalg.Wrap(1, len(x), x) }

// negativeResidual returns ρb − a: minus the residual of u at the value ρ, as the slot sees it.
func negativeResidual(local *core.Local, rho float64) []float64 {
	r := slices.Clone(local.B.Row(0))
	linalg.Scal(rho, r)
	linalg.Axpy(-1, local.A.Row(0), r)
	return r
}

// masses returns b(z, z) and b(u + z, u + z) for the atom z whose slot is s.
func masses(local *core.Local, s []float64) (atom, sum float64) {
	bs := make([]float64, len(s))
	local.Pencil.Apply(core.Matrix{}, row(bs), row(s))
	atom = linalg.Dot(s, bs)
	return atom, atom + 2*linalg.Dot(s, local.B.Row(0)) + 1
}
