package tt

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/separable"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

// atom is one train. Its sweeps go back and forth, by changing direction at each end.
type atom struct {
	*expansion
	sums   core.Matrix
	side   int // the direction of the sweep
	cores  []core.Matrix
	centre int
	// bonds holds the left environments up to the centre, and the right ones after it.
	bonds []atomBond
}

// atomBond is the environments of the atom with each earlier atom, and last with itself.
type atomBond struct {
	a, b []operators.Environment
	load core.Matrix
}

func (e *expansion) Start(ctx context.Context, sums core.Matrix, attempt int, random *rand.Rand) (_ core.Atom, err error) {
	if e.rank > MaxRank {
		return nil, fmt.Errorf("the rank of an atom is at most %d, not %d; the method \"auto\" has no such limit", MaxRank, e.rank)
	}
	var near *tensor.Train
	switch {
	case sums.Rows > 0 && e.Axes() > 2:
		near = e.atoms[0][linalg.Draw(sums.Row(0), attempt > 0, random)]
	case sums.Rows == 0 && e.Load != nil:
		if near, err = e.Response(); err != nil {
			return nil, err
		}
	}
	roughness := separable.Roughness(float64(attempt+sums.Rows), random)
	t, err := e.randomTrain(random, e.rank, roughness, near, separable.Scatter(attempt, e.Axes()))
	if err == nil {
		t, _, err = separable.Orthonormalize(e.directions[0].a.Sites, t, nil)
	}
	if err != nil {
		return nil, err
	}
	z := &atom{expansion: e, sums: sums, cores: t.Cores, bonds: make([]atomBond, e.Axes()+1)}
	ends := slices.Repeat([]operators.Environment{operators.EndEnvironment()}, sums.Cols*min(1, sums.Rows)+1)
	z.bonds[0], z.bonds[e.Axes()] = atomBond{a: ends, b: ends}, atomBond{a: ends, b: ends}
	if e.Load != nil {
		z.bonds[0].load, z.bonds[e.Axes()].load = e.directions[0].load.Ends()
	}
	if err := z.moveTo(ctx, e.Axes()-1); err != nil {
		return nil, err
	}
	if attempt%2 == 1 && e.Axes() > 1 { // Half of the atoms are first solved for at the other end.
		if err = z.moveTo(ctx, 0); err == nil {
			err = z.moveTo(ctx, e.Axes()-1)
		}
	}
	return z, err
}

func (z *atom) Slots() int { return len(z.cores) }

// trial returns core j of the vector that environment k couples to.
func (z *atom) trial(k, j int) core.Matrix {
	if k == len(z.bonds[0].a)-1 {
		return z.cores[j]
	}
	return z.atoms[z.side][k].Cores[j]
}

// moveTo moves the centre forwards to a slot. To get back, it goes to the end and turns round.
func (z *atom) moveTo(ctx context.Context, slot int) error {
	if slot < z.centre {
		if err := z.moveTo(ctx, len(z.cores)-1); err != nil {
			return err
		}
		z.side, z.centre, z.cores = 1-z.side, 0, (&tensor.Train{Cores: z.cores}).Reverse().Cores
		slices.Reverse(z.bonds)
	}
	for w := z.directions[z.side]; z.centre < slot && ctx.Err() == nil; z.centre++ {
		j := z.centre
		q, r, err := w.bank(j).Orthonormalize(z.cores[j])
		if err != nil {
			return err
		}
		z.cores[j], z.cores[j+1] = q, linalg.MulBlocks(r, z.cores[j+1])
		from, to := z.bonds[j], atomBond{}
		for k := range from.a {
			to.a = append(to.a, operators.Contract(q, w.a.Sites[j].Open(from.a[k], z.trial(k, j), false)))
			to.b = append(to.b, operators.Contract(q, w.b.Sites[j].Open(from.b[k], z.trial(k, j), false)))
		}
		if z.Load != nil {
			to.load = linalg.MulTN(q, w.load.Open(from.load, j))
		}
		z.bonds[j+1] = to
	}
	return ctx.Err()
}

func (z *atom) Local(ctx context.Context, j int) (*core.Local, error) {
	if err := z.moveTo(ctx, j); err != nil {
		return nil, err
	}
	w, left, right, g := z.directions[z.side], z.bonds[j], z.bonds[j+1], z.cores[j]
	a, b, own := &w.a.Sites[j], &w.b.Sites[j], len(left.a)-1
	z.pencil.Reset(w.bank(j), left.a[own].Rows*g.Cols, a.Blocks(left.a[own], right.a[own]), b.Blocks(left.b[own], right.b[own]))
	local := &core.Local{Pencil: &z.pencil, Current: g.Data, A: linalg.New(z.sums.Rows, len(g.Data)), B: linalg.New(z.sums.Rows, len(g.Data))}
	image := linalg.New(g.Rows, g.Cols)
	couple := func(site *operators.Site, left, right []operators.Environment, rows core.Matrix) {
		for k := range own {
			site.Apply(left[k], right[k], z.trial(k, j), image, false)
			for i := range rows.Rows {
				linalg.Axpy(z.sums.At(i, k), image.Data, rows.Row(i))
			}
		}
	}
	couple(a, left.a, right.a, local.A)
	couple(b, left.b, right.b, local.B)
	if z.Load != nil {
		local.Load = linalg.MulNT(w.load.Open(left.load, j), right.load).Data
	}
	return local, nil
}

func (z *atom) Set(j int, value []float64) error {
	z.cores[j] = linalg.Wrap(z.cores[j].Rows, z.cores[j].Cols, slices.Clone(value))
	return nil
}

func (z *atom) Vector() (core.Vector, error) {
	t := &tensor.Train{Cores: slices.Clone(z.cores)}
	if z.side == 1 {
		t = t.Reverse()
	}
	return t, nil
}
