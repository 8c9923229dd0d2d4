package separable

import (
	"math"
	"math/rand/v2"
)

// The starts of one atom differ in two ways, so that a multistart covers both smooth atoms and local ones.

// roughening is how much rougher each start may be than the one before. The fifth may hold the mesh's shortest waves.
const roughening = 0.25

// Roughness draws that of a start's noise, which may be rougher at each level.
func Roughness(level float64, random *rand.Rand) float64 {
	return random.Float64() * min(1, roughening*level)
}

// Scatter returns the size of the noise on each axis, for a start near a known vector. Over all the axes its squared norm is
// 1, 2 or 4 times the vector's, by turns: any more would leave no overlap with it.
func Scatter(attempt, axes int) float64 {
	const turns = 3
	return math.Sqrt(float64(int(1)<<(attempt%turns)) / float64(axes))
}
