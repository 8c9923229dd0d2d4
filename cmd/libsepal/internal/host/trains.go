package host

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

// Vector copies the tensor train of sepal_set_vector. One of rank 1 becomes a product, as from sp.product.
func Vector(axes int64, firstSize, firstRank *int64, firstNumber *float64) (tensor.Vector, error) {
	if axes < 1 || axes > operators.MaxAxes {
		return nil, fmt.Errorf("axes is %d, and must be from 1 to %d", axes, operators.MaxAxes)
	}
	sizes, sizesErr := view("sizes", firstSize, axes, 1)
	ranks, ranksErr := view("ranks", firstRank, axes+1, 1)
	if err := cmp.Or(sizesErr, ranksErr); err != nil {
		return nil, err
	}
	count, err := countNumbers(sizes, ranks)
	if err != nil {
		return nil, err
	}
	numbers, err := view("cores", firstNumber, count, 1)
	if err != nil {
		return nil, err
	}

	train := &tensor.Train{}
	for j, size := range sizes {
		rows, columns := int(size*ranks[j]), int(ranks[j+1])
		train.Cores = append(train.Cores, core.Matrix{Rows: rows, Cols: columns, Stride: columns, Data: slices.Clone(numbers[:rows*columns])})
		numbers = numbers[rows*columns:]
	}
	if err := train.Check(); err != nil {
		return nil, err
	}

	if train.Rank() == 1 {
		return &tensor.Products{Weights: []float64{1}, Factors: train.Cores}, nil
	}
	return train, nil
}

// countNumbers returns how many numbers the cores of a train hold, if it can be one.
func countNumbers(sizes, ranks []int64) (int64, error) {
	if slices.Min(sizes) < 1 || slices.Min(ranks) < 1 {
		return 0, errors.New("each size and each rank must be at least 1")
	}
	if first, last := ranks[0], ranks[len(sizes)]; first != 1 || last != 1 {
		return 0, fmt.Errorf("the first and the last rank are %d and %d, and both must be 1", first, last)
	}

	count := 0.0 // a float, which a caller's sizes cannot overflow
	for j, size := range sizes {
		count += float64(size) * float64(ranks[j]) * float64(ranks[j+1])
	}
	if count > tensor.MaxNumbers {
		return 0, fmt.Errorf("the cores would hold %.3g numbers, past the limit of %d", count, tensor.MaxNumbers)
	}
	return int64(count), nil
}

// Sizes returns the length of each axis of the result's vectors.
func (r *Result) Sizes() []int64 { return widened(r.vector(0).Sizes()) }

// Ranks returns the ranks of a mode as a train, with the 1 at each end.
func (r *Result) Ranks(base int, mode int64) ([]int64, error) {
	train, err := r.train(base, mode)
	if err != nil {
		return nil, err
	}
	return widened(train.Ranks()), nil
}

// Cores returns the numbers of a mode as a train, one core after another.
func (r *Result) Cores(base int, mode int64) ([]float64, error) {
	train, err := r.train(base, mode)
	if err != nil {
		return nil, err
	}

	parts := make([][]float64, len(train.Cores))
	for j, g := range train.Cores {
		parts[j] = g.Data[:g.Rows*g.Cols]
	}
	return slices.Concat(parts...), nil
}

func (r *Result) train(base int, mode int64) (*tensor.Train, error) {
	k, err := r.mode(base, mode)
	if err != nil {
		return nil, err
	}
	return tensor.ToTrain(r.vector(k))
}

func widened(list []int) []int64 {
	wide := make([]int64, len(list))
	for i, n := range list {
		wide[i] = int64(n)
	}
	return wide
}
