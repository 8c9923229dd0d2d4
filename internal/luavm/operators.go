package luavm

import (
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// The operators that the interpreter computes otherwise than Lua 5.1. Compiled
// code calls them in its place. They hold no state and are never modified.
var (
	concatOperator = hiddenFunction(concat)
	lengthOperator = hiddenFunction(measure)
	moduloOperator = hiddenFunction(arithmetic("__mod", modulo))
	powerOperator  = hiddenFunction(arithmetic("__pow", power))
)

func hiddenFunction(f lua.LGFunction) *lua.LFunction { return &lua.LFunction{IsG: true, GFunction: f} }

// measure is the operator #. As in Lua 5.2, a table too may have __len.
func measure(L *lua.LState) int {
	v := L.Get(1)
	if text, ok := v.(lua.LString); ok {
		return push(L, lua.LNumber(len(text)))
	}
	if handler := L.GetMetaField(v, "__len"); handler != lua.LNil {
		return push(L, apply(L, handler, v))
	}
	t, ok := v.(*lua.LTable)
	if !ok {
		refuseOperand(L, "get length of", 1)
	}
	return push(L, lua.LNumber(length(t)))
}

// modulo is Lua 5.1's definition. The conversion forbids a fused multiply-add.
func modulo(a, b float64) float64 { return a - float64(math.Floor(a/b)*b) }

// arithmetic returns a binary operator that coerces strings, then tries metamethods.
func arithmetic(event string, compute func(a, b float64) float64) lua.LGFunction {
	return func(L *lua.LState) int {
		left, right := L.Get(1), L.Get(2)
		a, leftIsNumber := toNumber(left)
		if b, ok := toNumber(right); ok && leftIsNumber {
			return push(L, lua.LNumber(compute(a, b)))
		}
		result := metamethod(L, event, left, right)
		if result == nil {
			refuseOperand(L, doArithmetic, 1+bit(leftIsNumber))
		}
		return push(L, result)
	}
}

// coerceStrings gives strings arithmetic metamethods, which the interpreter tries
// before its own conversion. That one reads "010" as 8.
func coerceStrings(metatable *lua.LTable) {
	define := func(event string, compute func(a, b float64) float64) {
		metatable.RawSetString(event, hiddenFunction(arithmetic(event, compute)))
	}
	define("__add", func(a, b float64) float64 { return a + b })
	define("__sub", func(a, b float64) float64 { return a - b })
	define("__mul", func(a, b float64) float64 { return a * b })
	define("__div", func(a, b float64) float64 { return a / b })
	define("__pow", power)
	metatable.RawSetString("__unm", hiddenFunction(func(L *lua.LState) int {
		x, ok := toNumber(L.Get(1))
		if !ok {
			refuseOperand(L, doArithmetic, 1)
		}
		return push(L, lua.LNumber(-x))
	}))
}

// metamethod applies the operands' handler of event, or returns nil if there is none.
func metamethod(L *lua.LState, event string, left, right lua.LValue) lua.LValue {
	for _, operand := range []lua.LValue{left, right} {
		handler := L.GetMetaField(operand, event)
		if f, ok := handler.(*lua.LFunction); handler != lua.LNil && (!ok || f.Env != nil) {
			return apply(L, handler, left, right)
		}
	}
	return nil
}

// apply calls fn, unprotected, for one result.
func apply(L *lua.LState, fn lua.LValue, args ...lua.LValue) lua.LValue {
	L.Push(fn)
	L.Call(push(L, args...), 1)
	result := L.Get(-1)
	L.Pop(1)
	return result
}

// refuseOperand blames the nth operand of the running operator.
func refuseOperand(L *lua.LState, action string, n int) {
	variable := ""
	if caller := topFrame(L).Parent; caller != nil && !caller.Fn.IsG {
		switch op, a, b, c := decode(caller.instruction()); {
		case op == lua.OP_CALL:
			variable = caller.describe(a + n)
		case n == 1:
			variable = caller.describe(b)
		default:
			variable = caller.describe(c)
		}
	}
	fail(L, "%s", misuse(L, action, L.Get(n), variable))
}

// concat joins its operands from the right, each run of strings and numbers at once.
func concat(L *lua.LState) int {
	for last := L.GetTop(); last > 1; last = L.GetTop() {
		first := last + 1
		for first > 1 && lua.LVCanConvToString(L.Get(first-1)) {
			first--
		}
		var result lua.LValue
		if first < last {
			parts := make([]string, 0, 8)
			for i := first; i <= last; i++ {
				text, _ := toText(L.Get(i))
				parts = append(parts, text)
			}
			result = join(L, parts, "")
		} else if first, result = last-1, metamethod(L, "__concat", L.Get(last-1), L.Get(last)); result == nil {
			refuseOperand(L, "concatenate", first+bit(lua.LVCanConvToString(L.Get(first))))
		}
		L.SetTop(first)
		L.Replace(first, result)
	}
	return 1
}

func join(L *lua.LState, parts []string, separator string) lua.LString {
	size := len(separator) * (len(parts) - 1)
	for _, part := range parts {
		size += len(part)
	}
	checkSize(L, float64(size))
	return lua.LString(strings.Join(parts, separator))
}

// checkSize refuses a string of that many bytes if it is past the limit.
func checkSize(L *lua.LState, size float64) {
	if size > maxString {
		fail(L, "resulting string too large: the limit is %d GiB", maxString>>30)
	}
}
