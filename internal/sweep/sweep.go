// Package sweep runs a script over a grid of parameters, one process a point, here or through Slurm, and gathers the
// reports into tables.
//
// Each point that ends leaves one file, named by its values, in a folder named by the contents of the script. Those files
// are the whole state: the tables are made from them, and a point without one is still to do.
package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sepalfem/sepal/internal/wording"
)

const (
	// patience is how many points may be refused for their parameters, with none accepted, before the sweep gives up.
	patience = 8
	// mostNamed is how many failures or warnings are told one by one. The tables have them all.
	mostNamed = 10
	// progressEvery is the least time between two lines of progress.
	progressEvery = 2 * time.Second
)

// ErrRefused is wrapped by the error for a sweep whose script accepted the parameters of no point.
var ErrRefused = errors.New("the script refused the parameters of every point tried")

// A Sweep is a study to run or to resume.
type Sweep struct {
	Script string
	Grid   Grid
	Folder string

	// PointCommand, followed by the script and each name=value, starts a process that calls [Serve].
	PointCommand []string
	Jobs         int           // points at once; 0 for one a thread, or for as many as Slurm allows
	Threads      int           // shared among the jobs; under Slurm, those of each point, or 0 for the task's CPUs
	Timeout      time.Duration // for each point; 0 for none
	Slurm        *Slurm        // nil to run the points here

	// Notify receives notices, failures and warnings, and Progress the rest: a line a call, one call at a time.
	Notify, Progress func(string)
}

// A Summary counts the points of the grid by status. Warned counts those of Done that have warnings.
type Summary struct{ Done, Warned, Failed, Queued, Missing int }

// A study is one run of a Sweep.
type study struct {
	*Sweep
	launcher launcher
	points   []point

	mu       sync.Mutex
	outcomes map[string]*Outcome // by key
	queued   map[string]bool     // the keys that a Slurm task has yet to finish
	named    int
	refusals int
	refusal  string
	accepted bool // some point has got past its parameters
	shown    time.Time
}

// Run does the points that are missing or failed, and writes the tables. It writes them also when it is cancelled or
// stopped by an error; the summary is nil if it did not come to that.
func (s *Sweep) Run(ctx context.Context) (*Summary, error) {
	files, err := findSources(s.Script)
	if err != nil {
		return nil, err
	}
	records, lock, err := s.openFolder(files.fingerprint())
	if err != nil {
		return nil, err
	}
	defer lock.Close()
	t := &study{
		Sweep: s, points: s.listPoints(), outcomes: map[string]*Outcome{}, queued: map[string]bool{}, shown: time.Now(),
		launcher: launcher{append(slices.Clone(s.PointCommand), s.Script), files, s.Timeout, records},
	}
	for _, p := range t.points {
		if outcome := records.load(p); outcome != nil {
			t.outcomes[p.Key], t.accepted = outcome, t.accepted || !outcome.Refused
		}
	}
	err = t.work(ctx)
	summary, unwritten := t.gather()
	if err == nil && !t.accepted && t.refusals > 0 && summary != nil && summary.Queued == 0 {
		err = t.refused()
	}
	return summary, errors.Join(err, unwritten)
}

// listPoints names each point by its values, in any order of the axes, and by the Lua files that those values name.
func (s *Sweep) listPoints() []point {
	contents := map[string]string{}
	for _, axis := range s.Grid {
		for _, value := range axis.Values {
			if strings.HasSuffix(value, ".lua") {
				f := finder{dir: filepath.Dir(s.Script)}
				f.resolve(value, false, f.dir)
				contents[value] = f.found.fingerprint()
			}
		}
	}
	points := make([]point, s.Grid.Size())
	for i := range points {
		args, identity := []string{}, []string{}
		for j, value := range s.Grid.at(i) {
			args = append(args, s.Grid[j].Name+"="+value)
			identity = append(identity, args[j]+"\x00"+contents[value])
		}
		slices.Sort(identity)
		points[i] = point{digest(identity...), args}
	}
	return points
}

func (t *study) work(ctx context.Context) error {
	arrays, err := t.openArrays()
	if err != nil {
		return err
	}
	open, err := t.catchUp(ctx, arrays)
	if err != nil {
		return err
	}
	// What an earlier run submitted is only collected, so that its failures are seen before they are tried again.
	submitted := submittedKeys(arrays)
	var todo []point
	for _, p := range t.points {
		if outcome := t.outcomes[p.Key]; !submitted[p.Key] && (outcome == nil || outcome.failed()) {
			todo = append(todo, p)
		}
	}
	for _, p := range todo {
		if t.outcomes[p.Key] != nil {
			if err := t.launcher.Store.forgetFailure(p); err != nil {
				return err
			}
			delete(t.outcomes, p.Key)
		}
	}
	t.progress("%s, %d to run", wording.Count(len(t.points), "point"), len(todo))
	if t.Slurm != nil {
		return t.runOnSlurm(ctx, todo, open)
	}
	return t.runHere(ctx, todo)
}

func (t *study) runHere(ctx context.Context, todo []point) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	jobs := min(cmp.Or(t.Jobs, t.Threads, 1), len(todo))
	var next atomic.Int64
	var workers sync.WaitGroup
	for job := range jobs {
		threads := max(1, (t.Threads+job)/jobs) // these shares add up to Threads
		workers.Go(func() {
			for i := next.Add(1) - 1; i < int64(len(todo)) && ctx.Err() == nil; i = next.Add(1) - 1 {
				outcome, err := t.launcher.run(ctx, todo[i], threads)
				if err == nil {
					err = t.finish(todo[i], outcome)
				}
				if err != nil {
					stop(err)
				}
			}
		})
	}
	workers.Wait()
	return context.Cause(ctx)
}

// finish takes note of a point that has ended. An error means that the rest are not worth running.
func (t *study) finish(p point, outcome *Outcome) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.outcomes[p.Key] = outcome
	delete(t.queued, p.Key)
	if t.named < mostNamed && (outcome.failed() || len(outcome.Warnings) > 0) {
		if t.named++; outcome.failed() {
			t.notify("%q failed: %s", p.Args, outcome.Message)
		} else {
			t.notify("%q: %s", p.Args, outcome.Warnings[0])
		}
	}
	if time.Since(t.shown) >= progressEvery {
		t.shown = time.Now()
		t.progress("%d of %d points have ended", len(t.outcomes), len(t.points))
	}
	if t.accepted = t.accepted || !outcome.Refused; t.accepted {
		return nil
	}
	if t.refusals, t.refusal = t.refusals+1, outcome.Message; t.refusals >= patience {
		return t.refused()
	}
	return nil
}

func (t *study) refused() error { return fmt.Errorf("%w: %s", ErrRefused, t.refusal) }

func (s *Sweep) notify(format string, args ...any)   { tell(s.Notify, format, args...) }
func (s *Sweep) progress(format string, args ...any) { tell(s.Progress, format, args...) }

func tell(listener func(string), format string, args ...any) {
	if listener != nil {
		listener(fmt.Sprintf(format, args...))
	}
}
