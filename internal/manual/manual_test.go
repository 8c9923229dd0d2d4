package manual

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const sample = `---@meta sepal

---@class sepal.BaseOptions
---@field tol? number How close

---@class sepal.FindOptions: sepal.BaseOptions
---@field near? table<string, number> Where to look

---A container. It is square.
---@class sepal.Box
---@field side number Its width
---@field [integer] number
local b = {}

---Opens it, and so on ... at once. Gently.
---@return boolean
function b:open() end

---The module.
---@class sepal
local sp = {}

---Finds a box
---by its name.
---@param name string
---@param options? sepal.FindOptions
---@return sepal.Box
function sp.find(name, options) end
`

func TestLookup(t *testing.T) {
	m, err := parse(strings.ReplaceAll(sample, "\n", "\r\n")) // as in a checkout on Windows
	require.NoError(t, err)
	const find = "sp.find(name [, options]) → Box\n  Finds a box by its name.\n\n  name (string)\n  options (table)\n" +
		"    near (table<string, number>): Where to look\n    tol (number): How close"
	for name, want := range map[string]string{
		"find":       find,
		"sp.find":    find,
		"crate:open": "b:open() → boolean\n  Opens it, and so on ... at once. Gently.",
		"box":        "Box: A container. It is square.\n\n  .side (number): Its width\n  b:open(): Opens it, and so on ... at once",
		"tol":        "An option of sp.find\n  tol (number): How close",
		"crate.side": "A field of Box\n  side (number): Its width",
	} {
		got, err := m.Lookup(name)
		require.NoError(t, err, name)
		assert.Equal(t, want, got, name)
	}
	_, err = m.Lookup("fnid")
	assert.ErrorContains(t, err, `did you mean "find"`)
}

func TestFaultyEntriesAreRefused(t *testing.T) {
	for entry, cause := range map[string]string{
		"---Text.\nfunction sp.f(a) end":       "a @param for each",
		"function sp.f() end":                  "no text",
		"---Text.\nfunction other:f() end":     "no class",
		"---Text.\nfunction sp.f()":            "is written as",
		"---@class sepal.Box":                  "a name of its own",
		"---@class sepal.Lid: sepal.Something": "must come before",
		"---@field a number":                   "must follow its @class",
		"---@parm a number":                    "unknown tag",
	} {
		_, err := parse(sample + "\n" + entry)
		assert.ErrorContains(t, err, cause, entry)
	}
}

func TestEveryTypeIsDefined(t *testing.T) {
	m, err := Read()
	require.NoError(t, err)
	for _, name := range regexp.MustCompile(`sepal\.\w+`).FindAllString(Definitions, -1) {
		if class := m.Class(name); assert.NotNil(t, class, name) {
			assert.Equal(t, class.Name, name)
		}
	}
}
