package core

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sepalfem/sepal/internal/linalg"
)

// This file begins a joint search from vectors for all its pairs: a user's start, or a checkpoint. A cold search takes rough steps while
// its guards settle, and those would throw such vectors' accuracy away. So a warm one goes on from their values at once, and leaves the
// guards to the audit's restart.

// takeStart takes the Rayleigh quotients of the starts as the values of a step before the first.
func (r *jointRun) takeStart(ctx context.Context, problem Problem) error {
	mass := cmp.Or(problem.B, r.Metric)
	if mass == nil {
		return nil
	}
	var values []float64
	for _, v := range r.Start[:r.Count] {
		energy, err := problem.A.Form(ctx, v, v)
		if err != nil {
			return err
		}
		norm, err := mass.Form(ctx, v, v)
		if err != nil {
			return err
		}
		values = append(values, energy/norm)
	}
	if !linalg.Finite(values) { // One of them has no mass, and is of no use.
		return nil
	}

	slices.Sort(values)
	for _, value := range values {
		r.trails = append(r.trails, []float64{value})
		r.estimates = append(r.estimates, estimate{value, math.Inf(1), leastRounding * math.Abs(value)})
	}
	r.unmet, r.warm = math.Inf(1), true
	return nil
}

// savedSteps of each trail are all that the trend looks at, and one more than a guard holds the others back for.
const savedSteps = heldSteps + 1

func (r *jointRun) state(ctx context.Context) (*State, error) {
	vectors, err := r.search.Vectors(ctx)
	numbers := map[string][]float64{}
	for i, e := range r.estimates[:min(len(vectors), len(r.estimates), len(r.trails))] {
		trail := r.trails[i][max(0, len(r.trails[i])-savedSteps):]
		numbers["joint_steps"], numbers["joint_trail"] = append(numbers["joint_steps"], float64(len(trail))), append(numbers["joint_trail"], trail...)
		numbers["joint_errors"], numbers["joint_rounding"] = append(numbers["joint_errors"], e.error), append(numbers["joint_rounding"], e.rounding)
	}
	return &State{Vectors: vectors, Numbers: numbers}, err
}

// takeState restores the trails, so that the first step has a trend. A state may have none.
func (r *jointRun) takeState(s *State) error {
	steps, trail, errs, rounding := s.Numbers["joint_steps"], s.Numbers["joint_trail"], s.Numbers["joint_errors"], s.Numbers["joint_rounding"]
	if len(steps) == 0 {
		return nil
	}
	if len(steps) < r.Count || len(steps) > len(s.Vectors) || len(errs) != len(steps) || len(rounding) != len(steps) ||
		!linalg.Finite(trail) || !linalg.Finite(rounding) || slices.ContainsFunc(errs, math.IsNaN) {
		return errBadState
	}
	for i, count := range steps {
		if !(count >= 1 && count <= float64(len(trail))) {
			return errBadState
		}
		n := int(count)
		r.trails, r.estimates = append(r.trails, slices.Clone(trail[:n])), append(r.estimates, estimate{trail[n-1], errs[i], rounding[i]})
		trail = trail[n:]
	}
	r.unmet = math.Inf(1)
	return nil
}
