package als

import (
	"context"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/separable"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

// A frame evaluates a form between any vector and all the pairs of a snapshot. They differ only in their centres, so it projects
// that vector's image on the centre's space once, and the rest is inner products.
type frame struct {
	*Engine
	snapshot
	vectors []core.Vector
	// trains are the first pair and its reverse, and place is the centre's among their cores. There are none for a sum of products.
	trains [2]*tensor.Train
	place  int
}

func (e *Engine) newFrame(s snapshot) (_ *frame, err error) {
	f := &frame{Engine: e, snapshot: s}
	if f.vectors, err = s.vectors(); err != nil || s.tree.layout == Products {
		return f, err
	}
	numbers := s.numbers()
	numbers[s.centre] = s.centres.Row(0)
	t := s.train(numbers)
	f.trains, f.place = [2]*tensor.Train{t, t.Reverse()}, len(t.Cores)-len(s.tree.chain)+slices.Index(s.tree.chain, s.centre)
	return f, nil
}

// along returns a form of v with each pair, and leaves zeros for those before one.
func (f *frame) along(ctx context.Context, form int, v core.Vector, from int) (values []float64, err error) {
	values = make([]float64, len(f.vectors))
	if f.trains[0] == nil {
		evaluate := [2]func(context.Context, core.Vector, core.Vector) (float64, error){f.Form, f.MassForm}[form]
		for i := from; i < len(values) && err == nil; i++ {
			values[i], err = evaluate(ctx, v, f.vectors[i])
		}
		return values, err
	}

	// The environments on both sides of the centre.
	trial, err := tensor.ToTrain(v.(tensor.Vector))
	if err != nil {
		return nil, err
	}
	var sides [2]operators.Environment
	for g, mpo := range [2]*operators.MPO{f.forward[form], f.backward[form]} {
		cores, length := trial.Cores, f.place
		if g == 1 {
			cores, length = trial.Reverse().Cores, len(cores)-1-f.place
		}
		sides[g] = operators.EndEnvironment()
		for j := 0; j < length && ctx.Err() == nil; j++ {
			sides[g] = operators.Contract(f.trains[g].Cores[j], mpo.Sites[j].Open(sides[g], cores[j], false))
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	// The image, which a transfer core sees through its leaf.
	own := f.trains[0].Cores[f.place]
	image := linalg.New(own.Rows, own.Cols)
	f.forward[form].Sites[f.place].Apply(sides[0], sides[1], trial.Cores[f.place], image, false)
	if b := f.centre.bonds[middle]; b != nil {
		leaf := f.cores[b.across(f.centre)].basis
		image = linalg.MulTN(leaf, separable.AlongAxis(image.Data, leaf.Rows))
	}
	linalg.Gemv(linalg.N, 1, f.centres, image.Data, 0, values)
	clear(values[:from])
	return values, nil
}

// share returns the part of a unit vector's squared norm that lies in the lowest pairs.
func (f *frame) share(ctx context.Context, v core.Vector, count int) (float64, error) {
	overlaps, err := f.along(ctx, formB, v, 0)
	if err != nil {
		return 0, err
	}
	return linalg.Dot(overlaps[:count], overlaps[:count]), nil
}
