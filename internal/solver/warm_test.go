package solver_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sepalfem/sepal"
	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/elements"
	kit "github.com/sepalfem/sepal/internal/testkit"
	"github.com/sepalfem/sepal/internal/testkit/solves"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

func stiffPatch(contrast float64) *operators.Sum {
	c := kit.Square(16, elements.Fixed)
	return c.Diffusion(kit.One.Add(c.Box(.25, .5, .125, .75).Scale(contrast)))
}

func TestAWarmStartTakesFewerSteps(t *testing.T) {
	t.Parallel()
	a, near := stiffPatch(20), stiffPatch(21)
	cold := solves.Eigen(t, a, sepal.Options{Count: 3})
	for _, b := range []*operators.Sum{a, near} {
		warm := solves.Eigen(t, b, sepal.Options{Count: 3, Start: cold.Vectors})
		solves.CheckValues(t, kit.Spectrum(b, b.Space().Mass())[:3], []float64{0}, warm, "warm")
		assert.Less(t, len(warm.History), len(cold.History)-1)
	}
}

// A warm search has no guards, so these are for its audit to find.
func TestAMisleadingStartIsFoundOut(t *testing.T) {
	t.Parallel()
	c := kit.Square(16, elements.Fixed)
	a := kit.Sum(c.Laplacian(), c.Weighted(c.X[0].Pow(2).Scale(0.1))) // The second level is nearly double.
	want := kit.Spectrum(a, a.Space().Mass())
	exact := solves.Eigen(t, a, sepal.Options{Count: 4, Tol: 1e-12}).Vectors
	mixed := kit.Must(tensor.Add(exact[1].(tensor.Vector), exact[2].(tensor.Vector)))
	for name, start := range map[string][]core.Vector{
		"excited": {exact[3]}, "one skipped": {exact[0], exact[2]}, "mixed": {exact[0], mixed}, "repeated": {exact[0], exact[0]},
	} {
		r := solves.Eigen(t, a, sepal.Options{Count: len(start), Start: start, Tol: 1e-8})
		solves.CheckValues(t, want[:len(start)], []float64{0}, r, name)
	}
}

func TestAResumedRunDoesNotRedoItsSteps(t *testing.T) {
	t.Parallel()
	a, o := stiffPatch(20), solves.LowRank(sepal.Options{Tol: 1e-7})
	whole := solves.Eigen(t, a, o)
	for _, before := range []int{2, len(whole.History) - 1} {
		o := withCheckpoint(t, o)
		cancelAfter(t, before, a, o)
		resumed := solves.Eigen(t, a, o)
		solves.CheckValues(t, kit.Spectrum(a, a.Space().Mass())[:1], []float64{0}, resumed, "resumed")
		assert.LessOrEqual(t, len(resumed.History), len(whole.History)+1, "other random directions may cost one step")
	}
}
