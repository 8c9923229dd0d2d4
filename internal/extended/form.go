package extended

import (
	"context"
	"math"

	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/par"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

// This file evaluates a(u, u) for a low-rank u, term by term. A product in extended precision takes some fifty times as long as
// one of the matrix kernels, so this is for the few values whose digits the solver's own contractions cannot give.

// Form is an operator in extended precision.
type Form struct {
	terms         []Term
	amplification float64
	mostProducts  float64
}

// The energies of all the vectors of a step may take stepProducts, which is some seconds, and each may hold mostNumbers.
const stepProducts, mostNumbers = 4e9, 1 << 24

// NewForm sums the factors of an operator afresh, for a search that has some number of vectors.
func NewForm(sum *operators.Sum, vectors int) *Form {
	return &Form{TermsOf(sum), Amplification(sum), stepProducts / float64(vectors)}
}

// Energy returns a(u, u) and its rounding level. The level is +Inf if that would take too long.
func (f *Form) Energy(ctx context.Context, u tensor.Vector) (energy, rounding float64, err error) {
	var energies []Number
	if p, ok := u.(*tensor.Products); ok {
		energies = f.ofProducts(ctx, p)
	} else if t, err := tensor.ToTrain(u); err != nil {
		return 0, 0, err
	} else {
		energies = f.ofTrain(ctx, t)
	}
	if err := context.Cause(ctx); err != nil || energies == nil {
		return 0, math.Inf(1), err
	}

	var sum Number
	uncancelled := 0.0
	for k, e := range energies {
		e = e.Normalized().Times(Number{Hi: f.terms[k].Scale})
		sum, uncancelled = sum.Plus(e), uncancelled+math.Abs(e.Hi)
	}
	energy = sum.Hi + sum.Lo
	return energy, Rounding(energy, uncancelled, f.amplification), nil
}

// ofProducts returns the energy of each term, but for its scale: Σ wₐw_b Πⱼ (XⱼᵀFⱼXⱼ)ₐ_b.
func (f *Form) ofProducts(ctx context.Context, p *tensor.Products) []Number {
	type place struct {
		axis   int
		factor *Factor
	}
	var places []place
	index, pairs := map[*Factor]int{}, p.Rank()*p.Rank()
	products := float64(len(f.terms) * len(p.Factors) * pairs)
	for _, t := range f.terms {
		for j, factor := range t.Factors {
			if _, found := index[factor]; !found {
				index[factor], places = len(places), append(places, place{j, factor})
				products += float64(factor.rowsUsed() * pairs)
			}
		}
	}
	if products > f.mostProducts || len(places)*pairs > mostNumbers {
		return nil
	}

	grams := make([][]Number, len(places))
	par.For(len(places), func(k int) {
		x := p.Factors[places[k].axis]
		grams[k] = places[k].factor.project(ctx, x, promote(x))
	})
	energies := make([]Number, len(f.terms))
	par.For(len(f.terms), func(k int) {
		own := make([][]Number, len(p.Factors))
		for j, factor := range f.terms[k].Factors {
			own[j] = grams[index[factor]]
		}
		for at := range pairs {
			product := Number{Hi: p.Weights[at/p.Rank()]}.Times(Number{Hi: p.Weights[at%p.Rank()]})
			for j := 0; j < len(own) && product.Hi != 0; j++ {
				product = product.Times(own[j][at])
			}
			energies[k] = energies[k].Plus(product)
		}
	})
	return energies
}

func (f *Factor) rowsUsed() (count int) {
	for i, end := range f.Start[1:] {
		if end > f.Start[i] {
			count++
		}
	}
	return count
}

func promote(x linalg.Mat) []Number {
	numbers := make([]Number, 0, x.Rows*x.Cols)
	for i := range x.Rows {
		for _, v := range x.Row(i) {
			numbers = append(numbers, Number{Hi: v})
		}
	}
	return numbers
}

// project returns testᵀ·(F ⊗ 1)·trial. The two are of one shape, with a block of rows for each unknown.
func (f *Factor) project(ctx context.Context, test linalg.Mat, trial []Number) []Number {
	n, width := len(f.Start)-1, test.Cols
	block := test.Rows / n
	out, image := make([]Number, width*width), make([]Number, block*width)
	for i := 0; i < n && ctx.Err() == nil; i++ {
		if f.Start[i] == f.Start[i+1] {
			continue
		}
		clear(image)
		for k := f.Start[i]; k < f.Start[i+1]; k++ {
			axpy(f.Values[k], trial[int(f.Columns[k])*len(image):][:len(image)], image)
		}
		for a := range block {
			for b, v := range test.Row(i*block + a) {
				if v != 0 {
					axpy(Number{Hi: v}, image[a*width:][:width], out[b*width:])
				}
			}
		}
	}
	for k := range out {
		out[k] = out[k].Normalized()
	}
	return out
}

// ofTrain returns the energy of each term, but for its scale. Terms share the environments of the first axes that they agree on.
func (f *Form) ofTrain(ctx context.Context, t *tensor.Train) []Number {
	products := 0.0
	for _, g := range t.Cores {
		if products += float64(len(f.terms)) * float64(len(g.Data)) * float64(g.Cols); len(g.Data) > mostNumbers/len(t.Cores) {
			return nil
		}
	}
	if products > f.mostProducts {
		return nil
	}

	energies, all := make([]Number, len(f.terms)), make([]int, len(f.terms))
	for k := range all {
		all[k] = k
	}
	var descend func(axis int, left []Number, terms []int)
	descend = func(axis int, left []Number, terms []int) {
		if axis == len(t.Cores) {
			for _, k := range terms {
				energies[k] = left[0]
			}
			return
		}

		// The environment times the core.
		g := t.Cores[axis]
		rank, core, lifted := int(math.Sqrt(float64(len(left)))), promote(g), make([]Number, g.Rows*g.Cols)
		for row := 0; row < g.Rows && ctx.Err() == nil; row++ {
			for b, v := range left[row%rank*rank:][:rank] {
				if v.Hi != 0 {
					axpy(v, core[(row-row%rank+b)*g.Cols:][:g.Cols], lifted[row*g.Cols:])
				}
			}
		}

		// Each distinct factor goes on with its own terms.
		var factors []*Factor
		groups := map[*Factor][]int{}
		for _, k := range terms {
			factor := f.terms[k].Factors[axis]
			if groups[factor] == nil {
				factors = append(factors, factor)
			}
			groups[factor] = append(groups[factor], k)
		}
		par.For(len(factors), func(k int) { descend(axis+1, factors[k].project(ctx, g, lifted), groups[factors[k]]) })
	}
	descend(0, []Number{{Hi: 1}}, all)
	return energies
}
