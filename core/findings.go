package core

import "github.com/sepalfem/sepal/internal/verdict"

// Findings are what a search ends with, before anything is concluded from them. They are for package sepal, which audits
// them; other callers want [Run].
type Findings struct {
	// Values are as a result reports them, each with the search's own estimate of its error, and its rounding level. An
	// infinite value has the estimate 0 once it is clear that it is infinite.
	Values, Estimates, Rounding []float64
	Vectors                     []Vector
	// Ended is why the steps ended: Converged if the estimates were within the goal.
	Ended Reason
	// Interrupted says so if memory ran out in the middle of a step. The findings are then those of the step before.
	Interrupted error
	// HandedOver is set if [Settings.HandOver] took the problem over, so that no restart has confirmed the values. If they were
	// still short of the goal, Ended is Stopped.
	HandedOver bool
	// Coarse has, for each value that came from [Settings.Evaluate], the search's own rounding level; else 0. It may be nil.
	Coarse []float64
	// Next is the value of the highest guard pair, if there was one.
	Next float64
	// Work is the last [Progress.Work].
	Work     float64
	Terms    int
	History  []Step
	Warnings []string
	State    *State
}

// record adds the estimates of the pairs.
func (f *Findings) record(g Goal, estimates []estimate) {
	for _, e := range estimates {
		seen := g.report(e)
		if g.infinite(e) && g.met(e) {
			seen.error = 0
		}
		f.Values, f.Estimates, f.Rounding = append(f.Values, seen.value), append(f.Estimates, seen.error), append(f.Rounding, seen.rounding)
	}
}

// result returns the verdict on findings that nothing has audited.
func (f *Findings) result(s Settings, underWay bool) *Result {
	evidence := verdict.Evidence{Tol: s.Tol, Atol: s.Atol, Count: s.Count, Ended: verdict.Reason(f.Ended), UnderWay: underWay || f.Interrupted != nil, Next: f.Next}
	for i, value := range f.Values {
		evidence.Pairs = append(evidence.Pairs, verdict.Pair{Value: value, Estimate: f.Estimates[i], Rounding: f.Rounding[i]})
	}

	v := verdict.Decide(evidence)
	r := &Result{
		Values: v.Values, Errors: v.Errors, Rounding: v.Rounding, Converged: v.Converged, Reason: Reason(v.Reason),
		Terms: f.Terms, History: f.History, Warnings: f.Warnings, State: f.State,
	}
	for _, k := range v.Order {
		r.Vectors = append(r.Vectors, f.Vectors[k])
	}
	return r
}
