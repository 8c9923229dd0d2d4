package plugins

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"reflect"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/suggest"
	"github.com/sepalfem/sepal/operators"
)

// Values are the arguments and options of a call, by name. Each getter returns zero for an optional value that was left
// out. Asking for a name that the function does not declare, or with the getter of another kind, makes the call fail.
type Values map[string]any

func get[T any](v Values, name string, readAs ...Kind) T {
	value, ok := v[name].(T)
	if !ok {
		v.checkRead(name, readAs)
	}
	return value
}

// Has reports whether the value was given, or has a default.
func (v Values) Has(name string) bool { return get[any](v, name, kinds...) != nil }

// Number returns a number.
func (v Values) Number(name string) float64 { return get[float64](v, name, Number) }

// Integer returns an integer.
func (v Values) Integer(name string) int { return get[int](v, name, Integer) }

// Text returns a text or a path.
func (v Values) Text(name string) string { return get[string](v, name, Text, Path) }

// Boolean returns a boolean.
func (v Values) Boolean(name string) bool { return get[bool](v, name, Boolean) }

// Numbers returns a list of numbers, or a curve.
func (v Values) Numbers(name string) []float64 { return get[[]float64](v, name, Numbers, Curve) }

// Matrix returns a matrix or a surface, with no gaps between its rows.
func (v Values) Matrix(name string) core.Matrix { return get[core.Matrix](v, name, Matrix, Surface) }

// Vector returns a vector of the plugin's format.
func (v Values) Vector(name string) core.Vector { return get[core.Vector](v, name, Vector) }

// Basis returns a basis.
func (v Values) Basis(name string) *Samples { return get[*Samples](v, name, Basis) }

// maxNumbers is the most numbers in one argument: 1 GiB.
const maxNumbers = 1 << 27

func sortedKeys[M ~map[string]V, V any](m M) []string { return slices.Sorted(maps.Keys(m)) }

func finite(lists ...[]float64) bool {
	return !slices.ContainsFunc(lists, func(x []float64) bool { return !linalg.Finite(x) })
}

func (d Description) function(name string) (Function, error) {
	var names []string
	for _, f := range d.Functions {
		if names = append(names, f.Name); f.Name == name {
			return f, nil
		}
	}
	return Function{}, suggest.Unknown("function", name, names)
}

// admit returns the values as the function receives them. Admitting them again changes nothing.
func (f Function) admit(ctx context.Context, in Values) (Values, error) {
	var names []string
	var bases, others []Parameter
	for _, p := range f.parameters() {
		if names = append(names, p.Name); p.Kind == Basis {
			bases = append(bases, p)
		} else {
			others = append(others, p)
		}
	}
	for _, name := range sortedKeys(in) {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("%s: %w", f.Name, suggest.Unknown("option", name, names))
		}
	}
	out := Values{}
	for _, p := range append(bases, others...) {
		value := in[p.Name]
		if value == nil {
			value = p.Default
		}
		var err error
		switch {
		case value == nil && p.Optional:
		case value == nil:
			err = errors.New("is missing")
		case p.Kind == Curve || p.Kind == Surface:
			out[p.Name], err = sample(ctx, p.Kind, value, out.Basis(bases[0].Name))
		default:
			out[p.Name], err = p.Kind.convert(value)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %s %w", f.Name, p.Name, err)
		}
	}
	return out, nil
}

// convert returns the value in the kind's own type. Its errors, like those of what it calls, lack their subject.
func (k Kind) convert(value any) (any, error) {
	switch k {
	case Number:
		return toNumber(value)
	case Integer:
		x, err := toNumber(value)
		if err != nil || x != math.Trunc(x) || math.Abs(x) > 1<<53 {
			return nil, mismatch("an integer", value)
		}
		return int(x), nil
	case Boolean:
		if _, ok := value.(bool); !ok {
			return nil, mismatch("true or false", value)
		}
	case Text, Path:
		text, ok := value.(string)
		if !ok || k == Path && text == "" {
			return nil, mismatch("a "+string(k), value)
		}
		if k == Path {
			return filepath.Abs(text)
		}
	case Numbers:
		return toNumbers(value)
	case Matrix:
		return toMatrix(value)
	case Basis:
		return toSamples(value)
	}
	return value, nil
}

func mismatch(wanted string, value any) error {
	switch value.(type) {
	case string:
		return fmt.Errorf("must be %s, not the text %.40q", wanted, value)
	case bool, int, float64, nil:
		return fmt.Errorf("must be %s, not %v", wanted, value)
	case []any, []float64:
		return fmt.Errorf("must be %s, not a list", wanted)
	}
	return fmt.Errorf("must be %s, not a value of type %T", wanted, value)
}

func toNumber(value any) (float64, error) {
	switch v := reflect.ValueOf(value); {
	case v.CanInt():
		return float64(v.Int()), nil
	case v.CanUint():
		return float64(v.Uint()), nil
	case v.CanFloat() && finite([]float64{v.Float()}):
		return v.Float(), nil
	}
	return 0, mismatch("a finite number", value)
}

func isList(v reflect.Value) bool { return v.Kind() == reflect.Slice || v.Kind() == reflect.Array }

func toNumbers(value any) ([]float64, error) {
	if list, ok := value.([]float64); ok && finite(list) {
		return slices.Clone(list), nil
	}
	v := reflect.ValueOf(value)
	if !isList(v) {
		return nil, mismatch("a list of numbers", value)
	}
	list := make([]float64, v.Len())
	for i := range list {
		var err error
		if list[i], err = toNumber(v.Index(i).Interface()); err != nil {
			return nil, fmt.Errorf("at entry %d %w", i+1, err)
		}
	}
	return list, nil
}

// sound reports whether a matrix has the data for its size.
func sound(m core.Matrix) bool {
	return m.Rows >= 0 && m.Cols >= 0 && (m.Rows == 0 || m.Cols == 0 || m.Stride >= m.Cols && len(m.Data) >= (m.Rows-1)*m.Stride+m.Cols)
}

func checkSize(rows, cols int) error {
	if float64(rows)*float64(cols) > maxNumbers {
		return fmt.Errorf("needs %d × %d numbers, which is past the limit of %d", rows, cols, maxNumbers)
	}
	return nil
}

func toMatrix(value any) (m core.Matrix, err error) {
	switch given := value.(type) {
	case core.Matrix:
		if !sound(given) {
			return m, fmt.Errorf("has too little data for a matrix of size %d × %d", given.Rows, given.Cols)
		}
		if m = given.Clone(); !finite(m.Data) {
			return m, errors.New("holds a number that is not finite")
		}
		return m, nil
	case *operators.Matrix:
		if err := checkSize(given.Dims()); err != nil {
			return m, err
		}
		m = core.NewMatrix(given.Dims())
		for _, e := range given.Entries() {
			m.Set(e.Row, e.Col, e.Value)
		}
		return m, nil
	}
	rows := reflect.ValueOf(value)
	if !isList(rows) {
		return m, mismatch("a matrix or a list of rows", value)
	}
	for i := range rows.Len() {
		row, err := toNumbers(rows.Index(i).Interface())
		if err != nil {
			return m, fmt.Errorf("in row %d %w", i+1, err)
		}
		if i > 0 && len(row) != m.Cols {
			return m, fmt.Errorf("has rows of different sizes: %d numbers in row 1, and %d in row %d", m.Cols, len(row), i+1)
		}
		m = core.Matrix{Rows: i + 1, Cols: len(row), Stride: len(row), Data: append(m.Data, row...)}
	}
	return m, nil
}

// plain returns a function's result in the few types that callers see. It leaves to other what is not plain data.
func plain(value any, depth int, other func(any) (any, error)) (any, error) {
	const deepest = 32
	if depth > deepest {
		return nil, fmt.Errorf("the result is nested more than %d deep", deepest)
	}
	numbers := func(x ...float64) error {
		if slices.ContainsFunc(x, math.IsNaN) {
			return errors.New("the result holds NaN")
		}
		return nil
	}
	switch given := value.(type) {
	case nil, bool, int, string:
		return value, nil
	case float64:
		return given, numbers(given)
	case []float64:
		return given, numbers(given...)
	case core.Matrix:
		if !sound(given) {
			return nil, fmt.Errorf("the result has too little data for a matrix of size %d × %d", given.Rows, given.Cols)
		}
		given = given.Clone()
		return given, numbers(given.Data...)
	}
	own, err := other(value)
	if err == nil {
		return own, nil
	}
	switch v := reflect.ValueOf(value); {
	case v.CanInt():
		return int(v.Int()), nil
	case v.CanUint():
		return int(v.Uint()), nil
	case v.CanFloat():
		return v.Float(), numbers(v.Float())
	case v.Kind() == reflect.String:
		return v.String(), nil
	case isList(v):
		list := make([]any, v.Len())
		for i := range list {
			if list[i], err = plain(v.Index(i).Interface(), depth+1, other); err != nil {
				return nil, err
			}
		}
		return list, nil
	case v.Kind() == reflect.Map && v.Type().Key().Kind() == reflect.String:
		record := map[string]any{}
		for key, entry := range v.Seq2() {
			if record[key.String()], err = plain(entry.Interface(), depth+1, other); err != nil {
				return nil, err
			}
		}
		return record, nil
	}
	return nil, fmt.Errorf("a result of type %T is not plain data, a dictionary, a format or a vector: %w", value, err)
}
