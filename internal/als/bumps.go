package als

import (
	"cmp"
	"context"
	"iter"
	"math"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/par"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

// This file takes the Rayleigh quotients of products of bumps, by a beam search along the axes. In two dimensions the search is
// exhaustive, and on a classical chain it is dynamic programming (Viterbi's algorithm). Its cost is fixed by beamWork.

const (
	// A mesh gets bumps at meshPlaces, which finds a well of 2.5% of its length. An axis with no notion of smoothness gets its
	// unit vectors, or plainPlaces runs of them.
	meshPlaces, plainPlaces = 40, 256
	// beamWork counts the products of a link, a bump and a path that the search may take: about ten milliseconds.
	beamWork = 1 << 22
	// Up to spareBeam paths, over all the axes, the beam also keeps those that look like better ones: they may lead to equal wells.
	spareBeam = 1536
	// bumpsAtOnce fill a cache line.
	bumpsAtOnce = 8
	// lookLevels is how finely two paths are told apart: to a few parts in a hundred of the largest entry.
	lookLevels = 32
)

// bumpRoughness gives the widths of the bumps: a fifth of the axis or so, and a few cells.
var bumpRoughness = []float64{0.3, 0.7}

// bumps returns those of each axis, and their best products by ascending value.
func (s *search) bumps(ctx context.Context) ([]bumpSet, []*bumpPath, error) {
	sets := make([]bumpSet, s.Axes())
	par.For(len(sets), func(j int) { sets[j] = newBumpSet(s.Axis(j)) })
	paths, err := s.beamSearch(ctx, sets)
	return sets, paths, err
}

func productOf(sets []bumpSet, choice []int) *tensor.Products {
	product := &tensor.Products{Weights: []float64{1}}
	for j, bump := range choice {
		product.Factors = append(product.Factors, linalg.Columns(sets[j].shapes, []int{bump}))
	}
	return product
}

// bumpSet is the bumps of one axis.
type bumpSet struct {
	// Column c of shapes lies at place c mod places. forms has their Rayleigh quotients, with a row for each matrix of the axis.
	shapes, forms core.Matrix
	places        int
	// reach is how far apart two places may be and still belong to one well.
	reach int
}

// newBumpSet returns the indicators of equal runs of indices and, if the axis has a notion of smoothness, blurred copies.
func newBumpSet(axis *operators.AxisMatrices) bumpSet {
	n := axis.Size()
	boxes := func(places int) core.Matrix {
		x := linalg.New(n, places)
		for i := range n {
			x.Set(i, i*places/n, 1)
		}
		return x
	}

	set := bumpSet{places: min(n, meshPlaces), reach: 1}
	widths := []core.Matrix{boxes(set.places)}
	for _, roughness := range bumpRoughness {
		blurred := widths[0].Clone()
		axis.Smooth(blurred, roughness)
		widths = append(widths, blurred)
	}
	if slices.Equal(widths[0].Data, widths[1].Data) {
		set = bumpSet{places: min(n, plainPlaces)}
		widths = []core.Matrix{boxes(set.places)}
	}

	// A few bumps at a time keep their samples in the cache.
	set.shapes = linalg.Beside(widths...)
	set.forms = linalg.New(axis.Len(), set.shapes.Cols)
	for from := 0; from < set.shapes.Cols; from += bumpsAtOnce {
		to := min(from+bumpsAtOnce, set.shapes.Cols)
		samples := axis.Sample(set.shapes.Slice(0, n, from, to))
		linalg.Copy(set.forms.Slice(0, axis.Len(), from, to), axis.Diagonals(samples))
		samples.Release()
	}

	// The first matrix is the metric.
	scales := slices.Clone(set.forms.Row(0))
	for c, mass := range scales {
		scales[c] = 1 / max(mass, tiny)
	}
	linalg.ScaleColumns(set.forms, scales)
	return set
}

// A bumpPath is a choice of one bump on each of the first axes. Its value is the Rayleigh quotient, with the mean of all
// bumps on the later axes.
type bumpPath struct {
	before *bumpPath
	bump   int
	value  float64
}

// beamSearch returns whole paths by ascending value.
func (s *search) beamSearch(ctx context.Context, sets []bumpSet) ([]*bumpPath, error) {
	// The right environments of the mean bumps.
	d := len(sets)
	rights := make([][2]core.Matrix, d+1)
	rights[d] = [2]core.Matrix{linalg.Eye(1), linalg.Eye(1)}
	for j, set := range slices.Backward(sets) {
		mean := linalg.Mul(set.forms, linalg.Ones(set.forms.Cols, 1))
		linalg.Scal(1/float64(set.forms.Cols), mean.Data)
		for f, mpo := range s.forward {
			rights[j][f] = mpo.Sites[j].ExtendLeft(rights[j+1][f], mean)
		}
	}

	lefts, beam := rights[d], []*bumpPath{nil}
	for j, set := range sets {
		if err := ctx.Err(); err != nil {
			return nil, err
		}

		// Extend each path of the beam by each bump.
		bumps := set.shapes.Cols
		parents, chosen := make([]int, len(beam)*bumps), make([]int, len(beam)*bumps)
		for c := range parents {
			parents[c], chosen[c] = c/bumps, c%bumps
		}
		var forms [2][]float64
		for f, mpo := range s.forward {
			lefts[f] = mpo.Sites[j].ExtendRight(linalg.Columns(lefts[f], parents), linalg.Columns(set.forms, chosen))
			forms[f] = linalg.MulTN(rights[j+1][f], lefts[f]).Data
		}
		values := make([]float64, len(parents))
		for c, mass := range forms[formB] {
			if values[c] = forms[formA][c] / mass; !(mass > 0) || math.IsNaN(values[c]) {
				values[c] = math.Inf(1)
			}
		}

		// Prune. Along the first axis every place is kept, since the means over all the others may hide a well.
		reach := set.reach
		if j == s.First() {
			reach = 0
		}
		kept := lineMinima(values, set.places, reach)
		if j+1 < d && len(kept) > 0 {
			kept = s.prune(j, lefts, kept, s.beamWidth(j+1, sets[j+1]))
		}
		next := make([]*bumpPath, len(kept))
		for i, c := range kept {
			next[i] = &bumpPath{beam[parents[c]], chosen[c], values[c]}
		}
		beam, lefts = next, [2]core.Matrix{linalg.Columns(lefts[formA], kept), linalg.Columns(lefts[formB], kept)}
	}
	return beam, nil
}

// beamWidth returns how many paths an axis can afford to extend.
func (s *search) beamWidth(j int, set bumpSet) int {
	const bookkeeping = 8 // as much as this many links
	return max(1, beamWork/(s.Axes()*set.shapes.Cols*(len(s.A.Sites[j].Links)+len(s.B.Sites[j].Links)+bookkeeping)))
}

// prune returns at most width of some candidates after axis j, which come by ascending value. Of those that look alike to the
// later axes, the best comes first, and the others only fill a narrow beam.
func (s *search) prune(j int, lefts [2]core.Matrix, candidates []int, width int) []int {
	looks := make([]uint64, len(candidates))
	for f, left := range lefts {
		left = linalg.Columns(left, candidates)
		for k := range left.Rows {
			if f == formB || k != s.A.Sites[j].Finished {
				mixIn(looks, left.Row(k))
			}
		}
	}

	var best, others []int
	seen := map[uint64]bool{}
	for k, c := range candidates {
		if seen[looks[k]] {
			others = append(others, c)
		} else {
			best, seen[looks[k]] = append(best, c), true
		}
	}
	best = append(best, others[:max(0, min(len(others), spareBeam/s.Axes()-len(best)))]...)
	return best[:min(len(best), width)]
}

// mixIn adds to each hash its entry of one index of the MPO's bond, rounded.
func mixIn(hashes []uint64, entries []float64) {
	const prime = 1099511628211 // of the FNV hash
	largest := max(slices.Max(entries), -slices.Min(entries))
	for c := 0; c < len(entries) && largest > 0 && !math.IsInf(largest, 0); c++ {
		hashes[c] = hashes[c]*prime + uint64(math.Round(lookLevels*(1+entries[c]/largest)))
	}
}

// lineMinima returns, by ascending value, the candidates that no bump of the same width improves within the reach.
func lineMinima(values []float64, places, reach int) (kept []int) {
	for c, value := range values {
		line, place := values[c-c%places:][:places], c%places
		before, after := line[max(0, place-reach):place], line[place:min(places, place+reach+1)]
		if value < math.Inf(1) && !slices.ContainsFunc(before, func(v float64) bool { return v <= value }) && slices.Min(after) == value {
			kept = append(kept, c)
		}
	}
	slices.SortStableFunc(kept, func(a, b int) int { return cmp.Compare(values[a], values[b]) })
	return kept
}

// localMinima yields the bumps of the paths that have no better one nearby, unless they are to be skipped.
func localMinima(paths []*bumpPath, sets []bumpSet, skip func(choice []int) bool) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		first, last := sets[0], sets[len(sets)-1]
		better := map[[2]int][][]int{} // by their places on the first and the last axis
		for _, path := range paths {
			choice := make([]int, len(sets))
			for j, p := len(sets)-1, path; j >= 0; j, p = j-1, p.before {
				choice[j] = p.bump
			}

			at, lowest := [2]int{choice[0] % first.places, path.bump % last.places}, !skip(choice)
			for i := -first.reach; i <= first.reach && lowest; i++ {
				for k := -last.reach; k <= last.reach && lowest; k++ {
					lowest = !slices.ContainsFunc(better[[2]int{at[0] + i, at[1] + k}], func(other []int) bool { return nearby(choice, other, sets) })
				}
			}
			if better[at] = append(better[at], choice); lowest && !yield(choice) {
				return
			}
		}
	}
}

// nearby reports whether two products of bumps are at neighbouring places, and differ in width on one axis at most. In a
// narrow well, a bump that is wide on every axis may have the lower quotient, and yet lead away from it.
func nearby(choice, other []int, sets []bumpSet) bool {
	otherWidths := 0
	for j, set := range sets {
		if gap := choice[j]%set.places - other[j]%set.places; max(gap, -gap) > set.reach {
			return false
		}
		if choice[j]/set.places != other[j]/set.places {
			otherWidths++
		}
	}
	return otherWidths <= 1
}
