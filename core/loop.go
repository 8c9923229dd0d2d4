package core

import (
	"context"
	"errors"
	"io"
	"math"
	"slices"
	"time"

	"github.com/sepalfem/sepal/internal/memory"
)

// Update says what is solved again after each atom.
type Update int

// The updates.
const (
	Pure       Update = iota // nothing
	Orthogonal               // the coefficients of all atoms
	Joint                    // their slots too; Orthogonal stands in where the dictionary has no [JointExpansion]
)

// Settings is a method, and when it stops. Package sepal fills it in from friendlier options.
type Settings struct {
	Dictionary Dictionary
	Inner      InnerSolver
	// Probe is the inner solver that finds the best atoms: the Rayleigh step, or the energy step in a linear problem. It
	// makes the initial guess, and checks the error estimate before the run stops.
	Probe  InnerSolver
	Update Update
	Goal
	// Count is the number of eigenpairs.
	Count int
	// MaxTerms is the most atoms for each pair, or the highest rank. At 0 it is 200 atoms, or the rank that memory allows.
	MaxTerms int
	// Sweeps is the most sweeps for one atom; 0 lets it settle.
	Sweeps int
	// Start holds starting vectors for the first pairs.
	Start []Vector
	Seed  uint64
	// OnStep observes each step. It may return Stop; any other error aborts the run.
	OnStep func(Step, Current) error
	// Checkpoint is called after each step with a function that builds the result so far, and an error aborts the run. With
	// it, every result has its State.
	Checkpoint func(build func() (*Result, error)) error
	// Resume is such a result of the same problem, method and count. The run goes on from its state and its history, in place
	// of Start.
	Resume *Result
	// Pilot asks the joint update for a rough answer: a few steps, with no guards, no restart and no last truncation.
	Pilot bool
	// Evaluate returns the value of a vector and its rounding level, in more precision than a joint search has. It is used
	// only where the search's own rounding level stands in the way of the goal, and may then decline with a level of +Inf.
	Evaluate func(ctx context.Context, v Vector) (value, rounding float64, err error)
	// Metric is the format's own inner product, if it is known. The joint update then makes more of a start.
	Metric Operator
	// HandOver is asked after each step whether the caller has a better way to go on. It is told the work so far, and whether
	// the search is about to end in any case.
	HandOver func(work float64, ending bool) bool
}

// A search is the state of a run under one kind of update.
type search interface {
	// step lowers the values, and estimates their errors.
	step(ctx context.Context) (status, error)
	// confirm looks, before the run stops, for what the estimates may have missed.
	confirm(ctx context.Context) (status, error)
	vectors(ctx context.Context) ([]Vector, error)
	state(ctx context.Context) (*State, error)
	// finish returns the last estimates and their vectors, in order, and adds what else it knows to the findings.
	// It succeeds even if the context has ended.
	finish(ctx context.Context, f *Findings) ([]estimate, error)
}

// status describes the pairs that a search is working on.
type status struct {
	estimates []estimate
	terms     int
	// done counts the pairs that have ended, or are within the goal.
	done int
	// more is set while other pairs are waiting for these to end.
	more bool
	// spent is set once further steps would be in vain.
	spent Reason
	// idle is set if the step added nothing, so that it only corrects the last entry of the history.
	idle bool
	work float64
}

// Run is the greedy loop. If the context ends it after the first step, it returns its best result with the error.
func Run(ctx context.Context, problem Problem, s Settings) (*Result, error) {
	f, err := Search(ctx, problem, s)
	if f == nil {
		return nil, err
	}
	return f.result(s, false), err
}

// Search is [Run] without its verdict.
func Search(ctx context.Context, problem Problem, s Settings) (*Findings, error) {
	began := time.Now()
	if s.Dictionary == nil || problem.A == nil || s.Count < 1 {
		return nil, errors.New("a run needs an operator, a dictionary and a count of at least 1")
	}
	var past []Step
	if s.Resume != nil {
		if past = slices.Clone(s.Resume.History); s.Resume.State == nil || len(past) == 0 {
			return nil, errBadState
		}
		began = began.Add(-time.Duration(past[len(past)-1].Seconds * float64(time.Second)))
	}

	// Open the search.
	expansion, err := s.Dictionary.Expand(ctx, problem)
	if err != nil {
		return nil, err
	}
	if closer, ok := expansion.(io.Closer); ok {
		defer closer.Close()
	}
	state, err := newSearch(ctx, expansion, problem, s)
	if err != nil {
		return nil, err
	}

	// Step until it ends.
	f := &Findings{Ended: Converged, History: past}
	switch err := advance(ctx, state, s, f, began); {
	case errors.Is(err, Stop):
		f.Ended = Stopped
	case err != nil && ctx.Err() != nil && len(f.History) > len(past):
		f.Ended = Cancelled
	case errors.Is(err, memory.ErrInsufficient) && len(f.History) > len(past):
		f.Ended, f.Interrupted = TermLimit, err
	case err != nil:
		return nil, err
	}

	if err := collect(ctx, state, s, f); err != nil {
		return nil, err
	}
	if f.Ended == Cancelled {
		return f, context.Cause(ctx)
	}
	return f, nil
}

func newSearch(ctx context.Context, expansion Expansion, problem Problem, s Settings) (search, error) {
	if s.Update == Joint {
		if joint, err := newJointRun(ctx, expansion, problem, s); joint != nil || err != nil {
			return joint, err
		}
		s.Update = Orthogonal
	}
	return newGreedy(ctx, expansion, problem.Load != nil, s)
}

// advance is the one loop that steps a search, and holds the stopping rule: it ends when every estimate is within the goal, or
// the search is spent, and a last look for what the estimates may have missed has not changed that.
func advance(ctx context.Context, state search, s Settings, f *Findings, began time.Time) error {
	for {
		// Step, and confirm if that would be the end.
		now, err := state.step(ctx)
		ending := err == nil && (now.spent != "" || s.met(now.estimates...))
		if f.HandedOver = err == nil && s.HandOver != nil && s.HandOver(now.work, ending); f.HandedOver && !ending {
			now.spent = Stopped
		}
		if ending && !f.HandedOver {
			var confirmed status
			if confirmed, err = state.confirm(ctx); err == nil {
				confirmed.idle = now.idle
				now = confirmed
			} else if !now.idle { // The step itself stands, even if it is the first.
				f.History = append(f.History, s.entry(now, began))
			}
		}
		if err != nil {
			return err
		}

		// Record it.
		entry := s.entry(now, began)
		if math.IsNaN(entry.Value) || math.IsNaN(entry.Error) {
			return errors.New("the value is not finite; rescale the operator")
		}
		if now.idle {
			f.History[len(f.History)-1] = entry
		} else {
			f.History = append(f.History, entry)
		}
		met := s.met(now.estimates...)
		f.Work = now.work
		if !met && now.spent != "" || now.spent == Ambiguous {
			f.Ended = now.spent
		}

		// Show it to the checkpoint and the observer.
		if s.Checkpoint != nil {
			if err := s.Checkpoint(func() (*Result, error) { return interim(ctx, state, s, f.History) }); err != nil {
				return err
			}
		}
		if s.OnStep != nil && !now.idle {
			entry.Done = now.done
			err := s.OnStep(entry, func() ([]Vector, error) { return state.vectors(ctx) })
			if errors.Is(err, Stop) && f.HandedOver && ending { // It ends in any case, and must still be checked.
				return nil
			} else if err != nil {
				f.HandedOver = false
				return err
			}
		}

		if !now.more && (met || now.spent != "") {
			return nil
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
}

func (s Settings) entry(now status, began time.Time) Step {
	first := s.report(now.estimates[0])
	return Step{Terms: now.terms, Value: first.value, Error: first.error, Seconds: time.Since(began).Seconds()}
}

// interim returns the result of a run that is still under way.
func interim(ctx context.Context, state search, s Settings, history []Step) (*Result, error) {
	f := &Findings{Ended: Stopped, History: slices.Clone(history)}
	if err := collect(ctx, state, s, f); err != nil {
		return nil, err
	}
	return f.result(s, true), nil
}

// collect completes the findings from the search.
func collect(ctx context.Context, state search, s Settings, f *Findings) error {
	estimates, err := state.finish(ctx, f)
	if err == nil && s.Checkpoint != nil {
		f.State, err = state.state(context.WithoutCancel(ctx))
	}
	f.record(s.Goal, estimates)
	return err
}
