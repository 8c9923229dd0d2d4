package tensor

import (
	"context"
	"math"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
)

// Dot returns the Euclidean product of two vectors. Its running sums are rescaled at each axis, since hundreds of axes
// would otherwise under- or overflow.
func Dot(ctx context.Context, u, v Vector) (float64, error) {
	if err := sameSizes(u.Sizes(), v.Sizes()); err != nil {
		return 0, err
	}
	if _, ok := u.(*Products); ok {
		u, v = v, u
	}
	var pairs core.Matrix
	var cross func(j int) core.Matrix
	if p, ok := u.(*Products); ok {
		q := v.(*Products)
		if err := requireNumbers("the product of the vectors", 2*float64(p.Rank())*float64(q.Rank())); err != nil {
			return 0, err
		}
		pairs = linalg.Mul(linalg.Wrap(p.Rank(), 1, p.Weights), linalg.Wrap(1, q.Rank(), q.Weights))
		cross = func(j int) core.Matrix {
			linalg.Hadamard(pairs.Data, pairs.Data, linalg.MulTN(p.Factors[j], q.Factors[j]).Data)
			return pairs
		}
	} else {
		t, err := ToTrain(u)
		if err != nil {
			return 0, err
		}
		links, err := NewLinks(v)
		if err != nil {
			return 0, err
		}
		pairs, _ = links.Ends()
		cross = func(j int) core.Matrix { return linalg.MulTN(t.Cores[j], links.Open(pairs, j)) }
	}
	exponent := 0
	for j := range u.Sizes() {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		pairs = cross(j)
		exponent += rescale(pairs.Data)
	}
	return math.Ldexp(linalg.Sum(pairs.Data), exponent), nil
}

// rescale divides x by a power of two near its norm, and returns the exponent.
func rescale(x []float64) int {
	_, exponent := math.Frexp(linalg.Norm(x))
	exponent = max(exponent, -1000)
	linalg.Scal(power(-exponent), x)
	return exponent
}
