package separable

import "github.com/sepalfem/sepal/operators"

// Contrast says how much stiffer an operator is in its stiffest place than in a typical one, as where there is a penalty,
// a tiny cell or a stiff inclusion. The choice of format, the local solves and the audit all use this one estimate.
type Contrast struct {
	// Peak is the size of the largest row, against the metric's mean, and Ratio is that over a typical row: at least 1.
	Peak, Ratio float64
}

// mostAxes is the dimension beyond which the ratio says nothing, since the mild ratios of many axes multiply up.
const mostAxes = 6

func contrastOf(sum *operators.Sum) Contrast {
	if len(sum.Space().Sizes()) > mostAxes {
		return Contrast{Ratio: 1}
	}
	peak, typical := sum.Stiffness()
	if !(peak > typical) {
		return Contrast{Peak: peak, Ratio: 1}
	}
	return Contrast{Peak: peak, Ratio: peak / typical}
}

// Contrast returns the higher ratio of A and B: in buckling, B is the stiffness.
func (p *Problem) Contrast() float64 {
	ratio := 1.0
	for _, operator := range p.operators {
		ratio = max(ratio, operator.Contrast().Ratio)
	}
	return ratio
}
