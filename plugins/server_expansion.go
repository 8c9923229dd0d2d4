package plugins

import (
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/core/inner"
	"github.com/sepalfem/sepal/plugins/internal/wire"
)

// recent is the number of catches that both sides remember, so that appending one need not send it back.
const recent = 4

// servedExpansion is an expansion on the plugin's side. The host does not wait for a call that it has cancelled, which
// may go on running, or append an atom that the host knows nothing of. The expansion is then built again from the atoms,
// so that the host still gets its best result.
type servedExpansion struct {
	dictionary core.Dictionary
	problem    core.Problem

	mu   sync.Mutex
	live *liveExpansion
}

type liveExpansion struct {
	core.Expansion
	guard guard

	mu      sync.Mutex
	atoms   []core.Vector
	serial  uint64
	catches [recent]core.Vector
}

func (e *servedExpansion) replay(t *task, atoms []core.Vector) (*liveExpansion, error) {
	fresh, err := e.dictionary.Expand(t, e.problem)
	for k := 0; k < len(atoms) && err == nil; k++ {
		t.stir()
		_, err = fresh.Append(t, atoms[k])
	}
	return &liveExpansion{Expansion: fresh, guard: make(guard, 1), atoms: slices.Clone(atoms)}, err
}

// acquire returns, with its guard taken, an expansion that holds just the atoms that the host knows.
func (e *servedExpansion) acquire(t *task) (*liveExpansion, error) {
	const grace = 250 * time.Millisecond
	e.mu.Lock()
	defer e.mu.Unlock()
	old, known := e.live, int(t.request.Atoms)
	select {
	case old.guard <- struct{}{}:
		if len(old.atoms) == known {
			return old, nil
		}
		<-old.guard
	case <-time.After(grace):
	}
	old.mu.Lock()
	atoms, serial, catches := old.atoms, old.serial, old.catches
	old.mu.Unlock()
	if known < 0 || known > len(atoms) {
		return nil, errors.New("the host counts atoms that were never appended")
	}
	fresh, err := e.replay(t, atoms[:known])
	if err != nil {
		return nil, err
	}
	go old.guard.close(old.Expansion)
	e.live, fresh.serial, fresh.catches = fresh, serial, catches
	fresh.guard <- struct{}{}
	return fresh, nil
}

func (e *servedExpansion) close() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.live.guard.close(e.live.Expansion)
}

func (e *servedExpansion) answer(t *task) (*wire.Reply, error) {
	live, err := e.acquire(t)
	if err != nil {
		return nil, err
	}
	defer func() { <-live.guard }()
	switch t.request.Method {
	case wire.Method_HUNT:
		return drawing(t, live.hunt)
	case wire.Method_START:
		return drawing(t, live.start)
	case wire.Method_APPEND:
		return live.append(t)
	case wire.Method_SUM:
		return t.withVector(live.Sum(t, t.request.Numbers))
	case wire.Method_JOIN:
		return live.join(t)
	}
	return nil, t.unsupported()
}

// drawing serves a method that takes sums and draws from the host's random stream, whose new state it returns.
func drawing(t *task, method func(*task, core.Matrix, *rand.PCG) (*wire.Reply, error)) (*wire.Reply, error) {
	var random rand.PCG
	sums, err := t.request.Matrix.Unpack()
	if err = errors.Join(err, random.UnmarshalBinary(t.request.Random)); err != nil {
		return nil, err
	}
	reply, err := method(t, sums, &random)
	if err == nil {
		reply.Random, err = random.MarshalBinary()
	}
	return reply, err
}

func (e *liveExpansion) hunt(t *task, sums core.Matrix, random *rand.PCG) (*wire.Reply, error) {
	asked := t.request.Hunt
	lower, err := asked.GetLower().Unpack()
	residual := &inner.Residual{Nu: asked.GetNu(), Raise: asked.GetRaise()}
	solvers := []core.InnerSolver{inner.Rayleigh{}, residual, inner.Explicit{}, inner.Energy{}}
	if err != nil || asked == nil || asked.Solver < 0 || int(asked.Solver) >= len(solvers) {
		return nil, errors.Join(err, t.unsupported())
	}
	h := core.Multistart{
		Inner: solvers[asked.Solver], Iterate: core.Iterate{Value: asked.Value, Rounding: asked.Rounding},
		Sums: sums, Lower: lower, Couplings: asked.Couplings, Attempts: int(asked.Attempts), Sweeps: int(asked.Sweeps),
		Relative: asked.Relative, Absolute: asked.Absolute, Random: random,
	}
	var c *core.MultistartResult
	if hunter, ok := e.Expansion.(core.MultistartExpansion); ok {
		c, err = hunter.Hunt(t, &h)
	} else {
		c, err = h.Run(t, e.Expansion)
	}
	if err != nil {
		return nil, err
	}
	z, err := c.Vector()
	reply, err := t.withVector(z, err)
	if err != nil {
		reply = &wire.Reply{}
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.serial++
	e.catches[e.serial%recent] = z
	reply.Catch = &wire.Catch{
		Serial: e.serial, Gain: c.Gain, Change: c.Change, Slots: int64(c.Slots), Sweeps: int64(c.Sweeps),
		Nu: residual.Nu, Failure: wire.FromError(err),
	}
	return reply, nil
}

func (e *liveExpansion) start(t *task, sums core.Matrix, random *rand.PCG) (*wire.Reply, error) {
	atom, err := e.Start(t, sums, int(t.request.Index), rand.New(random))
	if err != nil {
		return nil, err
	}
	return &wire.Reply{Count: int64(atom.Slots()), Handle: t.hold(&servedAtom{Atom: atom, guard: e.guard}, t.request.Handle)}, nil
}

func (e *liveExpansion) append(t *task) (*wire.Reply, error) {
	z := e.catches[t.request.Caught%recent]
	if serial := t.request.Caught; serial == 0 || e.serial-serial >= recent {
		vectors, err := t.unpackVectors(t.request.Vectors, 1)
		if err != nil {
			return nil, err
		}
		z = vectors[0]
	}
	c, err := e.Append(t, z)
	if err != nil {
		return nil, err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.atoms = append(e.atoms, z)
	return &wire.Reply{Couplings: &wire.Couplings{A: c.A, B: c.B, Load: c.Load, Rounding: c.Rounding}}, nil
}

func (e *liveExpansion) join(t *task) (*wire.Reply, error) {
	joint, ok := e.Expansion.(core.JointExpansion)
	s := t.request.Join
	if !ok || s == nil {
		return nil, t.unsupported()
	}
	start, err := t.unpackVectors(t.request.Vectors, 0)
	if err != nil {
		return nil, err
	}
	search, err := joint.Join(t, core.JointSettings{
		Count: int(s.Count), Guards: int(s.Guards), MaxRank: int(s.MaxRank), Headroom: int(s.Headroom),
		Survey: s.Survey, Start: start, Seed: s.Seed,
	})
	if err != nil || search == nil {
		return &wire.Reply{}, err
	}
	return &wire.Reply{Handle: t.hold(&servedSearch{search, e.guard}, t.request.Handle)}, nil
}

type servedSearch struct {
	core.JointSearch
	guard guard
}

// answer sends the vectors with each progress, so that the host has them whatever becomes of the next step.
func (s *servedSearch) answer(t *task) (*wire.Reply, error) {
	advance := s.Step
	if t.request.Method == wire.Method_TRIM {
		advance = s.Trim
	} else if t.request.Method != wire.Method_STEP {
		return nil, t.unsupported()
	}
	p, err := advance(t, t.request.Numbers)
	if err != nil {
		return nil, err
	}
	vectors, err := s.Vectors(t)
	if err != nil {
		return nil, err
	}
	packed, err := t.packVectors(vectors...)
	return &wire.Reply{Vectors: packed, Progress: &wire.Progress{
		Values: p.Values, Lost: p.Lost, Rounding: p.Rounding, Rank: int64(p.Rank), Complete: p.Complete, Capped: p.Capped,
	}}, err
}
