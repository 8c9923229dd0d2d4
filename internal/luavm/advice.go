package luavm

import (
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// A Misuse is a value that Lua's operators or libraries refused.
type Misuse struct {
	// Action is Compare, a library's function such as "math.sin", or as in Lua's message: "call", "index", "concatenate".
	Action string
	Value  lua.LValue
	// Variable is as in Lua's message, such as "global 'x'", or is "".
	Variable string
}

// Compare is the Action of <, <=, > and >=.
const Compare = "compare"

// advice returns what to append to the message of the first misuse that there is advice for, or "".
func advice(L *lua.LState, misuses ...Misuse) string {
	advise := machineOf(L).config.Advise
	for _, m := range misuses {
		text := ""
		if m.Value == lua.LNil && m.Action == "call" {
			text = laterFunctions[m.Variable]
		}
		if text == "" && advise != nil {
			text = advise(m)
		}
		if text != "" {
			return "; " + text
		}
	}
	return ""
}

// laterFunctions has the way of Lua 5.1 for the functions of later versions that are missed most.
var laterFunctions = map[string]string{
	"field 'unpack'":    "scripts are Lua 5.1, where table.unpack is unpack",
	"field 'pack'":      `scripts are Lua 5.1, where table.pack(...) is { n = select("#", ...), ... }`,
	"field 'tointeger'": "scripts are Lua 5.1, which has no integer type; use math.floor",
}

// libraryName returns the name under which a standard library holds the running function, such as "math.sin", or "".
// The name in the call may be any local's.
func libraryName(L *lua.LState) string {
	running := topFrame(L).Fn
	for _, library := range []string{"math", "string", "table"} {
		members, ok := L.G.Global.RawGetString(library).(*lua.LTable)
		if !ok {
			continue
		}
		for key, value := Next(members, lua.LNil); key != lua.LNil; key, value = Next(members, key) {
			if value == running {
				return library + "." + key.String()
			}
		}
	}
	return ""
}

// foreignSyntax lists what other languages write, with Lua's way. The parser stops at one of its characters.
var foreignSyntax = []struct{ written, way string }{
	{"**", "a power is written a ^ b"},
	{"//", "Lua 5.1 has no //: a comment starts with --, and a whole quotient is math.floor(a / b)"},
	{"!=", `"not equal" is written ~=`},
	{"&&", `write "and"`},
	{"||", `write "or"`},
	{"+=", "write a = a + b"},
	{"-=", "write a = a - b"},
	{"*=", "write a = a * b"},
	{"/=", "write a = a / b"},
	{"# ", "a comment starts with --"},
	{"= [", "a list is written in braces, as in { 1, 2 }"},
	{"([", "a list is written in braces, as in { 1, 2 }"},
}

// syntaxAdvice returns what to append to the message of a syntax error at a column of a line, counted from 1.
func syntaxAdvice(source []byte, line, column int) string {
	lines := strings.Split(string(source), "\n")
	if line < 1 || line > len(lines) {
		return ""
	}
	text := lines[line-1]
	within := func(i int) int { return min(max(i, 0), len(text)) }
	for _, foreign := range foreignSyntax {
		n := len(foreign.written)
		if strings.Contains(text[within(column-n):within(column-1+n)], foreign.written) {
			return "; " + foreign.way
		}
	}
	return ""
}
