package core

import "math"

// This file estimates how far a value has still to fall, from how it has fallen. Over stretches in each of which the rank
// grows by the same factor, an error that is a power of the rank gives falls that form a geometric series,
//
//	rest = fall · q/(1 − q),    where q is the ratio of two successive falls (Aitken's extrapolation).
//
// If the error decays faster than a power, that errs on the safe side.

// slowestRatio stands in for the ratio of falls that do not shrink: the rest is then some thirty falls.
const slowestRatio = 0.97

// geometricRest returns the rest of the series, with a ratio of at least the given one.
func geometricRest(older, newer, leastRatio float64) float64 {
	ratio := slowestRatio
	if older > 0 {
		ratio = max(leastRatio, min(newer/older, ratio))
	}
	return newer * ratio / (1 - ratio)
}

const (
	// Successive sweeps run in opposite senses, so a stretch is two steps. Until there are two stretches, the rest is taken to
	// be earlyFalls times the last fall.
	earlyFalls = 10
	// ratioDrift allows for a ratio that still rises towards its limit, as it does for a power of the rank at a low rank.
	ratioDrift = 1.3
	// No ratio is believed below these, for a stretch and for a single step: a small fall may be chance.
	leastStretchRatio, leastStepRatio = 0.02, 0.4
)

// trend returns how far a value has still to fall, after the steps of a joint search. It disregards changes below the noise.
func trend(trail []float64, noise float64) float64 {
	n := len(trail) - 1
	if n < 2 {
		return math.Inf(1)
	}
	fall := func(from, to int) float64 { return max(0, math.Abs(trail[from]-trail[to])-noise) }

	last := fall(n-1, n)
	if n < 4 {
		return max(earlyFalls*last, fall(n-2, n))
	}
	byStretches := ratioDrift * geometricRest(fall(n-4, n-2), fall(n-2, n), leastStretchRatio)
	bySteps := min(geometricRest(fall(n-2, n-1), last, leastStepRatio), last)
	return max(byStretches, bySteps)
}
