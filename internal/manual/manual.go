// Package manual describes the Lua module, for editors and for sp.help.
//
// Its one source is sepal.d.lua, a definition file of the Lua language server (LuaLS). Editors get that file as it is,
// and help is read from it. A test in package scripting holds it against the module.
//
// # Adding an entry
//
// An entry is a run of comment lines, of which the text comes first and the tags follow. Its first sentence must stand
// alone, since lists show no more. A tag takes one line, and a type has blanks only inside brackets.
//
//   - A function ends in "function sp.name(a, b) end", and has a @param for each argument. One that can be called in
//     several ways has an entry for each.
//   - A kind of object is a @class: sepal.HistoryEntry for the kind "history entry". Its properties are @fields. If it
//     has methods, it ends in "local V = {}", and they end in "function V:name(a, b) end".
//   - A table of options is a @class whose name ends in Options. Help lists its @fields under the parameter.
package manual

import (
	_ "embed"
	"slices"
	"strings"
	"sync"
)

// Definitions is the definition file.
//
//go:embed sepal.d.lua
var Definitions string

// moduleClass is the class of the module itself, and with a dot the prefix of all the others.
const moduleClass = "sepal"

// A Manual is what the definition file says.
type Manual struct {
	Classes []*Class // in the order written
}

// A Class is the module, a kind of object, or a table of options.
type Class struct {
	Name, Text string
	parents    []*Class
	fields     []Value
	functions  []Function
}

// A Function is one way to call a function or a method.
type Function struct {
	Name, Text string
	Parameters []Value
	receiver   string // as in a call: "sp." or "V:"
	returns    string
}

// A Value is a parameter or a field. The name of a parameter that may be repeated is "...".
type Value struct {
	Name, Type, Text string
	Optional         bool
}

// Read returns the manual, which must not be changed.
var Read = sync.OnceValues(func() (*Manual, error) { return parse(Definitions) })

// Module returns the class whose functions are those of the module.
func (m *Manual) Module() *Class { return m.Class(moduleClass) }

// Class returns the class of a type or of a kind of object, or nil. Letter case and blanks do not count.
func (m *Manual) Class(name string) *Class {
	name = strings.ReplaceAll(shortType(name), " ", "")
	for _, c := range m.Classes {
		if strings.EqualFold(shortType(c.Name), name) {
			return c
		}
	}
	return nil
}

// Options returns the class of a parameter if it is a table of options, or else nil.
func (m *Manual) Options(parameter Value) *Class {
	if c := m.Class(parameter.Type); c != nil && c.isOptions() {
		return c
	}
	return nil
}

func (c *Class) isOptions() bool { return strings.HasSuffix(c.Name, "Options") }

// Fields returns the named fields of the class, and then those that it inherits.
func (c *Class) Fields() []Value {
	fields := slices.Clone(c.fields)
	for _, parent := range c.parents {
		fields = append(fields, parent.Fields()...)
	}
	return fields
}

// Functions returns the functions or methods of the class, and then those that it inherits and has not yet got.
func (c *Class) Functions() []Function {
	functions := slices.Clone(c.functions)
	for _, parent := range c.parents {
		inherited := slices.DeleteFunc(parent.Functions(), func(f Function) bool { return len(named(functions, f.Name)) > 0 })
		functions = append(functions, inherited...)
	}
	return functions
}

// Function returns the ways to call one function or method of the class.
func (c *Class) Function(name string) []Function { return named(c.Functions(), name) }

func named(functions []Function, name string) []Function {
	return slices.DeleteFunc(slices.Clone(functions), func(f Function) bool { return f.Name != name })
}

// shortType drops the prefix from the classes in a type.
func shortType(text string) string { return strings.ReplaceAll(text, moduleClass+".", "") }
