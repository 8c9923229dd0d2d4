// Package verdict decides what a run may claim. [Decide] is the only place where the errors of a result are added up, and
// where a result is called converged. It is a pure function of the evidence.
package verdict

import (
	"cmp"
	"math"
	"slices"
)

// Reason says why a run stopped. Its values are those of core.Reason.
type Reason string

// The reasons that Decide gives or looks at. It passes any other on.
const (
	Converged Reason = "converged"
	Rounding  Reason = "rounding"
	Stalled   Reason = "stalled"
	Cancelled Reason = "cancelled"
)

// Evidence is all that is known of a run.
type Evidence struct {
	// A value must be within max(Tol·|value|, Atol). A negative Atol stands for its rounding level.
	Tol, Atol float64
	// Count pairs were asked for, and Pairs were found.
	Count int
	Pairs []Pair
	// Ended is why the search ended: Converged if it took its estimates to be within its goal.
	Ended Reason
	// UnderWay is set if the search has not come to its own end: for a checkpoint, or when memory has run out.
	UnderWay bool
}

// Pair is the evidence on one value.
type Pair struct {
	// Value is that of the operator which was searched, with the search's own estimate of its error and its rounding level.
	// An infinite value has a finite estimate once it is clear that it is infinite.
	Value, Estimate, Rounding float64
	// Correction is what the exact operator adds to the value, to first order, if a compressed one was searched.
	Correction float64
	// ContrastError is what rounding in a very stiff place may have cost; 0 if there is no such place.
	ContrastError float64
}

// DefaultTol is six digits: more than a mesh usually gives. It also judges the contrast for a run that asked for no accuracy.
const DefaultTol = 1e-6

// Verdict is what the result says.
type Verdict struct {
	// Order gives the pair of the evidence that each of the ascending values belongs to.
	Order                    []int
	Values, Errors, Rounding []float64
	Converged                bool
	Reason                   Reason
	// Worst is the value that is furthest past its tolerance. Spoilt is set if the contrast puts it there.
	Worst  int
	Spoilt bool
}

const (
	// secondOrder is the part of a correction that counts as error. The correction is exact for the vector found, which is
	// off by its first power, so what it leaves is of a higher order.
	secondOrder = 0.25
	// A value within zeroWithin rounding levels of zero has no relative accuracy to miss.
	zeroWithin = 4
)

// CompressionError returns what compressing the operator adds to the error.
func (p Pair) CompressionError() float64 {
	if math.Abs(p.Correction) <= p.Rounding {
		return 0
	}
	return secondOrder * math.Abs(p.Correction)
}

// Tolerance returns the error allowed in a value. A negative atol stands for the rounding level.
func Tolerance(tol, atol, value, rounding float64) float64 {
	if atol < 0 {
		atol = rounding
	}
	return max(tol*math.Abs(value), atol)
}

// Decide returns the verdict on a run.
func Decide(e Evidence) Verdict {
	// The corrections may swap near neighbours.
	v := Verdict{Reason: e.Ended}
	for k := range e.Pairs {
		v.Order = append(v.Order, k)
	}
	slices.SortStableFunc(v.Order, func(k, l int) int {
		return cmp.Compare(e.Pairs[k].Value+e.Pairs[k].Correction, e.Pairs[l].Value+e.Pairs[l].Correction)
	})

	// Hold each value to its tolerance, and to what was asked for before rounding had its say.
	met, excess := len(e.Pairs) == e.Count, 0.0
	for i, k := range v.Order {
		p := e.Pairs[k]
		value, withoutContrast := p.Value+p.Correction, p.Estimate+p.CompressionError()
		total := withoutContrast + p.ContrastError
		if math.IsInf(value, 0) {
			met, total = met && !math.IsInf(p.Estimate, 0), math.Inf(1)
		}
		v.Values, v.Errors, v.Rounding = append(v.Values, value), append(v.Errors, total), append(v.Rounding, p.Rounding)
		if math.IsInf(value, 0) || v.Spoilt {
			continue
		}

		tolerance, asked := Tolerance(e.Tol, e.Atol, value, p.Rounding), max(e.Tol*math.Abs(value), e.Atol)
		met = met && total <= tolerance
		if ratio := total / max(asked, math.SmallestNonzeroFloat64); ratio > excess && math.Abs(value) > zeroWithin*p.Rounding {
			v.Worst, excess = i, ratio
		}

		// Beside a very stiff place, the rounding level is no excuse, since it is not to be trusted either.
		tipped := withoutContrast <= asked && total > asked
		if asked == 0 {
			tipped = p.ContrastError > DefaultTol*math.Abs(value)
		}
		if p.ContrastError > 0 && (tipped || asked > 0 && max(p.ContrastError, p.Rounding) > asked) {
			v.Worst, v.Spoilt = i, true
		}
	}

	switch {
	case e.Ended == Cancelled || e.UnderWay: // Its estimates have not been confirmed.
		v.Spoilt = false
	case v.Spoilt:
		v.Reason = Rounding
	case met && excess > 1:
		v.Converged, v.Reason = true, Rounding
	case met:
		v.Converged, v.Reason = true, Converged
	case e.Ended == Converged:
		v.Reason = Stalled
	}
	return v
}
