package forms_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sepalfem/sepal/elements"
	"github.com/sepalfem/sepal/elements/forms"
	"github.com/sepalfem/sepal/internal/memory"
)

func TestAnIntegralThatDoesNotFitIsRefusedAsAWhole(t *testing.T) {
	x, y := forms.Interval(0, 1, elements.MaxCells), forms.Interval(0, 1, elements.MaxCells)
	space := forms.NewSpace(forms.P1(x, elements.Ends{}), forms.P1(y, elements.Ends{}))
	u, v := space.Trial(), space.Test()

	defer memory.Simulate(1 << 30)()
	_, err := space.Operator(t.Context(), u.Mul(v), nil)
	assert.ErrorIs(t, err, memory.ErrInsufficient)
	assert.ErrorContains(t, err, "the integral needs")

	_, err = space.Load(t.Context(), v, nil)
	assert.ErrorContains(t, err, "the integral needs")
}
