package plugins

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sepalfem/sepal/core"
)

// local is a plugin in this process: a bundled one, or the one that is being served.
type local struct {
	Plugin
	description Description
}

func newLocal(p Plugin) (*local, error) {
	d, err := p.describe()
	return &local{p, d}, err
}

var errNoFormat = errors.New("the plugin has no vectors of its own: it lacks Encode and Decode")

func (l *local) call(ctx context.Context, f Function, in Values) (any, error) {
	for _, p := range f.parameters() {
		if p.Kind == Vector && in.Has(p.Name) {
			if _, err := l.encode(ctx, in[p.Name]); err != nil {
				return nil, fmt.Errorf("%s must be a vector of this plugin's format: %w", p.Name, err)
			}
		}
	}
	k := slices.IndexFunc(l.Functions, func(own Function) bool { return own.Name == f.Name })
	result, err := l.Functions[k].callWatched(ctx, in)
	if err != nil {
		return nil, err
	}
	return plain(result, 0, func(value any) (any, error) {
		switch value.(type) {
		case core.Format, core.Dictionary:
			return value, nil
		}
		_, err := l.encode(ctx, value)
		return value, err
	})
}

func (l *local) examples(ctx context.Context) ([]Example, error) {
	if l.Examples == nil {
		return nil, nil
	}
	examples, err := l.Examples(ctx)
	if err != nil {
		return nil, err
	}
	examples = slices.Clone(examples)
	for i, e := range examples {
		f, err := l.description.function(e.Function)
		if err == nil {
			examples[i].In, err = f.admit(ctx, e.In)
		}
		if err != nil {
			return nil, fmt.Errorf("in the example %q: %w", e.Name, err)
		}
	}
	return examples, nil
}

func (l *local) encode(_ context.Context, v core.Vector) (arrays Arrays, err error) {
	if l.Encode == nil {
		return nil, errNoFormat
	}
	defer func() { // Encode is also how a vector is told from other values, so it meets types that its author never had in mind.
		if cause := recover(); cause != nil {
			arrays, err = nil, fmt.Errorf("a value of type %T cannot be encoded: %v", v, cause)
		}
	}()
	if arrays, err = l.Encode(v); err != nil {
		return nil, err
	}
	return arrays, arrays.check()
}

func (l *local) decode(_ context.Context, arrays Arrays) (core.Vector, error) {
	if l.Decode == nil {
		return nil, errNoFormat
	}
	if err := arrays.check(); err != nil {
		return nil, err
	}
	return l.Decode(arrays)
}

func (l *local) blame(err error) error { return named(l.Name, err, "") }

func (l *local) close() error { return nil }
