package manual

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	tableLine    = regexp.MustCompile(`^local (\w+) = \{\}$`)
	functionLine = regexp.MustCompile(`^function ((\w+)[.:])(\w+)\((.*)\) end$`)
)

// A parser reads the part of LuaLS's annotations that the package comment describes.
type parser struct {
	manual Manual
	tables map[string]*Class // by the name of the local that holds their functions

	// The entry that is being read:
	text     []string
	class    *Class
	function Function
}

func parse(source string) (*Manual, error) {
	p := &parser{tables: map[string]*Class{}}
	for i, line := range strings.Split(source, "\n") {
		if err := p.line(strings.TrimSpace(line)); err != nil {
			return nil, fmt.Errorf("line %d of the definitions: %w", i+1, err)
		}
	}
	return &p.manual, nil
}

func (p *parser) line(line string) error {
	if tagged, ok := strings.CutPrefix(line, "---@"); ok {
		tag, rest, _ := strings.Cut(tagged, " ")
		return p.tag(tag, rest)
	}
	if text, ok := strings.CutPrefix(line, "---"); ok {
		p.text = append(p.text, text)
		return nil
	}

	// Any other line ends the entry.
	defer func() { p.text, p.class, p.function = nil, nil, Function{} }()
	if match := tableLine.FindStringSubmatch(line); match != nil {
		p.tables[match[1]] = p.class
	} else if match := functionLine.FindStringSubmatch(line); match != nil {
		return p.addFunction(p.tables[match[2]], match[1], match[3], match[4])
	} else if strings.HasPrefix(line, "function") {
		return errors.New("a function is written as: function sp.name(a, b) end")
	}
	return nil
}

func (p *parser) tag(tag, rest string) error {
	switch tag {
	case "class":
		return p.addClass(rest)
	case "field":
		if p.class == nil {
			return errors.New("a @field must follow its @class")
		}
		if !strings.HasPrefix(rest, "[") {
			p.class.fields = append(p.class.fields, readValue(rest))
		}
	case "param":
		p.function.Parameters = append(p.function.Parameters, readValue(rest))
	case "return":
		p.function.returns, _ = cutType(rest)
	case "meta", "operator", "generic", "overload": // for editors only; the text says the same in words
	default:
		return fmt.Errorf("unknown tag @%s", tag)
	}
	return nil
}

// addClass reads "name: parent, parent".
func (p *parser) addClass(heading string) error {
	names := strings.FieldsFunc(heading, func(r rune) bool { return strings.ContainsRune(":, ", r) })
	if len(names) == 0 || p.manual.Class(names[0]) != nil {
		return errors.New("a @class needs a name of its own")
	}
	p.class = &Class{Name: names[0], Text: strings.Join(p.text, " ")}
	for _, name := range names[1:] {
		parent := p.manual.Class(name)
		if parent == nil {
			return fmt.Errorf("the class %s must come before those that inherit from it", name)
		}
		p.class.parents = append(p.class.parents, parent)
	}
	p.manual.Classes = append(p.manual.Classes, p.class)
	return nil
}

func (p *parser) addFunction(owner *Class, receiver, name, arguments string) error {
	f := p.function
	f.Name, f.Text, f.receiver = name, strings.Join(p.text, " "), receiver
	described := func(argument string, parameter Value) bool { return argument == parameter.Name }
	switch {
	case owner == nil:
		return fmt.Errorf("%s%s belongs to no class", receiver, name)
	case f.Text == "":
		return fmt.Errorf("%s%s has no text", receiver, name)
	case !slices.EqualFunc(strings.Fields(strings.ReplaceAll(arguments, ",", " ")), f.Parameters, described):
		return fmt.Errorf("%s%s needs a @param for each of its arguments, in order", receiver, name)
	}
	owner.functions = append(owner.functions, f)
	return nil
}

// readValue reads "name[?] type [text]".
func readValue(line string) (v Value) {
	name, rest, _ := strings.Cut(line, " ")
	v.Name, v.Optional = strings.CutSuffix(name, "?")
	v.Type, v.Text = cutType(rest)
	return v
}

// cutType splits a line at its first blank outside brackets.
func cutType(line string) (typ, text string) {
	depth := 0
	for i, r := range line {
		switch {
		case strings.ContainsRune("(<{", r):
			depth++
		case strings.ContainsRune(")>}", r):
			depth--
		case r == ' ' && depth == 0:
			return line[:i], line[i+1:]
		}
	}
	return line, ""
}
