package core

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/sepalfem/sepal/internal/dense"
	"github.com/sepalfem/sepal/internal/linalg"
)

// This file is the paper's greedy algorithms (Cancès, Ehrlacher and Lelièvre, 2014). Each step adds the best atom z that a
// multistart finds,
//
//	u ← u + z    or, under the orthogonal update,    u ← the best combination of all atoms so far,
//
// at the cost of some tens of local solves. An atom is never changed once it is chosen.

// greedy is the search under the pure and the orthogonal update: one atom a step, and one pair after another.
type greedy struct {
	Settings
	linear    bool
	expansion Expansion
	random    *rand.PCG

	found     []estimate // the pairs before this one
	earlier   []pair
	longest   int
	unsettled int

	span       *span
	now        estimate
	trail      []float64         // the value after each atom
	next       *MultistartResult // the atom of the next step, found early since its gain measures the error
	probeRatio float64           // the probe's gain over the inner solver's, as last seen
	spent      Reason
	failures   int

	atoms   []Vector // kept only for a checkpoint
	mark    rand.PCG // the generator, when the last atom had just been added
	resumed bool
}

// pair is the expansion of an eigenvector that has been found.
type pair struct{ coefficients, trail []float64 }

const (
	// usualTerms is where these methods have long slowed down to a crawl.
	usualTerms = 200
	// Each atom is the best of usualAttempts starts, and the last look before the run stops has thoroughAttempts.
	usualAttempts, thoroughAttempts = 3, 8
	// An atom that has not settled in usualSweeps is better replaced by the next. The initial guess is all that a solution of
	// rank 1 gets, and has guessSweeps.
	usualSweeps, guessSweeps = 30, 200
	// A first atom of which less than independent of its squared norm lies outside the lower eigenvectors is rounding error.
	independent = 1e-10
	// An atom that multiplies the rounding level by over mostCancellation, and gains less than that, only cancels the iterate.
	mostCancellation = 100
	// An atom whose last sweep changed its gain by over unsettledShare of it counts in the warning.
	unsettledShare = 0.1
)

func newGreedy(ctx context.Context, expansion Expansion, linear bool, s Settings) (search, error) {
	if s.Inner == nil || s.Probe == nil {
		return nil, errors.New("a greedy run needs its inner solvers")
	}
	s.MaxTerms, s.Start = cmp.Or(s.MaxTerms, usualTerms), s.Start[:min(len(s.Start), s.Count)]
	g := &greedy{
		Settings: s, linear: linear, expansion: expansion, span: &span{linear: linear}, probeRatio: 1,
		random: rand.NewPCG(s.Seed, 0x5e9a1),
	}
	if s.Resume != nil {
		return g, g.resume(ctx, s.Resume.State)
	}
	return g, nil
}

func (g *greedy) status() status {
	now := status{estimates: []estimate{g.now}, terms: len(g.trail), done: len(g.found), more: len(g.found)+1 < g.Count, spent: g.spent}
	if g.spent != "" || g.met(g.now) {
		now.done++
	}
	return now
}

func (g *greedy) step(ctx context.Context) (status, error) {
	if !g.resumed && len(g.trail) > 0 && (g.spent != "" || g.met(g.now)) {
		g.nextPair()
	}

	// Add the atom that was found at the last step.
	var added bool
	var err error
	switch {
	case g.resumed:
		g.resumed = false
	case len(g.trail) == 0:
		added, err = true, g.begin(ctx)
	default:
		added, err = g.addNext(ctx)
	}
	if err != nil {
		return status{}, err
	}

	// Find the next one, whose gain measures the error.
	g.mark = *g.random
	if g.next, err = g.multistart(ctx, g.Inner, usualAttempts); err != nil {
		return status{}, err
	}
	g.estimate(g.probeRatio * g.next.Gain)
	now := g.status()
	now.idle = !added
	return now, nil
}

func (g *greedy) nextPair() {
	all, couplings := g.span.iterate()
	g.earlier = append(g.earlier, pair{g.span.coefficients, g.trail})
	g.span = &span{lower: g.span.lower.with(all, couplings, g.now.value), first: len(all)}
	g.found, g.longest = append(g.found, g.now), max(g.longest, len(g.trail))
	g.now, g.trail, g.spent, g.failures, g.probeRatio = estimate{}, nil, "", 0, 1
}

// begin makes the first atom of a pair: the user's start, or the atom of lowest value.
func (g *greedy) begin(ctx context.Context) (err error) {
	var z Vector
	update := Pure
	if pair := len(g.found); pair < len(g.Start) {
		z, update = g.Start[pair], Orthogonal
	} else {
		guess, err := g.multistart(ctx, g.Probe, usualAttempts+1)
		if err != nil {
			return err
		}
		if z, err = guess.Vector(); err != nil {
			return err
		}
	}

	couplings, err := g.append(ctx, z)
	if err != nil {
		return err
	}
	c, e, ok, err := g.span.extend(update)
	switch {
	case err != nil:
		return err
	case g.linear || ok && g.span.b[0][0] > independent*couplings.B[g.span.first]:
	case len(g.found) > 0 && update == Pure:
		return fmt.Errorf("the count asks for %d eigenpairs, but no atom is left outside the first %d", g.Count, len(g.found))
	default:
		return errors.New("a starting vector is zero, or depends on those before it")
	}
	g.accept(c, e)
	return nil
}

// append takes in an atom, with the coefficient 0.
func (g *greedy) append(ctx context.Context, z Vector) (Couplings, error) {
	couplings, err := g.expansion.Append(ctx, z)
	if err == nil {
		err = g.span.add(couplings)
	}
	if err == nil && g.Checkpoint != nil {
		g.atoms = append(g.atoms, z)
	}
	return couplings, err
}

func (g *greedy) accept(coefficients []float64, e estimate) {
	e.error = math.Inf(1)
	g.span.coefficients, g.now, g.trail = coefficients, e, append(g.trail, e.value)
}

// addNext adds the waiting atom, unless it cancels the iterate or raises the value when it promised to lower it.
func (g *greedy) addNext(ctx context.Context) (bool, error) {
	if math.IsInf(g.next.Gain, -1) {
		g.failures++
		return false, nil
	}
	z, err := g.next.Vector()
	if err != nil {
		return false, err
	}
	if _, err := g.append(ctx, z); err != nil {
		return false, err
	}
	c, e, ok, err := g.span.extend(g.Update)
	if err != nil {
		return false, err
	}

	fall := g.now.value - e.value
	if !ok || g.next.Gain > 0 && fall < -g.now.rounding || e.rounding > max(mostCancellation*g.now.rounding, fall) {
		g.failures++
		return false, nil
	}
	if g.Sweeps == 0 && g.next.Sweeps == usualSweeps && g.next.Change > unsettledShare*math.Abs(g.next.Gain) && !sameSolver(g.Inner, g.Probe) {
		g.unsettled++
	}
	g.failures = 0
	g.accept(c, e)
	return true, nil
}

const (
	// An initial guess is swept to guessShare of the tolerance, so that a solution of rank 1 needs no second atom; but to no
	// less than guessShare² of its value, and no more than the finestGuess that its digits allow.
	guessShare, finestGuess = 1e-3, 1e-13
	// standstill is the relative change of a gain that ends even the sweeps which the user has asked for.
	standstill = 1e-8
)

// multistart looks for the best atom to add to the iterate.
func (g *greedy) multistart(ctx context.Context, inner InnerSolver, attempts int) (*MultistartResult, error) {
	h := &Multistart{
		Inner: inner, Random: g.random, Attempts: attempts, Sweeps: usualSweeps, Absolute: belowRounding / 2 * g.now.rounding,
		Iterate: Iterate{Value: g.now.value, Rounding: g.now.rounding},
	}

	// The atom couples to the iterate, and to the lower eigenvectors.
	all, couplings := g.span.iterate()
	var sums [][]float64
	if len(g.trail) > 0 {
		sums = append(sums, all)
	} else {
		h.Sweeps, h.Relative = guessSweeps, max(finestGuess, guessShare*min(g.Tol, guessShare))
	}
	if lower := g.span.lower; lower != nil {
		sums, h.Lower, h.Couplings = append(sums, lower.vectors...), lower.values, couplings
	}
	if g.Sweeps > 0 {
		h.Sweeps, h.Relative = g.Sweeps, cmp.Or(h.Relative, standstill)
	}
	h.Sums = linalg.New(len(sums), len(all))
	for i, sum := range sums {
		copy(h.Sums.Row(i), sum)
	}

	if hunter, ok := g.expansion.(Hunter); ok {
		return hunter.Hunt(ctx, h)
	}
	return h.Run(ctx, g.expansion)
}

const (
	// The trend needs trendAtoms. Its stretches end at 2/3 and 4/9 of the atoms, and it shows decay once the second fall is
	// below decaying times the first.
	trendAtoms, decaying = 5, 0.8
	// With decay, the rest is at least fewestGains times the next gain, and one for every fewestGains atoms, as it is for gains
	// that fall like n⁻⁵. Without, it is at least undecayedGains times.
	fewestGains, undecayedGains = 4, 20
	// The gains of single atoms scatter more than those of whole sweeps: see ratioDrift and leastStretchRatio.
	atomDrift, leastAtomRatio = 1.5, 0.05
	// mostFailures is how many atoms in a row may be rejected before the search is spent.
	mostFailures = 4
)

// estimate sets the error from the trend of the values, and from the gain of the best atom still to come.
func (g *greedy) estimate(gain float64) {
	n, slots := len(g.trail), float64(g.next.Slots)
	g.spent = ""
	switch {
	case math.Abs(gain) <= belowRounding*g.now.rounding:
		g.now.error, g.spent = g.now.rounding, Rounding
		return
	case g.failures >= mostFailures && g.next.Gain < 0:
		g.spent = Unsettled
	case g.failures >= mostFailures:
		g.spent = Stalled
	case n >= g.MaxTerms:
		g.spent = TermLimit
	}

	// While the gains show no decay, every pair of slots may hold as much again.
	rest := math.Abs(gain) * (undecayedGains + slots*slots)
	if n >= trendAtoms {
		middle := 2 * n / 3
		older := math.Abs(g.trail[2*middle/3-1] - g.trail[middle-1])
		newer := math.Abs(g.trail[middle-1] - g.trail[n-1])
		if newer < decaying*older {
			rest = math.Abs(gain) * max(fewestGains, float64(n)/fewestGains)
		}
		if newer > g.now.rounding && g.failures == 0 {
			rest = max(rest, atomDrift*geometricRest(older, newer, leastAtomRatio))
		}
	}
	g.now.error = max(rest, g.now.rounding)
}

// confirm tries more starts with the probe, whose gain does not depend on how well the inner solver does.
func (g *greedy) confirm(ctx context.Context) (status, error) {
	attempts := thoroughAttempts
	if g.spent == TermLimit && !g.met(g.now) {
		attempts = usualAttempts
	}
	best, err := g.multistart(ctx, g.Probe, attempts)
	if err != nil {
		return status{}, err
	}

	gain := best.Gain
	if sameSolver(g.Inner, g.Probe) {
		if gain > g.next.Gain {
			g.next = best
		}
		gain = g.next.Gain
	} else if g.next.Gain > 0 {
		g.probeRatio = max(1, gain/g.next.Gain)
	}
	g.estimate(gain)
	return g.status(), nil
}

func sameSolver(a, b InnerSolver) bool { return fmt.Sprintf("%T", a) == fmt.Sprintf("%T", b) }

// pairs returns the pairs so far, rotated among themselves so that they are in order and a(W, W) is diagonal.
func (g *greedy) pairs(ctx context.Context) ([]estimate, []Vector, error) {
	all, couplings := g.span.iterate()
	lower, estimates := g.span.lower, g.found
	if len(g.trail) > 0 {
		lower, estimates = lower.with(all, couplings, g.now.value), append(estimates[:len(estimates):len(estimates)], g.now)
	}
	values, rotation, err := dense.SymEig(lower.values)
	if err != nil {
		return nil, nil, err
	}

	rotated, vectors := make([]estimate, len(values)), make([]Vector, len(values))
	for i, value := range values {
		coefficients, sign := make([]float64, len(all)), math.Copysign(1, rotation.At(i, i))
		rotated[i].value = value
		for j, w := range lower.vectors {
			if share := rotation.At(j, i) * rotation.At(j, i); share > 0 {
				linalg.Axpy(sign*rotation.At(j, i), w, coefficients[:len(w)])
				rotated[i].rounding += share * estimates[j].rounding
				if estimates[j].error > estimates[j].rounding {
					rotated[i].error += share * estimates[j].error
				}
			}
		}
		rotated[i].error = max(rotated[i].error, rotated[i].rounding)
		if vectors[i], err = g.expansion.Sum(ctx, coefficients); err != nil {
			return nil, nil, err
		}
	}
	if len(values) == 1 {
		rotated = estimates
	}
	return rotated, vectors, nil
}

func (g *greedy) vectors(ctx context.Context) ([]Vector, error) {
	_, vectors, err := g.pairs(ctx)
	return vectors, err
}

func (g *greedy) finish(ctx context.Context, f *Findings) (estimates []estimate, err error) {
	f.Terms = max(g.longest, len(g.trail))
	if g.unsettled > 0 {
		f.Warnings = append(f.Warnings, fmt.Sprintf("the sweeps did not settle for %d of the atoms", g.unsettled))
	}
	estimates, f.Vectors, err = g.pairs(context.WithoutCancel(ctx))
	return estimates, err
}
