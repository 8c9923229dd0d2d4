package als

import (
	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/operators"
)

// A contraction is all that differs between the kinds of core: how the operator acts on one, given the environments of
// its bonds.
type contraction interface {
	// open applies all but one leg to the columns of a basis, which is unfolded along that leg.
	open(toward leg, basis core.Matrix, labels []int) image
	// kroneckerSums returns the two forms on the core, with other environments, of the given labels, along one leg.
	kroneckerSums(along leg, side [2]operators.Environment, labels []int) [2]kroneckerSum
	// project returns the local problem. It may state it in the pencil.
	project(pencil *operators.Pencil) *localProblem
}

// An image is what open returns: a matrix Yₖ, of the basis's shape, for each index k of the MPO's bond along the open leg.
type image interface {
	// diagonals returns the diagonal of basisᵀYₖ in row k.
	diagonals(form int) core.Matrix
	// environment returns basisᵀYₖ, and probe returns testᵀYₖ.
	environment() environment
	probe(test core.Matrix, labels []int) environment
	// combine returns Σ YₖWₖᵀ, over the forms and the load. It has a column for each label.
	combine(weights environment, labels []int) core.Matrix
	// replace returns the image of another basis, which within each sector begins with the kept columns of this one. That
	// one is then spent, and the new one serves only for environment and probe.
	replace(kept []int, basis core.Matrix, labels []int) image
	// release gives its work space back.
	release()
}

// kroneckerSum is a form on one core: Σ scale · M[matrix] ⊗ L[left] ⊗ R[right] over the links. Where the middle leg is the
// axis, the M are its matrices, and have no entry in sides.
type kroneckerSum struct {
	links []operators.Link
	sides [3]operators.Environment
}

// indexOn returns which matrix of a leg a link takes.
func indexOn(link operators.Link, g leg) int { return [3]int{link.Matrix, link.Left, link.Right}[g] }

// diagonalsOf returns the chosen diagonal entries of each matrix of an environment, in a row.
func diagonalsOf(e operators.Environment, chosen []int) core.Matrix {
	places := make([]int, len(chosen))
	for k, a := range chosen {
		places[k] = a * (e.Cols + 1)
	}
	return linalg.Columns(e.Channels, places)
}

// quadraticForms returns xᵀWₖx in row k, for each row x of vectors. Row k of matrices is Wₖ, flattened.
func quadraticForms(matrices, vectors core.Matrix) core.Matrix {
	width, out := vectors.Cols, linalg.New(matrices.Rows, vectors.Rows)
	images := linalg.New(vectors.Rows, width)
	for k := range matrices.Rows {
		if isZero(matrices.Row(k)) {
			continue
		}
		linalg.Gemm(linalg.N, linalg.N, 1, vectors, linalg.Wrap(width, width, matrices.Row(k)), 0, images)
		for a := range vectors.Rows {
			out.Set(k, a, linalg.Dot(images.Row(a), vectors.Row(a)))
		}
	}
	return out
}

func isZero(x []float64) bool {
	for _, v := range x {
		if v != 0 {
			return false
		}
	}
	return true
}
