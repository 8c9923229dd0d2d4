package scripting

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/sepalfem/sepal/internal/luavm"
)

// ErrIncomplete is wrapped by the error for input that ends inside a statement. None of it has run.
var ErrIncomplete = errors.New("the input ends inside a statement")

// interactiveName stands for the file in an interpreter's messages.
const interactiveName = "stdin"

// An Interpreter runs input piece by piece in one Lua state, in which sp is the module and help prints its help.
// It belongs to one goroutine at a time.
type Interpreter struct {
	session *session
	state   *lua.LState
	help    *lua.LFunction
	line    int   // the number of the next line of input
	refused error // why the host's globals could not be set
}

// NewInterpreter returns an interpreter, which must be closed. It takes no Params or Args.
func NewInterpreter(config Config) *Interpreter {
	config.Params = nil
	s, L := newSession(context.Background(), interactiveName, config)
	s.openModule(L)
	module := L.Get(-1)
	L.Pop(1)
	L.SetGlobal("sp", module)
	L.SetField(L.GetField(L.GetGlobal("package"), "loaded"), "sepal", module)
	help := newFunction(L, functionTopic("help"), func(L *lua.LState) int { return s.enter(L, "help", 1).invoke(printHelp) })
	L.SetGlobal("help", help)
	return &Interpreter{session: s, state: L, help: help, line: 1, refused: s.setGlobals(L)}
}

// Close ends the state and its plugins.
func (in *Interpreter) Close() { in.session.close(in.state) }

// Eval runs statements, or evaluates expressions and writes their values to Stdout. A local outside any block becomes
// a global. Variables outlast an error, and the cancelling of ctx. A call of os.exit gives an *ExitError, even for status 0.
func (in *Interpreter) Eval(ctx context.Context, source string) error {
	if in.refused != nil {
		return in.refused
	}
	source = strings.TrimSuffix(source, "\n") + "\n"
	chunk, err := luavm.LoadInteractive(in.state, source, interactiveName, in.line)
	if syntax, ok := errors.AsType[*luavm.Error](err); ok && syntax.Incomplete {
		return fmt.Errorf("%w: %w", err, ErrIncomplete)
	}
	in.line += strings.Count(source, "\n")
	if err != nil {
		return err
	}
	s := in.session
	s.abort(nil)
	s.ctx, s.abort = context.WithCancelCause(ctx)
	in.state.SetContext(s.ctx)
	values, err := luavm.Call(in.state, chunk, lua.MultRet)
	if err == nil && len(values) == 1 && values[0] == in.help {
		values, err = luavm.Call(in.state, in.help, 0) // The bare word asks for help too.
	}
	if err == nil && len(values) > 0 {
		err = in.print(values)
	}
	if exit, ok := errors.AsType[luavm.Exit](err); ok {
		return &ExitError{exit.Code}
	}
	return err
}

func (in *Interpreter) print(values []lua.LValue) (err error) {
	texts := make([]string, len(values))
	for i, v := range values {
		if texts[i], err = in.show(v, 0); err != nil {
			return err
		}
	}
	_, err = fmt.Fprintln(in.session.config.Stdout, strings.Join(texts, "\t"))
	return err
}

// show is tostring, but for a plain table gives the start of its contents.
func (in *Interpreter) show(v lua.LValue, depth int) (string, error) {
	const deepest, longest = 2, 30
	L := in.state
	if method := L.GetMetaField(v, "__tostring"); method != lua.LNil {
		text, err := luavm.Call(L, method, 1, v)
		if err != nil {
			return "", err
		}
		v, depth = text[0], 0
	}
	t, isTable := v.(*lua.LTable)
	switch {
	case v.Type() == lua.LTNumber:
		return luavm.Number(float64(v.(lua.LNumber))), nil
	case v.Type() == lua.LTString && depth > 0:
		return fmt.Sprintf("%q", v.String()), nil
	case !isTable:
		return v.String(), nil
	case depth == deepest:
		return "{...}", nil
	}
	var entries []string
	for key, value := luavm.Next(t, lua.LNil); key != lua.LNil; key, value = luavm.Next(t, key) {
		if len(entries) == longest {
			entries = append(entries, "...")
			break
		}
		name, keyErr := in.show(key, deepest)
		text, err := in.show(value, depth+1)
		if err = errors.Join(keyErr, err); err != nil {
			return "", err
		}
		switch {
		case key.Type() == lua.LTString:
			text = key.String() + " = " + text
		case key != lua.LNumber(len(entries)+1):
			text = "[" + name + "] = " + text
		}
		entries = append(entries, text)
	}
	return "{" + strings.Join(entries, ", ") + "}", nil
}

// Complete returns, in order, the names that begin as a path such as "sp.ei" or "V:in" does. It runs no Lua code.
func (in *Interpreter) Complete(path string) []string {
	split := strings.LastIndexAny(path, ".:") + 1
	var owner lua.LValue = in.state.G.Global
	for name := range strings.FieldsFuncSeq(path[:split], func(r rune) bool { return r == '.' || r == ':' }) {
		t, ok := owner.(*lua.LTable)
		if !ok {
			return nil
		}
		owner = t.RawGetString(name)
	}
	var names, matches []string
	if t, ok := owner.(*lua.LTable); ok {
		each(t, func(key, _ lua.LValue) {
			if key.Type() == lua.LTString {
				names = append(names, key.String())
			}
		})
		if r, ok := recordOf(t); ok {
			names = append(names, r.fields()...)
		}
	} else if o, ok := as[object](owner); ok && path[split-1] == ':' {
		names = slices.Collect(maps.Keys(methods[o.kind()]))
	} else if ok {
		names = slices.Collect(maps.Keys(properties[o.kind()]))
	}
	for _, name := range names {
		if strings.HasPrefix(name, path[split:]) {
			matches = append(matches, path[:split]+name)
		}
	}
	slices.Sort(matches)
	return slices.Compact(matches)
}
