package sweep

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// commandTimeout bounds one call of a Slurm command.
const commandTimeout = 2 * time.Minute

// slurmCommand returns a command's output. Variables that would hide jobs, or change what sbatch does with one, are
// withheld. Only sbatch chooses a cluster by its environment; the others are told by [onClusters].
func slurmCommand(ctx context.Context, name string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()
	var complaint bytes.Buffer
	command := exec.CommandContext(ctx, name, args...)
	command.Env = slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "SQUEUE_") || strings.HasPrefix(v, "SCANCEL_") || strings.HasPrefix(v, "SBATCH_WAIT=") ||
			strings.HasPrefix(v, "SLURM_CLUSTERS=") && name != "sbatch"
	})
	command.Stderr, command.WaitDelay = &complaint, windDown
	output, err := command.Output()
	if errors.Is(err, exec.ErrNotFound) {
		return "", fmt.Errorf("%s is not on the PATH; run this where Slurm's commands are, such as on a login node", name)
	} else if err != nil {
		return "", fmt.Errorf("%s failed (%w): %s", name, err, bytes.TrimSpace(complaint.Bytes()))
	}
	return string(output), nil
}

// allClusters stands for every cluster in a list of them.
const allClusters = "all"

// requestedClusters returns the list of clusters among which sbatch will choose, or "" for the local one.
func requestedClusters() string {
	names := strings.FieldsFunc(os.Getenv("SBATCH_CLUSTERS")+","+os.Getenv("SLURM_CLUSTERS"), func(r rune) bool { return r == ',' })
	if slices.Contains(names, allClusters) {
		return allClusters
	}
	slices.Sort(names)
	return strings.Join(slices.Compact(names), ",")
}

// onClusters returns the arguments that send a command to a list of clusters.
func onClusters(clusters string, args ...string) []string {
	if clusters == "" {
		return args
	}
	return append([]string{"--clusters=" + clusters}, args...)
}

var arrayLimits = regexp.MustCompile(`(?m)(?:^MaxArraySize\s*=\s*|\bmax_array_tasks=)(\d+)`)

// largestArray returns how many tasks one array may have on each of some clusters. Indices start at 0, and must be below
// MaxArraySize.
func largestArray(ctx context.Context, clusters string) (int, error) {
	if clusters == allClusters { // scontrol asks one cluster at a time, so the local one must speak for them
		clusters = ""
	}

	var limits []int
	for cluster := range strings.SplitSeq(clusters, ",") {
		config, err := slurmCommand(ctx, "scontrol", onClusters(cluster, "show", "config")...)
		if err != nil {
			return 0, err
		}
		for _, match := range arrayLimits.FindAllStringSubmatch(config, -1) {
			limit, _ := strconv.Atoi(match[1]) // too many digits give the largest int
			limits = append(limits, limit)
		}
	}

	if len(limits) == 0 || slices.Min(limits) == 0 {
		return 0, errors.New("this cluster allows no job arrays: 'scontrol show config' gives no MaxArraySize above 0")
	}
	return slices.Min(limits), nil
}

// A queueEntry is a task that Slurm still knows of.
type queueEntry struct{ job, task, state, script string }

// endStates are those that a task does not leave. Any other, even an unknown one, may yet give results.
var endStates = []string{"BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"}

func (e queueEntry) ended() bool { return slices.Contains(endStates, e.state) }

// listQueue returns the user's tasks on some clusters. For the local one it needs no accounting database, but Slurm
// forgets a task soon after its end.
func listQueue(ctx context.Context, clusters string) ([]queueEntry, error) {
	listing, err := slurmCommand(ctx, "squeue", onClusters(clusters, "--me", "--all", "--array", "--noheader", "--states=all", "--format=%F|%K|%T|%o")...)
	var entries []queueEntry
	for line := range strings.Lines(listing) {
		if fields := strings.SplitN(strings.TrimSpace(line), "|", 4); len(fields) == 4 {
			entries = append(entries, queueEntry{fields[0], fields[1], fields[2], fields[3]})
		}
	}
	return entries, err
}

// CheckSbatchOptions refuses the options with which a sweep would lose track of its job.
func CheckSbatchOptions(options []string) error {
	for _, option := range options {
		name, _, _ := strings.Cut(option, "=")
		if len(name) > 2 && name[0] == '-' && name[1] != '-' {
			name = name[:2]
		}
		switch name {
		case "-a", "--array":
			return fmt.Errorf("the sweep sets sbatch's %s itself; shape the array with --tasks and --jobs", name)
		case "-M", "--cluster", "--clusters":
			return fmt.Errorf("a sweep cannot follow a job submitted with sbatch's %s; name the cluster in the variable SBATCH_CLUSTERS", name)
		case "-W", "--wait", "--wrap", "--test-only", "-Q", "--quiet":
			return fmt.Errorf("a sweep cannot follow a job submitted with sbatch's %s; leave that out", name)
		}
	}
	if len(options) > 0 && !strings.HasPrefix(options[0], "-") {
		return fmt.Errorf("%q is not an option of sbatch; write one as in --sbatch=--time=10", options[0])
	}
	return nil
}

// shellWords quotes words for sh, which reads nothing between apostrophes.
func shellWords(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	return strings.Join(quoted, " ")
}
