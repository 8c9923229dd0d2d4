package manual

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/sepalfem/sepal/internal/suggest"
)

const (
	width  = 100 // of the text, in characters
	indent = "  "
)

// Overview lists the module's functions and the kinds of object.
func (m *Manual) Overview() string {
	var kinds []string
	for _, c := range m.Classes {
		if c != m.Module() && !c.isOptions() {
			kinds = append(kinds, shortType(c.Name))
		}
	}
	return m.DescribeClass(m.Module()) + "\n\n" + wrap("", "", "For more, pass a function, a method, an object or its name: "+
		`sp.help(sp.eigen), sp.help(V.integral), sp.help("Result"). The kinds of object are `+strings.Join(kinds, ", ")+".")
}

// DescribeClass returns the help on a kind of object: its fields, and a line for each method.
func (m *Manual) DescribeClass(c *Class) string {
	lines := []string{wrap("", "", shortType(c.Name)+": "+c.Text)}
	fields, functions := c.Fields(), c.Functions()
	if len(fields)+len(functions) > 0 {
		lines = append(lines, "")
	}
	for _, field := range fields {
		field.Name = "." + field.Name
		lines = append(lines, field.describe(indent))
	}
	for _, f := range functions {
		lines = append(lines, item(indent, f.call(), firstSentence(f.Text)))
	}
	return strings.Join(lines, "\n")
}

// DescribeFunction returns the help on the ways to call a function, with all of its options.
func (m *Manual) DescribeFunction(ways []Function) string {
	var lines []string
	var listed []Value // Options that the ways share are listed once.
	for _, f := range ways {
		lines = append(lines, "", f.heading(), wrap(indent, indent, f.Text))
		if len(f.Parameters) > 0 {
			lines = append(lines, "")
		}
		for _, parameter := range f.Parameters {
			options := m.Options(parameter)
			if options == nil {
				lines = append(lines, parameter.describe(indent))
				continue
			}

			parameter.Type = "table"
			lines = append(lines, parameter.describe(indent))
			var repeated []string
			for _, option := range options.Fields() {
				if slices.Contains(listed, option) {
					repeated = append(repeated, option.Name)
				} else {
					lines, listed = append(lines, option.describe(indent+indent)), append(listed, option)
				}
			}
			if len(repeated) > 0 {
				lines = append(lines, item(indent+indent, "as above", strings.Join(repeated, ", ")))
			}
		}
	}
	return strings.TrimSpace(strings.Join(lines, "\n"))
}

// Lookup returns the help on all that has a name, such as "eigen", "sp.eigen", "V:integral" or "Result". The name of a
// field or an option gives the help on what has it.
func (m *Manual) Lookup(name string) (string, error) {
	cut := strings.LastIndexAny(name, ".:") + 1
	owner, member := name[:cut], name[cut:]
	if name == "sp" || name == moduleClass {
		return m.Overview(), nil
	}

	var found, known []string
	for _, c := range m.Classes {
		if ways := named(c.functions, member); len(ways) > 0 && (owner != "sp." || c == m.Module()) {
			found = append(found, m.DescribeFunction(ways))
		}
		for _, f := range c.functions {
			known = append(known, f.Name)
		}
	}
	if c := m.Class(name); c != nil && !c.isOptions() {
		found = append(found, m.DescribeClass(c))
	}
	if len(found) == 0 {
		found = m.mentions(member)
	}
	if len(found) == 0 {
		if nearest, likely := suggest.Nearest(member, known); likely {
			return "", fmt.Errorf("there is no help on %.40q; did you mean %q?", name, nearest)
		}
		return "", fmt.Errorf("there is no help on %.40q; sp.help() lists what there is", name)
	}
	return strings.Join(found, "\n\n"), nil
}

// mentions describes each field and option of a name.
func (m *Manual) mentions(name string) (found []string) {
	for _, c := range m.Classes {
		for _, field := range c.fields {
			if field.Name != name {
				continue
			}
			heading := "A field of " + shortType(c.Name)
			if c.isOptions() {
				heading = "An option of " + strings.Join(m.takers(field), ", ")
			}
			found = append(found, heading+"\n"+field.describe(indent))
		}
	}
	return found
}

// takers lists the functions and methods that take an option.
func (m *Manual) takers(option Value) (names []string) {
	takes := func(parameter Value) bool {
		options := m.Options(parameter)
		return options != nil && slices.Contains(options.Fields(), option)
	}
	for _, c := range m.Classes {
		for _, f := range c.functions {
			if slices.ContainsFunc(f.Parameters, takes) {
				names = append(names, f.receiver+f.Name)
			}
		}
	}
	return slices.Compact(names)
}

// call writes "sp.eigen(a [, options])".
func (f Function) call() string {
	var arguments strings.Builder
	for i, parameter := range f.Parameters {
		switch {
		case parameter.Optional && i == 0:
			arguments.WriteString("[" + parameter.Name + "]")
		case parameter.Optional:
			arguments.WriteString(" [, " + parameter.Name + "]")
		case i == 0:
			arguments.WriteString(parameter.Name)
		default:
			arguments.WriteString(", " + parameter.Name)
		}
	}
	return f.receiver + f.Name + "(" + arguments.String() + ")"
}

// heading adds to the call what it returns, unless that depends on the arguments.
func (f Function) heading() string {
	if f.returns == "" || openType(f.returns) {
		return f.call()
	}
	return f.call() + " → " + shortType(f.returns)
}

// openType reports whether a type tells a reader nothing: any, or the T of a @generic.
func openType(name string) bool { return name == "any" || strings.TrimSuffix(name, "[]") == "T" }

func (v Value) describe(margin string) string {
	if openType(v.Type) {
		return item(margin, v.Name, v.Text)
	}
	typ := shortType(v.Type)
	if !strings.HasPrefix(typ, "(fun") {
		typ = "(" + typ + ")"
	}
	return item(margin, v.Name+" "+typ, v.Text)
}

// item writes one entry of a list.
func item(margin, label, text string) string {
	if text != "" {
		label += ": " + text
	}
	return wrap(margin, margin+indent+indent, label)
}

// sentenceEnd is a full stop, but not the last of three, before a blank.
var sentenceEnd = regexp.MustCompile(`[^.]\. `)

func firstSentence(text string) string {
	if end := sentenceEnd.FindStringIndex(text); end != nil {
		text = text[:end[1]-1]
	}
	return strings.TrimSuffix(text, ".")
}

// wrap breaks a paragraph into lines, of which the first has a margin of its own.
func wrap(first, margin, text string) string {
	var lines []string
	line := first
	for i, word := range strings.Fields(text) {
		switch {
		case i == 0:
			line += word
		case utf8.RuneCountInString(line+" "+word) > width:
			lines, line = append(lines, line), margin+word
		default:
			line += " " + word
		}
	}
	return strings.Join(append(lines, line), "\n")
}
