package separable

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/elements"
	kit "github.com/sepalfem/sepal/internal/testkit"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

func TestAFamilyIsCompiledOnce(t *testing.T) {
	family := Family(kit.Seed(1).Operator(2, 3, 4), kit.Seed(2).Operator(2, 3, 4))
	whole := kit.Must(NewProblem(t.Context(), core.Problem{A: family[0], B: family[1]}))
	pilot := kit.Must(NewProblem(t.Context(), core.Problem{A: family[1]}))
	assert.Same(t, whole.B, pilot.A)
	assert.Same(t, whole.Axis(1), kit.Must(NewProblem(t.Context(), core.Problem{A: family[1].Negated()})).Axis(1))
	assert.Equal(t, []bool{true, false}, []bool{whole.OwnMass, pilot.OwnMass})
}

// The terms of a chain start on different axes, and one is a multiple of the identity.
func TestNegatedIsMinusTheOperator(t *testing.T) {
	chain := kit.Heisenberg(5)
	for _, a := range []*operators.Sum{chain, kit.Sum(chain, chain.Space().Mass()), chain.Space().Mass()} {
		u := kit.Seed(1).Products(1, 2, 2, 2, 2, 2)
		unit := &tensor.Products{Weights: []float64{1}, Factors: u.Factors}
		minus := kit.Must(NewProblem(t.Context(), core.Problem{A: Family(a)[0].Negated()})).A
		want := kit.Mul(kit.Full(unit).T(), kit.Dense(a), kit.Full(unit)).At(0, 0)
		assert.InEpsilon(t, -want, kit.Must(minus.Pairs(t.Context(), u, u)).At(0, 0), 1e-12)
	}
}

func TestContrastIsThatOfTheCoefficient(t *testing.T) {
	c := kit.Square(20, elements.Fixed)
	for _, k := range []float64{1, 1e3, 1e9} {
		contrast := contrastOf(c.Diffusion(kit.One.Add(c.Box(.5, .6, .5, .6).Scale(k - 1))))
		assert.InEpsilon(t, k, contrast.Ratio, 0.7)
	}
}
