// Package trains makes a dictionary out of a pattern of cores, for sums of Kronecker products.
//
// An atom is a tensor train whose core on axis j is G[i] = Σₚ x[i, p]·Eₚ. The author gives the fixed matrices Eₚ of each
// axis, and the numbers x are the axis's slot. Products, sums of a few products, trains, rings, and trains with
// triangular or block-sparse cores are all of this kind. The package does the rest: starts, gauge and contractions, at a
// cost that is linear in the number of axes and, for banded matrices, in their lengths.
package trains

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/dictionaries/tt"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/plugins/algebra"
	"github.com/sepalfem/sepal/tensor"
)

// maxNumbers is the most numbers that the cores of one atom, or all the patterns, may hold.
const maxNumbers = 1 << 27

// Dictionary is a [core.Dictionary] whose vectors are of type *[tensor.Train]. It has no joint update.
type Dictionary struct {
	// Atoms names the atoms in the plural, as in "tensor chains of rank 2".
	Atoms string
	// Pattern returns the matrices Eₚ of one axis, counted from 0, of a problem with the given number of axes. They are
	// all of one shape, with as many rows as those of the axis before have columns: one row on the first axis, and one
	// column on the last. They may be dependent. The product of every axis's E₀ should be positive, since atoms start
	// near a product of factors x[·, 0].
	Pattern func(axis, axes int) []core.Matrix
}

// String names the dictionary.
func (d Dictionary) String() string { return "dictionary of " + cmp.Or(d.Atoms, "patterned trains") }

// Expand starts an empty expansion.
func (d Dictionary) Expand(ctx context.Context, problem core.Problem) (core.Expansion, error) {
	if d.Pattern == nil {
		return nil, errors.New("the dictionary has no Pattern")
	}
	plain, err := tt.Dictionary{}.Expand(ctx, problem) // It refuses all but sums of Kronecker products.
	if err != nil {
		return nil, err
	}
	a := problem.A.(*operators.Sum)
	b, ok := problem.B.(*operators.Sum)
	if !ok {
		b = a.Space().Mass()
	}
	compiled, err := operators.Compile(ctx, a, b)
	if err != nil {
		return nil, err
	}
	e := &expansion{Expansion: plain}
	forth, back := &e.ways[0], &e.ways[1]
	forth.a, forth.b, back.a, back.b = compiled[0], compiled[1], compiled[0].Reverse(), compiled[1].Reverse()
	if problem.Load != nil {
		e.load = problem.Load.(tensor.Vector)
		if forth.load, err = tensor.NewLinks(e.load); err != nil {
			return nil, err
		}
		back.load = forth.load.Reverse()
	}
	return e, e.readPatterns(d.Pattern)
}

// expansion leaves the couplings and sums of finished atoms to an expansion of plain trains.
type expansion struct {
	core.Expansion
	ways   [2]way
	load   tensor.Vector
	pencil operators.Pencil
}

// way is the problem with its axes in one of the two orders. Contractions are written from left to right, and one from
// right to left is the same on the other way.
type way struct {
	a, b     *operators.MPO
	load     tensor.Links
	patterns []pattern
	atoms    []*tensor.Train
}

// pattern holds the matrices Eₚ of an axis, each flattened into a row.
type pattern struct {
	flat        core.Matrix
	left, right int
}

// core returns the stack of the matrices Σₚ x[i, p]·Eₚ.
func (p pattern) core(x core.Matrix) core.Matrix {
	return algebra.Wrap(x.Rows*p.left, p.right, algebra.Mul(false, false, x, p.flat).Data)
}

// stack returns the matrices one above the other.
func (p pattern) stack() core.Matrix { return algebra.Wrap(p.flat.Rows*p.left, p.right, p.flat.Data) }

// times returns the pattern of the matrices Eₚ·m, or Eₚ·mᵀ.
func (p pattern) times(m core.Matrix, transposed bool) pattern {
	product := algebra.Mul(false, transposed, p.stack(), m)
	return pattern{algebra.Wrap(p.flat.Rows, p.left*product.Cols, product.Data), p.left, product.Cols}
}

// after returns the pattern of the matrices m·Eₚ.
func (p pattern) after(m core.Matrix) pattern {
	out := pattern{core.NewMatrix(p.flat.Rows, m.Rows*p.right), m.Rows, p.right}
	for k := range p.flat.Rows {
		algebra.Gemm(false, false, 1, m, algebra.Wrap(p.left, p.right, p.flat.Row(k)), 0, algebra.Wrap(m.Rows, p.right, out.flat.Row(k)))
	}
	return out
}

func flatten(matrices []core.Matrix, transposed bool) pattern {
	var p pattern
	var data []float64
	for _, m := range matrices {
		if transposed {
			m = m.T()
		}
		for i := range m.Rows {
			data = append(data, m.Row(i)...)
		}
		p.left, p.right = m.Rows, m.Cols
	}
	p.flat = algebra.Wrap(len(matrices), p.left*p.right, data)
	return p
}

func (e *expansion) readPatterns(of func(axis, axes int) []core.Matrix) error {
	left, numbers := 1, 0
	for j := range e.axes() {
		matrices := of(j, e.axes())
		if len(matrices) == 0 {
			return fmt.Errorf("the pattern of axis %d has no matrix", j)
		}
		right := max(1, matrices[0].Cols)
		if j == e.axes()-1 {
			right = 1
		}
		for k, m := range matrices {
			if m.Rows != left || m.Cols != right {
				return fmt.Errorf("in the pattern of axis %d, matrix %d is %d × %d, but must be %d × %d to fit its neighbours", j, k, m.Rows, m.Cols, left, right)
			}
		}
		if numbers += max(e.bank(j).Size(), len(matrices)) * left * right; numbers > maxNumbers {
			return fmt.Errorf("an atom would hold more than the limit of %d numbers; lower its rank", maxNumbers)
		}
		p := flatten(matrices, false)
		if !algebra.Finite(p.flat.Data) {
			return fmt.Errorf("the pattern of axis %d holds a number that is not finite", j)
		}
		e.ways[0].patterns, e.ways[1].patterns = append(e.ways[0].patterns, p), append(e.ways[1].patterns, flatten(matrices, true))
		left = right
	}
	slices.Reverse(e.ways[1].patterns)
	return nil
}

func (e *expansion) axes() int                          { return len(e.ways[0].a.Sites) }
func (e *expansion) bank(j int) *operators.AxisMatrices { return e.ways[0].a.Sites[j].Bank }

func (e *expansion) Append(ctx context.Context, v core.Vector) (core.Couplings, error) {
	couplings, err := e.Expansion.Append(ctx, v)
	if err != nil {
		return couplings, err
	}
	z, err := tensor.ToTrain(v.(tensor.Vector))
	if err != nil {
		return couplings, err
	}
	e.ways[0].atoms, e.ways[1].atoms = append(e.ways[0].atoms, z), append(e.ways[1].atoms, z.Reverse())
	return couplings, nil
}
