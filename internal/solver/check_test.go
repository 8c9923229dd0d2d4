package solver_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/mat"

	"github.com/sepalfem/sepal"
	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/core/inner"
	"github.com/sepalfem/sepal/dictionaries/tt"
	"github.com/sepalfem/sepal/elements"
	kit "github.com/sepalfem/sepal/internal/testkit"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

func TestEigenRefusals(t *testing.T) {
	random := kit.Seed(1)
	a, v := random.Operator(2, 2, 3), random.Products(1, 2, 3)
	skew, signs := kit.Product(kit.Unit(2, 0, 1), kit.Eye(3)), kit.Product(mat.NewDiagDense(2, []float64{1, -1}), kit.Eye(3))
	line := kit.NewCube(1, 10, 1, elements.P1{}, elements.Free)
	for name, c := range map[string]struct {
		cause string
		a     core.Operator
		o     sepal.Options
	}{
		"no operator":         {"missing", nil, sepal.Options{}},
		"a nil operator":      {"missing", (*operators.Sum)(nil), sepal.Options{}},
		"unsymmetric":         {"symmetric", skew, sepal.Options{}},
		"unsymmetric form":    {"symmetric", line.Integral(line.Trial().D(line.X[0]).Mul(line.Test())), sepal.Options{}},
		"unsymmetric mass":    {"mass is not symmetric", a, sepal.Options{Mass: kit.Sum(a, skew)}},
		"indefinite mass":     {"mass", a, sepal.Options{Mass: signs}},
		"zero mass":           {"mass", a, sepal.Options{Mass: kit.Scaled(0, a)}},
		"mass of other sizes": {"size", a, sepal.Options{Mass: random.Operator(1, 3, 2)}},
		"misspelt method":     {"praga", a, sepal.Options{Method: "praag"}},
		"linear method":       {"method", a, sepal.Options{Method: "pga"}},
		"negative tol":        {"tol", a, sepal.Options{Tol: -1}},
		"NaN atol":            {"atol", a, sepal.Options{Atol: math.NaN()}},
		"count past the size": {"6 unknowns", a, sepal.Options{Count: 7}},
		"too many terms":      {"max_terms", a, sepal.Options{MaxTerms: sepal.MaxTerms + 1}},
		"negative sweeps":     {"sweeps", a, sepal.Options{Sweeps: -1}},
		"nu without a use":    {"nu", a, sepal.Options{Nu: new(1.0)}},
		"infinite nu":         {"nu", a, sepal.Options{Method: "prega", Nu: new(math.Inf(1))}},
		"zero start":          {"zero", a, sepal.Options{Start: []core.Vector{v.Scale(0)}}},
		"NaN start":           {"finite", a, sepal.Options{Start: []core.Vector{v.Scale(math.NaN())}}},
		"nil start":           {"start", a, sepal.Options{Start: []core.Vector{(*tensor.Products)(nil)}}},
		"start of other size": {"size", a, sepal.Options{Start: []core.Vector{random.Products(1, 3, 2)}}},
		"too many starts":     {"start", a, sepal.Options{Start: []core.Vector{v, v}}},
		"overflow":            {"finite", kit.Scaled(1e300, kit.Product(kit.Plus(kit.Eye(2), 1e300, kit.Eye(2)))), sepal.Options{}},
	} {
		t.Run(name, func(t *testing.T) {
			if c.o.Method == "" {
				c.o.Method = "praga"
			}
			r, err := sepal.Eigen(t.Context(), c.a, c.o)
			assert.ErrorContains(t, err, c.cause)
			assert.Nil(t, r)
		})
	}
}

func TestSolveRefusals(t *testing.T) {
	random := kit.Seed(1)
	a, load := random.Operator(2, 4, 4), random.Products(1, 4, 4)
	values := kit.Spectrum(a, nil)
	for name, c := range map[string]struct {
		cause string
		a     *operators.Sum
		load  core.Vector
		o     sepal.Options
	}{
		"no load":            {"load", a, nil, sepal.Options{}},
		"load of other size": {"size", a, random.Products(1, 4), sepal.Options{}},
		"free body":          {"singular", kit.NewCube(2, 3, 1, elements.P1{}, elements.Free).Laplacian(), load, sepal.Options{}},
		"zero operator":      {"singular", kit.Scaled(0, a), load, sepal.Options{}},
		"negative operator":  {"definite", kit.Scaled(-1, a), load, sepal.Options{}},
		"barely indefinite":  {"definite", kit.Sum(a, kit.Scaled(-1.0001*values[0], a.Space().Mass())), load, sepal.Options{}},
		"a count":            {"count", a, load, sepal.Options{Count: 2}},
		"a mass":             {"mass", a, load, sepal.Options{Mass: a}},
	} {
		for _, c.o.Method = range []string{"pga", "oga"} {
			r, err := sepal.Solve(t.Context(), c.a, c.load, c.o)
			assert.ErrorContains(t, err, c.cause, "%s by %s: %v", name, c.o.Method, r)
		}
	}
}

func TestNilsAreErrors(t *testing.T) {
	ctx := t.Context()
	a, none := kit.Seed(1).Operator(2, 4, 5), (*operators.Sum)(nil)
	u := kit.Must(sepal.Eigen(ctx, a, sepal.Options{})).Vector()
	refused := func(_ any, err error) {
		t.Helper()
		assert.Error(t, err)
	}
	for _, absent := range []core.Operator{nil, none} {
		refused(sepal.Eigen(ctx, absent, sepal.Options{}))
		refused(sepal.Solve(ctx, absent, u, sepal.Options{}))
		refused(sepal.Buckling(ctx, absent, a, sepal.Options{}))
		refused(sepal.Buckling(ctx, a, absent, sepal.Options{}))
	}
	for _, absent := range []core.Vector{nil, (*tensor.Products)(nil), (*tensor.Train)(nil), (*operators.Load)(nil), &operators.Load{}} {
		refused(sepal.Solve(ctx, a, absent, sepal.Options{}))
		refused(sepal.Eigen(ctx, a, sepal.Options{Start: []core.Vector{absent}}))
		refused(sepal.Dot(ctx, u, absent, a))
		refused(sepal.Dot(ctx, absent, u, nil))
	}
	refused(sepal.Dot(ctx, u, u, none))
	for _, o := range []sepal.Options{
		{Mass: none}, {Dictionary: (*tt.Dictionary)(nil)}, {Inner: (*inner.Residual)(nil)},
		{Inner: inner.Rayleigh{}, Method: "auto"}, {Inner: inner.Rayleigh{}, Method: "prega", Nu: new(1.0)},
	} {
		refused(sepal.Eigen(ctx, a, o))
	}
	refused(operators.Kron(nil))
	refused(operators.Add(a, nil))
	refused(operators.KronOn(nil))
	refused(operators.KronOn(a.Space(), operators.Factor{}))
	refused(operators.FromAction(ctx, 2, nil))
}
