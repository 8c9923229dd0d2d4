package tucker

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/als"
	"github.com/sepalfem/sepal/internal/dense"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/separable"
	"github.com/sepalfem/sepal/internal/workspace"
	"github.com/sepalfem/sepal/tensor"
)

// atom is a core in a frame. Slot s is the factor of axis First + s, and the slot after the last axis is the core.
type atom struct {
	*frame
	core []float64
	sums core.Matrix
	// cross holds a and b between the atom's bases and the factors of all members; nothing if it is not coupled to them.
	cross [2]projected
	// rest has orthonormal rows that span the core's unfolding, along the axis of the last local problem.
	rest core.Matrix
}

func (e *expansion) newAtom(bases []core.Matrix, sums core.Matrix, coupled bool) *atom {
	z := &atom{frame: e.newFrame(bases), sums: sums}
	if coupled && e.factors[0].Cols > 0 {
		z.cross = [2]projected{make(projected, e.Axes()), make(projected, e.Axes())}
		for j := range bases {
			z.couple(j)
		}
	}
	return z
}

func (z *atom) couple(j int) {
	if z.cross[0] != nil {
		z.cross[0][j], z.cross[1][j] = z.stages(j, z.Axis(j).Project(z.samples[j], z.sampled[j]), z.bases[j].Cols)
	}
}

// atomRanks returns the ranks of an atom, of which none exceeds the product of the others.
func (e *expansion) atomRanks() ([]int, error) {
	ranks := e.uniform(e.rank)
	for j := e.First(); j < len(ranks); j++ {
		ranks[j] = int(min(float64(ranks[j]), numbers(ranks)/float64(ranks[j])))
	}
	// The core's matrix is built for each channel.
	if limit := min(MaxCore, math.Sqrt(2*workspace.Available().Numbers()/float64(e.channels))); numbers(ranks) > limit {
		return nil, als.TuckerTooLarge(e.Problem, e.rank, limit)
	}
	return ranks, nil
}

// Start draws smooth noise. With more than two axes it adds that to a member of the iterate, or to the smoothed load,
// since pure noise then has little overlap with anything.
func (e *expansion) Start(ctx context.Context, sums core.Matrix, attempt int, random *rand.Rand) (core.Atom, error) {
	ranks, err := e.atomRanks()
	if err != nil {
		return nil, err
	}
	var near tensor.Vector
	switch {
	case sums.Rows > 0 && e.Axes() > 2:
		near = e.members[linalg.Draw(sums.Row(0), attempt > 0, random)].vector
	case sums.Rows == 0 && e.Load != nil:
		near = e.Load
	}
	roughness := separable.Roughness(float64(attempt+sums.Rows), random)
	scatter := separable.Scatter(attempt, e.Axes())
	bases := make([]core.Matrix, e.Axes())
	var centres []core.Matrix
	if near != nil {
		centres = directions(near)
	}
	for j, rank := range ranks {
		if j < e.First() {
			bases[j] = linalg.Eye(rank)
			continue
		}
		factor := e.Axis(j).Random(random, rank, roughness)
		if near != nil {
			centre := centres[j].Slice(0, factor.Rows, 0, min(rank, centres[j].Cols)).Clone()
			if sums.Rows == 0 {
				e.Axis(j).Smooth(centre, 0)
			}
			e.Axis(j).Normalize(centre)
			linalg.Scal(scatter, factor.Data)
			for i := range factor.Rows {
				linalg.Axpy(1, centre.Row(i), factor.Row(i)[:centre.Cols])
			}
		}
		if bases[j], _, err = e.Axis(j).Orthonormalize(factor); err != nil {
			return nil, err
		}
	}
	z := e.newAtom(bases, sums, sums.Rows > 0)
	z.core = noise(random, int(numbers(ranks)))
	if near != nil {
		centre := z.coordinates(newFunctional(near))
		if norm := linalg.Norm(centre); norm > tiny {
			linalg.Scal(scatter, z.core)
			linalg.Axpy(1/norm, centre, z.core)
		}
	}
	return z, ctx.Err()
}

// directions returns a vector's fibres; those of a sum of products with the heaviest first.
func directions(v tensor.Vector) []core.Matrix {
	if p, ok := v.(*tensor.Products); ok {
		v = p.Leading(p.Rank())
	}
	return fibres(v)
}

// noise returns a random unit vector.
func noise(random *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = random.NormFloat64()
	}
	linalg.Scal(1/linalg.Norm(x), x)
	return x
}

// Slots leaves out a core of one number, which any factor can absorb.
func (z *atom) Slots() int { return z.Axes() - z.First() + min(1, len(z.core)-1) }

// against returns form a (side 0) or b (side 1) between the atom's bases and the factors of a member in Tucker form.
func (z *atom) against(side int, m member) projected {
	p := make(projected, z.Axes())
	for j, s := range z.cross[side] {
		p[j] = s.columns(m.offsets[j], m.tucker.Factors[j].Cols)
	}
	return p
}

// imageOnCore returns the form of member k with each entry of the core.
func (z *atom) imageOnCore(side, k int) []float64 {
	m := z.members[k]
	if m.tucker == nil {
		return m.images[side].onCore(z.bases)
	}
	return z.against(side, m).apply(nil, m.tucker.Core)
}

func (z *atom) Local(ctx context.Context, slot int) (*core.Local, error) {
	if slot < 0 || slot >= z.Slots() {
		return nil, fmt.Errorf("the atom has %d slots, and none of index %d", z.Slots(), slot)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if j := slot + z.First(); j < z.Axes() {
		return z.factorProblem(j), nil
	}
	local := &core.Local{Pencil: core.DensePencil(z.a.dense(), z.b.dense()), Current: slices.Clone(z.core)}
	for side, rows := range []*core.Matrix{&local.A, &local.B} {
		*rows = linalg.New(z.sums.Rows, len(z.core))
		for _, k := range z.used() {
			image := z.imageOnCore(side, k)
			for i := range rows.Rows {
				linalg.Axpy(z.sums.At(i, k), image, rows.Row(i))
			}
		}
	}
	if z.Load != nil {
		local.Load = z.load.onCore(z.bases)
	}
	return local, nil
}

// used returns the members that take part in the sums.
func (z *atom) used() (members []int) {
	for k := range z.sums.Cols {
		for i := range z.sums.Rows {
			if z.sums.At(i, k) != 0 {
				members = append(members, k)
				break
			}
		}
	}
	return members
}

// factorProblem moves all of the core but an orthonormal part into factor j. Householder's QR gives that part its full
// rank even where the core has not.
func (z *atom) factorProblem(j int) *core.Local {
	ranks := z.ranks()
	q, r := dense.QR(unfold(z.core, ranks, j).T())
	z.rest = q.T()
	test := fold(z.rest, ranks, j)
	a, b := z.ownWeights(j, test, ranks[j])
	z.pencil.Reset(z.Axis(j), ranks[j], a, b)
	local := &core.Local{Pencil: &z.pencil, Current: linalg.MulNT(z.bases[j], r).Data}
	local.A, local.B = z.imagesOnAxis(0, j, test), z.imagesOnAxis(1, j, test)
	if z.Load != nil {
		local.Load = z.load.onAxis(z.bases, j, z.rest).Data
	}
	return local
}

// imagesOnAxis returns a row for each sum: its form with each entry of factor j, when the core is test.
func (z *atom) imagesOnAxis(side, j int, test []float64) core.Matrix {
	bank, rank, width := z.Axis(j), z.rest.Rows, z.factors[j].Cols
	rows, weights := linalg.New(z.sums.Rows, bank.Size()*rank), make([]core.Matrix, z.sums.Rows)
	for i := range weights {
		weights[i] = linalg.New(bank.Len(), rank*width)
	}
	for _, k := range z.used() {
		m := z.members[k]
		if m.tucker == nil {
			image := m.images[side].onAxis(z.bases, j, z.rest)
			for i := range rows.Rows {
				linalg.Axpy(z.sums.At(i, k), image.Data, rows.Row(i))
			}
			continue
		}
		cols := m.tucker.Factors[j].Cols
		own := z.against(side, m).weights(j, test, m.tucker.Core, rank, cols)
		for i, all := range weights {
			c := z.sums.At(i, k)
			for at, v := range own.Data {
				all.Data[at/cols*width+m.offsets[j]+at%cols] = c * v
			}
		}
	}
	for i := 0; i < rows.Rows && width > 0; i++ {
		bank.Combine(weights[i], z.sampled[j], linalg.Wrap(bank.Size(), rank, rows.Row(i)))
	}
	return rows
}

func (z *atom) Set(slot int, value []float64) error {
	j := slot + z.First()
	switch {
	case j == z.Axes() && len(value) == len(z.core):
		z.core = slices.Clone(value)
		return nil
	case slot < 0 || j >= z.Axes() || len(value) != z.sizes[j]*z.rest.Rows || z.rest.Rows != z.bases[j].Cols:
		return fmt.Errorf("%d numbers are no value for slot %d of the last local problem", len(value), slot)
	}
	basis, r, err := z.Axis(j).Orthonormalize(linalg.Wrap(z.sizes[j], z.rest.Rows, value))
	if err != nil {
		return err
	}
	z.core = fold(linalg.Mul(r, z.rest), z.ranks(), j)
	z.setBasis(j, basis)
	z.couple(j)
	return nil
}

func (z *atom) Vector() (core.Vector, error) {
	return &tensor.Tucker{Core: z.core, Factors: slices.Clone(z.bases)}, nil
}
