package operators_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sepalfem/sepal/elements"
	"github.com/sepalfem/sepal/elements/forms"
	kit "github.com/sepalfem/sepal/internal/testkit"
	"github.com/sepalfem/sepal/operators"
)

func TestDifferentSpacesAreToldApart(t *testing.T) {
	free := elements.Ends{}
	x, y, twin := forms.Interval(0, 1, 4), forms.Interval(0, 2, 4), forms.Interval(0, 1, 4)
	mass := func(components int, bases ...*forms.Basis) *operators.Sum {
		return kit.Must(forms.NewVectorSpace(components, bases...).Discrete()).Mass()
	}
	along, across := forms.P1(x, free), forms.P1(y, free)
	for difference, other := range map[string]*operators.Sum{
		"one has 1 component and the other 2":                           mass(2, along, across),
		"one has 2 coordinates and the other 1":                         mass(1, along),
		"same bases in another order":                                   mass(1, across, along),
		"basis 1 looks the same in both":                                mass(1, forms.P1(twin, free), across),
		`basis 2 is \(.*free.*\) in one and \(.*fixed.*\) in the other`: mass(1, along, forms.P1(y, elements.Both(elements.Fixed))),
	} {
		_, err := operators.Add(mass(1, along, across), other)
		assert.Regexp(t, "different spaces.*"+difference+".*over one space", err)
	}
}
