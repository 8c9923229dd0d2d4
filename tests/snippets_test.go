package tests

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A block is a fenced block of a page.
type block struct {
	page, language, text string
	line                 int
}

// An owner is a test elsewhere that reads a page and runs its blocks of one language: all of them, or only the first.
type owner struct {
	file      string
	onlyFirst bool
}

// owners is keyed by page and language.
var owners = map[string]owner{
	"README.md lua":          {file: "tests/readme_test.go"},
	"README.md sh":           {file: "tests/readme_test.go"},
	"README.md python":       {file: "python/tests/test_manual.py"},
	"docs/python.md python":  {file: "python/tests/test_manual.py"},
	"docs/python.md sh":      {file: ".ci/python"},
	"docs/embedding.md go":   {file: "tests/embedding_test.go"},
	"docs/c.md sh":           {file: ".ci/embedding"},
	"docs/c.md lua":          {file: ".ci/embedding"},
	"docs/c.md c":            {file: ".ci/embedding"},
	"docs/c.md fortran":      {file: ".ci/embedding"},
	"docs/c.md python":       {file: ".ci/embedding"},
	"docs/lua.md lua":        {file: "scripting/module_test.go"},
	"docs/plugins.md go":     {file: "tests/plugins_test.go", onlyFirst: true},
	"docs/results.md python": {file: "files/archive_test.go", onlyFirst: true},
}

// matching returns the project's files that match a pattern.
func matching(t *testing.T, pattern string) []string {
	paths, err := fs.Glob(os.DirFS(root), pattern)
	require.NoError(t, err)
	require.NotEmpty(t, paths, pattern)
	return paths
}

func pages(t *testing.T) []string { return append(matching(t, "docs/*.md"), "README.md") }

var fence = regexp.MustCompile("^[ >]*(?:```+|~~~+)(.*)")

func fencedBlocks(t *testing.T, page string) (blocks []block) {
	open := false
	for i, line := range strings.Split(read(t, page), "\n") {
		if match := fence.FindStringSubmatch(line); match != nil {
			if open = !open; open {
				blocks = append(blocks, block{page: page, language: strings.TrimSpace(match[1]), line: i + 1})
			}
		} else if open {
			blocks[len(blocks)-1].text += line + "\n"
		}
	}
	require.False(t, open, "%s has a block that is not closed", page)
	return blocks
}

func TestEverySnippetIsRun(t *testing.T) {
	seen := map[string]int{}
	for _, page := range pages(t) {
		for _, b := range fencedBlocks(t, page) {
			key := page + " " + b.language
			seen[key]++
			t.Run(fmt.Sprintf("%s:%d", path.Base(page), b.line), func(t *testing.T) {
				switch o, owned := owners[key]; {
				case owned && (!o.onlyFirst || seen[key] == 1):
					assert.True(t, strings.Contains(read(t, o.file), path.Base(page)), "%s no longer reads %s", o.file, page)
				case b.language == "lua":
					runLuaSnippet(t, b.text)
				case b.language == "sh":
					runCommands(t, b)
				case b.language != "text":
					t.Errorf("no test runs this block. Mark it as lua or sh, as text if it is output or a formula, "+
						"or name its test in owners:\n%s", b.text)
				}
			})
		}
	}
	for key := range owners {
		assert.Positive(t, seen[key], "owners has %q, but there is no such block", key)
	}
}

// luaContext is what a fragment may take for granted. It is one line, so that errors name the fragment's own lines.
const luaContext = `local sp = require "sepal"; local x, y = sp.interval(0, 1, 8), sp.interval(0, 1, 8); ` +
	`local V = sp.space { sp.p1(x, { ends = "fixed" }), sp.p1(y, { ends = "fixed" }) }; local u, v = V:trial(), V:test(); ` +
	`local a = V:integral(u:d(x) * v:d(x) + u:d(y) * v:d(y)); `

// runLuaSnippet runs a block among the files that the pages name. It must end with no error and no warning.
func runLuaSnippet(t *testing.T, source string) {
	if !strings.Contains(source, `require "sepal"`) {
		source = luaContext + source
	}
	var layout bytes.Buffer
	require.NoError(t, png.Encode(&layout, &image.Gray{Pix: []byte{0, 255, 255, 0}, Stride: 2, Rect: image.Rect(0, 0, 2, 2)}))
	folder := t.TempDir()
	for name, content := range map[string]string{
		"snippet.lua":   source,
		"layout.png":    layout.String(),
		"materials.csv": "name,modulus\nsteel,210\nglass,70\n",
		"water.fcidump": fencedBlocks(t, "docs/slater.md")[1].text, // the page's sample, two sites, stands in for water
	} {
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600))
	}
	_, stderr, err := executeIn(t, folder, runner, "snippet.lua", "--quiet")
	assert.NoError(t, err)
	assert.Empty(t, stderr)
}

var link = regexp.MustCompile(`\]\(([^)#:\s]+)(?:#[^)]*)?\)`)

func TestLinksLeadToFiles(t *testing.T) {
	for _, page := range pages(t) {
		text := read(t, page)
		for _, b := range fencedBlocks(t, page) {
			text = strings.Replace(text, b.text, "", 1)
		}
		for _, match := range link.FindAllStringSubmatch(text, -1) {
			_, err := os.Stat(filepath.Join(root, path.Dir(page), match[1]))
			assert.NoError(t, err, page)
		}
	}
}
