package luavm

import (
	"fmt"
	"sort"

	lua "github.com/yuin/gopher-lua"
)

func openTables(L *lua.LState) {
	library(L, "table", functions{
		"concat":   concatList,
		"insert":   insert,
		"remove":   remove,
		"sort":     sortList,
		"maxn":     largestIndex,
		"foreach":  forEach,
		"foreachi": forEachIndex,
		"getn":     func(L *lua.LState) int { return push(L, lua.LNumber(length(tableArg(L, 1)))) },
	})
}

// item returns t[i]. RawGetInt misses the indices below 1.
func item(t *lua.LTable, i int) lua.LValue {
	if i > 0 && i < lua.MaxArrayIndex {
		return t.RawGetInt(i)
	}
	return t.RawGetH(lua.LNumber(i))
}

func unpack(L *lua.LState) int {
	t := tableArg(L, 1)
	first, last := optional(L, 2, intArg, 1), optional(L, 3, intArg, length(t))
	checkResults(L, last-first+1)
	for i := first; i <= last; i++ {
		L.Push(item(t, i))
	}
	return max(last-first+1, 0)
}

func concatList(L *lua.LState) int {
	t, separator := tableArg(L, 1), optional(L, 2, stringArg, "")
	var parts []string
	for i, last := optional(L, 3, intArg, 1), optional(L, 4, intArg, length(t)); i <= last; i++ {
		text, ok := toText(item(t, i))
		if !ok {
			fail(L, "invalid value (%s) at index %d in table for 'concat'", item(t, i).Type(), i)
		}
		parts = append(parts, text)
	}
	return push(L, join(L, parts, separator))
}

func insert(L *lua.LState) int {
	t := tableArg(L, 1)
	switch L.GetTop() {
	case 2:
		t.RawSetInt(length(t)+1, L.Get(2))
	case 3:
		at := intArg(L, 2)
		if at < 1 {
			badArgument(L, 2, fmt.Sprintf("position %d is before the start of the list", at))
		}
		if at > length(t) {
			t.RawSetInt(at, L.Get(3))
		} else {
			t.Insert(at, L.Get(3))
		}
	default:
		fail(L, "wrong number of arguments to 'insert'")
	}
	return 0
}

func remove(L *lua.LState) int {
	t := tableArg(L, 1)
	n := length(t)
	if at := optional(L, 2, intArg, n); at >= 1 && at <= n {
		return push(L, t.Remove(at))
	}
	return 0
}

// sortList sorts a copy, so that an error or a meddling comparison harms nothing.
func sortList(L *lua.LState) int {
	t, less := tableArg(L, 1), optional(L, 2, typedArg[*lua.LFunction], nil)
	values := make([]lua.LValue, length(t))
	for i := range values {
		values[i] = t.RawGetInt(i + 1)
	}
	watch := watchdog{L: L}
	sort.SliceStable(values, func(i, j int) bool {
		if watch.tick(); less == nil {
			return L.LessThan(values[i], values[j])
		}
		return lua.LVAsBool(apply(L, less, values[i], values[j]))
	})
	for i, v := range values {
		t.RawSetInt(i+1, v)
	}
	return 0
}

func largestIndex(L *lua.LState) int {
	var largest lua.LNumber
	tableArg(L, 1).ForEach(func(key, _ lua.LValue) {
		if n, ok := key.(lua.LNumber); ok {
			largest = max(largest, n)
		}
	})
	return push(L, largest)
}

func forEach(L *lua.LState) int {
	t, visit := tableArg(L, 1), typedArg[*lua.LFunction](L, 2)
	for key, value := Next(t, lua.LNil); key != lua.LNil; key, value = Next(t, key) {
		if result := apply(L, visit, key, value); result != lua.LNil {
			return push(L, result)
		}
	}
	return 0
}

func forEachIndex(L *lua.LState) int {
	t, visit := tableArg(L, 1), typedArg[*lua.LFunction](L, 2)
	for i := range length(t) {
		if result := apply(L, visit, lua.LNumber(i+1), t.RawGetInt(i+1)); result != lua.LNil {
			return push(L, result)
		}
	}
	return 0
}
