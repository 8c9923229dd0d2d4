package tests

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// readmeBlocks returns the README's fenced blocks in one language.
func readmeBlocks(t *testing.T, language string) (blocks []string) {
	for _, block := range fencedBlocks(t, "README.md") {
		if block.language == language {
			blocks = append(blocks, block.text)
		}
	}
	require.NotEmpty(t, blocks)
	return blocks
}

// printed returns the number that follows a name, in a report or in JSON.
func printed(t *testing.T, output, name string) float64 {
	t.Helper()
	match := regexp.MustCompile(`\b` + name + `[": ]+(-?\d[\d.e+-]*)`).FindStringSubmatch(output)
	require.NotNil(t, match, "no %s in:\n%s", name, output)
	value, err := strconv.ParseFloat(match[1], 64)
	require.NoError(t, err)
	return value
}

func TestReadmeLua(t *testing.T) {
	// The values that each snippet reports, in the README's order.
	low, high := stringTone(1, 100), stringTone(2, 100)
	want := [][]float64{{2 * low, low + high, low + high}}

	snippets := readmeBlocks(t, "lua")
	require.Len(t, snippets, len(want), "each snippet needs its expected values")
	for i, snippet := range snippets {
		script := filepath.Join(t.TempDir(), "snippet.lua")
		require.NoError(t, os.WriteFile(script, []byte(snippet), 0o600))
		got := report[struct{ Values []float64 }](t, script).Values
		require.Len(t, got, len(want[i]))
		assert.InEpsilonSlice(t, want[i], got, 3e-6)
	}
}

func TestReadmeCommands(t *testing.T) {
	checks := map[string]func(t *testing.T, output string){
		"go run ./cmd/runner scripts/plate.lua": func(t *testing.T, output string) {
			assert.InEpsilon(t, fineEigenvalue, printed(t, output, "eigenvalue"), 5e-4)
			assert.Equal(t, 2001996.0, printed(t, output, "unknowns"))
			assert.Regexp(t, `converged +true\nbuckles +no\n`, output)
			// The full grid gives 0.22918 on 50 cells and 0.22849 on 100, and refining lowers it by ever less.
			assert.InDelta(t, 0.2282, printed(t, output, "critical_load"), 3e-4)
		},
	}
	for line := range strings.Lines(strings.Join(readmeBlocks(t, "sh"), "")) {
		line, _, _ = strings.Cut(line, "#")
		words := strings.Fields(line)
		command := strings.Join(words, " ")
		t.Run(command, func(t *testing.T) {
			switch command {
			case "go test ./...": // it would run this test again, without end
				assert.Contains(t, read(t, ".ci/run"), "step "+command+"\n")
				return
			case "pip install ./python": // it would change the user's Python
				assert.Contains(t, read(t, ".ci/python"), "\n"+command+"\n")
				return
			}
			require.Contains(t, checks, command, "the command needs a check of its output")
			if testing.Short() {
				t.Skip("solves at full size")
			}
			stdout, stderr, err := execute(t, words[0], words[1:]...)
			require.NoError(t, err, stderr)
			checks[command](t, stdout)
		})
	}
}

func TestReadmeNamesEveryScriptAndPage(t *testing.T) {
	readme := read(t, "README.md")
	for _, pattern := range []string{"scripts/*.lua", "docs/*.md"} {
		for _, path := range matching(t, pattern) {
			assert.True(t, strings.Contains(readme, "]("+path+")"), "the README has no link to %s", path)
		}
	}
}
