package scripting

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// An object is an immutable Go value held by a script. String is what print shows.
type object interface {
	fmt.Stringer
	kind() string // a noun, which is also the key of its methods and properties
}

// An indexed object answers #o and o[i].
type indexed interface {
	length() int
	at(c *call, i lua.LValue) lua.LValue
}

// The methods and read-only properties of objects, by kind and then by name.
// Like functions, they are filled from init.
var (
	methods    = map[string]map[string]function{}
	properties = map[string]map[string]func(*call) lua.LValue{}
)

func addMethod(name string, f function, kinds ...string) { add(methods, name, f, kinds) }

func addProperty(name string, get func(*call) lua.LValue, kinds ...string) {
	add(properties, name, get, kinds)
}

func add[T any](registry map[string]map[string]T, name string, member T, kinds []string) {
	for _, kind := range kinds {
		if registry[kind] == nil {
			registry[kind] = map[string]T{}
		}
		registry[kind][name] = member
	}
}

// wrap hands an object to Lua.
func (c *call) wrap(o object) lua.LValue {
	return &lua.LUserData{Value: o, Env: c.L.Env, Metatable: c.objectMeta}
}

// as returns the Go value behind v, if it is a T.
func as[T any](v lua.LValue) (value T, ok bool) {
	if data, isData := v.(*lua.LUserData); isData {
		value, ok = data.Value.(T)
	}
	return value, ok
}

func is[T any](v lua.LValue) bool {
	_, ok := as[T](v)
	return ok
}

// expect returns the T behind v, or raises an error that says what was wanted.
func expect[T any](c *call, v lua.LValue, what, want string) T {
	value, ok := as[T](v)
	if !ok {
		c.reject(v, what, want)
	}
	return value
}

// newObjectMeta builds the one metatable that all objects share.
func (s *session) newObjectMeta(L *lua.LState) *lua.LTable {
	meta := s.newMeta(L, map[string]func(*call) lua.LValue{
		"__index":    member,
		"__tostring": func(c *call) lua.LValue { return lua.LString(c.receiver().String()) },
		"__concat":   concatenate,
		"__newindex": func(c *call) lua.LValue {
			c.failf("%s cannot be changed; keep your own data in a table", describe(c.arg(1)))
			return nil
		},
		"__len": func(c *call) lua.LValue {
			return luaNumber(expect[indexed](c, c.arg(1), "the operand of #", "a field with components").length())
		},
		"__call": func(c *call) lua.LValue {
			c.failf("%s is not a function; is a * or a method such as :at missing?", describe(c.arg(1)))
			return nil
		},
		"__unm": func(c *call) lua.LValue { return c.combine('*', lua.LNumber(-1), c.arg(1)) },
	})
	for event, op := range map[string]byte{"__add": '+', "__sub": '-', "__mul": '*', "__div": '/', "__pow": '^', "__mod": '%'} {
		meta.RawSetString(event, s.handler(L, func(c *call) lua.LValue { return c.combine(op, c.arg(1), c.arg(2)) }))
	}
	return meta
}

func (s *session) newMeta(L *lua.LState, events map[string]func(*call) lua.LValue) *lua.LTable {
	meta := L.NewTable()
	for event, run := range events {
		meta.RawSetString(event, s.handler(L, run))
	}
	return meta
}

// handler makes a metamethod.
func (s *session) handler(L *lua.LState, run func(*call) lua.LValue) *lua.LFunction {
	return L.NewFunction(func(L *lua.LState) int {
		return s.enter(L, "", 1).invoke(function{max: variadic, run: run})
	})
}

// receiver returns the object that a metamethod was called on.
func (c *call) receiver() object { return expect[object](c, c.arg(1), "the receiver", "an object") }

func concatenate(c *call) lua.LValue {
	text := func(v lua.LValue) string {
		if o, ok := as[object](v); ok {
			return o.String()
		}
		if !lua.LVCanConvToString(v) {
			c.failf("cannot concatenate %s", describe(v))
		}
		return lua.LVAsString(v)
	}
	return lua.LString(text(c.arg(1)) + text(c.arg(2)))
}

// member answers o.name and o[i].
func member(c *call) lua.LValue {
	c.self = c.receiver()
	kind := c.self.kind()
	key, ok := c.arg(2).(lua.LString)
	if !ok {
		o, ok := c.self.(indexed)
		if !ok {
			c.failf("%s cannot be indexed by %s%s", withArticle(kind), describe(c.arg(2)), indexHint(c.self))
		}
		return o.at(c, c.arg(2))
	}
	name := string(key)
	if get, ok := properties[kind][name]; ok {
		return get(c)
	}
	f, ok := methods[kind][name]
	if !ok {
		c.check(unknownMember(kind, name))
	}
	c.permit("method", name, harmlessMethods)
	// The method is tied to the object that it was taken from. Otherwise
	// u.d(x, y) would pass for x:d(y), and give zero.
	return newFunction(c.L, methodTopic(kind, name), func(L *lua.LState) int {
		inner := c.enter(L, name, 2)
		if L.Get(1) != c.arg(1) {
			inner.failf("a method is called with a colon, as in %s", f.usage)
		}
		inner.self = c.self
		return inner.invoke(f)
	})
}

func unknownMember(kind, name string) error {
	var owners []string
	for _, other := range slices.Sorted(maps.Keys(methods)) {
		if _, ok := methods[other][name]; ok {
			owners = append(owners, withArticle(other))
		}
	}
	if len(owners) > 0 {
		return fmt.Errorf("%s is a method of %s, not of %s", name, strings.Join(owners, " or "), withArticle(kind))
	}
	if _, ok := elementaryFunctions[name]; ok {
		return fmt.Errorf("%s is a function of the module, not a method: write sp.%[1]s(f)", name)
	}
	valid := slices.AppendSeq(slices.Collect(maps.Keys(methods[kind])), maps.Keys(properties[kind]))
	return unknownName{kind + " member", name, valid}
}
