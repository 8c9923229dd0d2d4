//go:build unix

package sweep

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A mockCluster is a sweep of two points, in a folder with stand-ins for Slurm's commands. They note their arguments in
// the file "calls". The local queue is the file "queue", and that of cluster c is "queue-c".
type mockCluster struct {
	*testing.T
	Sweep
}

// withMockCluster runs a test on a clock of its own, on which waiting takes no time.
func withMockCluster(t *testing.T, test func(c *mockCluster)) {
	folder := t.TempDir()
	t.Chdir(folder)
	t.Setenv("PATH", folder+string(filepath.ListSeparator)+os.Getenv("PATH"))
	t.Setenv("SBATCH_CLUSTERS", "")
	t.Setenv("SLURM_CLUSTERS", "")

	synctest.Test(t, func(t *testing.T) {
		grid, err := ParseGrid([]string{"n=1,2"})
		require.NoError(t, err)
		c := &mockCluster{t, Sweep{Script: "study.lua", Grid: grid, Folder: "out", Slurm: &Slurm{NoWait: true}}}
		c.write("study.lua", "")
		c.write("queue", "")
		c.command("scontrol", "echo 'MaxArraySize = 10'")
		c.command("scancel", "")
		c.command("squeue", `case $1 in --clusters=*) echo 'CLUSTER: far'; cat "queue-${1#*=}";; *) cat "queue${SLURM_CLUSTERS:+-wrong}";; esac`)
		c.command("sbatch", `echo "41${SBATCH_CLUSTERS:+;far}"`)
		test(c)
	})
}

func (c *mockCluster) write(name, contents string) {
	require.NoError(c, os.WriteFile(name, []byte(contents), 0o777))
}

func (c *mockCluster) read(name string) string {
	contents, err := os.ReadFile(name)
	require.NoError(c, err)
	return string(contents)
}

func (c *mockCluster) command(name, body string) {
	c.write(name, "#!/bin/sh\necho "+name+` "$@" >> calls`+"\n"+body+"\n")
}

func (c *mockCluster) run() Summary {
	summary, err := c.Sweep.Run(c.Context())
	require.NoError(c, err)
	return *summary
}

// recordLater writes the result of a point after a while.
func (c *mockCluster) recordLater(point int, after time.Duration) {
	sources, err := findSources(c.Script)
	require.NoError(c, err)
	time.AfterFunc(after, func() {
		assert.NoError(c, c.storeOf(sources.fingerprint()).save(c.listPoints()[point], Outcome{}))
	})
}

func TestLateRecordsAreNotFailures(t *testing.T) {
	for _, noWait := range []bool{false, true} {
		withMockCluster(t, func(c *mockCluster) {
			c.Slurm.NoWait = noWait
			if noWait {
				assert.Equal(t, Summary{Queued: 2}, c.run())
			}

			c.write("queue", "41|0|COMPLETED|x\n") // Task 1 is already forgotten.
			c.recordLater(0, time.Minute)
			c.recordLater(1, 5*time.Second)
			assert.Equal(t, Summary{Done: 2}, c.run())
		})
	}
}

func TestPointsOfEndedTasksFailInTheEnd(t *testing.T) {
	withMockCluster(t, func(c *mockCluster) {
		c.run()
		c.write("queue", "41|0|TIMEOUT|x\n41|1|RUNNING|x\n")
		assert.Equal(t, Summary{Failed: 1, Queued: 1}, c.run())
		assert.Contains(t, c.read("out/results.csv"), "41_0 ended before this point did (TIMEOUT)")

		c.write("queue", "41|1|COMPLETED|x\n")
		assert.Equal(t, Summary{Failed: 2}, c.run())
		assert.Equal(t, 1, strings.Count(c.read("calls"), "sbatch"))
	})
}

func TestAJobIsFollowedOnItsOwnCluster(t *testing.T) {
	withMockCluster(t, func(c *mockCluster) {
		t.Setenv("SBATCH_CLUSTERS", "near,far")
		c.write("queue-far", "41|N/A|PENDING|x\n")
		c.run()
		assert.Contains(t, c.read("calls"), "scontrol --clusters=far show config\nscontrol --clusters=near show config")

		t.Setenv("SBATCH_CLUSTERS", "")
		assert.Equal(t, Summary{Queued: 2}, c.run())
	})
}

func TestALocalJobIsFollowedWhateverTheEnvironmentSaysLater(t *testing.T) {
	withMockCluster(t, func(c *mockCluster) {
		c.run()
		c.write("queue", "41|N/A|PENDING|x\n")
		t.Setenv("SLURM_CLUSTERS", "far")
		assert.Equal(t, Summary{Queued: 2}, c.run())
	})
}

func TestAJobIsCancelledOnItsOwnCluster(t *testing.T) {
	withMockCluster(t, func(c *mockCluster) {
		t.Setenv("SBATCH_CLUSTERS", "far")
		c.write("queue-far", "41|N/A|PENDING|x\n")
		c.Slurm.NoWait = false

		ctx, cancel := context.WithTimeout(c.Context(), time.Second)
		defer cancel()
		_, err := c.Sweep.Run(ctx)
		assert.ErrorIs(t, err, context.DeadlineExceeded)
		assert.Contains(t, c.read("calls"), "scancel --clusters=far 41")
	})
}

func TestARefusalForTooManyJobsNamesTheFlag(t *testing.T) {
	withMockCluster(t, func(c *mockCluster) {
		c.command("sbatch", "echo 'sbatch: error: AssocMaxSubmitJobLimit' >&2; exit 1")
		_, err := c.Sweep.Run(c.Context())
		assert.ErrorContains(t, err, "AssocMaxSubmitJobLimit")
		assert.ErrorContains(t, err, "--tasks")

		c.command("sbatch", "echo 42")
		c.Slurm.Tasks = 1
		assert.Equal(t, Summary{Queued: 2}, c.run())
	})
}
