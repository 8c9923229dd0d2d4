package linalg

import (
	"math"
	"math/rand/v2"
)

// Sum adds up x.
func Sum(x []float64) float64 {
	sum := 0.0
	for _, v := range x {
		sum += v
	}
	return sum
}

// Draw returns the index of the largest weight in magnitude or, if asked, one at random in proportion to its weight.
func Draw(weights []float64, atRandom bool, random *rand.Rand) int {
	best, highest := 0, 0.0
	for k, w := range weights {
		if w = math.Abs(w); atRandom {
			w /= random.ExpFloat64()
		}
		if w > highest {
			best, highest = k, w
		}
	}
	return best
}

// Noise returns a matrix of standard normal entries.
func Noise(random *rand.Rand, rows, cols int) Mat {
	x := New(rows, cols)
	for i := range x.Data {
		x.Data[i] = random.NormFloat64()
	}
	return x
}
