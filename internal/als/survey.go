package als

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/tensor"
)

// This file finds, for an audit on a mesh, what a residual cannot show. Sweeps improve the states in hand, and reach no other
// that is cut off from them: in space, in a well or a soft inclusion; or in frequency, as the wave numbers of a shell are.
//
//   - Every well is settled at rank 1 (wells.go). Even one that lies high is a test vector, since a faint residual may call for a
//     large correction there. A linear problem gets the wells of its operator.
//   - Where the spectrum is crowded, one of two axes is kept whole and the other is restricted to its smoothest modes. That
//     semi-discrete problem is solved outright.
//
// A state within reach of the last wanted value is then improved by sweeps, until it is clear on which side it will end.

// A survey belongs to the problem, and serves all its audits.
type survey struct {
	candidates []candidate // by ascending floor
}

// A candidate is a state of unit norm that a search may lack.
type candidate struct {
	vector core.Vector
	// floor is the lowest that its value may fall to. rough is set if it is a restart's.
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
	if s.Load != nil {
		return s.softPlaces(ctx)
	}
	last := s.values[len(own)-1]
	v := &surveyor{search: s, last: last, reach: max(math.Abs(last), top-s.values[0]), tolerance: tolerance}

	err := s.wells(ctx, func(well *search) (bool, error) {
		vectors, err := well.last.vectors()
		if err != nil || well.values[0] > last+v.reach {
			v.add(vectors, math.Inf(1))
			return false, err
		}
		if known, err := s.share(ctx, vectors[0], own); err != nil || known >= knownShare {
			v.add(vectors, well.values[0]) // If a later audit finds the pairs changed, it may be missing from them.
			return true, err
		}
		return true, v.improve(ctx, s.smallSearch(core.JointSettings{Count: 1, Start: vectors}), well.values)
	})
	if err == nil && s.layout == Products && top-last < crowdedShare*math.Abs(last) {
		err = v.waves(ctx, own, top)
	}
	slices.SortStableFunc(v.candidates, func(a, b candidate) int { return cmp.Compare(a.floor, b.floor) })
	return &v.survey, err
}

func (v *survey) add(vectors []core.Vector, floor float64) {
	for _, vector := range vectors {
		v.candidates = append(v.candidates, candidate{vector: vector, floor: floor})
	}
}

// softPlaces returns the lowest state of each well of a linear problem's operator.
func (s *search) softPlaces(ctx context.Context) (*survey, error) {
	unloaded, found := New(s.WithoutLoad(), s.format), new(survey)
	if err := unloaded.prepare(); err != nil {
		return nil, err
	}
	return found, unloaded.newSearch(s.format, core.JointSettings{Count: 1, Seed: s.random.Uint64()}).wells(ctx, func(well *search) (bool, error) {
		vectors, err := well.last.vectors()
		found.add(vectors, math.Inf(1))
		return true, err
	})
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
	for i := range vectors {
		v.add(vectors[i:i+1], floors[i])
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
