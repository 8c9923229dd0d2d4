package luavm

import (
	"fmt"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// unwind is every thread's Panic. It words the interpreter's own errors as Lua
// does, naming the variable at fault, and builds no traceback.
func unwind(L *lua.LState) {
	value := L.Get(-1)
	message, _ := value.(lua.LString)
	switch f := topFrame(L); {
	case strings.HasSuffix(string(message), " registry overflow"):
		value = lua.LString(machineOf(L).nearestLua(L).position() + "stack overflow")
	case f == nil && strings.Contains(string(message), "non-function"):
		value = lua.LString(misuse(L, "call", L.Get(1), ""))
	case f != nil && !f.Fn.IsG:
		if better := explain(L, f, string(message)); better != "" {
			value = lua.LString(f.position() + better)
		}
	}
	panic(&lua.ApiError{Type: lua.ApiErrorRun, Object: value})
}

// explain rewords a message raised by the instruction that f is executing, or returns "".
func explain(L *lua.LState, f *frame, message string) string {
	says := func(text string) bool { return strings.Contains(message, text) }
	op, a, b, c := decode(f.instruction())
	value := func(operand int) lua.LValue {
		if operand >= constantBit {
			return f.Fn.Proto.Constants[operand-constantBit]
		}
		return L.Get(operand + 1)
	}
	blame := func(action string, operand int) string { return misuse(L, action, value(operand), f.describe(operand)) }
	switch {
	case says("non-function") && op == lua.OP_TFORLOOP:
		return fmt.Sprintf("attempt to call a %s value as an iterator: use pairs or ipairs", value(a).Type())
	case says("non-function"):
		return blame("call", a)
	case says("non-table") && (op == lua.OP_SETTABLE || op == lua.OP_SETTABLEKS):
		return blame("index", a)
	case says("non-table") && op != lua.OP_GETGLOBAL && op != lua.OP_SETGLOBAL:
		return blame("index", b)
	case says("__unm undefined"):
		return blame(doArithmetic, b)
	case says("cannot perform"):
		if _, ok := toNumber(value(b)); ok {
			b = c
		}
		return blame(doArithmetic, b)
	case says("attempt to compare"):
		left, right := value(b), value(c)
		return incomparable(left, right) + advice(L, Misuse{Action: Compare, Value: left}, Misuse{Action: Compare, Value: right})
	}
	return ""
}

const doArithmetic = "perform arithmetic on"

func misuse(L *lua.LState, action string, v lua.LValue, variable string) string {
	what := fmt.Sprintf("a %s value", v.Type())
	if variable != "" {
		what = fmt.Sprintf("%s (%s)", variable, what)
	}
	return fmt.Sprintf("attempt to %s %s%s", action, what, advice(L, Misuse{action, v, variable}))
}

func incomparable(left, right lua.LValue) string {
	if left.Type() == right.Type() {
		return fmt.Sprintf("attempt to compare two %s values", left.Type())
	}
	return fmt.Sprintf("attempt to compare %s with %s", left.Type(), right.Type())
}

// describe names the variable that a register of a Lua frame holds, or returns "".
func (f *frame) describe(register int) string {
	if register >= constantBit {
		return ""
	}
	if name, ok := f.Fn.LocalName(register+1, f.Pc-1); ok {
		return fmt.Sprintf("local '%s'", name)
	}
	p := f.Fn.Proto
	at := lastWrite(p, register, f.Pc-1)
	if at < 0 {
		return ""
	}
	switch op, _, b, c := decode(p.Code[at]); {
	case op == lua.OP_MOVE && b < register:
		return f.describe(b)
	case op == lua.OP_GETGLOBAL:
		return fmt.Sprintf("global '%s'", p.Constants[c<<9|b])
	case op == lua.OP_GETUPVAL:
		return fmt.Sprintf("upvalue '%s'", p.DbgUpvalues[b])
	case op == lua.OP_GETTABLEKS && c >= constantBit:
		return fmt.Sprintf("field '%s'", p.Constants[c-constantBit])
	case op == lua.OP_SELF && c >= constantBit:
		return fmt.Sprintf("method '%s'", p.Constants[c-constantBit])
	case op == lua.OP_GETTABLE || op == lua.OP_GETTABLEKS:
		return "field '?'"
	}
	return ""
}

// lastWrite returns the last instruction before end that sets a temporary, or
// -1 if a jump may have skipped it.
func lastWrite(p *lua.FunctionProto, register, end int) int {
	last, skipped := -1, 0
	for pc := 0; pc < end; pc++ {
		op, a, b, c := decode(p.Code[pc])
		switch op {
		case lua.OP_JMP:
			if target := pc + 1 + (c<<9 | b) - jumpBias; target <= end {
				skipped = max(skipped, target)
			}
		case lua.OP_SETLIST:
			pc += bit(c == 0)
		case lua.OP_EQ, lua.OP_LT, lua.OP_LE, lua.OP_TEST, lua.OP_SETTABLE, lua.OP_SETTABLEKS:
		default:
			if a == register {
				if last = pc; pc < skipped {
					last = -1
				}
			}
			if op == lua.OP_CLOSURE {
				pc += int(p.FunctionPrototypes[c<<9|b].NumUpvalues)
			}
		}
	}
	return last
}
