// Package tucker is the dictionary of Tucker tensors, for sums of Kronecker products.
//
// An atom is a small full core in a basis for each axis. Its slots are those bases, one after another, and then the core.
// The joint update holds all its vectors in one set of bases, whose ranks adapt axis by axis. In a vector-valued space the
// axis of the components keeps its full rank.
//
// The cost is linear in the length of each axis, but the core grows exponentially with their number. So the format suits
// three or four long axes; for many axes, use package tt.
package tucker

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/als"
	"github.com/sepalfem/sepal/internal/dense"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/separable"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

// MaxCore is the most numbers in the core of an atom. The joint update's core is limited by memory alone.
const MaxCore = 4096

// Dictionary is the [core.Dictionary] of Tucker tensors. Its vectors are of type *[tensor.Tucker], except that a sum of
// atoms whose core would be large is a *[tensor.Train].
type Dictionary struct {
	// Rank is that of each atom on each axis; 0 stands for 2. The joint update finds its own ranks.
	Rank int
}

// String names the dictionary.
func (d Dictionary) String() string {
	return fmt.Sprintf("dictionary of Tucker tensors of rank %d", cmp.Or(d.Rank, 2))
}

// Expand starts an empty expansion.
func (d Dictionary) Expand(ctx context.Context, problem core.Problem) (core.Expansion, error) {
	if d.Rank < 0 {
		return nil, fmt.Errorf("the rank of a Tucker tensor must be at least 1, not %d", d.Rank)
	}
	p, err := separable.NewProblem(ctx, problem)
	if err != nil {
		return nil, err
	}
	e := &expansion{Problem: p, rank: cmp.Or(d.Rank, 2), sizes: p.Space.Sizes(), channels: 1, engine: als.New(p, als.Tucker)}
	for j, n := range e.sizes {
		e.channels = max(e.channels, p.A.Sites[j].Right, p.B.Sites[j].Right)
		e.factors = append(e.factors, linalg.New(n, 0))
	}
	if e.sampled = make([]operators.Samples, p.Axes()); p.Load != nil {
		e.load = newFunctional(p.Load)
	}
	return e, nil
}

type expansion struct {
	*separable.Problem
	rank     int
	sizes    []int
	channels int // of the widest bond
	load     functional
	members  []member
	// factors has those of the members in Tucker form, side by side.
	factors []core.Matrix
	sampled []operators.Samples
	pencil  operators.Pencil
	engine  *als.Engine
}

// member is a vector z of the expansion. In Tucker form, it has an offset among the factors of each axis. In any other it
// may have no core that fits, and the forms a(z, ·) and b(z, ·) stand for it.
type member struct {
	vector  tensor.Vector
	tucker  *tensor.Tucker
	offsets []int
	images  [2]functional
}

// uniform returns the given rank for each axis, or what the axis can hold.
func (e *expansion) uniform(rank int) []int {
	ranks := slices.Clone(e.sizes)
	for j := e.First(); j < len(ranks); j++ {
		ranks[j] = min(ranks[j], rank)
	}
	return ranks
}

// Join offers the joint update, or refuses a core that cannot fit.
func (e *expansion) Join(_ context.Context, settings core.JointSettings) (core.JointSearch, error) {
	return e.engine.Join(settings)
}

func (e *expansion) Append(ctx context.Context, v core.Vector) (c core.Couplings, err error) {
	if err := e.Space.Check(v); err != nil {
		return c, err
	}
	m := member{vector: v.(tensor.Vector)}
	if t, ok := v.(*tensor.Tucker); ok {
		c, err = e.admit(&m, t)
	} else {
		c, err = e.admitForeign(ctx, &m)
	}
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return c, err
	}
	for j := range m.offsets {
		e.factors[j] = linalg.Beside(e.factors[j], m.tucker.Factors[j])
		e.sampled[j] = e.Axis(j).Sample(e.factors[j])
	}
	e.members = append(e.members, m)
	return c, nil
}

// admit completes a member in Tucker form, and returns its couplings.
func (e *expansion) admit(m *member, t *tensor.Tucker) (c core.Couplings, err error) {
	bases, triangles := make([]core.Matrix, e.Axes()), make([]core.Matrix, e.Axes())
	for j, f := range t.Factors {
		if bases[j], triangles[j], err = e.Axis(j).Orthonormalize(f.Clone()); err != nil {
			return c, err
		}
	}
	x := transform(t.Core, triangles)
	m.tucker, m.offsets = &tensor.Tucker{Core: x, Factors: bases}, ranksOf(e.factors)
	z := e.newAtom(slices.Clone(bases), core.Matrix{}, true)
	for side, list := range []*[]float64{&c.A, &c.B} {
		for k := range e.members {
			*list = append(*list, linalg.Dot(z.imageOnCore(side, k), x))
		}
	}
	c.A, c.B = append(c.A, linalg.Dot(z.a.apply(nil, x), x)), append(c.B, linalg.Dot(z.b.apply(nil, x), x))
	c.Load, c.Rounding = linalg.Dot(e.load.onCore(bases), x), linalg.Dot(x, x)*e.A.Rounding(profiles(bases, x))
	return c, nil
}

// Sum returns a Tucker tensor if its core is small, and else a train.
func (e *expansion) Sum(ctx context.Context, coefficients []float64) (core.Vector, error) {
	const small = 1 << 18 // entries: rank 64 on three axes
	var parts []tensor.Vector
	columns, ranks := make([][]core.Matrix, e.Axes()), make([]int, e.Axes())
	for k, c := range coefficients {
		if c == 0 && (len(parts) > 0 || k < len(coefficients)-1) {
			continue
		}
		parts = append(parts, e.members[k].vector.Scale(c))
		for j, f := range fibres(e.members[k].vector) {
			columns[j], ranks[j] = append(columns[j], f), min(ranks[j]+f.Cols, f.Rows)
		}
	}
	if len(parts) == 0 {
		return nil, fmt.Errorf("a sum needs at least one coefficient")
	}
	if t, ok := parts[0].(*tensor.Tucker); ok && len(parts) == 1 {
		return t, nil
	}
	if size := numbers(ranks); size > small || size == 0 {
		return sumOfTrains(ctx, parts)
	}
	sum := &tensor.Tucker{}
	for _, list := range columns {
		basis, _ := dense.QR(linalg.Beside(list...))
		sum.Factors = append(sum.Factors, basis)
	}
	var all functional
	for _, part := range parts {
		all = append(all, newFunctional(part)...)
	}
	sum.Core = all.onCore(sum.Factors)
	return sum, ctx.Err()
}

// sumOfTrains rounds the sum to its last digits whenever its rank has doubled.
func sumOfTrains(ctx context.Context, parts []tensor.Vector) (core.Vector, error) {
	const lastDigits, lowRank = 1e-15, 32 // A train of a low rank is not worth rounding.
	sum, err := tensor.ToTrain(parts[0])
	for k, rounded := 1, lowRank; k < len(parts) && err == nil; k++ {
		var longer tensor.Vector
		if longer, err = tensor.Add(sum, parts[k]); err != nil || ctx.Err() != nil {
			return nil, cmp.Or(err, ctx.Err())
		}
		if sum = longer.(*tensor.Train); sum.Rank() > 2*rounded {
			rounded = sum.Rank()
			if sum, err = sum.Round(lastDigits, 0); err == nil {
				rounded = max(lowRank, min(rounded, sum.Rank()))
			}
		}
	}
	if err != nil {
		return nil, err
	}
	return sum, nil
}
