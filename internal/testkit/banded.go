package testkit

import (
	"gonum.org/v1/gonum/mat"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/operators"
)

// This file holds the oracles for problems of a few thousand unknowns, which are too many for a dense solve.

// bandCholesky factors an operator on the full grid, or returns nil if it is not positive definite.
func bandCholesky(s *operators.Sum) *mat.BandCholesky {
	var all []operators.Entry
	n, band := 1, 0
	for _, size := range s.Space().Sizes() {
		n *= size
	}
	for _, term := range s.Terms() {
		entries := []operators.Entry{{Value: term.Scale}}
		for _, factor := range factorsOf(s.Space(), term) {
			size, _ := factor.Dims()
			var longer []operators.Entry
			for _, f := range Factor(factor).Entries() {
				for _, e := range entries {
					longer = append(longer, operators.Entry{Row: e.Row*size + f.Row, Col: e.Col*size + f.Col, Value: e.Value * f.Value})
				}
			}
			entries = longer
		}
		for _, e := range entries {
			if e.Col >= e.Row {
				all, band = append(all, e), max(band, e.Col-e.Row)
			}
		}
	}

	matrix := mat.NewSymBandDense(n, band, nil)
	for _, e := range all {
		matrix.SetSymBand(e.Row, e.Col, matrix.At(e.Row, e.Col)+e.Value)
	}
	var factor mat.BandCholesky
	if !factor.Factorize(matrix) {
		return nil
	}
	return &factor
}

// BandEnergy returns the least value of a(u, u)/2 − load(u).
func BandEnergy(a *operators.Sum, load core.Vector) float64 {
	f := Full(load)
	var u mat.Dense
	if err := bandCholesky(a).SolveTo(&u, f); err != nil {
		if _, illConditioned := err.(mat.Condition); !illConditioned {
			panic(err)
		}
	}
	return -Mul(f.T(), &u).At(0, 0) / 2
}

// BelowSpectrum reports whether a number lies below every eigenvalue of a, by Sylvester's law of inertia.
func BelowSpectrum(a *operators.Sum, number float64) bool {
	return bandCholesky(Sum(a, Scaled(-number, a.Space().Mass()))) != nil
}
