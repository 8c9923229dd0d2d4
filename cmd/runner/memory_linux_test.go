package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAJobThatDoesNotFitEndsWithOneLine(t *testing.T) {
	for _, job := range []string{
		`local column = {} for i = 1, 16000 do column[i] = { i } end
		 print(sp.matrix(column) * sp.matrix(column):t())`,
		`local V = sp.space { sp.p1(sp.interval(0, 1, 1e7)), sp.p1(sp.interval(0, 1, 1e7)) }
		 print(V:integral(V:trial() * V:test()))`,
	} {
		script := filepath.Join(t.TempDir(), "large.lua")
		require.NoError(t, os.WriteFile(script, []byte(`local sp = require "sepal" `+job), 0o666))

		command := exec.Command("sh", "-c", `ulimit -d 1000000 && exec runner "$0"`, script)
		output, _ := command.CombinedOutput()
		assert.Equal(t, statusFailed, command.ProcessState.ExitCode())
		assert.Regexp(t, `^[^\n]*not enough memory: [^\n]* needs [\d.]+ GiB, but \d+ MiB is available [^\n]*\(ulimit -d\)\n$`, string(output))
	}
}
