package solver_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sepalfem/sepal"
	"github.com/sepalfem/sepal/elements"
	"github.com/sepalfem/sepal/elements/forms"
	kit "github.com/sepalfem/sepal/internal/testkit"
	"github.com/sepalfem/sepal/internal/testkit/solves"
	"github.com/sepalfem/sepal/operators"
)

// tension returns ∫ k ∂ₓu ∂ₓv.
func tension(c kit.Cube, k forms.Expr) *operators.Sum {
	return c.Integral(forms.Product(k, c.Trial().D(c.X[0]), c.Test().D(c.X[0])))
}

func TestBucklingMatchesClosedForms(t *testing.T) {
	for d, factors := range [][]float64{{1, 4}, {4, 6.25}} {
		c := kit.NewCube(d+1, 100, 1, elements.Hermite{}, elements.Fixed)
		r := kit.Must(sepal.Buckling(t.Context(), c.Bending(kit.One), tension(c, kit.One.Scale(-math.Pi*math.Pi)), sepal.Options{Count: 2, Tol: 1e-9}))
		solves.CheckValues(t, factors, []float64{1e-6}, r, "pinned")
	}
}

func TestBucklingUnderMostlyTension(t *testing.T) {
	c := kit.NewCube(2, 8, 1, elements.Hermite{}, elements.Clamped)
	for _, pull := range []float64{0, 1, 30, 1000} {
		patch := c.Box(.5, .75, .25, .5)
		problem := kit.Case{Name: "patch", A: c.Bending(kit.One), Loading: tension(c, kit.One.Sub(patch).Scale(pull).Sub(patch))}
		solves.CheckCase(t, problem, sepal.Options{})
		solves.CheckCase(t, problem, sepal.Options{Count: 3, Tol: 1e-3})
	}
}

func TestNothingBuckles(t *testing.T) {
	c := kit.NewCube(2, 12, 1, elements.Hermite{}, elements.Fixed)
	k := c.Bending(kit.One.Add(c.Box(.2, .6, .3, .8)))
	for _, g := range []*operators.Sum{tension(c, kit.One), tension(c, c.Box(.2, .5, .2, .5)), kit.Scaled(0, k), c.Weighted(kit.One)} {
		_, err := sepal.Buckling(t.Context(), k, g, sepal.Options{})
		assert.ErrorContains(t, err, "nothing buckles")
	}
	membrane := kit.Square(12, elements.Fixed)
	_, err := sepal.Buckling(t.Context(), membrane.Laplacian(), membrane.Weighted(membrane.Box(.25, 1./3, .25, 1./3).Scale(-1)), sepal.Options{Count: 5})
	assert.ErrorContains(t, err, "only 4 positive")
	free := kit.NewCube(2, 6, 1, elements.Hermite{}, elements.Free)
	_, err = sepal.Buckling(t.Context(), free.Bending(kit.One), tension(free, kit.One.Scale(-1)), sepal.Options{})
	assert.ErrorContains(t, err, "hold the body")
}
