package tensor

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/dense"
	"github.com/sepalfem/sepal/internal/linalg"
)

// Train is a tensor train: entry (i₁, ..., i_d) is the product of the matrices G₁[i₁] ··· G_d[i_d], of which the first is
// one row and the last one column. Cores[j] stacks the matrices Gⱼ[0], Gⱼ[1], ... one above the other, with no gaps
// between its rows.
type Train struct {
	Cores []core.Matrix
}

// Ranks returns the size of each bond, the two ends' 1 included.
func (t *Train) Ranks() []int {
	ranks := []int{1}
	for _, g := range t.Cores {
		ranks = append(ranks, g.Cols)
	}
	return ranks
}

// Sizes returns the length of each axis.
func (t *Train) Sizes() []int {
	sizes, left := make([]int, len(t.Cores)), 1
	for j, g := range t.Cores {
		sizes[j], left = g.Rows/max(left, 1), g.Cols
	}
	return sizes
}

// Rank returns the size of the widest bond.
func (t *Train) Rank() int { return slices.Max(t.Ranks()) }

// At returns one entry.
func (t *Train) At(index ...int) (float64, error) {
	if err := checkIndex(index, t.Sizes()); err != nil {
		return 0, err
	}
	row := []float64{1}
	for j, g := range t.Cores {
		next := make([]float64, g.Cols)
		linalg.Gemv(linalg.T, 1, g.Slice(index[j]*len(row), (index[j]+1)*len(row), 0, g.Cols), row, 0, next)
		row = next
	}
	return row[0], nil
}

// Check returns an error if the parts do not fit together, or hold a number that is not finite.
func (t *Train) Check() error {
	if t == nil || len(t.Cores) == 0 {
		return errors.New("a train needs at least one core")
	}
	left := 1
	for j, g := range t.Cores {
		if g.Cols < 1 || g.Stride != g.Cols || g.Rows%left != 0 || j == len(t.Cores)-1 && g.Cols != 1 {
			return fmt.Errorf("core %d of the train, of size %d × %d, does not fit its neighbours", j+1, g.Rows, g.Cols)
		}
		if err := checkPart(g, g.Rows, g.Cols); err != nil {
			return fmt.Errorf("core %d of the train %w", j+1, err)
		}
		left = g.Cols
	}
	return nil
}

// Scale returns c·t.
func (t *Train) Scale(c float64) Vector {
	cores := slices.Clone(t.Cores)
	cores[0] = cores[0].Clone()
	linalg.Scal(c, cores[0].Data)
	return &Train{Cores: cores}
}

// String gives the shape and the rank.
func (t *Train) String() string {
	return fmt.Sprintf("vector of size %s, a tensor train of rank %d", describe(t.Sizes()), t.Rank())
}

// Reverse returns the train with its axes in the opposite order.
func (t *Train) Reverse() *Train {
	cores, left := make([]core.Matrix, len(t.Cores)), 1
	for j, g := range t.Cores {
		cores[len(cores)-1-j], left = linalg.TransposeBlocks(g, left), g.Cols
	}
	return &Train{Cores: cores}
}

// Round returns a train of the lowest ranks, and of at most maxRank unless that is 0, that is within the given relative
// accuracy of t in the Euclidean norm.
func (t *Train) Round(accuracy float64, maxRank int) (*Train, error) {
	if err := t.Check(); err != nil {
		return nil, err
	}
	if !(accuracy >= 0) || maxRank < 0 {
		return nil, fmt.Errorf("rounding needs an accuracy and a rank of at least 0, not %g and %d", accuracy, maxRank)
	}
	if err := requireNumbers("rounding the tensor train", t.roundingNumbers()); err != nil {
		return nil, err
	}

	exponent := 0 // The scale is carried apart, since hundreds of axes would overflow it.
	sweep := func(t *Train, split func(g core.Matrix) (q, r core.Matrix, err error)) (*Train, error) {
		cores := slices.Clone(t.Cores)
		for j := range len(cores) - 1 {
			q, r, err := split(cores[j])
			if err != nil {
				return nil, err
			}
			exponent += rescale(r.Data)
			cores[j], cores[j+1] = q, linalg.MulBlocks(r, cores[j+1])
		}
		return &Train{Cores: cores}, nil
	}
	t, _ = sweep(t.Reverse(), func(g core.Matrix) (q, r core.Matrix, _ error) {
		q, r = dense.QR(g)
		return q, r, nil
	})
	share := accuracy * accuracy / float64(max(1, len(t.Cores)-1))
	t, err := sweep(t.Reverse(), func(g core.Matrix) (q, r core.Matrix, err error) {
		u, values, v, err := dense.SVD(g)
		if err != nil {
			return q, r, err
		}
		rank, room := len(values), share*linalg.Dot(values, values)
		for ; rank > 1 && (values[rank-1]*values[rank-1] <= room || maxRank > 0 && rank > maxRank); rank-- {
			room -= values[rank-1] * values[rank-1]
		}
		v = v.Slice(0, v.Rows, 0, rank)
		linalg.ScaleColumns(v, values[:rank])
		return u.Slice(0, u.Rows, 0, rank).Clone(), v.T(), nil
	})
	if err != nil {
		return nil, err
	}
	t.spread(exponent)
	return t, nil
}

// roundingNumbers returns how many numbers Round holds beside the train. A sweep has its input and its output, and the
// factorisation of one core takes a copy and a factor of its size.
func (t *Train) roundingNumbers() float64 {
	all, largest := 0, 0
	for _, g := range t.Cores {
		all, largest = all+len(g.Data), max(largest, len(g.Data))
	}
	return 2 * float64(all+largest)
}

// spread multiplies the train in place by 2^exponent, evenly over its cores.
func (t *Train) spread(exponent int) {
	for j := range t.Cores {
		part := exponent / (len(t.Cores) - j)
		t.Cores[j] = t.Cores[j].Clone()
		linalg.Scal(power(part), t.Cores[j].Data)
		exponent -= part
	}
}

// joinTrains returns the sum of trains of equal sizes, with block-diagonal cores.
func joinTrains(parts []*Train) (*Train, error) {
	sizes := parts[0].Sizes()
	ranks, all := make([]int, len(sizes)+1), make([][]int, len(parts))
	for k, p := range parts {
		all[k] = p.Ranks()
		for j, r := range all[k] {
			ranks[j] += r
		}
	}
	ranks[0], ranks[len(sizes)] = 1, 1
	if err := checkTrainSize(sizes, ranks); err != nil {
		return nil, err
	}
	sum := &Train{}
	for j, n := range sizes {
		g, row, col := linalg.New(n*ranks[j], ranks[j+1]), 0, 0
		for k, p := range parts {
			left, right := all[k][j], all[k][j+1]
			for i := range n {
				for a := range left {
					linalg.Axpy(1, p.Cores[j].Row(i*left+a), g.Row(i*ranks[j] + row + a)[col:col+right])
				}
			}
			if j > 0 {
				row += left
			}
			if j < len(sizes)-1 {
				col += right
			}
		}
		sum.Cores = append(sum.Cores, g)
	}
	return sum, nil
}

func checkTrainSize(sizes, ranks []int) error {
	numbers := 0.0
	for j, n := range sizes {
		numbers += float64(n) * float64(ranks[j]) * float64(ranks[j+1])
	}
	if err := checkNumbers("a tensor train", numbers); err != nil {
		return err
	}
	return requireNumbers("a tensor train", numbers)
}
