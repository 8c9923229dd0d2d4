package rank1

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/separable"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

// atom is one product for each component: column c of every factor, times amplitudes[c].
type atom struct {
	*expansion
	factors    []core.Matrix
	amplitudes []float64
	offset     int         // the axis of slot 0, counted from the first that has a slot
	sums       core.Matrix // the coefficients of the coupled vectors on the expansion's products

	// The projections of each axis's bank: on the atom alone, on the atom and the expansion, and the factors' products
	// with the load's. An entry with no rows is out of date.
	own, mixed, loaded []core.Matrix
	// The environments of every bond. Those on the left are good up to bond leftGood, those on the right from rightGood.
	left, right         []environment
	leftGood, rightGood int
}

// environment is the contraction of one side of a bond, for each channel and each pair of products.
type environment struct{ ownA, ownB, mixedA, mixedB, load core.Matrix }

const (
	// One start in flatEvery is made flat on stiff inclusions: the last of an atom's usual attempts.
	flatEvery = 3
	// firstLevel keeps an atom's first start within the smoothest filter of its axes.
	firstLevel = 0.8
	// An initial guess stays nearer to the smoothed load than an atom does to the iterate, since that is already a good guess.
	loadScatter = 0.5
)

func (e *expansion) Start(ctx context.Context, sums core.Matrix, attempt int, random *rand.Rand) (core.Atom, error) {
	d, width, depth := e.Axes(), e.Space.Components(), 0
	z := &atom{
		expansion: e, amplitudes: make([]float64, width), offset: random.IntN(d - e.First()), rightGood: d,
		own: make([]core.Matrix, d), mixed: make([]core.Matrix, d), loaded: make([]core.Matrix, d),
		left: make([]environment, d+1), right: make([]environment, d+1),
	}
	if sums.Rows > 0 {
		depth = e.terms.Rank()
		z.sums = linalg.Columns(sums, e.owners)
		linalg.ScaleColumns(z.sums, e.terms.Weights)
	}
	z.factors = z.startingFactors(attempt, random)
	if attempt%flatEvery == flatEvery-1 && z.Slots() > 1 {
		first := z.factors[z.axis(0)] // It is about to be solved for, and meanwhile gives the local problem its scale.
		if _, err := e.Flatten(ctx, e.A, z.factors); err != nil {
			return nil, err
		}
		z.factors[z.axis(0)] = first
	}
	for c := range z.amplitudes {
		z.amplitudes[c] = 1
	}
	end := environment{ownA: ones(width * width), ownB: ones(width * width), mixedA: ones(width * depth), mixedB: ones(width * depth)}
	if e.load != nil {
		end.load = ones(width * e.load.Rank())
	}
	z.left[0], z.right[d] = end, end
	return z, nil
}

// startingFactors returns smooth random factors, whose first local solve is then the preconditioned residual along one
// axis. In many dimensions a random product has no overlap with the residual, so it is drawn near a product of the
// iterate or of the load.
func (z *atom) startingFactors(attempt int, random *rand.Rand) []core.Matrix {
	d, width := z.Axes(), z.Space.Components()
	near, term, scatter := (*tensor.Products)(nil), 0, 1.0
	switch slots := d - z.First(); {
	case z.sums.Rows > 0 && z.sums.Cols > 0 && slots > 2:
		near, term = z.terms, linalg.Draw(z.sums.Row(0), attempt > 0, random)
		scatter = math.Sqrt2 * separable.Scatter(attempt, slots)
	case z.sums.Rows == 0 && z.load != nil && z.load.Rank() > 0:
		near, term = z.load, linalg.Draw(z.load.Weights, attempt > 0, random)
		scatter = loadScatter * math.Sqrt(float64(attempt+1)/float64(slots))
	}
	factors := make([]core.Matrix, d)
	factors[0] = linalg.Eye(width)
	for j := z.First(); j < d; j++ {
		roughness := separable.Roughness(firstLevel+float64(attempt), random)
		if z.sums.Rows == 0 && attempt < 2 {
			roughness = 0
		}
		factors[j] = z.Axis(j).Random(random, width, roughness)
		if near == nil {
			continue
		}
		centre := linalg.Columns(near.Factors[j], slices.Repeat([]int{term}, width))
		if near == z.load {
			z.Axis(j).Smooth(centre, 0)
		}
		z.Axis(j).Normalize(centre)
		linalg.Axpy(scatter, factors[j].Data, centre.Data)
		if slices.Min(z.Axis(j).Normalize(centre)) > 0 {
			factors[j] = centre
		}
	}
	return factors
}

func (z *atom) Slots() int { return z.Axes() - z.First() }

// axis returns the axis of a slot. Atoms begin their sweeps on different axes, since the first factor solved for is the
// one most likely to be excited.
func (z *atom) axis(slot int) int { return z.First() + (slot+z.offset)%z.Slots() }

func (z *atom) project(j int) {
	if z.own[j].Rows > 0 {
		return
	}
	bank := z.Axis(j)
	test := bank.Sample(z.factors[j])
	z.own[j], z.mixed[j] = bank.Project(test, test), linalg.New(bank.Len(), 0)
	if z.sums.Rows > 0 {
		z.mixed[j] = bank.Project(test, z.samples[j])
	}
	if z.load != nil {
		z.loaded[j] = linalg.MulTN(z.factors[j], z.load.Factors[j])
	}
}

// cross moves an environment over axis j.
func (z *atom) cross(from environment, j int, extend func(*operators.Site, core.Matrix, core.Matrix) core.Matrix) environment {
	z.project(j)
	a, b := &z.A.Sites[j], &z.B.Sites[j]
	to := environment{
		ownA: extend(a, from.ownA, z.own[j]), mixedA: extend(a, from.mixedA, z.mixed[j]),
		ownB: extend(b, from.ownB, z.own[j]), mixedB: extend(b, from.mixedB, z.mixed[j]),
		load: from.load.Clone(),
	}
	linalg.Hadamard(to.load.Data, to.load.Data, z.loaded[j].Data)
	return to
}

func (z *atom) Local(ctx context.Context, slot int) (*core.Local, error) {
	j, width := z.axis(slot), len(z.amplitudes)
	for ; z.leftGood < j && ctx.Err() == nil; z.leftGood++ {
		z.left[z.leftGood+1] = z.cross(z.left[z.leftGood], z.leftGood, (*operators.Site).ExtendRight)
	}
	for ; z.rightGood > j+1 && ctx.Err() == nil; z.rightGood-- {
		z.right[z.rightGood-1] = z.cross(z.right[z.rightGood], z.rightGood-1, (*operators.Site).ExtendLeft)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	left, right, a, b, bank := z.left[j], z.right[j+1], &z.A.Sites[j], &z.B.Sites[j], z.Axis(j)
	z.pencil.Reset(bank, width, a.Weights(left.ownA, right.ownA), b.Weights(left.ownB, right.ownB))
	current := z.factors[j].Clone()
	linalg.ScaleColumns(current, z.amplitudes)
	local := &core.Local{
		Pencil: &z.pencil, Current: current.Data,
		A: z.couple(j, a.Weights(left.mixedA, right.mixedA)), B: z.couple(j, b.Weights(left.mixedB, right.mixedB)),
	}
	if z.load != nil {
		weights := linalg.New(width, z.load.Rank())
		linalg.Hadamard(weights.Data, left.load.Data, right.load.Data)
		linalg.ScaleColumns(weights, z.load.Weights)
		local.Load = linalg.MulNT(z.load.Factors[j], weights).Data
	}
	return local, nil
}

// couple returns the slot's coupling to each sum, from its weights on the expansion's products.
func (z *atom) couple(j int, weights core.Matrix) core.Matrix {
	n, width := z.Axis(j).Size(), len(z.amplitudes)
	rows := linalg.New(z.sums.Rows, n*width)
	for i := range rows.Rows {
		scaled := weights.Clone()
		linalg.ScaleColumns(linalg.Wrap(weights.Rows*width, z.sums.Cols, scaled.Data), z.sums.Row(i))
		z.Axis(j).Combine(scaled, z.samples[j], linalg.Wrap(n, width, rows.Row(i)))
	}
	return rows
}

// Set keeps the old direction of a factor that has become zero, so that the other slots' problems stay regular.
func (z *atom) Set(slot int, value []float64) error {
	j := z.axis(slot)
	factor := linalg.Wrap(z.Axis(j).Size(), len(z.amplitudes), value).Clone()
	z.amplitudes = z.Axis(j).Normalize(factor)
	for c, amplitude := range z.amplitudes {
		if amplitude == 0 {
			linalg.Copy(factor.Slice(0, factor.Rows, c, c+1), z.factors[j].Slice(0, factor.Rows, c, c+1))
		}
	}
	z.factors[j], z.own[j] = factor, core.Matrix{}
	z.leftGood, z.rightGood = min(z.leftGood, j), max(z.rightGood, j+1)
	return nil
}

func (z *atom) Vector() (core.Vector, error) {
	return &tensor.Products{Weights: z.amplitudes, Factors: slices.Clone(z.factors)}, nil
}
