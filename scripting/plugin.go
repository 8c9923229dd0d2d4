package scripting

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/sepalfem/sepal/internal/manual"
	"github.com/sepalfem/sepal/plugins"
)

// A plugin is open until the run ends. It describes the table that sp.plugin returns.
type plugin struct {
	*plugins.Client
	table *lua.LTable
}

func (*plugin) kind() string                     { return "plugin" }
func (*plugin) missing(*call, string) lua.LValue { return nil }
func (p *plugin) name() string                   { return p.Description().Name }

func (p *plugin) fields() (names []string) {
	for _, f := range p.Description().Functions {
		names = append(names, f.Name)
	}
	return names
}

// String is the plugin's manual.
func (p *plugin) String() string {
	var out strings.Builder
	out.WriteString(withSummary("plugin "+p.name(), p.Description().Summary))
	for _, f := range p.Description().Functions {
		out.WriteString("\n  " + strings.ReplaceAll(describeFunction(f), "\n", "\n  "))
	}
	return out.String()
}

// describeFunction gives a line to the function, and one to each of its parameters.
func describeFunction(f plugins.Function) string {
	lines := []string{withSummary(usage(f), f.Summary)}
	for _, parameter := range slices.Concat(f.Arguments, f.Options) {
		kind := string(parameter.Kind)
		if parameter.Default != nil {
			kind += ", default " + summarise(parameter.Default)
		} else if parameter.Optional {
			kind += ", optional"
		}
		lines = append(lines, withSummary(fmt.Sprintf("  %s (%s)", parameter.Name, kind), parameter.Summary))
	}
	return strings.Join(lines, "\n")
}

func withSummary(heading, summary string) string {
	if summary == "" {
		return heading
	}
	return heading + ": " + summary
}

// usage shows how a function is called, as in "read(path, { unit = })".
func usage(f plugins.Function) string {
	var parts, options []string
	for _, p := range f.Arguments {
		parts = append(parts, p.Name)
	}
	for _, p := range f.Options {
		options = append(options, p.Name+" =")
	}
	if len(options) > 0 {
		parts = append(parts, "{ "+strings.Join(options, ", ")+" }")
	}
	return f.Name + "(" + strings.Join(parts, ", ") + ")"
}

func init() {
	functions["plugin"] = function{"sp.plugin(name)", 1, 1, openPlugin}
}

func openPlugin(c *call) lua.LValue {
	name := c.text(c.arg(1), "the name")
	key := name
	if strings.Contains(filepath.ToSlash(name), "/") {
		key = must(filepath.Abs(name))(c)
	}
	if p, ok := c.opened[key]; ok {
		return p.table
	}
	config := c.config.Plugins
	if config.Bundled == nil {
		config.Bundled = BundledPlugins()
	}
	p := &plugin{Client: must(plugins.Open(c.ctx, name, config))(c)}
	if c.opened == nil {
		c.opened = map[string]*plugin{}
	}
	c.opened[key], p.table = p, c.newRecord(p)
	for _, f := range p.Description().Functions {
		p.table.RawSetString(f.Name, c.pluginFunction(p, f))
	}
	return p.table
}

func (s *session) closePlugins() {
	for _, p := range s.opened {
		_ = p.Close() // The script has all its answers, whatever way the plugin ends.
	}
}

func (c *call) pluginFunction(p *plugin, f plugins.Function) *lua.LFunction {
	s := c.session
	bound := function{usage: p.name() + "." + usage(f), max: len(f.Arguments) + min(1, len(f.Options))}
	for i, argument := range f.Arguments {
		if argument.Default == nil && !argument.Optional {
			bound.min = i + 1
		}
	}
	bound.run = func(c *call) lua.LValue {
		in := c.pluginValues(p, f, bound)
		c.name = "" // The client's errors name the plugin.
		return c.pluginResult(p, must(p.Call(c.ctx, f.Name, in))(c))
	}
	about := func(*manual.Manual) string { return p.name() + "." + describeFunction(f) }
	return newFunction(c.L, about, func(L *lua.LState) int {
		c := s.enter(L, p.name()+"."+f.Name, 1)
		if c.arg(1) == p.table {
			c.failf("a plugin's functions are called with a dot, as in %s", bound.usage)
		}
		return c.invoke(bound)
	})
}
