package plugins

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/core/inner"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/plugins/internal/wire"
)

// remoteExpansion is a [core.MultistartExpansion] in a plugin. It checks all that the plugin returns, so that the errors name it.
type remoteExpansion struct {
	*handle
	space *operators.Space // of a separable problem
	atoms int
	// caught is the last catches by their serials, all of which the plugin still has.
	caught      map[uint64]core.Vector
	interrupted bool
	// random is the run's stream, during a hunt that goes slot by slot.
	random *rand.PCG
	// lapse is the first failure of a method of the last local problem's pencil, most of which cannot return one.
	lapse error
}

// Close releases the expansion, with its atoms and searches.
func (e *remoteExpansion) Close() error {
	e.cleanup.Stop()
	e.process.release(e.id)
	return nil
}

func (e *remoteExpansion) exchange(ctx context.Context, request *wire.Request) (*wire.Reply, error) {
	return e.through(ctx, e.handle, request)
}

// through makes a call on the expansion, or on one of its atoms.
func (e *remoteExpansion) through(ctx context.Context, h *handle, request *wire.Request) (*wire.Reply, error) {
	if e.interrupted {
		e.process.hurried.Add(1)
		defer e.process.hurried.Add(-1)
	}
	request.Atoms = int64(e.atoms)
	reply, err := h.exchange(ctx, request)
	if e.interrupted = err != nil && ctx.Err() != nil; e.interrupted {
		clear(e.caught)
	}
	return reply, err
}

func (e *remoteExpansion) faulty(format string, values ...any) error {
	return e.process.blame(fmt.Errorf("it returned "+format, values...))
}

// vectors returns those of a reply, of which there must be at least so many.
func (e *remoteExpansion) vectors(reply *wire.Reply, least int) ([]core.Vector, error) {
	vectors, err := e.process.unpackVectors(reply.Vectors, least)
	for _, v := range vectors {
		if e.space != nil {
			err = cmp.Or(err, e.space.Check(v))
		}
	}
	if err != nil {
		return nil, e.faulty("a faulty vector: %w", err)
	}
	return vectors, nil
}

func (e *remoteExpansion) vector(reply *wire.Reply, err error) (core.Vector, error) {
	if err != nil {
		return nil, err
	}
	vectors, err := e.vectors(reply, 1)
	if err != nil {
		return nil, err
	}
	return vectors[0], nil
}

// drawing makes a call that advances a random stream.
func (e *remoteExpansion) drawing(ctx context.Context, request *wire.Request, random *rand.PCG) (*wire.Reply, error) {
	request.Random, _ = random.MarshalBinary() // It never fails.
	reply, err := e.exchange(ctx, request)
	if err != nil {
		return nil, err
	}
	return reply, e.process.blame(random.UnmarshalBinary(reply.Random))
}

// Hunt runs on the plugin's side in one call, unless the inner solver is the host's own.
func (e *remoteExpansion) Hunt(ctx context.Context, h *core.Multistart) (*core.MultistartResult, error) {
	asked := &wire.Hunt{
		Value: h.Iterate.Value, Rounding: h.Iterate.Rounding, Lower: wire.FromMatrix(h.Lower), Couplings: h.Couplings,
		Attempts: int64(h.Attempts), Sweeps: int64(h.Sweeps), Relative: h.Relative, Absolute: h.Absolute,
	}
	residual := &inner.Residual{}
	switch solver := h.Inner.(type) {
	case inner.Rayleigh:
		asked.Solver = wire.Hunt_RAYLEIGH
	case *inner.Residual:
		residual, asked.Solver, asked.Nu, asked.Raise = solver, wire.Hunt_RESIDUAL, solver.Nu, solver.Raise
	case inner.Explicit:
		asked.Solver = wire.Hunt_EXPLICIT
	case inner.Energy:
		asked.Solver = wire.Hunt_ENERGY
	default:
		return e.huntBySlots(ctx, h)
	}
	reply, err := e.drawing(ctx, &wire.Request{Method: wire.Method_HUNT, Hunt: asked, Matrix: wire.FromMatrix(h.Sums)}, h.Random)
	if err != nil {
		return nil, err
	}
	c := reply.Catch
	if c.GetSlots() < 1 || math.IsNaN(c.Gain) || !finite([]float64{c.Nu}) {
		return nil, e.faulty("an atom with no slot, or whose gain is NaN")
	}
	if c.Nu > residual.Nu {
		residual.Nu = c.Nu
	}
	vector := func() (core.Vector, error) {
		if c.Failure != nil {
			return nil, e.process.blame(c.Failure)
		}
		z, err := e.vector(reply, nil)
		if _, known := e.caught[c.Serial]; known {
			e.caught[c.Serial] = z
		}
		return z, err
	}
	if e.caught == nil {
		e.caught = map[uint64]core.Vector{}
	}
	e.caught[c.Serial] = nil
	delete(e.caught, c.Serial-recent)
	return &core.MultistartResult{Vector: vector, Gain: c.Gain, Change: c.Change, Slots: int(c.Slots), Sweeps: int(c.Sweeps)}, nil
}

func (e *remoteExpansion) huntBySlots(ctx context.Context, h *core.Multistart) (*core.MultistartResult, error) {
	e.random = h.Random
	defer func() { e.random = nil }()
	c, err := h.Run(ctx, e)
	return c, cmp.Or(e.lapse, err)
}

func (e *remoteExpansion) Append(ctx context.Context, z core.Vector) (_ core.Couplings, err error) {
	request := &wire.Request{Method: wire.Method_APPEND}
	for serial, caught := range e.caught {
		if caught != nil && caught == z {
			request.Caught = serial
		}
	}
	if request.Caught == 0 {
		if request.Vectors, err = e.process.packVectors(z); err != nil {
			return core.Couplings{}, e.process.blame(err)
		}
	}
	reply, err := e.exchange(ctx, request)
	if err != nil {
		return core.Couplings{}, err
	}
	c := reply.Couplings
	switch e.atoms++; {
	case len(c.GetA()) != e.atoms || len(c.B) != e.atoms:
		return core.Couplings{}, e.faulty("couplings of the wrong size: %d and %d, where %d are needed", len(c.GetA()), len(c.GetB()), e.atoms)
	case !finite(c.A, c.B, []float64{c.Load, c.Rounding}):
		return core.Couplings{}, e.faulty("couplings that are not finite (NaN or an infinity)")
	}
	return core.Couplings{A: c.A, B: c.B, Load: c.Load, Rounding: c.Rounding}, nil
}

func (e *remoteExpansion) Sum(ctx context.Context, coefficients []float64) (core.Vector, error) {
	return e.vector(e.exchange(ctx, &wire.Request{Method: wire.Method_SUM, Numbers: coefficients}))
}

// jointExpansion is an expansion whose plugin offers the joint update.
type jointExpansion struct{ *remoteExpansion }

func (e jointExpansion) Join(ctx context.Context, s core.JointSettings) (core.JointSearch, error) {
	start, err := e.process.packVectors(s.Start...)
	if err != nil {
		return nil, e.process.blame(err)
	}
	reply, err := e.exchange(ctx, &wire.Request{Method: wire.Method_JOIN, Vectors: start, Join: &wire.Join{
		Count: int64(s.Count), Guards: int64(s.Guards), MaxRank: int64(s.MaxRank), Headroom: int64(s.Headroom), Survey: s.Survey, Seed: s.Seed,
	}})
	if err != nil || reply.Handle == 0 {
		return nil, err
	}
	return &remoteSearch{handle: e.process.newHandle(reply.Handle), expansion: e.remoteExpansion, wanted: s.Count - s.Guards}, nil
}

type remoteSearch struct {
	*handle
	expansion    *remoteExpansion
	wanted, most int // pairs; a search never has more than after its first step
	vectors      []core.Vector
}

func (s *remoteSearch) Step(ctx context.Context, tolerances []float64) (core.Progress, error) {
	return s.advance(ctx, wire.Method_STEP, tolerances)
}

func (s *remoteSearch) Trim(ctx context.Context, budgets []float64) (core.Progress, error) {
	return s.advance(ctx, wire.Method_TRIM, budgets)
}

func (s *remoteSearch) advance(ctx context.Context, method wire.Method, numbers []float64) (core.Progress, error) {
	reply, err := s.exchange(ctx, &wire.Request{Method: method, Numbers: numbers})
	if err != nil {
		return core.Progress{}, err
	}
	p := reply.Progress
	n := len(p.GetValues())
	switch s.most = cmp.Or(s.most, n); {
	case n == 0 || n > s.most || len(p.Lost) != n || len(p.Rounding) != n:
		return core.Progress{}, s.expansion.faulty("a joint step with lists of the wrong size for %d values", n)
	case !finite(p.Values, p.Lost, p.Rounding):
		return core.Progress{}, s.expansion.faulty("a joint step with values that are not finite (NaN or an infinity)")
	}
	vectors, err := s.expansion.vectors(reply, min(n, s.wanted))
	if err != nil {
		return core.Progress{}, err
	}
	s.vectors = vectors
	return core.Progress{Values: p.Values, Lost: p.Lost, Rounding: p.Rounding, Rank: int(p.Rank), Complete: p.Complete, Capped: p.Capped}, nil
}

func (s *remoteSearch) Vectors(context.Context) ([]core.Vector, error) {
	if s.vectors == nil {
		return nil, errors.New("a joint search has no vectors before its first step")
	}
	return slices.Clone(s.vectors), nil
}
