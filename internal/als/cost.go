package als

import (
	"fmt"
	"math"
	"slices"

	"github.com/sepalfem/sepal/internal/memory"
	"github.com/sepalfem/sepal/internal/separable"
	"github.com/sepalfem/sepal/operators"
)

// This file is the model of cost, in floating-point operations and in memory. It chooses between factoring a local problem
// and iterating on it, chooses the format, and limits the ranks.

// shortAxis is the length up to which an axis of plain matrices, such as a spin or an oscillator, is taken to have a narrow
// spectrum. A longer one is likely to be a discretised derivative.
const shortAxis = 32

// isStiff reports whether some directions of a local problem may be far stiffer than others.
func isStiff(p *separable.Problem) bool {
	return p.Meshed() || p.OwnMass || slices.Max(p.Space.Sizes()) > shortAxis
}

var (
	// A local problem gets mildSteps of Davidson's method, since the next sweep goes on from there; or stiffSteps, which the
	// mean-field preconditioner needs for six digits on a uniform mesh. The steps needed grow with the root of the contrast,
	// and the steps allowed follow them up to mostSteps.
	mildSteps, stiffSteps, mostSteps = 5.0, env("STIFF", 30), env("MOST", 100)
	// entryCost is what one pass over an entry costs, in operations of a matrix product: such passes are bound by memory.
	entryCost = env("ENTRY", 100)
)

// A solvePlan says how to solve a local problem.
type solvePlan struct {
	// direct is set if a factorisation is cheaper than the steps that an iteration is allowed, and fallback if it is cheaper
	// than those that it may need: it then follows an iteration that has not converged.
	direct, fallback bool
	cost             float64
	// The memory of the vectors, and of the factorisation.
	vectorBytes, factorBytes float64
	// For an iteration: the most steps, and the factor by which it may understate its error through modes that it never sees.
	steps  int
	unseen float64
}

// planSolve chooses the cheaper way to find count pairs on a core, given the rank of the MPO along each bond.
func (e *Engine) planSolve(axis *operators.AxisMatrices, dims, mpo shape, count int) solvePlan {
	// One step of the iteration: the product along each bond, passes over the intermediates, and a solve along the axis.
	size, block := float64(dims.size()), dims.size()/axis.Size()
	lineFactor, lineBytes := axis.Cost(1)
	step := entryCost*size*float64(mpo[right]+2) + lineBytes/2*float64(block)
	for g, rank := range mpo {
		step += 2 * size * float64(rank*dims[g])
	}

	// The whole iteration. A polynomial of degree m resolves no eigenvalue below 1/m² of the largest.
	steps, contrast := mildSteps, 1.0
	if e.stiff {
		steps, contrast = stiffSteps, e.Contrast()
	}
	needed := steps * math.Sqrt(contrast)
	plan := solvePlan{steps: int(min(needed, mostSteps)), unseen: 1}
	if contrast > mostSteps*mostSteps {
		plan.unseen = contrast
	}
	setup := min(float64(block)*lineFactor, eigenCost*math.Pow(float64(axis.Size()), 3))
	plan.cost = setup + needed*float64(count)*step

	// The factorisation, with the few steps that follow it.
	factor, bytes := axis.Cost(block)
	plan.vectorBytes, plan.factorBytes = 8*size*copiesHeld(count, mpo[right]), bytes*factorCopies(axis)
	if cost := factor + stepsAfterFactor*float64(count)*step; cost < plan.cost && plan.factorBytes <= e.budget.Factor {
		plan.direct, plan.fallback, plan.cost = cost < setup+float64(plan.steps*count)*step, true, cost
	}
	return plan
}

const (
	// eigenCost times n³ is the cost of all the eigenvectors of a dense matrix.
	eigenCost = 10
	// stepsAfterFactor is how many steps shift and invert takes.
	stepsAfterFactor = 3
)

// factorCopies returns how many times its factor's memory a direct solve takes. On a short axis, the blocks of A and of B
// that it is assembled from are as large as the factor itself.
func factorCopies(axis *operators.AxisMatrices) float64 {
	return 1 + 6*float64(axis.Len())/float64(axis.Size())
}

// nominalRank is the rank at which shapes of the tree are compared: that of a solid with a few inclusions, at the default
// tolerance.
const nominalRank = 32

// Choose returns the format in which a sweep is cheapest. A Tucker tensor serves if every axis is worth a leaf, and its full
// core has room to grow well past the nominal rank.
func Choose(p *separable.Problem) Format {
	if p.Axes()-p.First() <= 2 {
		return Products
	}
	e := New(p, Tucker)
	for j := e.First(); j < e.Axes(); j++ {
		if !e.worthLeaf(j, nominalRank) {
			return Train
		}
	}
	if e.tuckerRankLimit(1) < 4*nominalRank {
		return Train
	}
	return Tucker
}

// worthLeaf reports whether, between bonds of a given rank, a leaf and a transfer core are cheaper to solve for than one core
// that holds the axis.
func (e *Engine) worthLeaf(j, rank int) bool {
	axis, site := e.Axis(j), e.A.Sites[j]
	width := max(site.Left, site.Right)
	whole := e.planSolve(axis, shape{axis.Size(), rank, rank}, shape{0, width, width}, 1)
	leaf := e.planSolve(axis, shape{axis.Size(), 1, rank}, shape{0, 1, axis.Len()}, 1)
	transfer := e.planSolve(unitAxis(), shape{rank, rank, rank}, shape{axis.Len(), width, width}, 1)
	return axis.Size() > rank && leaf.cost+transfer.cost < whole.cost
}

// copiesHeld returns how many arrays of the centre's size a local solve holds: Davidson's basis with its two images and
// its work space, and the intermediates of a product.
func copiesHeld(count, mpoRank int) float64 { return float64(12*count + 40 + 4*mpoRank) }

// rankLimit returns the highest rank of a node's basis towards another, in each sector: the user's, or that at which the
// other's local problem or the environments fill the budget.
func (s *search) rankLimit(from, to *node) int {
	site := s.A.Sites[to.axis]
	mpoRank := max(site.Left, site.Right) + s.B.Sites[to.axis].Right
	entries := s.budget.Numbers() / copiesHeld(s.settings.Count, mpoRank) / float64(to.matrices.Size())
	limit := math.Pow(entries, 1/float64(to.degree()))
	limit = min(limit, math.Sqrt(s.budget.Numbers()/float64(2*s.Axes()*(mpoRank+s.Axis(to.axis).Len()+to.matrices.Size()*(to.degree()-1)))))
	rank := max(1, int(limit/(1+growth))/s.sectors)

	counts := s.countsInRank(from, to)
	if s.layout == Tucker && counts {
		rank = min(rank, max(1, s.tuckerRankLimit(s.settings.Count)-1))
	}
	if most := s.settings.MaxRank + s.headroom; s.settings.MaxRank > 0 && counts {
		rank = min(rank, most)
	} else if s.settings.MaxRank > 0 && s.countsInRank(to, from) { // All the pairs together can use no more on that leaf.
		rank = min(rank, s.settings.Count*most)
	}
	return rank
}

// TuckerCore returns the number of entries in a full core with a given rank on each axis, or what the axis can hold.
func TuckerCore(p *separable.Problem, rank int) float64 {
	entries := 1.0
	for j, n := range p.Space.Sizes() {
		if j >= p.First() {
			n = min(n, rank)
		}
		entries *= float64(n)
	}
	return entries
}

// tuckerEntries returns the most entries that the full core of each pair may have, when it is written out.
func (e *Engine) tuckerEntries(count int) float64 {
	return math.Floor(e.budget.Numbers() / copiesHeld(count, 0))
}

// tuckerRankLimit returns the highest rank at which those cores fit.
func (e *Engine) tuckerRankLimit(count int) int {
	rank, longest := 1, slices.Max(e.Space.Sizes())
	for rank < longest && TuckerCore(e.Problem, rank+1) <= e.tuckerEntries(count) {
		rank += 1 + rank/16
	}
	if rank >= longest {
		return math.MaxInt32
	}
	return rank
}

// checkFirstStep refuses a search that has no room even for its first rank.
func (s *search) checkFirstStep() error {
	rank, count := s.firstRank(), s.settings.Count
	if s.layout == Tucker && s.tuckerRankLimit(count) < rank {
		return TuckerTooLarge(s.Problem, rank, s.tuckerEntries(count))
	}
	entries := float64(slices.Max(s.Space.Sizes()) * s.sectors)
	if len(s.chain) > 1 {
		entries *= float64(rank)
	}
	return memory.Require(8*entries*copiesHeld(count, 0)-s.solver.vectorBytes, "the first step")
}

// TuckerTooLarge returns the error for a core that has more entries than a limit.
func TuckerTooLarge(p *separable.Problem, rank int, limit float64) error {
	size := fmt.Sprintf("%.4g", TuckerCore(p, rank))
	if math.IsInf(TuckerCore(p, rank), 0) {
		size = "over 1e300"
	}
	return fmt.Errorf("a Tucker core of rank %d in %d dimensions holds %s numbers, too large for the memory limit of %.0f; "+
		"use tensor trains (sp.tt), whose size is linear in the dimension", min(rank, slices.Max(p.Space.Sizes())), p.Axes(), size, limit)
}
