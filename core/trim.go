package core

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sepalfem/sepal/internal/memory"
)

// This file ends a joint search: it cuts the rank to what the tolerance needs, and to its limit.

// deepestCorrection is the most by which the rise at the last cut may lower an estimate.
const deepestCorrection = 100

// trim spends half of what the tolerance leaves over on a lower rank, and cuts the rank to its limit.
func (r *jointRun) trim(ctx context.Context, f *Findings) error {
	estimates, over := r.estimates[:r.Count], r.MaxTerms > 0 && r.last.Rank > r.MaxTerms
	var budgets []float64
	for _, e := range estimates {
		budgets = append(budgets, max((r.allowed(e)-e.error)/2, belowRounding*e.rounding))
	}
	p, err := r.search.Trim(ctx, budgets)
	if err == nil {
		p, err = r.sharpen(ctx, r.search, p)
	}
	if err != nil {
		return err
	}

	// What each value rose by is added to its error.
	trimmed := slices.Clone(estimates)
	for i, e := range estimates {
		if trimmed[i].value = p.Values[i]; p.Values[i] > e.value+e.rounding/2 {
			rise := p.Values[i] - e.value
			if over && r.last.Capped && !r.met(e) { // The truncation error is only a bound; the rise shows what the spare rank was worth.
				trimmed[i].error = min(e.error, max(cappedLeast*rise, e.error/deepestCorrection, 2*r.allowed(e)))
			}
			trimmed[i].error += rise
		}
	}
	if !over && r.met(estimates...) && !r.met(trimmed...) {
		return nil
	}

	vectors, err := r.vectors(ctx)
	if err != nil {
		return err
	}
	if over && !r.met(trimmed...) {
		f.Ended = TermLimit
	}
	r.estimates, r.last, f.Vectors = trimmed, p, vectors
	return nil
}

// grace is how long a run that has been cancelled may still take to keep to its limit on the rank.
const grace = 2 * time.Second

// cutToLimit trims a run that was stopped above its limit on the rank. One that was stopped within a step starts afresh from
// its vectors.
func (r *jointRun) cutToLimit(ctx context.Context, f *Findings) error {
	if ctx.Err() != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), grace)
		defer cancel()
	}
	if f.Ended == Stopped {
		return r.trim(ctx, f)
	}

	own, err := r.vectors(ctx)
	if err != nil {
		return err
	}
	fresh := *r
	if fresh.search, err = r.expansion.Join(ctx, JointSettings{Count: r.Count, MaxRank: r.MaxTerms, Start: own, Seed: r.Seed}); err != nil {
		return err
	}
	if _, err := fresh.search.Step(ctx, nil); err != nil {
		return err
	}
	if err := fresh.trim(ctx, f); err != nil {
		return err
	}
	r.estimates, r.last = fresh.estimates, fresh.last
	return nil
}

func (r *jointRun) finish(ctx context.Context, f *Findings) (estimates []estimate, err error) {
	if f.Vectors, err = r.vectors(context.WithoutCancel(ctx)); err != nil {
		return nil, err
	}
	over := r.MaxTerms > 0 && r.last.Rank > r.MaxTerms
	if ended := f.Ended; over && !r.Pilot && (ended == Cancelled || ended == Stopped || f.Interrupted != nil) {
		if err := r.cutToLimit(ctx, f); err != nil {
			f.Warnings = append(f.Warnings, fmt.Sprintf("the run was stopped at %d terms, and could not be cut back to max_terms: %v", r.last.Rank, err))
		}
		f.Ended = ended
	} else if f.Ended != Cancelled && f.Ended != Stopped && f.Interrupted == nil && !r.Pilot {
		switch err := r.trim(ctx, f); {
		case err != nil && ctx.Err() != nil:
			f.Ended = Cancelled
		case errors.Is(err, memory.ErrInsufficient):
			f.Ended, f.Interrupted = TermLimit, err
		case err != nil:
			return nil, err
		}
	}
	for i, level := range r.coarse[:min(r.Count, len(r.coarse))] {
		f.Coarse = append(f.Coarse, r.report(estimate{value: r.estimates[i].value, rounding: level}).rounding)
	}
	f.Terms, f.Next = r.last.Rank, r.report(estimate{value: r.top}).value
	return r.estimates[:r.Count], nil
}
