package tucker

import (
	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/operators"
)

// frame is a basis for each axis, orthonormal in its metric, and the problem's two forms on cores in those bases.
type frame struct {
	*expansion
	bases   []core.Matrix
	samples []operators.Samples
	a, b    projected
}

func (e *expansion) newFrame(bases []core.Matrix) *frame {
	d := e.Axes()
	f := &frame{e, bases, make([]operators.Samples, d), make(projected, d), make(projected, d)}
	for j, basis := range bases {
		f.setBasis(j, basis)
	}
	return f
}

// setBasis always projects afresh, since turning a projection would spread the rounding of its stiffest direction.
func (f *frame) setBasis(j int, basis core.Matrix) {
	f.bases[j], f.samples[j] = basis, f.Axis(j).Sample(basis)
	f.a[j], f.b[j] = f.stages(j, f.Axis(j).Project(f.samples[j], f.samples[j]), basis.Cols)
}

func (e *expansion) stages(j int, projection core.Matrix, rows int) (a, b stage) {
	return newStage(&e.A.Sites[j], projection, rows), newStage(&e.B.Sites[j], projection, rows)
}

func (f *frame) ranks() []int { return ranksOf(f.bases) }

// ownWeights returns the weights of both forms on axis j, between a core of the given length there and itself.
func (f *frame) ownWeights(j int, x []float64, length int) (a, b core.Matrix) {
	a = f.a.weights(j, x, x, length, length)
	if f.OwnMass {
		return a, f.b.weights(j, x, x, length, length)
	}
	ranks := f.ranks()
	ranks[j] = length
	unfolded := unfold(x, ranks, j)
	b = linalg.New(a.Rows, a.Cols)
	copy(b.Row(0), linalg.MulNT(unfolded, unfolded).Data)
	return a, b
}

// coordinates returns the core of the vector nearest to v.
func (f *frame) coordinates(v functional) []float64 {
	duals := make([]core.Matrix, len(f.bases))
	for j, basis := range f.bases {
		duals[j] = f.Axis(j).Weigh(basis)
	}
	return v.onCore(duals)
}

// tiny stands in for a norm that is zero.
const tiny = 1e-290

// density returns the Gram matrix of a core's unfolding, scaled to unit trace unless it is zero.
func density(x []float64, ranks []int, j int) core.Matrix {
	unfolded := unfold(x, ranks, j)
	linalg.Scal(1/max(linalg.Norm(x), tiny), unfolded.Data)
	return linalg.MulNT(unfolded, unfolded)
}

// profiles returns the squared amplitudes along each axis of a vector in orthonormal bases, once scaled to unit norm.
func profiles(bases []core.Matrix, x []float64) [][]float64 {
	squares := make([][]float64, len(bases))
	for j, basis := range bases {
		weighted := linalg.Mul(basis, density(x, ranksOf(bases), j))
		squares[j] = make([]float64, basis.Rows)
		for i := range basis.Rows {
			squares[j][i] = max(0, linalg.Dot(weighted.Row(i), basis.Row(i)))
		}
	}
	return squares
}
