package als

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
)

// This file opens a search for many pairs in a Tucker tensor. Random bases would leave most of them far from any eigenvector, and to
// find a hundred from there takes more than all the later sweeps. So each axis begins with its smoothest modes, and the pairs with the
// lowest products in the mean fields of a transfer core (Hartree's approximation). That is exact for a separable operator.

const (
	// Below manyPairs, random bases are as quick, and assume less.
	manyPairs = 16
	// The first bases have room for openingRoom times the pairs: the lowest products fill about half of their box, that box need not
	// be a cube, and the last third of the modes of an axis are not sharp.
	openingRoom = 10
)

// opensInMeanField reports whether a search with so many starts of its own does.
func (s *search) opensInMeanField(starts int) bool {
	return s.layout == Tucker && s.stiff && s.settings.Count >= manyPairs && starts == 0 && len(s.chain) > 2
}

// openInMeanField builds the first tree, with its centre on the last transfer core.
func (s *search) openInMeanField(ctx context.Context) error {
	count := s.settings.Count
	rank := int(math.Ceil(math.Pow(openingRoom*float64(count), 1/float64(dimension(s.Space)))))
	s.centre, s.reversed = s.path[len(s.path)-1], true

	// The leaves of each core, and then its own bond to the next.
	for k, n := range s.path {
		for _, b := range n.bonds {
			if b.closed() || b.across(n).transfer() {
				continue
			}
			leaf := b.across(n)
			modes, err := s.smoothestModes(leaf, leaf.matrices.Size(), min(rank, leaf.matrices.Size(), s.rankLimit(leaf, n)))
			if err == nil {
				err = s.firstBasis(ctx, leaf, b, modes)
			}
			if err != nil {
				return err
			}
		}
		if n != s.centre {
			rows := n.bonds[middle].rank() * n.bonds[left].rank()
			if err := s.firstBasis(ctx, n, bondBetween(n, s.path[k+1]), linalg.Noise(s.random, rows, min(rows, count))); err != nil {
				return err
			}
		}
	}

	// The mean fields are those of a uniform density at first, and then of the lowest product.
	p := s.centre.project(&s.solver.pencil)
	s.vectors = linalg.Noise(s.random, 1, p.Size())
	for range 2 {
		var err error
		if s.vectors, err = p.lowestProducts(s.vectors.Row(0), count); err != nil {
			return err
		}
	}
	return nil
}

// firstBasis gives a node the span of some columns as its basis along a bond.
func (s *search) firstBasis(ctx context.Context, n *node, b *bond, columns core.Matrix) error {
	basis, _, err := n.matrices.Orthonormalize(columns)
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return err
	}
	labels := make([]int, basis.Cols)
	b.kept = [2]int{basis.Cols, basis.Cols}
	return s.setBasis(n, b, basis, labels, n.open(n.legOf(b), basis, labels))
}

// lowestProducts returns, in rows, the products of the mean fields' eigenvectors that have the lowest quotients on a transfer core.
func (p *localOperator) lowestProducts(x []float64, count int) (core.Matrix, error) {
	rotations, err := p.meanFieldRotations(x, nil)
	if err != nil {
		return core.Matrix{}, err
	}
	a, b, order := p.diagonal(formA, rotations).Data, p.diagonal(formB, rotations).Data, upTo(len(x))
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(a[i]/b[i], a[j]/b[j]) })

	products := linalg.New(min(count, len(x)), len(x))
	for i := range products.Rows {
		products.Set(i, order[i], 1)
	}
	rotate(products, p.dims, rotations, linalg.T)
	return products, nil
}
