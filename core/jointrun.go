package core

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sepalfem/sepal/internal/linalg"
)

// This file drives a joint search, such as block ALS with enrichment: it sets the tolerances of each step, estimates the
// errors after it, and says when further steps would be in vain. The search itself is the dictionary's.
//
// An eigenproblem carries a few pairs more than are wanted (guard vectors, as in subspace iteration). A guard is dropped only
// once it is clearly above the wanted pairs, so that a state which looks higher at low rank still has its chance.

// jointRun is the search under the joint update: several atoms a step, and all pairs at once.
type jointRun struct {
	Settings
	linear    bool
	expansion JointExpansion
	search    JointSearch

	last      Progress
	trails    [][]float64 // each pair's value after each step
	estimates []estimate  // guards included
	steps     int
	audits    int
	// audited is set once an audit has borne out the estimates. owed counts the restarts that must still find the same state.
	audited bool
	owed    int
	// borne holds the estimates that an audit has borne out, while its search goes on only to settle rivals.
	borne []estimate
	// warm is set if the search began from vectors that may be accurate: a start, or those of an audit. unguarded is set if the run
	// began without guards.
	warm, unguarded bool
	// earlier is the work of the searches before the present one.
	earlier float64
	// top is the value of the last guard, when all were last carried. It gives the problem's own scale.
	top float64
	// coarse has the search's own rounding level for each pair whose value comes from Evaluate, and else 0.
	coarse []float64
	spent  Reason

	// Counts of steps in a row: that hit the limit on the rank, and that gained nothing.
	capped, idle int
	// unmet is the error of the pairs that miss the goal, when it last fell by half.
	unmet float64
}

// newJointRun returns nil if the expansion offers no joint update.
func newJointRun(ctx context.Context, expansion Expansion, problem Problem, s Settings) (_ *jointRun, err error) {
	joint, ok := expansion.(JointExpansion)
	if !ok {
		return nil, nil
	}
	r := &jointRun{Settings: s, linear: problem.Load != nil, expansion: joint, coarse: make([]float64, s.Count)}

	settings := r.jointSettings(s.Start)
	settings.Survey = !s.Pilot && len(s.Start) < s.Count && s.Resume == nil
	if s.Resume != nil {
		settings.Start, err = s.Resume.State.Vectors, r.takeState(s.Resume.State)
	} else if len(s.Start) >= s.Count && !r.linear && !s.Pilot {
		err = r.takeStart(ctx, problem)
	}
	if err != nil {
		return nil, err
	}
	if r.estimates != nil {
		settings.Tolerances = r.tolerances()
		settings.Count, settings.Guards = len(settings.Tolerances), len(settings.Tolerances)-s.Count
	} else if s.Resume != nil && len(settings.Start) == s.Count { // Its guards had done their job.
		settings.Count, settings.Guards = s.Count, 0
	}
	r.unguarded = settings.Guards == 0 && !r.linear

	if r.search, err = joint.Join(ctx, settings); err != nil || r.search == nil {
		return nil, err
	}
	return r, nil
}

const (
	// There are at least fewestGuards, so that a double eigenvalue just above the wanted ones is held whole, and one for every
	// pairsPerGuard pairs, since the spectrum gets denser further up.
	fewestGuards, pairsPerGuard = 2, 5
	// The steps may exceed the limit on the rank by a direction for each pair and spareRank more. What the last cut to the
	// limit costs then measures the error.
	spareRank = 5
)

func (r *jointRun) withGuards() int {
	if r.linear {
		return 1
	}
	return r.Count + max(fewestGuards, r.Count/pairsPerGuard)
}

func (r *jointRun) jointSettings(start []Vector) JointSettings {
	s := JointSettings{Count: r.Count, MaxRank: r.MaxTerms, Start: start, Seed: r.Seed + uint64(r.audits)<<32}
	if !r.Pilot {
		s.Count, s.Guards, s.Headroom = r.withGuards(), r.withGuards()-r.Count, r.withGuards()+spareRank
	}
	return s
}

func (r *jointRun) step(ctx context.Context) (status, error) {
	var tolerances []float64
	if r.steps > 0 {
		tolerances = r.tolerances()
	}
	progress, err := r.search.Step(ctx, tolerances)
	if err == nil {
		progress, err = r.sharpen(ctx, r.search, progress)
	}
	if err == nil {
		err = r.take(progress)
	}
	if err != nil {
		return status{}, err
	}
	return r.status(), nil
}

func (r *jointRun) status() status {
	now := status{estimates: r.estimates[:r.Count], terms: r.last.Rank, spent: r.spent, work: r.earlier + r.last.Work}
	for _, e := range now.estimates {
		if r.met(e) {
			now.done++
		}
	}
	return now
}

const (
	// A guard is dropped once its error is below clearShare of its clearance, and until then is solved to half of that.
	clearShare = 0.5
	// Guards multiply the cost of a step, so for the first heldSteps the wanted pairs are solved only to heldShare of the first
	// guard's clearance: half the guard's own tolerance.
	heldSteps, heldShare = 6, clearShare / 4
	// A step is asked for no more than aheadShare of the last fall, since it cannot gain much more than that fall itself.
	aheadShare = 1.0 / 30
	// firstError is the relative error assumed after the first step. The second aims halfway, in digits, to the goal.
	firstError = 1e-2
	// A pilot solve need only tell its values apart: to spreadShare of their spread.
	spreadShare = 1e-2
)

// tolerances drops the guards that have done their job, and asks of the other pairs no more than the next step can give.
func (r *jointRun) tolerances() []float64 {
	kept := len(r.estimates)
	for kept > r.Count && r.estimates[kept-1].error < clearShare*r.clearance(kept-1) {
		kept--
	}
	if r.capped >= mostCapped/2 && kept > r.Count { // The rank that there is goes to the wanted pairs.
		kept, r.capped = r.Count, 0
	}

	var tolerances []float64
	for i, e := range r.estimates[:kept] {
		tolerance, trail := max(r.allowed(e), e.rounding), r.trails[i]
		if i >= r.Count {
			tolerance = max(tolerance, clearShare/2*r.clearance(i))
		}
		switch {
		case r.Pilot:
			tolerance = max(tolerance, spreadShare*(r.estimates[kept-1].value-r.estimates[0].value))
		case r.warm && i < r.Count:
		case len(trail) > 1:
			tolerance = max(tolerance, aheadShare*min(trail[len(trail)-2]-e.value, e.error))
		default:
			tolerance = max(tolerance, math.Sqrt(tolerance*firstError*math.Abs(e.value)))
		}
		if i < r.Count && kept > r.Count && !r.warm && len(trail) < heldSteps {
			tolerance = max(tolerance, heldShare*r.clearance(r.Count))
		}
		tolerances = append(tolerances, tolerance)
	}
	return tolerances
}

// clearance returns how far guard i lies above the highest wanted value.
func (r *jointRun) clearance(i int) float64 {
	return r.estimates[i].value - r.estimates[r.Count-1].value
}

func (r *jointRun) check(p Progress) error {
	n := len(p.Values)
	if n < r.Count && !(r.Pilot && n > 0) {
		return fmt.Errorf("the count asks for %d eigenpairs, but there are only %d", r.Count, n)
	}
	if len(p.Lost) != n || len(p.Rounding) != n || r.trails != nil && n > len(r.trails) {
		return fmt.Errorf("the joint update returned lists of the wrong size for %d values", n)
	}
	if !linalg.Finite(p.Values) || !linalg.Finite(p.Lost) || !linalg.Finite(p.Rounding) {
		return errors.New("the joint update returned a value that is not finite; rescale the operator")
	}
	return nil
}

// take records a step.
func (r *jointRun) take(p Progress) error {
	if err := r.check(p); err != nil {
		return err
	}
	before := r.estimates
	if r.trails == nil {
		r.trails, before, r.unmet, r.Count = make([][]float64, len(p.Values)), nil, math.Inf(1), min(r.Count, len(p.Values))
	}
	r.last, r.steps, r.idle, r.capped = p, r.steps+1, r.idle+1, r.capped+1
	if len(p.Values) == len(r.trails) || r.steps == 1 {
		r.top = p.Values[len(p.Values)-1]
	}
	if !p.Capped {
		r.capped = 0
	}

	// Estimate each error, and see whether any is above the rounding level and still matters.
	r.estimates = make([]estimate, len(p.Values))
	atRounding := true
	for i, value := range p.Values {
		e := estimate{value: value, rounding: max(p.Rounding[i], leastRounding*math.Abs(value))}
		if floor := leastRounding * (r.top - p.Values[0]); math.Abs(value) <= floor { // Where A has a row of zeros, its own level is 0.
			e.rounding = max(e.rounding, floor)
		}
		if len(r.trails[i]) == 0 || value < slices.Min(r.trails[i])-e.rounding {
			r.idle = 0
		}
		r.trails[i] = append(r.trails[i], value)

		rest := r.rest(i, e, before)
		if i < len(r.borne) {
			if was := r.borne[i]; value >= was.value-was.error-e.rounding {
				rest = min(rest, was.error+max(0, value-was.value))
			} else {
				r.borne, r.audited = nil, false
			}
		}
		if e.error = max(rest, e.rounding); (!p.Complete || p.Rank > 1) && i < r.Count {
			e.error = max(e.error, unsoughtShare*r.allowed(e))
		}
		r.estimates[i] = e
		atRounding = atRounding && (rest <= e.rounding || i < r.Count && r.met(e) || i >= r.Count && rest < r.clearance(i))
	}

	// A guard whose error reaches below a wanted value may yet take its place.
	for _, guard := range r.estimates[r.Count:] {
		for i := range r.estimates[:r.Count] {
			e := &r.estimates[i]
			e.error = max(e.error, e.value-guard.value+guard.error-guard.rounding)
		}
	}

	// A step that halves the errors is progress, even if no value falls: one may have been exact before it was truncated.
	unmet := 0.0
	for _, e := range r.estimates[:r.Count] {
		if !r.met(e) {
			unmet += e.error
		}
	}
	if unmet < r.unmet/2 {
		r.unmet, r.idle = unmet, 0
	}

	r.spent = r.whySpent(atRounding)
	return nil
}

const (
	// unsoughtShare is the part of the tolerance below which a step does not look for gains, so that no error is claimed below it.
	// Nor is it in a whole space that was reached by random directions: those mix stiff and soft, and lose more than the rounding level.
	unsoughtShare = 1.0 / 500
	// A sweep's truncation error counts sweepsLost times: what the sweep before dropped in the other sense is missing too.
	// A change of under noiseShare of it is no trend.
	sweepsLost, noiseShare = 2, 0.1
	// At the limit on the rank, the error is from cappedLeast to cappedMost times the truncation error, which sees only the
	// directions of one step's growth.
	cappedLeast, cappedMost = 4, 20
)

// rest returns how far value i has still to fall, after the last step. before holds the estimates of the step before.
func (r *jointRun) rest(i int, e estimate, before []estimate) float64 {
	lost := r.last.Lost[i]
	rest := lost
	if !r.last.Complete {
		rest = sweepsLost*lost + trend(r.trails[i], e.rounding/2+noiseShare*lost)
	}

	// The values may stand still for want of rank, and then their trend says nothing.
	if r.last.Capped && before != nil {
		rest = max(rest, cappedLeast*lost)
		if !math.IsInf(before[i].error, 0) {
			rest = max(rest, min(before[i].error-(before[i].value-e.value), cappedMost*lost))
		}
	}
	return rest
}

const (
	// Two stretches at the limit on the rank show all that it can give, and three without a gain that there is none to come.
	mostCapped, mostIdle = 4, 6
	// mostSteps is far beyond what the growth of the rank can use, and only ends a run that creeps.
	mostSteps = 400
	// A pilot solve takes pilotSteps, and up to mostPilotSteps while its value falls by over fastFall of itself in each, as it
	// does on its way to zero.
	pilotSteps, mostPilotSteps, fastFall = 3, 30, 0.25
)

// whySpent is the rule that stops a run short of its goal. It returns "" while further steps may gain.
func (r *jointRun) whySpent(atRounding bool) Reason {
	trail, lowest := r.trails[0], r.estimates[0]
	switch {
	case atRounding:
		return Rounding
	case r.Pilot:
		if r.steps >= mostPilotSteps || r.steps >= pilotSteps && trail[len(trail)-2]-lowest.value <= max(fastFall*math.Abs(lowest.value), lowest.rounding) {
			return Stalled
		}
	case r.capped >= mostCapped:
		return TermLimit
	case r.idle >= mostIdle || r.steps >= mostSteps || r.last.Complete && len(trail) > 2 && r.idle > 0:
		return Stalled
	}
	return ""
}

func (r *jointRun) vectors(ctx context.Context) ([]Vector, error) {
	vectors, err := r.search.Vectors(ctx)
	if err == nil && len(vectors) < r.Count {
		err = fmt.Errorf("the joint update returned %d vectors for %d values", len(vectors), r.Count)
	}
	if err != nil {
		return nil, err
	}
	return vectors[:r.Count], nil
}
