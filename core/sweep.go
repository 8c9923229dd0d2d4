package core

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/sepalfem/sepal/internal/linalg"
)

// This file finds one atom by multistart ALS: alternating sweeps over its slots, from several starts. A sweep costs one local
// solve for each slot.

// Multistart is the field's name for a [Hunt].
type Multistart = Hunt

// MultistartResult is the plain name for a [Catch].
type MultistartResult = Catch

// MultistartExpansion is the plain name for a [Hunter].
type MultistartExpansion = Hunter

// Hunt is multistart ALS for one atom: a few starts are swept briefly, and the best of them is swept until it settles.
//
// Deprecated: Use [Multistart], which is the same type.
type Hunt struct {
	Inner   InnerSolver
	Iterate Iterate
	// Sums has a row for the iterate u if there is one, and then one for each lower eigenvector W that is projected out.
	Sums Matrix
	// Lower is a(W, W), and Couplings is a(W, u).
	Lower     Matrix
	Couplings []float64
	// Attempts is the number of starts, and Sweeps the most sweeps for one.
	Attempts, Sweeps int
	// The atom has settled once a sweep changes its gain by at most Relative·|gain| + Absolute. With Relative 0, that
	// share is from 0.1% for small slots to 7% for large ones, where another atom buys more than further sweeps do.
	// It goes only to 3% for an inner solver with a method Wanders, whose gain may repeat itself by chance.
	Relative, Absolute float64
	// Random is the run's stream of random numbers, which the search advances.
	Random *rand.PCG
}

// Catch is the atom that a multistart found.
//
// Deprecated: Use [MultistartResult], which is the same type.
type Catch struct {
	Vector func() (Vector, error)
	// Change is how much the last sweep changed the gain.
	Gain, Change  float64
	Slots, Sweeps int
}

// Hunter is an expansion that takes over whole multistarts, since its slots are costly to reach one by one.
//
// Deprecated: Use [MultistartExpansion], which is the same type.
type Hunter interface {
	Expansion
	// Hunt has the result and the effects of [Hunt.Run].
	Hunt(ctx context.Context, h *Hunt) (*Catch, error)
}

// A candidate is an atom under way.
type candidate struct {
	atom         Atom
	gain, change float64
	noise        float64 // the rounding level of an initial guess, which has no iterate to take one from
	sweeps, size int     // the sweeps so far; the unknowns of its largest slot
}

// The default change at which an atom has settled: settledPerUnknown for each unknown of its largest slot, since the cost of
// a sweep grows with those, within the bounds that the comment on Relative gives.
const (
	settledPerUnknown                = 5e-5
	tightest, loosest, loosestWander = 1e-3, 7e-2, 3e-2
)

// screeningSweeps tell good starts from bad: the first only removes the noise.
const screeningSweeps = 2

func (h *Hunt) settled(c *candidate) bool {
	relative := h.Relative
	if relative == 0 {
		most := loosest
		if _, wanders := h.Inner.(interface{ Wanders() }); wanders {
			most = loosestWander
		}
		relative = max(tightest, min(settledPerUnknown*float64(c.size), most))
	}
	return c.sweeps > 0 && c.atom.Slots() == 1 || c.sweeps > 1 && c.change <= relative*math.Abs(c.gain)+h.Absolute+c.noise
}

// Run searches slot by slot.
func (h *Hunt) Run(ctx context.Context, expansion Expansion) (*Catch, error) {
	if h.Inner == nil || h.Random == nil || h.Attempts < 1 || h.Lower.Rows > h.Sums.Rows || len(h.Couplings) != h.Lower.Rows {
		return nil, errors.New("a hunt needs an inner solver, random numbers, an attempt, and a sum and a coupling for each lower eigenvector")
	}

	// Screen the starts.
	random := rand.New(h.Random)
	var best *candidate
	for attempt := range h.Attempts {
		atom, err := expansion.Start(ctx, h.Sums, attempt, random)
		if err != nil {
			return nil, err
		}
		c, screening := &candidate{atom: atom}, min(screeningSweeps, max(1, atom.Slots()-1))
		if err := h.settle(ctx, c, min(screening, h.Sweeps)); err != nil {
			return nil, err
		}
		if best == nil || c.gain > best.gain {
			best = c
		}
		if atom.Slots() == 1 { // The one local problem is the whole problem.
			break
		}
	}

	if err := h.settle(ctx, best, h.Sweeps); err != nil {
		return nil, err
	}
	return &Catch{Vector: best.atom.Vector, Gain: best.gain, Change: best.change, Slots: best.atom.Slots(), Sweeps: best.sweeps}, nil
}

// settle is the alternating sweep: it solves for each slot in turn.
func (h *Hunt) settle(ctx context.Context, c *candidate, sweeps int) error {
	for ; c.sweeps < sweeps && !h.settled(c); c.sweeps++ {
		before := c.gain
		for slot := range c.atom.Slots() {
			if err := h.solveSlot(ctx, c, slot); err != nil {
				return err
			}
		}
		c.change = math.Abs(c.gain - before)
	}
	return nil
}

func (h *Hunt) solveSlot(ctx context.Context, c *candidate, slot int) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	local, err := c.atom.Local(ctx, slot)
	if err != nil {
		return err
	}
	if err := local.check(h.Sums.Rows); err != nil {
		return err
	}

	// Solve, with the lower eigenvectors projected out.
	iterate := h.Iterate
	iterate.Gain = c.gain
	if h.Lower.Rows > 0 {
		lower := deflation{values: h.Lower, couplings: h.Couplings}
		local, iterate.Deflated = lower.apply(local, iterate), true
	}
	value, gain, err := h.Inner.Solve(ctx, local, iterate)
	if err != nil {
		return err
	}
	if len(value) != len(local.Current) || !linalg.Finite(value) || math.IsNaN(gain) {
		return fmt.Errorf("the inner solver returned a slot that is not %d finite numbers", len(local.Current))
	}

	if local.A.Rows == 0 && slot == 0 {
		c.noise = local.Pencil.Rounding(value) * 2 * belowRounding
	}
	c.gain, c.size = gain, max(c.size, len(value))
	return c.atom.Set(slot, value)
}

func (l *Local) check(sums int) error {
	if l == nil || l.Pencil == nil || l.Pencil.Size() < 1 {
		return fmt.Errorf("the dictionary returned an empty local problem")
	}
	n := l.Pencil.Size()
	fits := len(l.Current) == n && (l.Load == nil || len(l.Load) == n)
	finite := linalg.Finite(l.Current) && linalg.Finite(l.Load)
	for _, m := range []Matrix{l.A, l.B} {
		fits = fits && m.Rows == sums && (sums == 0 || m.Cols == n)
		for i := 0; fits && i < m.Rows; i++ {
			finite = finite && linalg.Finite(m.Row(i))
		}
	}
	if !fits {
		return fmt.Errorf("the dictionary returned a local problem whose parts are not all of size %d", n)
	}
	if !finite {
		return fmt.Errorf("a local problem holds numbers that are not finite; rescale the operator")
	}
	return nil
}
