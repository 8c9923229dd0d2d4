package als

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/separable"
	"github.com/sepalfem/sepal/tensor"
)

// This file finds, for an audit on a mesh, what a residual cannot show. Sweeps improve the states in hand, and reach no other
// that is cut off from them: in space, in a well or a soft inclusion; or in frequency, as the wave numbers of a shell are.
//
//   - Every well is settled at rank 1 (wells.go): those that terms are confined to, and those that bumps show. Even one that lies
//     high is a test vector, since a faint residual may call for a large correction there. A linear problem gets the wells of its
//     operator.
//   - A soft inclusion does that to every function inside it, so the smoothest of those all join the bases.
//   - Where the spectrum is crowded, one of two axes is kept whole and the other is restricted to its smoothest modes. That
//     semi-discrete problem is solved outright.
//
// A state within reach of the last wanted value is then improved by sweeps, until it is clear on which side it will end.

// A survey belongs to the problem, and serves all its audits.
type survey struct {
	candidates []candidate // by ascending floor
	// softModes span the functions that are confined to soft inclusions.
	softModes []core.Vector
}

// A candidate is a state of unit norm that a search may lack.
type candidate struct {
	vector core.Vector
	// floor is the lowest that its value may fall to. rough is set if it has not settled.
	floor float64
	rough bool
}

func (s *search) surveys() bool { return s.stiff && len(s.chain) > 1 }

// surveyor is the making of a survey.
type surveyor struct {
	*search
	survey
	// last is the highest wanted value. A state of rank 1 that lies over reach above it cannot fall that far.
	last, reach, tolerance float64
}

// A spectrum is crowded if all the guards lie within crowdedShare of the last value.
const crowdedShare = 0.1

// newSurvey is given the wanted vectors, and the value of the highest guard.
func (s *search) newSurvey(ctx context.Context, own []core.Vector, top, tolerance float64) (*survey, error) {
	last := s.values[len(own)-1]
	v := &surveyor{search: s, last: last, reach: max(math.Abs(last), top-s.values[0]), tolerance: tolerance}
	v.softModes = s.confinedModes()
	if s.Load != nil {
		return &v.survey, v.softPlaces(ctx)
	}

	bumps, err := v.confinedBumps(ctx)
	if err != nil {
		return nil, err
	}
	wells := wellSearch{search: s, own: own, ceiling: last + v.reach}
	wells.visit = func(state core.Vector, value float64) error {
		if value > last+v.reach {
			v.add(state, math.Inf(1))
			return nil
		}
		if known, err := s.share(ctx, state, own); err != nil || known >= knownShare {
			v.add(state, value) // If a later audit finds the pairs changed, it may be missing from them.
			return err
		}
		if err := v.improve(ctx, s.smallSearch(core.JointSettings{Count: 1, Start: []core.Vector{state}}), []float64{value}); err != nil {
			return err
		}
		return v.keepIfLeft(ctx, state, v.candidates[len(v.candidates)-1].vector)
	}
	err = wells.run(ctx, bumps)
	for k := 0; k < len(bumps) && len(own) > 1 && err == nil; k++ { // For one pair, only the well that it has left for matters.
		err = v.keepIfLeft(ctx, bumps[k], wells.states...)
	}
	if err == nil && s.layout == Products && top-last < crowdedShare*math.Abs(last) {
		err = v.waves(ctx, own, top)
	}
	slices.SortStableFunc(v.candidates, func(a, b candidate) int { return cmp.Compare(a.floor, b.floor) })
	return &v.survey, err
}

// keepIfLeft adds a start of unit norm as a candidate if the sweeps have left its well for a lower one, and so have not shown how
// low its own goes. It is the last to be chosen as a rival.
func (v *surveyor) keepIfLeft(ctx context.Context, start core.Vector, ends ...core.Vector) error {
	share, err := v.share(ctx, start, ends)
	if err == nil && share < roughKnownShare {
		v.candidates = append(v.candidates, candidate{vector: start, floor: math.Nextafter(v.last-v.tolerance, math.Inf(-1)), rough: true})
	}
	return err
}

func (v *survey) add(state core.Vector, floor float64) {
	v.candidates = append(v.candidates, candidate{vector: state, floor: floor})
}

// softPlaces adds the lowest state of each well of a linear problem's operator.
func (v *surveyor) softPlaces(ctx context.Context) error {
	unloaded := New(v.WithoutLoad(), v.format)
	if err := unloaded.prepare(); err != nil {
		return err
	}
	wells := wellSearch{search: unloaded.newSearch(v.format, core.JointSettings{Count: 1, Seed: v.random.Uint64()}), ceiling: math.Inf(-1)}
	wells.visit = func(state core.Vector, _ float64) error {
		v.add(state, math.Inf(1))
		return nil
	}
	return wells.run(ctx, nil)
}

// confined returns the sum of the lowest few products of sines in an inclusion that is widened by some unknowns; or nil, if it has
// none inside.
func (s *search) confined(inclusion separable.Inclusion, widening, modes int) *tensor.Products {
	p := &tensor.Products{Weights: linalg.Ones(1, modes).Data}
	for j, inside := range inclusion.Inside {
		factor := linalg.New(s.Axis(j).Size(), modes)
		from, to := max(0, inside[0]-widening), min(factor.Rows, inside[1]+widening)
		if from >= to {
			return nil
		}
		for at := range modes * (to - from) {
			i, k := at/modes, at%modes
			factor.Set(from+i, k, math.Sin(math.Pi*float64((k%(to-from)+1)*(i+1))/float64(to-from+1)))
		}
		p.Factors = append(p.Factors, factor)
	}
	return p
}

// A bump is confined more tightly than its well's state, so it is settled up to bumpReach times the reach.
const bumpReach = 3

// confinedBumps returns a product in each inclusion that may hold a state within reach.
func (v *surveyor) confinedBumps(ctx context.Context) (bumps []tensor.Vector, err error) {
	for _, inclusion := range v.Inclusions() {
		var best tensor.Vector
		least := v.last + bumpReach*v.reach
		if inclusion.Softness > 1 {
			least = math.Inf(1)
		}

		// A state stays inside a soft inclusion, and spills over the edge of a well.
		for widening := range 2 {
			bump := v.confined(inclusion, widening, 1)
			if bump == nil {
				continue
			}
			energy, err := v.Form(ctx, bump, bump)
			if err != nil {
				return nil, err
			}
			mass, err := v.MassForm(ctx, bump, bump)
			if err != nil {
				return nil, err
			}
			if energy/mass < least {
				best, least = bump.Scale(1/math.Sqrt(mass)), energy/mass
			}
		}
		if best != nil {
			bumps = append(bumps, best)
		}
	}
	return bumps, nil
}

// A soft inclusion gets up to modesPerInclusion, and all of them together mostSoftModes: about the rank of a hard problem.
const modesPerInclusion, mostSoftModes = 12, 72

// confinedModes returns a vector for each soft inclusion, whose factors span its smoothest functions.
func (s *search) confinedModes() (list []core.Vector) {
	soft := slices.DeleteFunc(s.Inclusions(), func(inclusion separable.Inclusion) bool { return inclusion.Softness == 1 })
	for _, inclusion := range soft {
		if modes := s.confined(inclusion, 0, max(1, min(modesPerInclusion, mostSoftModes/len(soft)))); modes != nil {
			list = append(list, modes)
		}
	}
	return list
}

// A candidate gets from improvingSweeps, one in each sense, to twice as many. Each is solved to improvedShare of its distance from
// the last value. What two sweeps have gained is taken to be more than is left.
const improvingSweeps, improvedShare = 2, 2e-3

// improve sweeps a small search, whose states have had some values, and adds them as candidates.
func (v *surveyor) improve(ctx context.Context, small *search, values []float64) error {
	floors := make([]float64, len(values))
	for range 2 {
		tolerances := make([]float64, len(values))
		for i, value := range values {
			tolerances[i] = max(improvedShare*math.Abs(value-v.last), v.tolerance)
		}
		for range improvingSweeps {
			if err := small.step(ctx, tolerances); err != nil {
				return err
			}
		}

		// One that is near the last value is likely to be that very state, and the audit can tell.
		open := false
		for i, value := range small.values {
			fall := math.Abs(values[i]-value) + small.last.progress.Lost[i]
			floors[i], open = value-fall, open || value-fall < v.last && value-v.last > fall/4
		}
		if values = small.values; !open {
			break
		}
	}

	vectors, err := small.last.vectors()
	for i, state := range vectors {
		v.add(state, floors[i])
	}
	return err
}

const (
	// The restricted axis keeps mostModes, which resolves twenty waves round a shell, but no more than half of all: that would be
	// the full grid.
	mostModes = 64
	// A factorisation may take wideFlops, some tenths of a second; and a tenth of that for the costlier choice of the axis.
	wideFlops, costlierShare = 1e10, 0.1
	// The problem is solved for spareWaves pairs beyond those wanted, since the restriction may change their order.
	spareWaves = 6
)

// waves adds the lowest states of the two semi-discrete problems.
func (v *surveyor) waves(ctx context.Context, own []core.Vector, top float64) error {
	cost := func(restricted, modes int) (flops, bytes float64) {
		return v.chain[1-restricted].matrices.Cost(modes * v.sectors)
	}
	var starts []tensor.Vector
	for _, vector := range own {
		starts = append(starts, vector.(tensor.Vector))
	}

	for k, restricted := range v.chain {
		allowance := wideFlops
		flops, _ := cost(k, mostModes)
		if other, _ := cost(1-k, mostModes); flops > other {
			allowance *= costlierShare
		}
		wide := v.smallSearch(core.JointSettings{Count: len(own) + spareWaves})
		modes := min(mostModes, restricted.matrices.Size()/2)
		for ; modes > wide.firstRank; modes-- {
			if flops, bytes := cost(k, modes); flops <= allowance && bytes <= v.budget.Factor {
				break
			}
		}
		wide.wide, wide.firstRank = true, max(modes, wide.firstRank)

		// The pairs in hand give the first shift, but not their faint directions, which would only widen the blocks.
		wide.settings.MaxRank = len(own)
		if err := wide.build(ctx, starts, k == 1); err != nil {
			return err
		}
		wide.settings.MaxRank, wide.history = wide.settings.Count+fewestSamples, solveHistory{value: v.values[0], fall: top - v.values[0], seen: true}
		if _, err := wide.solve(ctx, wide.settings.Count, nil); err != nil {
			return err
		}
		wide.recordProfiles()
		wide.sweeps = 1 // The centre has been solved for.
		if err := v.improve(ctx, wide, wide.values); err != nil {
			return err
		}
	}
	return nil
}
