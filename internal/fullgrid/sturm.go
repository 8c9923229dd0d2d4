package fullgrid

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/sepalfem/sepal/internal/sparse"
)

// This file is the Sturm check (Bathe, 1996, chapter 11): if m Ritz values lie below a separator τ, and A − τB has m negative
// pivots, then no eigenvalue below τ is missing. A pair (θ, x) with the residual r is then off by at most about
//
//	rᵀ(A − σB)⁻¹r · (τ − σ)/(τ − θ),    where σ is the shift.

// separator returns where to count, and how many values lie below that: in the first wide gap after the wanted values; or, if
// the guards are all in one cluster with the last of them, just below that.
func (s *eigenSolver) separator() (separator float64, below int) {
	n, noise := len(s.Values), slices.Max(s.noises)
	if n == s.Size() {
		return math.Inf(1), n
	}
	// A gap is wide if it is no less than half the mean of those among the guards, and clear of rounding.
	least := max((s.Values[n-1]-s.Values[s.Count-1])/float64(2*(n-s.Count)), lastPlaces*noise/separatorShare)
	for below = s.Count; below < n; below++ {
		if gap := s.Values[below] - s.Values[below-1]; gap > least {
			return s.Values[below-1] + separatorShare*gap, below
		}
	}

	separator = s.Values[s.Count-1] - lastPlaces*noise
	for below = s.Count - 1; below > 0 && s.Values[below-1] > separator-lastPlaces*noise; below-- {
		separator = min(separator, s.Values[below-1]-lastPlaces*noise)
	}
	return separator, below
}

// blurred reports whether the values are distinct, but all within the rounding of a factorisation. A wider block would not help.
func (s *eigenSolver) blurred() bool {
	last := len(s.Values) - 1
	spread := s.Values[last] - s.Values[0]
	return spread > max(s.Tolerance(s.Values[last]), lastPlaces*lastPlaces*slices.Max(s.levels)) && spread < slices.Min(s.noises)
}

// leverage returns by how much the error of a value below the separator may exceed its preconditioned residual.
func (s *eigenSolver) leverage(value, separator float64) float64 {
	if value >= separator || math.IsInf(separator, 0) {
		return 1
	}
	return max(1, (separator-s.shift)/(separator-value))
}

// count returns the number of eigenvalues below the separator, or more if rounding leaves a doubt.
func (s *eigenSolver) count(ctx context.Context, separator float64, below int) (int, error) {
	if math.IsInf(separator, 0) || separator <= s.shift {
		return below, nil
	}

	// Without pivoting, a count is sound only if the factor has not grown. If it has, the separator is moved up a little.
	const tries = 3
	clearance := math.Abs(s.Values[max(below, 1)-1] - separator)
	for try := range tries {
		inertia, err := s.analysis.Inertia(ctx, s.weights(separator+float64(try)*clearance/tries, 1)...)
		if errors.Is(err, sparse.ErrBreakdown) {
			continue
		} else if err != nil {
			return 0, err
		}
		growth := 0.0
		for i := range s.Values {
			growth = max(growth, epsilon*weightedSquares(s.Vectors.Row(i), inertia.Growth))
		}
		if growth <= clearance {
			return inertia.Negative, nil
		}
	}
	return 0, ErrInconclusive
}
