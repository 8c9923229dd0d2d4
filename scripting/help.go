package scripting

import (
	"fmt"

	lua "github.com/yuin/gopher-lua"

	"github.com/sepalfem/sepal/internal/manual"
)

// The text of the help is in package manual, which says how to add to it.

func init() {
	functions["help"] = function{"sp.help(what)", 0, 1, func(c *call) lua.LValue { return lua.LString(c.help(c.arg(1))) }}
}

// A topic returns the help on a function. The function carries it as its one upvalue.
type topic func(*manual.Manual) string

// newFunction makes a Lua function that sp.help knows.
func newFunction(L *lua.LState, about topic, run lua.LGFunction) *lua.LFunction {
	return L.NewClosure(run, &lua.LUserData{Value: about, Metatable: lua.LNil})
}

func functionTopic(name string) topic {
	return func(m *manual.Manual) string { return m.DescribeFunction(m.Module().Function(name)) }
}

func methodTopic(kind, name string) topic {
	return func(m *manual.Manual) string { return m.DescribeFunction(m.Class(kind).Function(name)) }
}

func (c *call) help(what lua.LValue) string {
	m := must(manual.Read())(c)
	if len(c.args) == 0 {
		return m.Overview()
	}

	o, _ := as[object](what)
	switch what := what.(type) {
	case lua.LString:
		return must(m.Lookup(string(what)))(c)
	case *lua.LFunction:
		if len(what.Upvalues) == 1 {
			if about, ok := as[topic](what.Upvalues[0].Value()); ok {
				return about(m)
			}
		}
	case *lua.LTable:
		if what.Metatable == c.moduleMeta {
			return m.Overview()
		}
		o, _ = recordOf(what)
	}
	if o == nil {
		c.failf(`there is no help on %s; pass a function, a method or an object of the module, or a name such as "eigen"`, describe(what))
	}

	if class := m.Class(o.kind()); class != nil {
		return m.DescribeClass(class)
	}
	return o.String() // Plugins and their values describe themselves.
}

// printHelp is the prompt's global help.
var printHelp = function{"help(what)", 0, 1, func(c *call) lua.LValue {
	_, err := fmt.Fprintln(c.config.Stdout, c.help(c.arg(1)))
	c.check(err)
	return nil
}}
