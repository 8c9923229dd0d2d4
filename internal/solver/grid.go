package solver

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/dictionaries/rank1"
	"github.com/sepalfem/sepal/dictionaries/tt"
	"github.com/sepalfem/sepal/dictionaries/tucker"
	"github.com/sepalfem/sepal/internal/als"
	"github.com/sepalfem/sepal/internal/fullgrid"
	"github.com/sepalfem/sepal/internal/memory"
	"github.com/sepalfem/sepal/internal/par"
	"github.com/sepalfem/sepal/internal/separable"
	"github.com/sepalfem/sepal/internal/verdict"
	"github.com/sepalfem/sepal/tensor"
)

// This file is the audit on the full grid. It solves the exact problem there, and measures the distance of each value that the
// search has found. If that is past the tolerance, "auto" takes the grid's own solution, cut back to low rank.
//
// Whether the grid is cheaper than the search cannot be known beforehand, since that depends on the rank. So the search goes
// first, and hands over once it has cost as much as the grid would. That is at worst twice the cost of the better choice.

const (
	// freeWork, in nominal seconds, is spent on the grid however cheap the search was: about a second on two cores.
	freeWork = 2
	// Where the grid will be formed in any case, the search only supplies starts and, if it is quick, vectors of a lower rank. It
	// gets searchShare of the grid's work, and at least leastSearch.
	searchShare, leastSearch = 0.1, 0.005
	// cutShare of the tolerance goes to the cut to low rank.
	cutShare = 0.5
	// A value that is off by over missedFactor times both its estimate and its tolerance is that of another state.
	missedFactor = 30
	// mostAdvice is how often a search is repeated because the grid has found it short of its goal.
	mostAdvice = 2
)

// grid is the full grid of a job. Its methods do without one if it is nil.
type grid struct {
	*job
	plan  *fullgrid.Plan
	began time.Time
	// Once it has been solved, one of these is set. failed is set if it was inconclusive.
	spectrum *fullgrid.Spectrum
	solution *fullgrid.Solution
	failed   bool
	// lowRank is its solution, once that has been cut.
	lowRank *fullgrid.LowRank
}

func (j *job) gridDemanded() bool { return j.fullGrid != nil && *j.fullGrid }

// newGrid returns nil if the job may have none.
func (j *job) newGrid() *grid {
	if !j.separable() || j.fullGrid != nil && !*j.fullGrid {
		return nil
	}
	forms := append(sums(j.exact), j.space.Mass())
	if j.kind == Linear {
		forms[1] = nil
	}
	return &grid{job: j, plan: fullgrid.NewPlan(forms[0], forms[1], j.Count), began: time.Now()}
}

// affordable reports whether the grid is to be used, after a search that took some work.
func (g *grid) affordable(ctx context.Context, work float64) bool {
	switch {
	case g == nil || g.failed:
		return false
	case g.gridDemanded():
		return g.spectrum != nil || g.solution != nil || g.plan.Require(ctx) == nil
	}
	return g.plan.Within(ctx, max(freeWork, work))
}

// format returns that of the job's vectors, and whether the grid's solution may take the place of the search's.
func (g *grid) format() (_ fullgrid.Format, ok bool) {
	joint := g.Update == core.Joint
	switch g.Dictionary.(type) {
	case rank1.Dictionary:
		return fullgrid.Products, joint && len(g.space.Sizes())-min(1, g.space.Components()-1) <= 2
	case tt.Dictionary:
		return fullgrid.Train, joint
	case tucker.Dictionary:
		return fullgrid.Tucker, joint
	}
	return 0, false
}

// takesOver reports whether a search may be left unfinished. Under a limit on the rank, the grid's solution may not fit.
func (g *grid) takesOver() bool {
	if g == nil {
		return false
	}
	_, ok := g.format()
	return ok && g.MaxTerms == 0
}

// first reports whether the grid goes before any search: in a linear problem, which has no use for a start, or if one axis alone
// would cost more.
func (g *grid) first(ctx context.Context, c *compressed) bool {
	if !g.takesOver() {
		return false
	}
	p, err := separable.NewProblem(ctx, withOperators(c.short, c.operators))
	if err != nil {
		return false
	}
	work := als.FirstWork(p)
	return g.affordable(ctx, work) && (g.kind == Linear || g.plan.Work() < work)
}

// handOver returns the rule by which a search leaves the rest to the grid. One that does not count its work goes on to its end.
func (g *grid) handOver(ctx context.Context) func(work float64, ending bool) bool {
	return func(work float64, ending bool) bool {
		if work == 0 || !ending && !g.takesOver() || !g.affordable(ctx, work) {
			return false
		}
		return ending || work >= max(searchShare*g.plan.Work(), leastSearch)
	}
}

// audit measures a round on the grid, if that is affordable and conclusive.
func (g *grid) audit(ctx context.Context, r *round) error {
	f := r.findings
	unfinished := f.HandedOver && f.Ended == core.Stopped
	if stopped := f.Ended == core.Stopped && !f.HandedOver; g == nil || f.Interrupted != nil || stopped && !g.gridDemanded() {
		return nil
	}
	if !f.HandedOver && !g.affordable(ctx, f.Work) {
		return ctx.Err()
	}
	if err := g.solve(ctx, f); err != nil || g.failed {
		return err
	}

	if !unfinished {
		if err := g.measure(ctx, r); err != nil || verdict.Decide(r.evidence).Converged && g.reachesAim(r) {
			return err
		}
	}
	if _, ok := g.format(); !ok || f.Ended == core.Stopped && !unfinished {
		return nil
	}
	if err := g.cut(ctx); err != nil || g.failed || g.MaxTerms > 0 && g.lowRank.Rank > g.MaxTerms {
		return err
	}
	return g.replace(ctx, r)
}

// conclude notes a failure of the grid that the search may make up for, and returns any other.
func (g *grid) conclude(err error) error {
	switch {
	case errors.Is(err, fullgrid.ErrInconclusive), errors.Is(err, memory.ErrInsufficient) && !g.gridDemanded():
		g.failed = true
		return nil
	case errors.Is(err, core.ErrIndefinite) && g.kind == Eigen && !g.Reciprocal:
		return errors.New("the mass is not positive: its factorisation has a negative pivot")
	}
	return err
}

// solve solves on the grid, unless that has been done.
func (g *grid) solve(ctx context.Context, f *core.Findings) (err error) {
	if g.solution != nil || g.spectrum != nil {
		return nil
	}
	if plan := g.plan; g.kind == Linear {
		load := g.exact.Load.(tensor.Vector)
		g.solution, err = par.Await(ctx, func() (*fullgrid.Solution, error) { return plan.Solve(ctx, load) })
		return g.conclude(err)
	}

	task := fullgrid.EigenTask{Count: g.Count, Tolerance: g.allowed, Ceiling: math.Inf(1), Margin: g.margin(f), Seed: g.Seed}
	if g.Reciprocal {
		task.Ceiling = -g.Floor
	}
	var starts []tensor.Vector
	for _, v := range f.Vectors {
		if start, ok := v.(tensor.Vector); ok {
			starts = append(starts, start)
		}
	}
	g.spectrum, err = par.Await(ctx, func() (_ *fullgrid.Spectrum, err error) {
		if task.Start, err = fullgrid.Expand(starts); err != nil {
			return nil, err
		}
		return g.plan.Eigen(ctx, task)
	})
	return g.conclude(err)
}

// margin guesses how far the pencil's lowest eigenvalue lies below the search's: twice the estimate, and no less than a state
// that was missed is likely to need, since a factorisation that fails is lost. It is 0 if there is no estimate.
func (g *grid) margin(f *core.Findings) float64 {
	const leastShare = 0.01
	if len(f.Values) == 0 || math.IsInf(f.Values[0], 0) || math.IsInf(f.Estimates[0], 0) {
		return 0
	}
	value, slope := f.Values[0], 1.0
	if g.Reciprocal {
		value = -1 / (value + g.Shift)
		slope = value * value
	}
	return min(max(2*slope*f.Estimates[0], leastShare*math.Abs(value)), math.Abs(value))
}

// allowed returns the error that was asked for in a value of the pencil that is solved, or in the energy.
func (g *grid) allowed(value float64) float64 {
	if g.Reciprocal {
		return max(g.Tol*math.Abs(1/value+g.Shift), g.Atol) * value * value
	}
	return max(g.Tol*math.Abs(value), g.Atol)
}

// aim returns the error that a linear problem's vector may have, in the energy.
func (g *grid) aim() float64 {
	v := g.solution.Value
	return min(g.allowed(v.Value), g.linearAim(v.Value, v.Rounding))
}

func (g *grid) reachesAim(r *round) bool {
	return g.kind != Linear || r.evidence.Pairs[0].Excess <= g.aim()
}

// values returns those of the grid, each raised by its excess, as they are reported.
func (g *grid) values(excesses []float64) (pairs []verdict.Pair) {
	values := []fullgrid.Value{{}}
	if g.kind == Linear {
		values[0] = g.solution.Value
	} else {
		values = g.spectrum.Values
	}
	for i, v := range values {
		value, slope := v.Value+excesses[i], 1.0
		if g.Reciprocal {
			value, slope = -1/value-g.Shift, 1/(value*v.Value)
		}
		excess := math.Abs(excesses[i]) + v.Error
		pairs = append(pairs, verdict.Pair{Value: value, Estimate: slope * excess, Rounding: slope * v.Rounding, Zero: slope * v.Zero, Excess: excess})
	}
	return pairs
}

// withRounding returns the error of a value that was measured to be off by some distance. Below the rounding level, that distance
// means nothing.
func withRounding(distance, rounding float64) float64 {
	if distance <= rounding {
		return rounding
	}
	return distance + rounding
}

// measure replaces the search's estimates by the distances to the values of the grid.
func (g *grid) measure(ctx context.Context, r *round) error {
	exact, e := g.values(make([]float64, g.Count)), &r.evidence
	e.Pairs, e.Measured = slices.Clone(e.Pairs), true
	for i, k := range verdict.Decide(*e).Order {
		p := &e.Pairs[k]
		distance := math.Abs(p.Value+p.Correction-exact[i].Value) + exact[i].Estimate
		e.Missed = e.Missed || g.kind != Linear && distance > missedFactor*max(p.Estimate+p.ContrastError, g.Tolerance(p.Value, p.Rounding))
		p.Estimate, p.ContrastError = withRounding(distance, exact[i].Rounding), 0
		if p.Zero = exact[i].Zero; math.Abs(exact[i].Value) > p.Zero { // A zero keeps the level of the method that found it.
			p.Rounding = 0
		}
		p.Rounding = max(p.Rounding, exact[i].Rounding)
	}

	if v, ok := r.findings.Vectors[0].(tensor.Vector); ok && g.kind == Linear {
		solution := g.solution
		excess, err := par.Await(ctx, func() (float64, error) { return solution.Excess(v) })
		e.Pairs[0].Excess = excess + solution.Error
		return err
	}
	return nil
}

// cut brings the grid's solution to low rank, unless that has been done.
func (g *grid) cut(ctx context.Context) error {
	if g.lowRank != nil {
		return nil
	}
	format, _ := g.format()
	lowRank, err := par.Await(ctx, func() (fullgrid.LowRank, error) {
		if g.kind == Linear {
			return g.solution.LowRank(ctx, g.space, format, cutShare*g.aim())
		}
		var budgets []float64
		for _, v := range g.spectrum.Values {
			budgets = append(budgets, cutShare*max(g.allowed(v.Value)-v.Rounding, v.Rounding))
		}
		return g.spectrum.LowRank(ctx, g.space, format, budgets)
	})
	if err == nil {
		g.lowRank = &lowRank
	}
	return g.conclude(err)
}

// replace makes the grid's solution the round's, as one more step.
func (g *grid) replace(ctx context.Context, r *round) error {
	f, pairs := r.findings, g.values(g.lowRank.Excesses)
	f.Values, f.Estimates, f.Rounding, f.Vectors = nil, nil, nil, nil
	for i := range pairs {
		p := &pairs[i]
		p.Estimate = withRounding(p.Estimate, p.Rounding)
		f.Values, f.Estimates, f.Rounding = append(f.Values, p.Value), append(f.Estimates, p.Estimate), append(f.Rounding, p.Rounding)
		f.Vectors = append(f.Vectors, g.lowRank.Vectors[i])
	}
	f.Ended, f.Terms, f.State = core.Converged, g.lowRank.Rank, &core.State{Vectors: f.Vectors}
	r.evidence = evidenceOf(g.job, r.compressed, f)
	r.evidence.Pairs, r.evidence.Measured = pairs, true

	step := core.Step{Terms: f.Terms, Value: f.Values[0], Error: f.Estimates[0], Seconds: time.Since(g.began).Seconds()}
	if n := len(f.History); n > 0 { // A resumed run has begun earlier.
		step.Seconds = max(step.Seconds, f.History[n-1].Seconds)
	}
	if f.History = append(f.History, step); g.OnStep == nil {
		return nil
	}
	step.Done = g.Count
	if err := g.OnStep(step, func() ([]core.Vector, error) { return g.normalized(ctx, f.Vectors) }); !errors.Is(err, core.Stop) {
		return err
	}
	return nil
}

// advise changes the settings if another search would do better than a round, and reports whether it would.
func (g *grid) advise(r *round, s *core.Settings) bool {
	f, v := r.findings, verdict.Decide(r.evidence)
	switch {
	case g == nil:
		return false
	case !r.evidence.Measured: // The grid has failed, and the search must finish what it left.
		return f.HandedOver
	case v.Converged || len(g.tightenings) == mostAdvice || nextAccuracy(g.job, r) < r.accuracy:
		return false
	case r.evidence.Missed && g.lowRank != nil && g.tightenings == nil: // Its solution did not fit max_terms, but makes a start.
		g.tightenings, s.Start = []float64{1}, nil
		for _, vector := range g.lowRank.Vectors {
			s.Start = append(s.Start, vector)
		}
		return true
	case r.evidence.Missed || f.Ended != core.Converged || v.Reason == verdict.Rounding:
		return false
	}

	// The search has understated its errors. Ask it for twice as much more.
	excess := v.Errors[v.Worst] / max(g.Tolerance(v.Values[v.Worst], v.Rounding[v.Worst]), math.SmallestNonzeroFloat64)
	g.tightenings = append(g.tightenings, 2*max(1, excess))
	return true
}
