package tt

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/separable"
	"github.com/sepalfem/sepal/tensor"
)

// ranks returns the size of each bond: the given rank, or what the axes on either side can hold.
func (e *expansion) ranks(rank int) []int {
	ranks := slices.Repeat([]int{rank}, e.Axes()+1)
	ranks[0], ranks[e.Axes()] = 1, 1
	for j := range e.Axes() {
		ranks[j+1] = min(ranks[j+1], ranks[j]*e.Axis(j).Size())
	}
	for j := e.Axes() - 1; j >= 0; j-- {
		ranks[j] = min(ranks[j], ranks[j+1]*e.Axis(j).Size())
	}
	return ranks
}

// randomTrain returns a train of smooth noise. If near is given, the noise has the given size and is added to that
// train, cut to the rank: in many dimensions, pure noise has no overlap with anything.
func (e *expansion) randomTrain(random *rand.Rand, rank int, roughness float64, near *tensor.Train, scatter float64) (_ *tensor.Train, err error) {
	if near != nil {
		if near, err = near.Round(0, rank); err == nil {
			near, _, err = separable.Orthonormalize(e.directions[0].a.Sites, near, nil)
		}
		if err != nil {
			return nil, err
		}
	}
	ranks, t, left := e.ranks(rank), &tensor.Train{}, 1
	for j := range e.Axes() {
		n := e.Axis(j).Size()
		g := linalg.Wrap(n*ranks[j], ranks[j+1], e.Axis(j).Random(random, ranks[j]*ranks[j+1], roughness).Data)
		if near != nil {
			linalg.Scal(scatter/math.Sqrt(float64(ranks[j])), g.Data)
			centre := near.Cores[j]
			for row := range centre.Rows {
				linalg.Axpy(1, centre.Row(row), g.Row(row/left*ranks[j] + row%left)[:centre.Cols])
			}
			left = centre.Cols
		}
		t.Cores = append(t.Cores, g)
	}
	return t, nil
}
