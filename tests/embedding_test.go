package tests

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheRootPackageImportsNoLuaGRPCOrPlotting(t *testing.T) {
	listed, err := exec.CommandContext(t.Context(), "go", "list", "-deps", module).Output()
	require.NoError(t, err)
	require.Contains(t, string(listed), "sepal/operators")
	for pkg := range strings.FieldsSeq(string(listed)) {
		assert.NotRegexp(t, `lua|grpc|protobuf|plot|/plugins|/scripting`, pkg)
	}
}

func TestTheGuideQuotesExamplesThatRun(t *testing.T) {
	words := func(path string) string {
		text, err := os.ReadFile(filepath.Join(root, path))
		require.NoError(t, err)
		return strings.Join(strings.Fields(string(text)), " ")
	}
	examples := words("example_test.go") + words("scripting/example_host_test.go")
	blocks := strings.Split(words("docs/embedding.md"), "```go")[1:]
	require.NotEmpty(t, blocks)
	for _, block := range blocks {
		code, _, _ := strings.Cut(block, "```")
		assert.Contains(t, examples, code)
	}
}
