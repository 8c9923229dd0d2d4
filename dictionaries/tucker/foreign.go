package tucker

import (
	"context"
	"errors"
	"math"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

// admitForeign completes a member that is not in Tucker form, and returns its couplings.
func (e *expansion) admitForeign(ctx context.Context, m *member) (c core.Couplings, err error) {
	z, err := tensor.ToTrain(m.vector)
	if err != nil {
		return c, err
	}
	for side, list := range []*[]float64{&c.A, &c.B} {
		image, err := applyToTrain([]*operators.MPO{e.A, e.B}[side], z)
		if err != nil {
			return c, err
		}
		m.images[side] = functional{image}
		for _, other := range append(e.members[:len(e.members):len(e.members)], *m) {
			product, err := tensor.Dot(ctx, image, other.vector)
			if err != nil {
				return c, err
			}
			*list = append(*list, product)
		}
	}
	if e.Load != nil {
		if c.Load, err = tensor.Dot(ctx, e.Load, z); err != nil {
			return c, err
		}
	}
	// The fibres' amplitudes stand in for the vector's own.
	squares := make([][]float64, e.Axes())
	for j, f := range fibres(z) {
		mass := max(linalg.Dot(f.Data, e.Axis(j).Weigh(f).Data), tiny)
		for i := range f.Rows {
			squares[j] = append(squares[j], linalg.Dot(f.Row(i), f.Row(i))/mass)
		}
	}
	if !e.OwnMass {
		c.Rounding = math.Abs(c.B[len(e.members)]) * e.A.Rounding(squares)
	} else if level := e.B.Rounding(squares); level > 0 {
		const unitLevel = 0x1p-48 // the rounding level of a form of size 1, so that level/unitLevel is B's size
		c.Rounding = math.Abs(c.B[len(e.members)]) * e.A.Rounding(squares) * unitLevel / level
	}
	return c, nil
}

// applyToTrain returns the operator times z, exactly: each bond is that of z, once for each channel.
func applyToTrain(operator *operators.MPO, z *tensor.Train) (*tensor.Train, error) {
	image, ranks, total := &tensor.Train{}, z.Ranks(), 0.0
	for j, site := range operator.Sites {
		total += float64(len(z.Cores[j].Data)) * float64(site.Left*site.Right)
	}
	const copies = 4 // of each image: for A and for B, and while they are made
	if total > tensor.MaxNumbers/copies {
		return nil, errors.New("a starting vector's rank is too high for the memory limit; round it first")
	}
	for j, f := range fibres(z) {
		site, left, right := &operator.Sites[j], ranks[j], ranks[j+1]
		g := linalg.New(f.Rows*site.Left*left, site.Right*right)
		for _, l := range site.Links {
			moved := linalg.New(f.Rows, f.Cols)
			site.Bank.Matrix(l.Matrix).Apply(l.Scale, f, moved)
			for row := range f.Rows * left {
				linalg.Axpy(1, moved.Data[row*right:][:right], g.Row((row/left*site.Left+l.Left)*left + row%left)[l.Right*right:][:right])
			}
		}
		image.Cores = append(image.Cores, g)
	}
	return image, nil
}
