package krylov

import (
	"context"
	"math"

	"github.com/sepalfem/sepal/internal/linalg"
)

// Minimum is what a minimisation of ½xᵀ(A − σB)x − fᵀx reached.
type Minimum struct {
	Energy float64
	// Error estimates how far the energy lies above the least. Converged is false if the steps ran out before that was
	// within the tolerance.
	Error     float64
	Converged bool
	// Indefinite is set if the matrix proved singular or indefinite; the rest then means nothing.
	Indefinite bool
}

// ConjugateGradients improves x in place by preconditioned conjugate gradients (Hestenes and Stiefel, 1952), for at most
// the given number of steps, until the error is within tolerance(energy). A step costs one product and one application of
// the preconditioner.
func ConjugateGradients(ctx context.Context, s System, shift float64, load, x []float64, steps int,
	precondition Preconditioner, c *Calibration, tolerance func(energy float64) float64,
) (Minimum, error) {
	n := s.Size()
	work := linalg.New(5, n)
	residual, z, direction, image := work.Row(0), work.Row(1), work.Row(2), work.Row(3)
	apply := func(v []float64) {
		var mass linalg.Mat
		if shift != 0 {
			mass = work.Slice(4, 5, 0, n)
		}
		s.Apply(linalg.Wrap(1, n, image), mass, linalg.Wrap(1, n, v))
		linalg.Axpy(-shift, work.Row(4), image)
	}

	// Start from the multiple of x that has the least energy, so that a start of any size serves.
	copy(residual, load)
	if linalg.Norm(x) > 0 {
		apply(x)
		scale := 1.0
		if curvature := linalg.Dot(x, image); curvature > 0 {
			scale = linalg.Dot(x, load) / curvature
		}
		linalg.Scal(scale, x)
		linalg.Axpy(-scale, image, residual)
	}

	var m Minimum
	c.begin(1)
	for step, before := 0, math.Inf(1); ; step++ {
		if err := ctx.Err(); err != nil {
			return m, err
		}

		// Precondition the residual, and test for convergence.
		copy(z, residual)
		precondition(linalg.Wrap(1, n, z))
		product := linalg.Dot(residual, z)
		m.Energy = -(linalg.Dot(x, load) + linalg.Dot(x, residual)) / 2
		if !linalg.Finite([]float64{m.Energy, product}) {
			return m, ErrNotFinite
		}
		wanted := max(tolerance(m.Energy), LastDigit*math.Abs(m.Energy))
		m.Error = c.error(0, m.Energy, math.Abs(product)/2, wanted)
		if m.Converged = m.Error <= wanted; m.Converged || step == steps {
			return m, nil
		}

		// Minimise along the next conjugate direction.
		linalg.Scal(product/before, direction)
		linalg.Axpy(1, z, direction)
		apply(direction)
		curvature := linalg.Dot(direction, image)
		if curvature <= 0 {
			return Minimum{Indefinite: true}, nil
		}
		linalg.Axpy(product/curvature, direction, x)
		linalg.Axpy(-product/curvature, image, residual)
		before = product
	}
}

// LastDigit is the relative error below which a value no longer changes.
const LastDigit = epsilon / 4

// mostRefinements bounds the steps after a factorisation. One or two do, unless the assembled matrix has lost its digits.
const mostRefinements = 300

// Minimize improves x in place as a minimiser of ½xᵀ(A − shift·B)x − loadᵀx, by a Cholesky factorisation and refinement.
func Minimize(ctx context.Context, p Pencil, shift float64, load, x []float64, tolerance func(energy float64) float64) (Minimum, error) {
	definite, err := p.Factor(ctx, shift, true)
	if err != nil {
		return Minimum{}, err
	}

	// If that failed, either the matrix is not definite, or its assembled form has lost all its digits. The lowest
	// eigenvalue tells which. If it has not converged, its error says so, and the refinement still checks each curvature.
	if !definite {
		var lowest Lowest
		exact := func(int, float64) float64 { return 0 }
		if _, err := lowest.Solve(ctx, p, linalg.Wrap(1, len(load), load).Clone(), 1, exact); err != nil {
			return Minimum{}, err
		}
		if lowest.Values[0]-shift <= lowest.Rounding[0]+lowest.Errors[0] {
			return Minimum{Indefinite: true}, nil
		}
	}

	m, err := ConjugateGradients(ctx, p, shift, load, x, mostRefinements, p.Solve, new(Calibration), tolerance)
	if err == nil && m.Energy < 0 && -2*m.Energy <= p.Rounding(x) {
		m.Indefinite = true
	}
	return m, err
}
