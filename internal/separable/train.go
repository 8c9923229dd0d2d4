package separable

import (
	"math"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

// Orthonormalize returns a train with every core left-orthonormal in the metrics of the sites, and the logarithm of the
// norm that it had, which may be too large for a number. It calls visit, if there is one, as each core becomes the centre.
func Orthonormalize(sites []operators.Site, t *tensor.Train, visit func(j int, centre core.Matrix)) (*tensor.Train, float64, error) {
	out, carried, logNorm := &tensor.Train{}, linalg.Eye(1), 0.0
	for j, g := range t.Cores {
		if g = linalg.MulBlocks(carried, g); visit != nil {
			visit(j, g)
		}
		q, r, err := sites[j].Bank.Orthonormalize(g)
		if err != nil {
			return nil, 0, err
		}
		norm := linalg.Norm(r.Data)
		if logNorm += math.Log(norm); norm > 0 {
			linalg.Scal(1/norm, r.Data)
		}
		out.Cores, carried = append(out.Cores, q), r
	}

	if carried.Data[0] < 0 {
		linalg.Scal(-1, out.Cores[len(out.Cores)-1].Data)
	}
	return out, logNorm, nil
}

// AlongAxis views the numbers of a core with one row for each of the n indices of its axis.
func AlongAxis(numbers []float64, n int) core.Matrix { return linalg.Wrap(n, len(numbers)/n, numbers) }

// Profile returns the squared amplitudes along its axis of a central core scaled to unit norm, and the squared norm.
func Profile(axis *operators.AxisMatrices, centre []float64) (squares []float64, mass float64) {
	x := AlongAxis(centre, axis.Size())
	squares, mass = make([]float64, x.Rows), linalg.Dot(centre, axis.Weigh(x).Data)
	for i := 0; i < x.Rows && mass > 0; i++ {
		squares[i] = linalg.Dot(x.Row(i), x.Row(i)) / mass
	}
	return squares, mass
}

// guessTerms is how many terms of a load shape the first guess. The residual brings in the others.
const guessTerms = 4

// Response returns a first guess at the solution of a linear problem: the bulk of the load, smoothed.
func (p *Problem) Response() (*tensor.Train, error) {
	load := p.Load
	if products, ok := load.(*tensor.Products); ok && products.Rank() > guessTerms {
		load = products.Leading(guessTerms)
	}
	t, err := tensor.ToTrain(load)
	if err != nil {
		return nil, err
	}

	smooth := &tensor.Train{}
	for j, g := range t.Cores {
		g = g.Clone()
		p.Axis(j).Smooth(AlongAxis(g.Data, p.Axis(j).Size()), 0)
		if norm := linalg.Norm(g.Data); norm > 0 {
			linalg.Scal(1/norm, g.Data)
		}
		smooth.Cores = append(smooth.Cores, g)
	}
	return smooth, nil
}
