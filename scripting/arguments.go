package scripting

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	lua "github.com/yuin/gopher-lua"

	"github.com/sepalfem/sepal/internal/luavm"
)

// largestWhole is 2⁵³, past which a Lua number no longer holds every integer.
const largestWhole = 1 << 53

// describe names a value for an error message.
func describe(v lua.LValue) string {
	if o, ok := as[object](v); ok {
		return withArticle(o.kind())
	}
	switch v := v.(type) {
	case lua.LNumber:
		return formatNumber(float64(v))
	case lua.LString:
		return fmt.Sprintf("the string %.40q", string(v))
	case lua.LBool, *lua.LNilType:
		return v.String()
	case *lua.LTable:
		if r, ok := recordOf(v); ok {
			return withArticle(r.kind())
		}
	}
	return "a " + v.Type().String()
}

func withArticle(noun string) string {
	if slices.Contains([]byte("aeio"), noun[0]) {
		return "an " + noun
	}
	return "a " + noun
}

// formatNumber writes x for people, to 12 digits.
func formatNumber(x float64) string {
	switch {
	case !isFinite(x):
		return luavm.Number(x)
	case isWhole(x):
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', 12, 64)
}

// counted writes "1 term" or "3 terms".
func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

func isWhole(x float64) bool { return x == math.Trunc(x) && math.Abs(x) <= largestWhole }

func isFinite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// reject raises the error that the argument called what is not what was wanted.
func (c *call) reject(v lua.LValue, what, want string) {
	c.failf("%s must be %s, not %s%s", what, want, describe(v), resultHint(v))
}

// number returns v as a finite number. Strings are not converted.
func (c *call) number(v lua.LValue, what string) float64 {
	x, ok := v.(lua.LNumber)
	if !ok {
		c.reject(v, what, "a number")
	}
	if !isFinite(float64(x)) {
		c.reject(v, what, "finite")
	}
	return float64(x)
}

// whole returns v as an integer no smaller than least.
func (c *call) whole(v lua.LValue, what string, least int) int {
	x := c.number(v, what)
	switch {
	case x != math.Trunc(x):
		c.failf("%s must be a whole number, not %v", what, x)
	case x < float64(least):
		c.reject(v, what, fmt.Sprintf("at least %d", least))
	case x > largestWhole:
		c.failf("%s is too large: %v", what, x)
	}
	return int(x)
}

// index returns v, which must lie in 1..n, counted from 0.
func (c *call) index(v lua.LValue, what string, n int) int {
	i := c.whole(v, what, 1)
	if i > n {
		c.reject(v, what, fmt.Sprintf("at most %d", n))
	}
	return i - 1
}

func (c *call) text(v lua.LValue, what string) string {
	s, ok := v.(lua.LString)
	if !ok {
		c.reject(v, what, "a string")
	}
	return string(s)
}

func (c *call) function(v lua.LValue, what string) *lua.LFunction {
	f, ok := v.(*lua.LFunction)
	if !ok {
		c.reject(v, what, "a function")
	}
	return f
}

// table returns v as a table of the script's own making.
func (c *call) table(v lua.LValue, what, want string) *lua.LTable {
	t, ok := v.(*lua.LTable)
	if ok {
		_, isRecord := recordOf(t)
		ok = !isRecord
	}
	if !ok {
		c.reject(v, what, want)
	}
	return t
}

// each visits a table: its list part first, then the rest in the order written.
// LTable.ForEach would follow Go's map order.
func each(t *lua.LTable, visit func(key, value lua.LValue)) {
	for key, value := luavm.Next(t, lua.LNil); key != lua.LNil; key, value = luavm.Next(t, key) {
		visit(key, value)
	}
}

// list returns the entries of a table whose keys are exactly 1..n, apart from the named ones.
func (c *call) list(v lua.LValue, what string, named ...string) []lua.LValue {
	t := c.table(v, what, "a list")
	n := 0
	each(t, func(key, _ lua.LValue) {
		if i, ok := key.(lua.LNumber); ok && i >= 1 && isWhole(float64(i)) {
			n++
			return
		}
		name, ok := key.(lua.LString)
		if !ok || len(named) == 0 {
			c.failf("%s must be a list with keys 1, 2, ..., but one key is %s", what, describe(key))
		}
		if !slices.Contains(named, string(name)) {
			c.check(unknownName{"option", string(name), named})
		}
	})
	entries := make([]lua.LValue, n)
	for i := range entries {
		if entries[i] = t.RawGetInt(i + 1); entries[i] == lua.LNil {
			c.failf("there is a hole in %s: entry %d is nil", what, i+1)
		}
	}
	return entries
}

// listOf converts each entry of a list that is not empty.
func listOf[T any](c *call, v lua.LValue, what string, convert func(lua.LValue, string) T, named ...string) []T {
	entries := c.list(v, what, named...)
	if len(entries) == 0 {
		c.failf("%s must not be empty", what)
	}
	out := make([]T, len(entries))
	for i, entry := range entries {
		out[i] = convert(entry, "entry "+strconv.Itoa(i+1)+" of "+what)
	}
	return out
}

// options hands each entry of an optional table to the setter of its name.
func (c *call) options(v lua.LValue, setters map[string]func(lua.LValue)) {
	if v == lua.LNil {
		return
	}
	if hint := spillHint(v); hint != "" {
		c.failf("the options must be a table, not %s%s", describe(v), hint)
	}
	each(c.table(v, "the options", "a table of name = value"), func(key, value lua.LValue) {
		name, ok := key.(lua.LString)
		if !ok {
			c.failf("options are written as name = value, but %s has no name", describe(value))
		}
		set, ok := setters[string(name)]
		if !ok {
			c.check(unknownName{"option", string(name), slices.Sorted(maps.Keys(setters))})
		}
		set(value)
	})
}

// newList makes a Lua list of the converted items.
func newList[T any](L *lua.LState, items []T, convert func(T) lua.LValue) *lua.LTable {
	t := L.CreateTable(len(items), 0)
	for i, item := range items {
		t.RawSetInt(i+1, convert(item))
	}
	return t
}

func luaNumber[T int | float64](x T) lua.LValue { return lua.LNumber(x) }
