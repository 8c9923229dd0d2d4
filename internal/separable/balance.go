package separable

import (
	"math"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

// Balanced returns a positive multiple of v whose norm is about 1, as is that of each of its parts. In hundreds of dimensions, the
// norm that it had need not be a number.
func Balanced(space *operators.Space, v tensor.Vector) tensor.Vector {
	axes := space.Axes()
	switch v := v.(type) {
	case *tensor.Products:
		return balancedProducts(axes, v)
	case *tensor.Train:
		t, gram := &tensor.Train{}, linalg.Eye(1)
		for j, g := range v.Cores {
			g = g.Clone()
			divide(g.Data, largest(g.Data))
			gram = linalg.MulTN(weigh(axes[j], g), linalg.MulBlocks(gram, g))
			square := largest(gram.Data)
			divide(g.Data, math.Sqrt(square))
			divide(gram.Data, square)
			t.Cores = append(t.Cores, g)
		}
		return t
	case *tensor.Tucker:
		t := &tensor.Tucker{Core: slices.Clone(v.Core)}
		divide(t.Core, largest(t.Core))
		for j, f := range v.Factors {
			t.Factors = append(t.Factors, f.Clone())
			normalize(axes[j], t.Factors[j])
		}
		return t
	}
	return v
}

func balancedProducts(axes []operators.Axis, v *tensor.Products) *tensor.Products {
	p, logs := &tensor.Products{}, make([]float64, v.Rank())
	for k, weight := range v.Weights {
		logs[k] = math.Log(math.Abs(weight))
	}
	for j, f := range v.Factors {
		columns := f.T()
		for k := range logs {
			logs[k] += normalize(axes[j], linalg.Wrap(f.Rows, 1, columns.Row(k)))
		}
		p.Factors = append(p.Factors, columns.T())
	}

	heaviest := slices.Max(append(logs, -math.MaxFloat64))
	for k, weight := range v.Weights {
		p.Weights = append(p.Weights, math.Copysign(math.Exp(logs[k]-heaviest), weight))
	}
	return p
}

// normalize scales x to a Frobenius norm of 1 in the metric of an axis, and returns the logarithm of the norm that it had.
func normalize(axis operators.Axis, x core.Matrix) float64 {
	scale := largest(x.Data)
	divide(x.Data, scale)
	norm := math.Sqrt(linalg.Dot(x.Data, weigh(axis, x).Data))
	divide(x.Data, norm)
	return math.Log(scale) + math.Log(norm)
}

// weigh returns the metric times x, whose rows come in a block for each unknown.
func weigh(axis operators.Axis, x core.Matrix) core.Matrix {
	if axis.Metric == nil {
		return x
	}
	weighted := linalg.New(x.Rows, x.Cols)
	axis.Metric.Apply(1, AlongAxis(x.Data, axis.Size), AlongAxis(weighted.Data, axis.Size))
	return weighted
}

func largest(x []float64) (most float64) {
	for _, v := range x {
		most = max(most, math.Abs(v))
	}
	return most
}

// divide leaves zeros alone.
func divide(x []float64, divisor float64) {
	for i := 0; i < len(x) && divisor > 0; i++ {
		x[i] /= divisor
	}
}
