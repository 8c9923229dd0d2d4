package operators

import (
	"slices"
	"sync"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/par"
)

// Bank holds the distinct matrices F₀, F₁, ... of one axis, laid out so that a sum over them is a matrix product. F₀ is
// the axis's metric.
//
// Deprecated: Use [AxisMatrices], which is the same type.
type Bank struct {
	axis     Axis
	matrices []*Matrix
	plain    []int     // the matrices that are in no family
	families []*family // the others
	samplers []*Matrix // the distinct maps from coefficients to derivatives at points

	noise     func() core.Matrix // one row a matrix
	assembled func() *assembly
	smoother  func() *smoother
}

// family is the matrices of one quadrature, whose coefficients are zero outside the points lo ≤ q < hi.
type family struct {
	rule        *Quadrature
	test, trial int // among the samplers
	lo, hi      int
	members     []int
	weights     core.Matrix // weight times coefficient: a row a member, a column a point
}

func newBank(axis Axis, matrices []*Matrix) *Bank {
	b := &Bank{axis: axis, matrices: matrices}
	type key struct {
		rule    *Quadrature
		support [2]int
	}
	known := map[key]*family{}
	for k, m := range matrices {
		if m.rule == nil || k == 0 { // The metric is used often and alone, and loses no digits by assembly.
			b.plain = append(b.plain, k)
			continue
		}
		at := key{m.rule, m.support(len(m.rule.weights))}
		if known[at] == nil {
			known[at] = &family{rule: m.rule, test: b.sampler(m.rule.test), trial: b.sampler(m.rule.trial), lo: at.support[0], hi: at.support[1]}
			b.families = append(b.families, known[at])
		}
		known[at].members = append(known[at].members, k)
	}
	for _, f := range b.families {
		f.weights = linalg.New(len(f.members), f.hi-f.lo)
		for c, k := range f.members {
			m := matrices[k]
			n := len(m.coefficient)
			linalg.Hadamard(f.weights.Row(c)[m.first-f.lo:][:n], m.coefficient, f.rule.weights[m.first:][:n])
		}
	}
	b.noise = sync.OnceValue(func() core.Matrix {
		noise := linalg.New(len(matrices), axis.Size)
		par.For(len(matrices), func(k int) { copy(noise.Row(k), matrices[k].noise()) })
		return noise
	})
	b.assembled = sync.OnceValue(b.assemble)
	b.smoother = sync.OnceValue(b.newSmoother)
	return b
}

func (b *Bank) sampler(m *Matrix) int {
	if k := slices.Index(b.samplers, m); k >= 0 {
		return k
	}
	b.samplers = append(b.samplers, m)
	return len(b.samplers) - 1
}

// Len returns the number of matrices.
func (b *Bank) Len() int { return len(b.matrices) }

// Size returns the length of the axis.
func (b *Bank) Size() int { return b.axis.Size }

// Matrix returns Fₖ.
func (b *Bank) Matrix(k int) *Matrix { return b.matrices[k] }
