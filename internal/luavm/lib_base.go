package luavm

import (
	"errors"
	"io"
	"runtime"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

func (m *machine) openBase(L *lua.LState) {
	setMetatable, step := builtin(L, "_G", "setmetatable"), L.NewFunction(next)
	library(L, "_G", functions{
		"assert":         assertTrue,
		"collectgarbage": collectGarbage,
		"pcall":          m.pcall,
		"xpcall":         m.xpcall,
		"print":          m.print,
		"select":         selectValues,
		"tonumber":       convertNumber,
		"unpack":         unpack,
		"tostring":       func(L *lua.LState) int { return push(L, display(L, anyArg(L, 1))) },
		"pairs":          func(L *lua.LState) int { return push(L, step, tableArg(L, 1), lua.LNil) },
		"rawset": func(L *lua.LState) int {
			L.RawSet(tableArg(L, 1), anyArg(L, 2), anyArg(L, 3))
			return push(L, L.Get(1))
		},
		"setmetatable": func(L *lua.LState) int {
			tableArg(L, 1) // gopher-lua would set the metatable of every number or string
			return setMetatable(L)
		},
	}).RawSetString("next", step)
}

func assertTrue(L *lua.LState) int {
	if lua.LVAsBool(anyArg(L, 1)) {
		return L.GetTop()
	}
	fail(L, "%s", optional(L, 2, stringArg, "assertion failed!"))
	return 0
}

func collectGarbage(L *lua.LState) int {
	switch option := optional(L, 1, stringArg, "collect"); option {
	case "count":
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return push(L, lua.LNumber(stats.HeapAlloc)/1024)
	case "collect":
		runtime.GC()
	case "step":
		return push(L, lua.LTrue)
	case "stop", "restart", "setpause", "setstepmul": // the collector is the host's
	default:
		badArgument(L, 1, "invalid option '"+option+"'")
	}
	return push(L, lua.LNumber(0))
}

// display is tostring.
func display(L *lua.LState, v lua.LValue) lua.LValue {
	if handler := L.GetMetaField(v, "__tostring"); handler != lua.LNil {
		return apply(L, handler, v)
	}
	if text, ok := toText(v); ok {
		return lua.LString(text)
	}
	return lua.LString(v.String())
}

func (m *machine) print(L *lua.LState) int {
	parts := make([]string, L.GetTop())
	for i := range parts {
		var ok bool
		if parts[i], ok = toText(apply(L, L.GetGlobal("tostring"), L.Get(i+1))); !ok {
			fail(L, "'tostring' must return a string to 'print'")
		}
	}
	if _, err := io.WriteString(m.config.Stdout, string(join(L, parts, "\t"))+"\n"); err != nil {
		Raise(L, err)
	}
	return 0
}

func selectValues(L *lua.LState) int {
	count := L.GetTop() - 1
	if L.Get(1) == lua.LString("#") {
		return push(L, lua.LNumber(count))
	}
	first := fromEnd(intArg(L, 1), count)
	if first < 1 {
		badArgument(L, 1, "index out of range")
	}
	return max(count-first+1, 0)
}

func convertNumber(L *lua.LState) int {
	base := optional(L, 2, intArg, 10)
	if base == 10 {
		if x, ok := toNumber(anyArg(L, 1)); ok {
			return push(L, lua.LNumber(x))
		}
		return push(L, lua.LNil)
	}
	if base < 2 || base > 36 {
		badArgument(L, 2, "base out of range")
	}
	digits := strings.ToLower(strings.Trim(stringArg(L, 1), blanks))
	if base == 16 {
		digits = strings.TrimPrefix(digits, "0x")
	}
	n, err := strconv.ParseInt(digits, base, 64)
	if errors.Is(err, strconv.ErrRange) {
		var large uint64
		if large, err = strconv.ParseUint(digits, base, 64); err == nil {
			return push(L, lua.LNumber(large))
		}
	}
	if err != nil {
		return push(L, lua.LNil)
	}
	return push(L, lua.LNumber(n))
}

func next(L *lua.LState) int {
	key, value := Next(tableArg(L, 1), L.Get(2))
	if key == lua.LNil {
		return push(L, key)
	}
	return push(L, key, value)
}
