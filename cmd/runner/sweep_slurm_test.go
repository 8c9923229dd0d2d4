//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// newMockSlurm gives a cluster whose queue is the file "queue", and whose sbatch notes its arguments in "submitted".
func newMockSlurm(t *testing.T) *sweepRig {
	r := newSweepRig(t)
	r.write("queue", "")
	r.write("bin/scontrol", "#!/bin/sh\necho 'MaxArraySize            = 3'")
	r.write("bin/squeue", "#!/bin/sh\ncat queue")
	r.write("bin/sbatch", "#!/bin/sh\nprintf '%s\\n' \"$@\" >> submitted; echo '41;cluster'")
	r.env = []string{"PATH=" + filepath.Join(r.dir, "bin") + ":" + os.Getenv("PATH")}
	return r
}

// runTask does as a node would with the last script submitted.
func (r *sweepRig) runTask(index string) {
	arguments := strings.Split(strings.TrimSpace(r.read("submitted")), "\n")
	task := exec.Command("sh", arguments[len(arguments)-1])
	task.Env = append(os.Environ(), "SLURM_ARRAY_TASK_ID="+index)
	output, err := task.CombinedOutput()
	require.NoError(r, err, "%s", output)
}

func TestSweepThroughMockSlurm(t *testing.T) {
	r := newMockSlurm(t)
	args := []string{"n=1", awkwardLabels, "--slurm", "--no-wait", "--jobs=2", "--sbatch=--comment=a, b", "--", "-t", "5"}
	assert.Contains(t, r.sweep(0, args...), "4 queued")
	submitted := r.read("submitted")
	assert.Contains(t, submitted, "--array=0-2%2\n--comment=a, b\n-t\n5\n")

	r.runTask("0")
	r.write("queue", "41|0|COMPLETED|x\n41|1|RUNNING|x\n41|2|PENDING|x\n")
	r.sweep(0, args...)
	assert.Equal(t, []string{"ok", "queued", "queued", "ok"}, r.column("status"))

	r.remove("queue")
	assert.Contains(t, r.sweep(1, args...), "cannot tell which")

	r.write("queue", "7|2|RUNNING|x\n")
	r.write("fail-1", "")
	r.runTask("1")
	r.runTask("2")
	r.remove("fail-1")
	r.sweep(1, args...)
	assert.Equal(t, []string{"ok", "failed", "failed", "ok"}, r.column("status"))
	assert.Equal(t, submitted, r.read("submitted"))

	r.sweep(0, args...)
	r.runTask("0")
	r.runTask("1")
	r.sweep(0, args...)
	r.wantAwkwardLabels(1)
	assert.Len(t, r.ran(), 6)
}

func TestSweepFindsAJobWhoseNumberWasLost(t *testing.T) {
	r := newMockSlurm(t)
	r.write("bin/sbatch", "#!/bin/sh\nfor last; do :; done; echo \"9|0|PENDING|$last\" >> queue; echo 'Socket timed out' >&2; exit 1")
	assert.Contains(t, r.sweep(1, "n=1", "--slurm"), "Socket timed out")
	assert.Contains(t, r.sweep(0, "n=1", "--slurm", "--no-wait"), "1 queued")
}

func newClusterRig(t *testing.T) *sweepRig {
	if os.Getenv("SEPAL_TEST_SLURM") == "" {
		t.Skip("needs the cluster that .ci/slurm starts")
	}
	return newSweepRig(t)
}

func (r *sweepRig) slurm(name string, args ...string) string {
	output, err := exec.Command(name, args...).CombinedOutput()
	require.NoError(r, err, "%s", output)
	return string(output)
}

func TestClusterRunsMorePointsThanAnArrayHolds(t *testing.T) {
	r := newClusterRig(t)
	assert.Contains(t, r.sweep(1, "n=1", "--slurm", "--", "--partition=absent"), "partition")
	r.write("fail-2", "")
	assert.Contains(t, r.sweep(1, "n=1:1:3", awkwardLabels, "--slurm", "--sbatch=--time=5"), "an array of 4 tasks")
	assert.Equal(t, "study.lua:5: told to fail", r.column("message")[4])
	assert.Len(t, r.ran(), 12)
	r.remove("fail-2")
	r.sweep(0, "n=1:1:3", awkwardLabels, "--slurm")
	assert.Equal(t, []string{"2", "2", "2", "2"}, r.ran())
	r.wantAwkwardLabels(3)
}

func TestClusterGathersLater(t *testing.T) {
	r := newClusterRig(t)
	r.write("hold-2", "")
	args := []string{"n=1,2,3", "--slurm", "--no-wait", "--", "--hold"}
	job := regexp.MustCompile(`job (\d+)`).FindStringSubmatch(r.sweep(0, args...))[1]
	assert.NotContains(t, r.sweep(0, args...), "submitted")
	assert.Equal(t, []string{"queued", "queued", "queued"}, r.column("status"))

	r.slurm("scancel", job+"_2")
	r.slurm("scontrol", "release", job+"_0,"+job+"_1")
	gone := r.held()
	r.slurm("scancel", job+"_1")
	assert.NotContains(t, r.sweep(1, "n=1,2,3", "--slurm"), "submitted")
	gone()
	assert.Equal(t, []string{"ok", "failed", "failed"}, r.column("status"))
	assert.Contains(t, r.column("message")[1], "(CANCELLED); see ")
}

func TestClusterJobEndsWithAnInterruptedSweep(t *testing.T) {
	r := newClusterRig(t)
	r.write("hold-1", "")
	process, wait := r.start("n=1", "--slurm")
	gone := r.held()
	require.NoError(t, process.Signal(os.Interrupt))
	assert.Contains(t, wait(130), "cancelled Slurm job")
	gone()
	assert.Equal(t, []string{"missing"}, r.column("status"))
}
