package plugins_test

import (
	"errors"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/elements"
	"github.com/sepalfem/sepal/elements/forms"
	"github.com/sepalfem/sepal/internal/testkit"
	"github.com/sepalfem/sepal/plugins"
)

func TestValuesArriveInTheirKindsTypes(t *testing.T) {
	kits, large := both(t, "kit"), slices.Repeat([]float64{math.Pi}, 1<<20) // 8 MiB each way
	assert.Equal(t, kits[0].Description(), kits[1].Description())
	for _, c := range kits {
		assert.Equal(t, map[string]any{
			"number": 2.0, "integer": 7, "text": "\xff\x00", "boolean": false, "path": testkit.Must(filepath.Abs("here")), "numbers": []float64{1, 2.5},
			"matrix": core.Matrix{Rows: 2, Cols: 2, Stride: 2, Data: []float64{1, 2, 3, 4}},
		}, call[map[string]any](t, c, "echo", plugins.Values{
			"number": 2, "text": "\xff\x00", "boolean": false, "path": "here", "numbers": []any{1, 2.5}, "matrix": [][]int{{1, 2}, {3, 4}},
		}))
		assert.True(t, slices.Equal(large, call[map[string]any](t, c, "echo", plugins.Values{"numbers": large})["numbers"].([]float64)))
	}
}

func TestAValueLeftOutReadsAsZero(t *testing.T) {
	for _, c := range both(t, "kit") {
		assert.Equal(t, []any{0.0}, call[[]any](t, c, "read", plugins.Values{"name": "number"}))
		assert.False(t, call[bool](t, c, "has", plugins.Values{"name": "number"}))
	}
	assert.Zero(t, plugins.Values{"a": 1.0}.Number("b"), "values made by hand, as in an author's test")
}

func TestABasisIsSampled(t *testing.T) {
	for _, c := range both(t, "kit") {
		out := call[map[string]any](t, c, "echo", plugins.Values{
			"basis": forms.P1(forms.Interval(0, 2, 2), elements.Both(elements.Fixed)),
			"curve": func(x float64) float64 { return x * x }, "surface": func(x, y float64) float64 { return x - 2*y },
		})
		basis := out["basis"].([]any)
		points, values, slopes := basis[0].([]float64), basis[2].(core.Matrix), basis[3].(core.Matrix)
		var moment, stiffness float64 // of the one hat function
		for q, w := range basis[1].([]float64) {
			moment += w * out["curve"].([]float64)[q] * values.At(q, 0) * values.At(q, 0)
			stiffness += w * slopes.At(q, 0) * slopes.At(q, 0)
		}
		assert.InEpsilon(t, 11.0/15, moment, 1e-14)
		assert.InEpsilon(t, 2, stiffness, 1e-14)
		assert.Equal(t, points[1]-2*points[3], out["surface"].(core.Matrix).At(1, 3))
	}
}

func TestBadCallsAreRefusedAlike(t *testing.T) {
	basis := func(cells int) any { return forms.P1(forms.Interval(0, 1, cells), elements.Ends{}) }
	kits := both(t, "kit")
	for _, row := range []struct {
		function, part string
		in             plugins.Values
	}{
		{"ehco", `did you mean "echo"`, nil},
		{"echo", `did you mean "number"`, plugins.Values{"numbr": 1}},
		{"dictionary", "name is missing", nil},
		{"nan", "NaN", nil},
		{"read", `does not declare: unknown parameter "numbr"; did you mean "number"`, plugins.Values{"name": "numbr"}},
		{"has", `does not declare: unknown parameter "numbr"`, plugins.Values{"name": "numbr"}},
		{"read", "declares text to be of the kind text, but reads it as number", plugins.Values{"name": "text"}},
		{"read", "declares text to be of the kind text, but reads it as number", plugins.Values{"name": "text", "text": "1"}},
		{"echo", "integer must be an integer, not 1.5", plugins.Values{"integer": 1.5}},
		{"echo", "number must be a finite number", plugins.Values{"number": math.Inf(1)}},
		{"echo", "at entry 2", plugins.Values{"numbers": []any{1, "two"}}},
		{"echo", "rows of different sizes", plugins.Values{"matrix": [][]int{{1, 2}, {3}}}},
		{"echo", "too little data", plugins.Values{"matrix": core.Matrix{Rows: 2, Cols: 2}}},
		{"echo", "needs a basis", plugins.Values{"curve": 1}},
		{"echo", "coarser mesh", plugins.Values{"basis": basis(100_000)}},
		{"echo", "curve is not finite at", plugins.Values{"basis": basis(2), "curve": func(x float64) float64 { return math.Log(-x) }}},
		{"echo", "no value", plugins.Values{"basis": basis(2), "surface": func(_, _ float64) (float64, error) { return 0, errors.New("no value") }}},
	} {
		_, local := kits[0].Call(t.Context(), row.function, row.in)
		_, remote := kits[1].Call(t.Context(), row.function, row.in)
		require.ErrorContains(t, local, row.part)
		assert.EqualError(t, remote, local.Error())
	}
}

func TestAFaultyDescriptionIsRefused(t *testing.T) {
	for part, p := range map[string]plugins.Parameter{
		"unknown kind":     {Name: "x", Kind: "colour"},
		"the default of x": {Name: "x", Kind: plugins.Integer, Default: "one"},
		"no basis":         {Name: "x", Kind: plugins.Curve},
	} {
		bad := plugins.Plugin{Name: "bad", Functions: []plugins.Function{{Name: "f", Options: []plugins.Parameter{p}, Call: echo}}}
		_, err := plugins.Open(t.Context(), "bad", plugins.Config{Bundled: []plugins.Plugin{bad}})
		assertSays(t, err, "plugin bad:", part)
	}
}
