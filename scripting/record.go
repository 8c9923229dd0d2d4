package scripting

import (
	"fmt"
	"slices"

	lua "github.com/yuin/gopher-lua"
)

// A record describes a Lua table that the module returned, such as a result.
// Scripts may iterate over it and add to it, but reading an absent name is an error.
type record interface {
	object
	fields() []string
	// missing computes a field that the table does not hold, or returns nil.
	missing(c *call, name string) lua.LValue
}

const recordKey = "__record"

// newRecord returns an empty table that r describes.
func (c *call) newRecord(r record) *lua.LTable {
	meta := c.L.CreateTable(0, 3)
	meta.RawSetString(recordKey, c.wrap(r))
	meta.RawSetString("__index", c.recordMeta.RawGetString("__index"))
	meta.RawSetString("__tostring", c.recordMeta.RawGetString("__tostring"))
	t := c.L.CreateTable(0, len(r.fields()))
	t.Metatable = meta
	return t
}

func recordOf(t *lua.LTable) (record, bool) {
	meta, ok := t.Metatable.(*lua.LTable)
	if !ok {
		return nil, false
	}
	return as[record](meta.RawGetString(recordKey))
}

// newRecordMeta builds the metamethods that records share.
func (s *session) newRecordMeta(L *lua.LState) *lua.LTable {
	receiver := func(c *call) record {
		r, ok := recordOf(c.L.CheckTable(1))
		if !ok {
			c.reject(c.arg(1), "the receiver", "a result")
		}
		return r
	}
	return s.newMeta(L, map[string]func(*call) lua.LValue{
		"__tostring": func(c *call) lua.LValue { return lua.LString(receiver(c).String()) },
		"__index": func(c *call) lua.LValue {
			key, ok := c.arg(2).(lua.LString)
			if !ok {
				return lua.LNil
			}
			r := receiver(c)
			value := r.missing(c, string(key))
			if value == nil {
				c.check(unknownField(r, string(key)))
			}
			return value
		},
	})
}

func unknownField(r record, name string) error {
	if _, ofSolutions := methods["solution"][name]; ofSolutions && slices.Contains(r.fields(), "vector") {
		return fmt.Errorf("%s has no method %s, but its vector may: write result.vector:%[2]s", withArticle(r.kind()), name)
	}
	return unknownName{r.kind() + " field", name, r.fields()}
}
