// Package tensor holds low-rank vectors: arrays with many axes, stored in space linear in the number of axes.
//
// A vector is never changed once made, so vectors may share their factors. Indices start at 0, and where an array is
// written out in full, the last axis varies fastest.
package tensor

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/wording"
)

// Vector is an array in one of this package's formats.
type Vector interface {
	// Sizes returns the length of each axis.
	Sizes() []int
	// Rank returns the number of terms, or the highest of the format's ranks.
	Rank() int
	// At returns one entry.
	At(index ...int) (float64, error)
	// Check returns an error if the parts do not fit together, or hold a number that is not finite.
	Check() error
	// Scale returns a multiple of the vector, in the same format.
	Scale(c float64) Vector
}

// Products is a sum of tensor products, Σₖ Weights[k] · ⊗ⱼ (column k of Factors[j]).
type Products struct {
	Weights []float64
	Factors []core.Matrix
}

// Product returns the rank-1 vector with the given factors, which it copies.
func Product(factors ...[]float64) (*Products, error) {
	p := &Products{Weights: []float64{1}}
	for _, f := range factors {
		p.Factors = append(p.Factors, linalg.Wrap(len(f), 1, slices.Clone(f)))
	}
	if err := p.Check(); err != nil {
		return nil, err
	}
	return p, nil
}

// Sizes returns the length of each axis.
func (p *Products) Sizes() []int {
	sizes := make([]int, len(p.Factors))
	for j, f := range p.Factors {
		sizes[j] = f.Rows
	}
	return sizes
}

// Rank returns the number of terms.
func (p *Products) Rank() int { return len(p.Weights) }

// At returns one entry.
func (p *Products) At(index ...int) (float64, error) {
	if err := checkIndex(index, p.Sizes()); err != nil {
		return 0, err
	}
	sum := 0.0
	for k, term := range p.Weights {
		for j, f := range p.Factors {
			term *= f.At(index[j], k)
		}
		sum += term
	}
	return sum, nil
}

// Check returns an error if the parts do not fit together, or hold a number that is not finite.
func (p *Products) Check() error {
	if p == nil || len(p.Factors) == 0 {
		return errors.New("a vector needs at least one factor")
	}
	if !linalg.Finite(p.Weights) {
		return errors.New("a weight of the vector is not finite")
	}
	for j, f := range p.Factors {
		if err := checkPart(f, f.Rows, len(p.Weights)); err != nil {
			return fmt.Errorf("factor %d of the vector %w", j+1, err)
		}
	}
	return nil
}

// String gives the shape and the rank.
func (p *Products) String() string {
	return fmt.Sprintf("vector of size %s, a sum of %s", describe(p.Sizes()), wording.Count(p.Rank(), "product"))
}

// Scale returns c·p.
func (p *Products) Scale(c float64) Vector {
	weights := slices.Clone(p.Weights)
	linalg.Scal(c, weights)
	return &Products{Weights: weights, Factors: p.Factors}
}

// Leading returns the count terms of the largest weights in magnitude.
func (p *Products) Leading(count int) *Products {
	order := make([]int, p.Rank())
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(k, l int) int { return cmp.Compare(math.Abs(p.Weights[l]), math.Abs(p.Weights[k])) })
	order = order[:max(0, min(count, len(order)))]
	head := &Products{Weights: linalg.Columns(linalg.Wrap(1, p.Rank(), p.Weights), order).Data}
	for _, f := range p.Factors {
		head.Factors = append(head.Factors, linalg.Columns(f, order))
	}
	return head
}

// Join returns the sum of its arguments, with their terms side by side.
func Join(parts ...*Products) (*Products, error) {
	if len(parts) == 0 {
		return nil, errors.New("there is no vector to add")
	}
	sizes, sum := parts[0].Sizes(), &Products{}
	for _, p := range parts {
		if err := sameSizes(sizes, p.Sizes()); err != nil {
			return nil, err
		}
		sum.Weights = append(sum.Weights, p.Weights...)
	}

	numbers := 0.0
	for _, n := range sizes {
		numbers += float64(n) * float64(sum.Rank())
	}
	if err := requireNumbers("the sum of the vectors", numbers); err != nil {
		return nil, err
	}

	for j, n := range sizes {
		factor, at := linalg.New(n, sum.Rank()), 0
		for _, p := range parts {
			linalg.Copy(factor.Slice(0, n, at, at+p.Rank()), p.Factors[j])
			at += p.Rank()
		}
		sum.Factors = append(sum.Factors, factor)
	}
	return sum, nil
}
