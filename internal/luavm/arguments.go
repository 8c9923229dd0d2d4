package luavm

import (
	"fmt"
	"math"

	lua "github.com/yuin/gopher-lua"
)

// The library reads its arguments as Lua 5.1 does: numbers and strings stand in
// for each other, and a fraction where an index is wanted is cut off.

// callName returns the name by which a function was called, and whether as a method.
func (f *frame) callName() (name string, isMethod bool) {
	caller := f.Parent
	if caller == nil || caller.Fn.IsG || f.TailCall > 0 {
		return "?", false
	}
	p := caller.Fn.Proto
	for _, call := range p.DbgCalls {
		if call.Pc == caller.Pc-1 {
			_, register, _, _ := decode(caller.instruction())
			at := lastWrite(p, register, call.Pc)
			return call.Name, at >= 0 && int(p.Code[at]>>26) == lua.OP_SELF
		}
	}
	return "?", false
}

func badArgument(L *lua.LState, n int, why string) { fail(L, "%s", argumentError(L, n, why)) }

func argumentError(L *lua.LState, n int, why string) string {
	name, isMethod := topFrame(L).callName()
	return fmt.Sprintf("bad argument #%d to '%s' (%s)", n-bit(isMethod), name, why)
}

func wrongType(L *lua.LState, n int, want string) {
	got := "no value"
	if n <= L.GetTop() {
		got = L.Get(n).Type().String()
	}
	message := argumentError(L, n, fmt.Sprintf("%s expected, got %s", want, got))
	fail(L, "%s%s", message, advice(L, Misuse{Action: libraryName(L), Value: L.Get(n)}))
}

func anyArg(L *lua.LState, n int) lua.LValue {
	if n > L.GetTop() {
		badArgument(L, n, "value expected")
	}
	return L.Get(n)
}

func typedArg[T lua.LValue](L *lua.LState, n int) T {
	v, ok := L.Get(n).(T)
	if !ok {
		wrongType(L, n, v.Type().String())
	}
	return v
}

func tableArg(L *lua.LState, n int) *lua.LTable { return typedArg[*lua.LTable](L, n) }

func numberArg(L *lua.LState, n int) float64 {
	x, ok := toNumber(L.Get(n))
	if !ok {
		wrongType(L, n, "number")
	}
	return x
}

// intArg clamps to ±2⁵³, so that math.huge means "to the end" and sums cannot overflow.
func intArg(L *lua.LState, n int) int {
	x := numberArg(L, n)
	if math.IsNaN(x) {
		badArgument(L, n, "number expected, got nan")
	}
	return int(min(max(x, -1<<53), 1<<53))
}

func stringArg(L *lua.LState, n int) string {
	text, ok := toText(L.Get(n))
	if !ok {
		wrongType(L, n, "string")
	}
	return text
}

// optional reads argument n, or returns fallback if it is nil or absent.
func optional[T any](L *lua.LState, n int, read func(*lua.LState, int) T, fallback T) T {
	if L.Get(n) == lua.LNil {
		return fallback
	}
	return read(L, n)
}

// checkResults refuses to return more values than a stack holds.
func checkResults(L *lua.LState, count int) {
	if count > maxResults {
		fail(L, "too many results to unpack: the limit is %d", maxResults)
	}
}
