package plot

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sepalfem/sepal/elements/forms"
)

// A Field is a scalar field and its name.
type Field struct {
	Name  string // for the legend, or the title of a panel
	Field forms.Expr
}

// Fields draws fields of one coordinate each as curves, and fields of two as panels
// of filled contours, each with a colour bar. A constant among them takes the first one's domain.
func Fields(ctx context.Context, path string, fields []Field, options Options) error {
	if err := options.check(path); err != nil {
		return err
	}
	axes := make([][]forms.Axis, len(fields))
	var domain []forms.Axis // for the fields that are constant
	for i, f := range fields {
		var err error
		if axes[i], err = options.Axes(f.Field); err != nil {
			return err
		}
		switch d := len(axes[i]); {
		case f.Field.Components() > 1:
			return fmt.Errorf("the field has %d components, and a picture shows one; slice it by an index, as in f[1]", f.Field.Components())
		case d > 2:
			return fmt.Errorf("the field has %d coordinates, and a picture shows 2 at most; slice it, as in f:at{ [z] = 0.5 }", d)
		case domain == nil && d > 0:
			domain = axes[i]
		case d > 0 && d != len(domain):
			return errors.New("a field of two coordinates cannot share a picture with curves; slice it, as in f:at{ [y] = 0.5 }")
		}
	}
	if len(fields) > 0 && domain == nil {
		return errors.New("the field is constant, so it has no domain; list its coordinates in the options")
	}
	for i := range axes {
		if len(axes[i]) == 0 {
			axes[i] = domain
		}
	}

	if len(domain) == 2 {
		panels := make([]*panel, len(fields))
		for i, f := range fields {
			panels[i] = options.newPanel(f, axes[i][0], axes[i][1])
		}
		return options.panels(ctx, path, panels)
	}
	series := make([]Series, len(fields))
	for i, f := range fields {
		axis := options.along(axes[i][0])
		values, err := sample(ctx, f.Field, axis)
		if err != nil {
			return err
		}
		series[i] = Series{f.Name, axis.Points, values}
	}
	return options.curves(ctx, path, series, false)
}

// along returns the points of a curve: by default, even ones for the eye and the nodes for what the mesh resolves.
func (o *Options) along(axis forms.Axis) forms.Axis {
	if o.Resolution > 0 {
		return axis.Graded(o.Resolution)
	}
	points := slices.Concat(axis.Even(2001).Points, axis.Graded(2001).Points, axis.Nodes(100_001).Points)
	slices.Sort(points)
	axis.Points = slices.Compact(points)
	return axis
}

func sample(ctx context.Context, field forms.Expr, axes ...forms.Axis) ([]float64, error) {
	sampler, err := forms.NewSampler(ctx, field, axes...)
	if err != nil {
		return nil, err
	}
	values, err := sampler.Layer(0)
	if slices.ContainsFunc(values, func(v float64) bool { return math.Abs(v) > largest }) {
		return nil, fmt.Errorf("the field exceeds %g, which cannot be drawn; rescale it", largest)
	}
	return values, err
}
