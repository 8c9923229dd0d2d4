package solver_test

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sepalfem/sepal"
	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/dictionaries/tt"
	"github.com/sepalfem/sepal/elements"
	"github.com/sepalfem/sepal/elements/forms"
	"github.com/sepalfem/sepal/files"
	kit "github.com/sepalfem/sepal/internal/testkit"
	"github.com/sepalfem/sepal/internal/testkit/solves"
	"github.com/sepalfem/sepal/operators"
)

// patchy returns a problem whose coefficient has the given number of bumps. With many, it is solved compressed.
func patchy(patches int) (kit.Cube, *operators.Sum) {
	c := kit.Square(16, elements.Fixed)
	parts := []forms.Expr{kit.One, c.Box(0.2, 0.5, 0.3, 0.8).Scale(20)}
	for k := range patches {
		at := 0.1 + 0.5*float64(k)/float64(patches)
		bump := func(t float64) float64 { return math.Exp(-30 * (t - at) * (t - at)) }
		parts = append(parts, c.X[0].Map(bump).Mul(c.X[1].Map(bump)))
	}
	return c, c.Diffusion(forms.Sum(parts...))
}

func withCheckpoint(t *testing.T, o sepal.Options) sepal.Options {
	o.Checkpoint = filepath.Join(t.TempDir(), "run.npz")
	return o
}

func savedBy(t *testing.T, o sepal.Options) *files.Archive {
	return kit.Must(files.Load(t.Context(), o.Checkpoint, nil))
}

func cancelAfter(t *testing.T, steps int, a *operators.Sum, o sepal.Options) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o.OnStep = func(sepal.Step, sepal.Current) error {
		if steps--; steps == 0 {
			cancel()
		}
		return nil
	}
	_, err := sepal.Eigen(ctx, a, o)
	require.ErrorIs(t, err, context.Canceled)
}

func assertSameRun(t *testing.T, want, got *sepal.Result) {
	t.Helper()
	assert.Equal(t, want.Values, got.Values)
	assert.Equal(t, want.Vectors, got.Vectors)
	assert.Equal(t, want.Nu, got.Nu)
	require.Len(t, got.History, len(want.History))
	for k, step := range want.History {
		assert.Equal(t, step.Value, got.History[k].Value, "step %d", k)
	}
}

func TestCheckpointResumesToTheSameDigits(t *testing.T) {
	for _, patches := range []int{2, 30} {
		_, a := patchy(patches)
		solves.ForMethods(t, []string{"praga", "orega"}, func(t *testing.T, method string) {
			o := sepal.Options{Method: method, Tol: 1e-5, MaxTerms: 5}
			want := solves.Eigen(t, a, o)
			o = withCheckpoint(t, o)
			cancelAfter(t, 3, a, o)
			assert.Equal(t, core.Cancelled, savedBy(t, o).Result.Reason)
			assert.Equal(t, 3, savedBy(t, o).Result.Terms)
			assert.Equal(t, patches > 2, len(savedBy(t, o).Result.Warnings) > 0, "a compressed run warns that it is unaudited")
			assertSameRun(t, want, solves.Eigen(t, a, o))

			o.MaxTerms = 6
			longer := solves.Eigen(t, a, o)
			assert.Equal(t, 6, longer.Terms)
			assert.Less(t, longer.Value(), want.Value())

			o.MaxTerms = 2
			assert.Equal(t, 2, solves.Eigen(t, a, o).Terms)
			assert.Equal(t, 6, savedBy(t, o).Result.Terms)
		})
	}
}

// An extension needs less compression than the saved run had, and what is saved is the audited value.
func TestCheckpointExtendsACompressedRun(t *testing.T) {
	_, a := patchy(30)
	o := withCheckpoint(t, sepal.Options{Tol: 1e-2})
	solves.Eigen(t, a, o)
	coarse := savedBy(t, o).Checkpoint.Accuracy
	o.Tol = 1e-9
	cancelAfter(t, 2, a, o)
	r := solves.Eigen(t, a, o)
	assert.True(t, r.Converged)
	assert.InEpsilon(t, kit.Must(a.Form(t.Context(), r.Vector(), r.Vector())), r.Value(), 1e-9)
	assert.InEpsilon(t, solves.Eigen(t, a, sepal.Options{Tol: 1e-11}).Value(), r.Value(), 1e-9)
	assert.Less(t, savedBy(t, o).Checkpoint.Accuracy, coarse)
	assert.Equal(t, r.Values, savedBy(t, o).Result.Values)
}

func TestCheckpointOfAFinishedRun(t *testing.T) {
	_, a := patchy(3)
	truth := solves.Eigen(t, a, sepal.Options{Tol: 1e-11, Count: 2})
	o := sepal.Options{Tol: 1e-3}
	plain := solves.Eigen(t, a, o)
	o = withCheckpoint(t, o)
	first := solves.Eigen(t, a, o)
	assertSameRun(t, plain, first)
	before := kit.Must(os.ReadFile(o.Checkpoint))

	looser := o
	looser.Tol, looser.OnStep = 1e-2, func(sepal.Step, sepal.Current) error { return assert.AnError }
	assert.Equal(t, first, solves.Eigen(t, a, looser))
	solves.Eigen(t, a, sepal.Options{Checkpoint: o.Checkpoint, MaxTerms: 1})
	assert.Equal(t, before, kit.Must(os.ReadFile(o.Checkpoint)), "a worse state replaced a converged one")

	for _, change := range []func(){func() { o.Tol = 1e-9 }, func() { o.Dictionary = tt.Dictionary{} }, func() { o.Count = 2 }} {
		change()
		r := solves.Eigen(t, a, o)
		assert.True(t, r.Converged)
		require.Len(t, r.Values, max(o.Count, 1))
		assert.InEpsilonSlice(t, truth.Values[:len(r.Values)], r.Values, 1e-9)
		assert.InEpsilonSlice(t, r.Values, savedBy(t, o).Result.Values, 1e-9)
	}
}

func TestCheckpointWithASingularMass(t *testing.T) {
	c, a := patchy(2)
	for _, method := range []string{"auto", "oraga"} {
		o := sepal.Options{Method: method, Mass: c.Weighted(c.Box(0, 0.5, 0, 1)), Tol: 1e-4, Count: 2}
		want := solves.Eigen(t, a, o)
		o = withCheckpoint(t, o)
		cancelAfter(t, 2, a, o)
		u := savedBy(t, o).Result.Vector()
		assert.InEpsilon(t, 1, kit.Must(o.Mass.Form(t.Context(), u, u)), 1e-9)
		assert.InEpsilonSlice(t, want.Values, solves.Eigen(t, a, o).Values, 2e-4)
	}
}

func TestCheckpointRefusals(t *testing.T) {
	c, a := patchy(2)
	ctx, o := t.Context(), withCheckpoint(t, sepal.Options{Tol: 1e-2})
	refused := func(want string, solve func() (*sepal.Result, error)) {
		t.Helper()
		before := kit.Must(os.ReadFile(o.Checkpoint))
		_, err := solve()
		assert.ErrorContains(t, err, want)
		assert.Equal(t, before, kit.Must(os.ReadFile(o.Checkpoint)))
	}
	eigen := func(a *operators.Sum, mass core.Operator) func() (*sepal.Result, error) {
		return func() (*sepal.Result, error) {
			return sepal.Eigen(ctx, a, sepal.Options{Mass: mass, Checkpoint: o.Checkpoint})
		}
	}
	r := solves.Eigen(t, a, o)
	refused("different problem", eigen(kit.Scaled(1+1e-15, a), nil))
	refused("different problem", eigen(a, c.Weighted(c.Box(0, 1, 0, 0.5))))
	refused("different problem", eigen(kit.Square(8, elements.Fixed).Laplacian(), nil))
	refused("eigen, not solve", func() (*sepal.Result, error) { return sepal.Solve(ctx, a, kit.Corner(15, 1, 1), o) })
	require.NoError(t, files.Save(ctx, o.Checkpoint, &files.Archive{Problem: "eigen", Result: r}))
	refused("not a checkpoint", eigen(a, nil))
	require.NoError(t, os.WriteFile(o.Checkpoint, []byte("notes"), 0o666))
	refused("no usable checkpoint", eigen(a, nil))

	stale := filepath.Join(filepath.Dir(o.Checkpoint), ".run.npz.0123abcd.tmp")
	require.NoError(t, os.WriteFile(stale, nil, 0o666))
	require.NoError(t, os.Truncate(o.Checkpoint, 0))
	solves.Linear(t, a, kit.Corner(15, 1, 1), o)
	assert.NoFileExists(t, stale)
	refused("different problem", func() (*sepal.Result, error) { return sepal.Solve(ctx, a, kit.Corner(15, 1, 2), o) })

	_, err := sepal.Eigen(ctx, a, sepal.Options{
		Checkpoint: filepath.Join(t.TempDir(), "absent", "run.npz"), OnStep: func(sepal.Step, sepal.Current) error { return assert.AnError },
	})
	assert.ErrorContains(t, err, "the checkpoint was not saved")
}

// A value near zero makes the audit ask for a repeat with less compression. A stop may fall before it or within it.
func TestCheckpointAcrossARepeat(t *testing.T) {
	c := kit.Square(14, elements.Fixed)
	potential := []forms.Expr{forms.Constant(-30.39)}
	for k := range 40 {
		ripple := func(x float64) float64 { return math.Cos(float64(k) * (x/2 + float64(k))) }
		potential = append(potential, c.X[0].Map(ripple).Mul(c.X[1].Map(ripple)).Scale(3))
	}
	a, o := kit.Sum(c.Laplacian(), c.Weighted(forms.Sum(potential...))), sepal.Options{Method: "oraga", Tol: 1e-3}
	want := solves.Eigen(t, a, o)
	var accuracies []float64
	for _, steps := range []int{1, len(want.History) + 2} {
		o := withCheckpoint(t, o)
		cancelAfter(t, steps, a, o)
		accuracies = append(accuracies, savedBy(t, o).Checkpoint.Accuracy)
		assertSameRun(t, want, solves.Eigen(t, a, o))
	}
	assert.Less(t, accuracies[1], accuracies[0])
}
