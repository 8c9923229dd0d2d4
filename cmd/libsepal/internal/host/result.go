package host

import (
	"errors"
	"fmt"
	"sync"

	"github.com/sepalfem/sepal/elements/forms"
	"github.com/sepalfem/sepal/scripting"
	"github.com/sepalfem/sepal/tensor"
)

// A Result is the result of a solve. It never changes.
type Result struct {
	scripting.Result
	fields []func() forms.Expr // made once, since a caller may ask for one point at a time
}

func newResult(found scripting.Result) *Result {
	r := &Result{Result: found}
	for _, v := range found.Vectors {
		r.fields = append(r.fields, sync.OnceValue(func() forms.Expr { return found.Space.Field(v) }))
	}
	return r
}

func (*Result) kind() string { return "result" }

// At does the work of sepal_result_at.
func (r *Result) At(base int, mode, component, axes, count int64, points, values *float64) error {
	if r.Space == nil {
		return errors.New("the problem was stated by matrices, so its vectors have no points; use sepal_result_entries")
	}
	k, err := r.mode(base, mode)
	if err != nil {
		return err
	}
	c, err := offset("the component", component, base, int64(r.Space.Components()))
	if err != nil {
		return err
	}
	field, bases, place := r.fields[k](), r.Space.Bases(), forms.Point{}
	if field.Components() > 1 {
		field = field.Component(c)
	}
	return tabulate("points", base, len(bases), axes, count, points, values, func(point []float64) (float64, error) {
		for j, b := range bases {
			place[b.Coordinate()] = point[j]
		}
		return field.At(place)
	})
}

// Entries does the work of sepal_result_entries.
func (r *Result) Entries(base int, mode, axes, count int64, indices *int64, values *float64) error {
	if r.Space != nil {
		return errors.New("the problem was stated by forms, so its modes are functions; use sepal_result_at")
	}
	k, err := r.mode(base, mode)
	if err != nil {
		return err
	}
	vector := r.vector(k)
	sizes := vector.Sizes()
	place := make([]int, len(sizes))
	return tabulate("indices", base, len(sizes), axes, count, indices, values, func(index []int64) (_ float64, err error) {
		for j, size := range sizes {
			if place[j], err = offset("the index", index[j], base, int64(size)); err != nil {
				return 0, fmt.Errorf("axis %d: %w", j+base, err)
			}
		}
		return vector.At(place...)
	})
}

// vector returns mode k. No other kind of vector leaves a script.
func (r *Result) vector(k int) tensor.Vector { return r.Vectors[k].(tensor.Vector) }

func (r *Result) mode(base int, mode int64) (int, error) {
	if err := checkBase(base); err != nil {
		return 0, err
	}
	return offset("the mode", mode, base, int64(len(r.Vectors)))
}

// tabulate stores the value at each of a caller's places, which must have the given dimension.
func tabulate[T any](name string, base, dimension int, axes, count int64, firstPlace *T, firstValue *float64,
	at func([]T) (float64, error)) error {
	if axes != int64(dimension) {
		return fmt.Errorf("axes is %d, but the problem has %d", axes, dimension)
	}
	places, err := view(name, firstPlace, count, axes)
	if err != nil {
		return err
	}
	values, err := view("values", firstValue, count, 1)
	if err != nil {
		return err
	}
	for k := range values {
		if values[k], err = at(places[k*dimension:][:dimension]); err != nil {
			return fmt.Errorf("item %d of the %s: %w", k+base, name, err)
		}
	}
	return nil
}
