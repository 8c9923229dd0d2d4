package sweep

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sepalfem/sepal/internal/wording"
)

const (
	// defaultTasks keeps an array well below the number of jobs that a cluster holds by default.
	defaultTasks = 1000
	// The wait between two looks at the queue grows from firstPoll to lastPoll, to spare the controller.
	firstPoll, lastPoll = 250 * time.Millisecond, 30 * time.Second
	// mostSilences is how many looks in a row may fail before the wait is given up.
	mostSilences = 10

	planSuffix = ".plan.json"
)

// Slurm says how to submit a sweep.
type Slurm struct {
	// TaskCommand, followed by the path of a plan, starts a process that calls [RunTask].
	TaskCommand []string
	Options     []string // for sbatch
	Tasks       int      // the most tasks of an array; 0 for defaultTasks
	NoWait      bool
}

// An array is the plan of one submission. Its file exists from before sbatch is called until all of it is collected.
type array struct {
	Version int    `json:"version"`
	Job     string `json:"job"` // empty until sbatch has answered

	// Clusters names the job's cluster, or until sbatch has answered, those that it may choose. It is empty for the local one.
	Clusters string `json:"clusters"`

	Launcher launcher  `json:"launcher"`
	Threads  int       `json:"threads"`
	Tasks    [][]point `json:"tasks"`

	stem    string           // the path of its files, without their endings
	overdue map[int]lateTask // by index
}

func (t *study) slurmFolder() string { return filepath.Join(string(t.launcher.Store), "slurm") }

func (t *study) openArrays() ([]*array, error) {
	entries, err := os.ReadDir(t.slurmFolder())
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var arrays []*array
	for _, entry := range entries {
		if name, ok := strings.CutSuffix(entry.Name(), planSuffix); ok {
			// A plan that does not name its clusters was sent where the environment said.
			a := &array{stem: filepath.Join(t.slurmFolder(), name), Clusters: requestedClusters()}
			if err := readJSON(a.stem+planSuffix, a); err != nil {
				return nil, err
			}
			arrays = append(arrays, a)
		}
	}
	return arrays, nil
}

func (t *study) runOnSlurm(ctx context.Context, todo []point, arrays []*array) error {
	var own *array
	if len(todo) > 0 {
		var err error
		if own, err = t.submit(ctx, todo); err != nil {
			return err
		}
		arrays = append(arrays, own)
	}
	if t.Slurm.NoWait {
		return nil
	}
	_, err := t.await(ctx, arrays, func(*array) bool { return true })
	if own != nil && (ctx.Err() != nil || errors.Is(err, ErrRefused)) && exists(own.stem+planSuffix) {
		t.cancel(ctx, own)
	}
	return err
}

var (
	// jobNumber matches the answer of sbatch --parsable: the job, and its cluster if one was asked for.
	jobNumber = regexp.MustCompile(`(?m)^(\d+)(?:;(.*))?$`)

	// submitLimit matches the refusals for MaxSubmitJobs and GrpSubmitJobs, of an association or a QOS.
	submitLimit = regexp.MustCompile(`SubmitJob|job submit limit`)
)

// submit deals the points out to the tasks of one array. They travel in the plan, so no shell ever reads a value.
func (t *study) submit(ctx context.Context, todo []point) (*array, error) {
	clusters := requestedClusters()
	limit, err := largestArray(ctx, clusters)
	if err != nil {
		return nil, err
	}
	here, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	stem, err := filepath.Abs(filepath.Join(t.slurmFolder(), strings.ToLower(rand.Text()[:12])))
	if err != nil {
		return nil, err
	}
	tasks := min(len(todo), limit, cmp.Or(t.Slurm.Tasks, defaultTasks))
	a := &array{Version: formatVersion, Clusters: clusters, Launcher: t.launcher, Threads: t.Threads, Tasks: make([][]point, tasks), stem: stem}
	for i, p := range todo {
		a.Tasks[i%tasks] = append(a.Tasks[i%tasks], p)
	}
	script := fmt.Sprintf("#!/bin/sh\ncd %s || exit\nexec %s %s\n", shellWords(here), shellWords(t.Slurm.TaskCommand...), shellWords(stem+planSuffix))
	if err := cmp.Or(os.MkdirAll(t.slurmFolder(), 0o777), writeText(stem+".sh", script), writeJSON(stem+planSuffix, a)); err != nil {
		return nil, err
	}

	defaults := []string{"--job-name=sepal-" + filepath.Base(t.Script)}
	if !strings.Contains(stem, `\`) { // sbatch has no way to write a backslash in a pattern
		defaults = append(defaults, "--output="+strings.ReplaceAll(stem, "%", "%%")+"-%a.log")
	}
	if t.Threads > 0 {
		defaults = append(defaults, "--cpus-per-task="+strconv.Itoa(t.Threads))
	}
	indices := fmt.Sprintf("--array=0-%d", tasks-1)
	if t.Jobs > 0 {
		indices += "%" + strconv.Itoa(t.Jobs)
	}
	// An interrupt must not come between the job's creation and its number.
	answer, err := slurmCommand(context.WithoutCancel(ctx), "sbatch", slices.Concat(defaults, []string{"--parsable", indices}, t.Slurm.Options, []string{stem + ".sh"})...)
	if err != nil && submitLimit.MatchString(err.Error()) {
		err = fmt.Errorf("%w\neach task of the array counts as a job, and this one has %d; if that is more than you may queue, "+
			"share the points among fewer with --tasks", err, tasks)
	}
	number := jobNumber.FindStringSubmatch(answer)
	if number == nil {
		// The plan stays: an sbatch that timed out may have made the job, and the next run looks for it.
		return nil, cmp.Or(err, fmt.Errorf("sbatch gave no job number, but %q", answer))
	}
	a.Job, a.Clusters = number[1], cmp.Or(number[2], clusters)
	for _, p := range todo {
		t.queued[p.Key] = true
	}
	t.progress("submitted Slurm job %s, an array of %s", a.Job, wording.Count(tasks, "task"))
	return a, writeJSON(stem+planSuffix, a)
}

// await collects until none of the open arrays is wanted, and returns them.
func (t *study) await(ctx context.Context, arrays []*array, wanted func(*array) bool) ([]*array, error) {
	silences := 0
	for wait := firstPoll; slices.ContainsFunc(arrays, wanted); wait = min(wait*5/4, lastPoll) {
		if pause(ctx, wait); ctx.Err() != nil {
			return nil, ctx.Err()
		}
		open, err := t.collect(ctx, arrays)
		if err == nil {
			arrays, silences = open, 0
		} else if silences++; !errors.Is(err, errNoQueue) || silences == mostSilences {
			return nil, err
		}
	}
	return arrays, nil
}

// cancel withdraws an array. Its unfinished points are then missing, not failed.
func (t *study) cancel(ctx context.Context, a *array) {
	if _, err := slurmCommand(context.WithoutCancel(ctx), "scancel", onClusters(a.Clusters, a.Job)...); err != nil {
		t.notify("warning: Slurm job %s is still queued: %v", a.Job, err)
		return
	}
	t.notify("cancelled Slurm job %s", a.Job)
	for _, p := range slices.Concat(a.Tasks...) {
		delete(t.queued, p.Key)
		if outcome := t.launcher.Store.load(p); outcome != nil {
			t.outcomes[p.Key] = outcome
		}
	}
	_ = os.Remove(a.stem + planSuffix) // If it stays, the next run finds the job cancelled.
}

// RunTask runs the points that a plan gives to one task, in turn. It skips those that ended before a requeue.
func RunTask(ctx context.Context, plan string, task, cpus int) error {
	var a array
	if err := readJSON(plan, &a); err != nil {
		return err
	}
	if a.Version != formatVersion || task < 0 || task >= len(a.Tasks) || len(a.Launcher.Command) == 0 {
		return fmt.Errorf("%s is not a plan of format version %d with a task %d", plan, formatVersion, task)
	}
	for _, p := range a.Tasks[task] {
		if a.Launcher.Store.load(p) != nil {
			continue
		}
		if _, err := a.Launcher.run(ctx, p, cmp.Or(a.Threads, cpus, 1)); errors.Is(err, errChanged) {
			err = a.Launcher.Store.save(p, Outcome{Message: err.Error()})
			if err != nil {
				return err
			}
		} else if err != nil {
			return err
		}
	}
	return nil
}
