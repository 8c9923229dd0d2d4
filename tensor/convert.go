package tensor

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/dense"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/memory"
)

// MaxNumbers is the most numbers that a conversion or a sum may make a vector of.
const MaxNumbers = 1 << 29

// numberBytes is the size of a float64.
const numberBytes = 8

// checkNumbers returns an error if this many numbers are past the limit.
func checkNumbers(what string, numbers float64) error {
	if numbers > MaxNumbers {
		return fmt.Errorf("%s of %.3g numbers is past the memory limit of %d", what, numbers, MaxNumbers)
	}
	return nil
}

// requireNumbers returns an error unless there is memory for this many numbers.
func requireNumbers(what string, numbers float64) error {
	return memory.Require(numberBytes*numbers, what)
}

func power(exponent int) float64 { return math.Ldexp(1, exponent) }

// ToTrain returns v as a tensor train, exactly.
func ToTrain(v Vector) (*Train, error) {
	switch v := v.(type) {
	case *Train:
		return v, nil
	case *Products:
		return v.train()
	case *Tucker:
		return v.train()
	}
	return nil, fmt.Errorf("a vector of type %T cannot be made a tensor train", v)
}

func (p *Products) train() (*Train, error) {
	sizes, rank := p.Sizes(), max(1, p.Rank())
	ranks := slices.Repeat([]int{rank}, len(sizes)+1)
	ranks[0], ranks[len(sizes)] = 1, 1
	if err := checkTrainSize(sizes, ranks); err != nil {
		return nil, err
	}
	t := &Train{}
	for j, f := range p.Factors {
		g := linalg.New(f.Rows*ranks[j], ranks[j+1])
		for i := range f.Rows {
			for k, v := range f.Row(i) {
				if j == 0 {
					v *= p.Weights[k]
				}
				g.Row(i*ranks[j] + k%ranks[j])[k%g.Cols] += v
			}
		}
		t.Cores = append(t.Cores, g)
	}
	return t, nil
}

// train splits the core by QR factorisations, one axis after another.
func (t *Tucker) train() (*Train, error) {
	small, rest := &Train{}, linalg.Wrap(1, len(t.Core), t.Core)
	for j, r := range t.Ranks() {
		left := rest.Rows
		g := linalg.Wrap(left*r, rest.Cols/r, rest.Data)
		if j < len(t.Factors)-1 {
			g, rest = dense.QR(g)
		}
		turned := linalg.New(g.Rows, g.Cols) // with the axis's index outermost
		for row := range g.Rows {
			copy(turned.Row(row%r*left+row/r), g.Row(row))
		}
		small.Cores = append(small.Cores, turned)
	}
	if err := checkTrainSize(t.Sizes(), small.Ranks()); err != nil {
		return nil, err
	}
	for j, f := range t.Factors {
		g := small.Cores[j]
		long := linalg.Mul(f, linalg.Wrap(f.Cols, len(g.Data)/f.Cols, g.Data))
		small.Cores[j] = linalg.Wrap(len(long.Data)/g.Cols, g.Cols, long.Data)
	}
	return small, nil
}

// ToProducts returns v as a sum of products, exactly. There is one for each path through the bonds of its train that is
// not zero, which is affordable only for few axes or low ranks.
func ToProducts(v Vector) (*Products, error) {
	if p, ok := v.(*Products); ok {
		return p, nil
	}
	t, err := ToTrain(v)
	if err != nil {
		return nil, err
	}
	sizes, ranks, length := t.Sizes(), t.Ranks(), 0
	for _, n := range sizes {
		length += n + 2
	}
	type path struct {
		bond   int
		before *path
	}
	paths := []*path{{}}
	for j, g := range t.Cores {
		norms := make([]float64, ranks[j]*g.Cols)
		for i := range sizes[j] {
			for k, v := range g.Data[i*len(norms):][:len(norms)] {
				norms[k] += math.Abs(v)
			}
		}
		if err := checkNumbers("a sum of products", 8*float64(len(paths))*float64(g.Cols)*float64(length)); err != nil {
			return nil, err
		}
		var longer []*path
		for _, p := range paths {
			for b := range g.Cols {
				if norms[p.bond*g.Cols+b] > 0 {
					longer = append(longer, &path{b, p})
				}
			}
		}
		paths = longer
	}

	if err := requireNumbers("a sum of products", float64(len(paths))*float64(length)); err != nil {
		return nil, err
	}
	sum := &Products{Weights: slices.Repeat([]float64{1}, len(paths)), Factors: make([]core.Matrix, len(sizes))}
	for j, g := range slices.Backward(t.Cores) {
		fibres := make([]int, len(paths))
		for k, p := range paths {
			fibres[k], paths[k] = p.before.bond*g.Cols+p.bond, p.before
		}
		sum.Factors[j] = linalg.Columns(linalg.Wrap(sizes[j], ranks[j]*g.Cols, g.Data), fibres)
	}
	return sum, nil
}

// Add returns the sum of its arguments, exactly: a sum of products if they all are, and else a train.
func Add(parts ...Vector) (Vector, error) {
	if len(parts) == 0 {
		return nil, errors.New("there is no vector to add")
	}
	var sums []*Products
	for _, v := range parts {
		if err := sameSizes(parts[0].Sizes(), v.Sizes()); err != nil {
			return nil, err
		}
		if p, ok := v.(*Products); ok {
			sums = append(sums, p)
		}
	}
	if len(sums) == len(parts) {
		return Join(sums...)
	}
	trains := make([]*Train, len(parts))
	for k, v := range parts {
		var err error
		if trains[k], err = ToTrain(v); err != nil {
			return nil, err
		}
	}
	return joinTrains(trains)
}
