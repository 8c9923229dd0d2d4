// Package solver is the one way through which every problem passes:
//
//	check → compress → search → audit → result
//
// Each stage is a plain function with a file of that name, and [Solve] is the only one that knows their order. Two more
// files hang beside them: pencil.go makes sure by pilot solves that what must be definite is so, and checkpoint.go saves
// and resumes.
package solver

import (
	"context"

	"github.com/sepalfem/sepal/core"
)

// Kind is a kind of problem.
type Kind int

// The kinds. In buckling, the problem's A is the load's operator and its B the stiffness.
const (
	Eigen Kind = iota
	Linear
	Buckling
)

// Solve solves a problem. If the context ends the search after its first step, it returns the best result with the error.
func Solve(ctx context.Context, kind Kind, problem core.Problem, o Options) (*core.Result, error) {
	j, err := check(ctx, kind, problem, o)
	if err != nil {
		return nil, err
	}
	c, err := compress(ctx, j, firstAccuracy(j.Tol))
	if err != nil {
		return nil, err
	}
	if j.Dictionary == nil {
		if j.Dictionary, err = chooseDictionary(ctx, j, c); err != nil {
			return nil, err
		}
	}
	file, err := openCheckpoint(ctx, j, o)
	if err != nil {
		return nil, err
	}
	if c, err = definitePencil(ctx, j, c); err != nil {
		return nil, explain(j, c, err)
	}

	r := file.answer()
	if r == nil {
		r, err = searchAndAudit(ctx, j, c, file)
	}
	if err != nil {
		return r, explain(j, c, err)
	}
	if err := requireFinite(j, r); err != nil {
		return nil, err
	}
	return r, nil
}

// searchAndAudit searches, and again with less compression for as long as the audit finds that it took too much.
func searchAndAudit(ctx context.Context, j *job, c *compressed, file *checkpoint) (*core.Result, error) {
	settings, accuracy := file.resume(j.Settings, c.accuracy)
	var last *round
	for {
		var err error
		if accuracy < c.accuracy {
			c, err = compress(ctx, j, accuracy)
		}
		now := &round{compressed: c}
		if err == nil {
			settings, err = withShift(ctx, c, settings)
		}
		if err == nil {
			now.inner = settings.Inner
			now.findings, err = search(ctx, j, c, file.saving(ctx, j, c, settings))
		}
		if now.findings != nil {
			now.evidence, err = audit(ctx, j, c, now.findings)
			now.unaudited = err != nil
		}

		// A run that is cancelled ends with the better of its last two rounds. A checkpoint must go on from the later one.
		switch {
		case err != nil && (ctx.Err() == nil || now.findings == nil && last == nil):
			return nil, err
		case err != nil && last != nil && (now.findings == nil || file == nil && last.sharperThan(now)):
			last.findings.State = nil
			return file.finish(ctx, j, last.cancelled())
		case err != nil:
			return file.finish(ctx, j, now.cancelled())
		}

		if accuracy = nextAccuracy(j, now); accuracy == c.accuracy {
			return file.finish(ctx, j, now)
		}
		if last, settings.Resume = now, nil; settings.Update == core.Joint {
			settings.Start = now.findings.Vectors
		}
	}
}
