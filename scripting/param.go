package scripting

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/sepalfem/sepal/internal/suggest"
)

// A ParamError is a given parameter that the script does not take, or whose
// text is not of the default's type.
type ParamError struct {
	Name string // the parameter as it was given
	Err  error
}

func (e *ParamError) Error() string { return e.Err.Error() }
func (e *ParamError) Unwrap() error { return e.Err }

func init() {
	functions["param"] = function{"sp.param(name, default)", 2, 2, param}
}

func param(c *call) lua.LValue {
	name, value := c.text(c.arg(1), "the name"), c.arg(2)
	if name == "" || strings.Contains(name, "=") || name[0] == '-' {
		c.failf("%q cannot be written as name=value; choose another name", name)
	}
	if t := value.Type(); t != lua.LTNumber && t != lua.LTString && t != lua.LTBool {
		c.reject(value, "the default", "a number, a string or a boolean")
	}
	if text, given := c.config.Params[name]; given {
		var err error
		if value, err = parseLike(value, text); err != nil {
			// Kept, so that a pcall cannot turn it into a run with other values.
			c.params.refused = &ParamError{name, fmt.Errorf("%s: parameter %s %w, not %q", position(c.L), name, err, text)}
			c.abort(c.params.refused)
			c.check(c.params.refused)
		}
	}
	c.params.known[name] = true
	c.check(c.params.release())
	return value
}

// newArg returns the command line as the standalone Lua gives it to a script.
func newArg(L *lua.LState, script string, config Config) *lua.LTable {
	words := config.Args
	if words == nil {
		for _, name := range slices.Sorted(maps.Keys(config.Params)) {
			words = append(words, name+"="+config.Params[name])
		}
	}
	arg := newList(L, words, func(word string) lua.LValue { return lua.LString(word) })
	arg.RawSetInt(0, lua.LString(script))
	return arg
}

// parseLike reads text as a value of the model's type.
func parseLike(model lua.LValue, text string) (lua.LValue, error) {
	switch model.Type() {
	case lua.LTNumber:
		x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if err != nil || math.IsNaN(x) {
			return nil, fmt.Errorf("must be a number, like its default %s", describe(model))
		}
		return lua.LNumber(x), nil
	case lua.LTBool:
		switch strings.ToLower(text) {
		case "true", "yes", "on", "1":
			return lua.LTrue, nil
		case "false", "no", "off", "0":
			return lua.LFalse, nil
		}
		return nil, fmt.Errorf("must be true or false, like its default %s", model)
	}
	return lua.LString(text), nil
}

// parameters tracks which of the given names the script takes. While one is
// unaccounted for, the run may yet be refused, so its output is held back.
type parameters struct {
	script  string
	given   []string // sorted
	known   map[string]bool
	refused *ParamError
	warned  bool

	stdout  io.Writer
	held    bytes.Buffer
	reports []Report
	deliver func(Report)
}

func newParameters(script string, config Config) *parameters {
	return &parameters{
		script:  script,
		given:   slices.Sorted(maps.Keys(config.Params)),
		known:   map[string]bool{},
		stdout:  config.Stdout,
		deliver: config.OnReport,
	}
}

// unknown returns the error for the first given name that is not known, or nil.
func (p *parameters) unknown() *ParamError {
	for _, name := range p.given {
		switch {
		case p.known[name]:
		case len(p.known) == 0:
			return &ParamError{name, fmt.Errorf("%s: unknown parameter %q: the script takes none (it would declare one with sp.param)", p.script, name)}
		default:
			err := suggest.Unknown("parameter", name, slices.Collect(maps.Keys(p.known)))
			return &ParamError{name, fmt.Errorf("%s: %w", p.script, err)}
		}
	}
	return nil
}

func (p *parameters) pending() bool {
	return slices.ContainsFunc(p.given, func(name string) bool { return !p.known[name] })
}

// Write is the script's standard output.
func (p *parameters) Write(text []byte) (int, error) {
	if p.pending() {
		return p.held.Write(text)
	}
	return p.stdout.Write(text)
}

func (p *parameters) report(r Report) {
	if p.pending() {
		p.reports = append(p.reports, r)
	} else if p.deliver != nil {
		p.deliver(r)
	}
}

// release lets the held output go once every given name is known.
func (p *parameters) release() error {
	if p.pending() {
		return nil
	}
	_, err := p.held.WriteTo(p.stdout)
	for _, r := range p.reports {
		p.report(r)
	}
	p.reports = nil
	return err
}

// warnOfUnreadParameter speaks up once, before a solve that may be wasted.
func (c *call) warnOfUnreadParameter() {
	if err := c.params.unknown(); err != nil && !c.params.warned {
		c.params.warned = true
		c.warn(fmt.Sprintf("the script has not asked for the parameter %q yet; its output is held back until it does", err.Name))
	}
}
