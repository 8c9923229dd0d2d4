package solver_test

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sepalfem/sepal"
	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/dictionaries/tt"
	"github.com/sepalfem/sepal/dictionaries/tucker"
	"github.com/sepalfem/sepal/elements"
	"github.com/sepalfem/sepal/elements/forms"
	kit "github.com/sepalfem/sepal/internal/testkit"
)

// The shared values are fresh, so that the goroutines also meet in filling their caches.
func TestGoroutinesShareOperatorsSpacesAndFields(t *testing.T) {
	ctx := t.Context()
	options := []sepal.Options{{}, {Count: 2}, {Method: "orega"}, {Dictionary: tt.Dictionary{}}, {Dictionary: tucker.Dictionary{}}}
	fresh := func() func(o sepal.Options) []float64 {
		x, y := forms.Interval(0, 1, 12), forms.Interval(0, 1, 10)
		space := forms.NewSpace(forms.P1(x, elements.Both(elements.Fixed)), forms.Hermite(y, elements.Ends{}))
		u, v := space.Trial(), space.Test()
		a := kit.Must(space.Operator(ctx, forms.Sum(u.D(x).Mul(v.D(x)), u.D(y).Mul(v.D(y)), forms.Product(x, y, u, v)), nil))
		start := kit.Must(sepal.Eigen(ctx, kit.Must(a.Scale(2)), sepal.Options{Tol: 0.1})).Vectors
		field := space.Field(start[0])
		return func(o sepal.Options) []float64 {
			o.Start = start
			load := kit.Must(space.Load(ctx, field.Mul(v), nil))
			return append(kit.Must(sepal.Eigen(ctx, a, o)).Values,
				kit.Must(sepal.Solve(ctx, a, load, sepal.Options{})).Value(), kit.Must(field.At(forms.Point{x: 0.3, y: 0.6})))
		}
	}
	alone, shared := fresh(), fresh()
	found := make([][]float64, 2*len(options))
	var group sync.WaitGroup
	for i := range found {
		group.Go(func() { found[i] = shared(options[i/2]) })
	}
	group.Wait()
	for i, values := range found {
		assert.Equal(t, alone(options[i/2]), values)
	}
}

// A fuse is a context that ends when it has been looked at a given number of times.
type fuse struct {
	context.Context
	cancel func()
	left   atomic.Int64
}

func (f *fuse) Err() error {
	if f.left.Add(-1) == 0 {
		f.cancel()
	}
	return f.Context.Err()
}

func TestEveryCancellationAfterTheFirstStepLeavesAResult(t *testing.T) {
	x, y, fixed := forms.Interval(0, 1, 24), forms.Interval(0, 1, 24), elements.Both(elements.Fixed)
	space := forms.NewSpace(forms.P1(x, fixed), forms.P1(y, fixed))
	u, v := space.Trial(), space.Test()
	terms := []forms.Expr{u.D(x).Mul(v.D(x)), u.D(y).Mul(v.D(y))}
	for k := range 60 { // long enough to be compressed, and so audited
		terms = append(terms, forms.Product(x.Pow(k), y.Pow(k), u, v).Scale(10))
	}
	a := kit.Must(space.Operator(t.Context(), forms.Sum(terms...), nil))
	for _, o := range []sepal.Options{{Tol: 1e-3}, {Tol: 1e-3, FullGrid: new(false)}, {Method: "oraga", Tol: 1e-2, FullGrid: new(false)}} {
		run := func(looks int64) (r *sepal.Result, used, atFirstStep int64, err error) {
			f := &fuse{}
			f.Context, f.cancel = context.WithCancel(t.Context())
			defer f.cancel()
			f.left.Store(looks)
			o.OnStep = func(sepal.Step, sepal.Current) error {
				if atFirstStep == 0 {
					atFirstStep = looks - f.left.Load()
				}
				return nil
			}
			r, err = sepal.Eigen(f, a, o)
			return r, looks - f.left.Load(), atFirstStep, err
		}
		whole, total, _, err := run(1 << 40)
		require.NoError(t, err)
		unaudited := 0
		for looks := total; looks > 0; looks -= 1 + (total-looks)/3 { // densely near the end
			r, _, stepped, err := run(looks)
			if err == nil {
				require.Equal(t, whole.Values, r.Values)
				continue
			}
			require.ErrorIs(t, err, context.Canceled)
			if stepped == 0 {
				continue
			}
			require.NotNil(t, r, "cancelled at look %d of %d", looks, total)
			require.Equal(t, core.Cancelled, r.Reason)
			require.False(t, r.Converged)
			require.InEpsilon(t, r.Value(), kit.Must(sepal.Dot(t.Context(), r.Vector(), r.Vector(), a)), 1e-2)
			unaudited += strings.Count(strings.Join(r.Warnings, ""), "compressing")
		}
		require.True(t, unaudited > 0 || o.FullGrid == nil)
	}
}
