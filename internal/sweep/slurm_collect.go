package sweep

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

var errNoQueue = errors.New("cannot tell which of the submitted points are still queued")

// A record that a node has written may reach this machine later, as over NFS. These are the times for which the records
// of an ended task are awaited.
const (
	// A task that completed has written them all. NFS caches what a folder holds for up to 60 s by default (acdirmax).
	completedGrace = 90 * time.Second
	// A task that Slurm stopped or has forgotten most likely wrote no more, so its failure is not held back for long. A
	// result that comes later still counts in the next run.
	stoppedGrace = 10 * time.Second
)

// A lateTask has ended, but lacks records.
type lateTask struct {
	since time.Time // when that was first seen
	state string    // at that time, since Slurm may forget it
}

// grace returns how long its records are awaited.
func (l lateTask) grace() time.Duration {
	if l.state == "COMPLETED" {
		return completedGrace
	}
	return stoppedGrace
}

// catchUp is the first collection of a run. It waits for the records of the tasks that have ended by now.
func (t *study) catchUp(ctx context.Context, arrays []*array) ([]*array, error) {
	open, err := t.collect(ctx, arrays)
	if err != nil {
		return nil, err
	}

	now := time.Now()
	lacksRecords := func(a *array) bool {
		return slices.ContainsFunc(slices.Collect(maps.Values(a.overdue)), func(l lateTask) bool { return !l.since.After(now) })
	}
	if slices.ContainsFunc(open, lacksRecords) {
		t.progress("waiting for the records of Slurm tasks that have ended")
	}
	return t.await(ctx, open, lacksRecords)
}

// collect takes in what the arrays' tasks have done, and returns the arrays that are not over. The queues are read before
// the records, so a task that has ended has written all that it ever will.
func (t *study) collect(ctx context.Context, arrays []*array) (open []*array, err error) {
	queues := map[string][]queueEntry{}
	for _, a := range arrays {
		if _, listed := queues[a.Clusters]; listed {
			continue
		}
		if queues[a.Clusters], err = listQueue(ctx, a.Clusters); err != nil {
			return nil, fmt.Errorf("%w (run the sweep again to gather them; if the jobs are gone, delete %s): %w", errNoQueue, t.slurmFolder(), err)
		}
	}

	for _, a := range arrays {
		over, err := t.collectArray(a, a.entries(queues[a.Clusters]))
		if err == nil && over {
			err = os.Remove(a.stem + planSuffix)
		}
		if err != nil {
			return nil, err
		}
		if !over {
			open = append(open, a)
		}
	}
	return open, nil
}

// entries picks the array's tasks from the queue, by index. If the sweep died before it could write down the job's
// number, the name of the job script gives it. That name also tells apart the equal numbers of several clusters.
func (a *array) entries(queue []queueEntry) map[string]queueEntry {
	own := map[string]queueEntry{}
	several := a.Clusters == allClusters || strings.Contains(a.Clusters, ",")
	for _, entry := range queue {
		ownScript := strings.Contains(entry.script, filepath.Base(a.stem)+".sh")
		if a.Job == "" && ownScript {
			a.Job = entry.job
		}
		if entry.job == a.Job && (ownScript || !several) {
			own[entry.task] = entry
		}
	}
	return own
}

func (t *study) collectArray(a *array, entries map[string]queueEntry) (over bool, err error) {
	// A live entry with no index of its own stands for the tasks that Slurm has not yet told apart.
	var rest queueEntry
	for index, entry := range entries {
		if _, err := strconv.Atoi(index); err != nil && (rest.state == "" || !entry.ended()) {
			rest = entry
		}
	}

	now, overdue := time.Now(), map[int]lateTask{}
	over = true
	for task, points := range a.Tasks {
		entry, listed := entries[strconv.Itoa(task)]
		if !listed {
			entry = rest
		}
		alive := entry.state != "" && !entry.ended()
		late, seen := a.overdue[task]
		if !seen {
			late = lateTask{now, entry.state}
		}

		for _, p := range points {
			if t.outcomes[p.Key] != nil {
				continue
			}
			outcome := t.launcher.Store.load(p)
			switch {
			case outcome != nil:
			case alive:
				t.queued[p.Key], over = true, false
				continue
			case a.Job == "":
				continue
			case now.Sub(late.since) < late.grace():
				t.queued[p.Key], over, overdue[task] = true, false, late
				continue
			default:
				outcome = &Outcome{Message: a.loss(task, late.state)}
				if err := t.launcher.Store.save(p, *outcome); err != nil {
					return false, err
				}
			}
			if err := t.finish(p, outcome); err != nil {
				return false, err
			}
		}
	}

	a.overdue = overdue
	return over, nil
}

// loss words the failure of a point whose task ended without it.
func (a *array) loss(task int, state string) string {
	message := fmt.Sprintf("Slurm task %s_%d ended before this point did", a.Job, task)
	if state != "" {
		message += " (" + state + ")"
	}
	if log := fmt.Sprintf("%s-%d.log", a.stem, task); exists(log) {
		message += "; see " + log
	}
	return message
}

// submittedKeys returns the points of the arrays that Slurm accepted.
func submittedKeys(arrays []*array) map[string]bool {
	keys := map[string]bool{}
	for _, a := range arrays {
		for _, p := range slices.Concat(a.Tasks...) {
			keys[p.Key] = keys[p.Key] || a.Job != ""
		}
	}
	return keys
}
