package core

import (
	"context"
	"time"
)

// This file restarts a joint search before the run stops. A zero residual may belong to an excited state, so a pilot solve
// searches afresh at low rank: from random directions, and from the wells of the operator.

const (
	// mostRestarts bounds the work where each restart finds something lower.
	mostRestarts = 6
	// Up to cheapMerge, a rank at which a sweep takes little time, several pairs are always merged with the restart's. A state
	// that was missed may show only then, since the restart holds them all roughly.
	cheapMerge = 64
)

// confirm restarts, and takes in whatever that finds below the values in hand.
func (r *jointRun) confirm(ctx context.Context) (status, error) {
	hopeless := r.spent == TermLimit && !r.met(r.estimates[:r.Count]...)
	proved := r.last.Complete && r.Count == 1 // A factorisation proves only the lowest value.
	if r.linear || r.Pilot || proved || r.restarts >= mostRestarts || hopeless {
		return r.status(), nil
	}
	r.restarts++

	count := r.withGuards()
	pilot := &jointRun{Settings: Settings{Goal: r.Goal, Count: count, Pilot: true}}
	var err error
	pilot.search, err = r.expansion.Join(ctx, JointSettings{Count: count, MaxRank: count + 1, Survey: true, Seed: r.Seed + uint64(r.restarts)<<48})
	if err == nil {
		err = advance(ctx, pilot, pilot.Settings, &Findings{}, time.Now())
	}

	if err == nil && (r.Count > 1 && r.last.Rank <= cheapMerge || r.beaten(pilot.last)) {
		err = r.merge(ctx, pilot.search)
	}
	return r.status(), err
}

// beaten reports whether another search has a value below what the estimates allow.
func (r *jointRun) beaten(p Progress) bool {
	for i, e := range r.estimates[:min(r.Count, len(p.Values))] {
		if p.Values[i] < e.value-e.error-p.Rounding[i] {
			return true
		}
	}
	return false
}

// merge solves with a restart's vectors beside those in hand, and goes on from there if that is clearly better.
func (r *jointRun) merge(ctx context.Context, restart JointSearch) error {
	own, err := r.search.Vectors(ctx)
	if err != nil {
		return err
	}
	found, err := restart.Vectors(ctx)
	if err != nil {
		return err
	}

	merged, err := r.expansion.Join(ctx, r.jointSettings(append(found, own...)))
	if err != nil {
		return err
	}
	progress, err := merged.Step(ctx, nil)
	if err != nil || !r.beaten(progress) {
		return err
	}
	r.search, r.trails, r.capped, r.idle = merged, nil, 0, 0
	return r.take(progress)
}
