package fullgrid

import "math"

// epsilon is the spacing of the numbers just above 1.
const epsilon = 0x1p-52

// extended is a number in twice the working precision: the unevaluated sum hi + lo (Dekker, 1971). The assembled matrix of a
// fourth-order operator loses digits like h⁻⁴, and more at a high contrast, so that sixteen may not leave one.
//
// The conversions to float64 below forbid the compiler to fuse a product with the sum that follows.
type extended struct{ hi, lo float64 }

// plus adds by Knuth's error-free transformation. Like times, it leaves the result unnormalised.
func (a extended) plus(b extended) extended {
	sum := a.hi + b.hi
	taken := sum - a.hi
	return extended{sum, (a.hi - (sum - taken)) + (b.hi - taken) + (a.lo + b.lo)}
}

func (a extended) times(b extended) extended {
	product := float64(a.hi * b.hi)
	return extended{product, math.FMA(a.hi, b.hi, -product) + (a.hi*b.lo + a.lo*b.hi)}
}

// normalized returns the same number with hi as near to it as can be.
func (a extended) normalized() extended { return extended{hi: a.hi}.plus(extended{hi: a.lo}) }

// rowProduct returns Σ (hi + lo)·x over the entries of one row, rounded only at the end (Ogita, Rump and Oishi, 2005).
func rowProduct(columns []int32, hi, lo, x []float64) float64 {
	hi, lo = hi[:len(columns)], lo[:len(columns)]
	sum, rest := 0.0, 0.0
	for k, j := range columns {
		product := float64(hi[k] * x[j])
		next := sum + product
		taken := next - sum
		rest += math.FMA(lo[k], x[j], math.FMA(hi[k], x[j], -product)) + ((sum - (next - taken)) + (product - taken))
		sum = next
	}
	return sum + rest
}

// dot returns xᵀy with no error from the summation.
func dot(x, y []float64) float64 {
	var sum extended
	for i, v := range x {
		sum = sum.plus(extended{hi: float64(v * y[i])})
	}
	return sum.hi + sum.lo
}
