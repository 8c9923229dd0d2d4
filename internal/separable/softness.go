package separable

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sepalfem/sepal/operators"
)

// This file measures how much softer a weak form is in its softest place than in a typical one. [Contrast] cannot see that: it
// adds up the sizes of the terms, and a soft inclusion is where they cancel.

const (
	// The typical place is the median of typicalPlaces, and the softest is looked for in the middles of up to mostSupports terms.
	typicalPlaces, mostSupports = 15, 256
	// Up to mildSoftness, the usual number of steps of an iteration sees a soft place.
	mildSoftness = 30
	// Past mostSoftness, the stiffness that is left is that of rounding.
	mostSoftness = 1e12
)

// softnessOf compares the diagonal entries of the terms that have derivatives, against those of the metric.
func softnessOf(sum *operators.Sum) float64 {
	axes := sum.Space().Axes()
	terms := slices.DeleteFunc(sum.Terms(), func(t operators.Term) bool { return !hasDerivative(t) })
	if len(axes) > mostAxes+1 || len(terms) == 0 {
		return 1
	}

	var middles [][]int
	for _, t := range terms {
		if place := middleOf(t, axes); place != nil && len(middles) < mostSupports && !slices.ContainsFunc(middles, func(p []int) bool { return slices.Equal(p, place) }) {
			middles = append(middles, place)
		}
	}
	if middles == nil {
		return 1
	}

	random, typical := rand.New(rand.NewPCG(11, 12)), make([]float64, typicalPlaces)
	for k := range typical {
		place := make([]int, len(axes))
		for j, axis := range axes {
			place[j] = random.IntN(axis.Size)
		}
		typical[k] = diagonalAt(terms, axes, place)
	}
	slices.Sort(typical)

	ratio := 1.0
	for _, place := range middles {
		if own := diagonalAt(terms, axes, place); own > 0 {
			ratio = max(ratio, min(typical[typicalPlaces/2]/own, mostSoftness))
		}
	}
	if ratio <= mildSoftness {
		return 1
	}
	return ratio
}

func hasDerivative(t operators.Term) bool {
	return slices.ContainsFunc(t.Factors, func(f operators.Factor) bool {
		rule, _, _ := f.Matrix.Quadrature()
		if rule == nil {
			return false
		}
		_, _, _, order := rule.Parts()
		return order > 0
	})
}

// middleOf returns the unknown in the middle of a term's support, or nil if that is the whole domain.
func middleOf(t operators.Term, axes []operators.Axis) []int {
	place, confined := make([]int, len(axes)), false
	for j, axis := range axes {
		place[j] = axis.Size / 2
	}
	for _, f := range t.Factors {
		if rule, first, coefficient := f.Matrix.Quadrature(); rule != nil {
			test, _, weights, _ := rule.Parts()
			point, size := first+len(coefficient)/2, axes[f.Axis].Size
			place[f.Axis] = nearestUnknown(test, point, point*size/len(weights))
			confined = confined || len(coefficient) < len(weights)
		}
	}
	if !confined {
		return nil
	}
	return place
}

// nearestUnknown returns the first near a guess whose function is not zero at a point. The guess is off by the held unknowns.
func nearestUnknown(samples *operators.Matrix, point, guess int) int {
	const reach = 4
	_, size := samples.Dims()
	for i := max(0, guess-reach); i < min(size, guess+reach); i++ {
		if samples.At(point, i) != 0 {
			return i
		}
	}
	return min(guess, size-1)
}

func diagonalAt(terms []operators.Term, axes []operators.Axis, place []int) (sum float64) {
	for _, t := range terms {
		product := t.Scale
		for _, f := range t.Factors {
			i := place[f.Axis]
			if product *= f.Matrix.At(i, i); axes[f.Axis].Metric != nil {
				product /= axes[f.Axis].Metric.At(i, i)
			}
		}
		sum += product
	}
	return math.Abs(sum)
}

// Softness returns the higher of those of A and B: at least 1.
func (p *Problem) Softness() float64 {
	ratio := 1.0
	for _, operator := range p.operators {
		ratio = max(ratio, operator.Softness())
	}
	return ratio
}
