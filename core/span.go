package core

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sepalfem/sepal/internal/dense"
	"github.com/sepalfem/sepal/internal/linalg"
)

// span is the atoms of one pair, with the lower eigenvectors projected out, and the iterate's coefficients on them.
// Every value that the pure and orthogonal updates report comes from its Gram matrices.
type span struct {
	linear bool
	lower  *deflation
	first  int // the number of atoms in the expansion before these

	a, b           [][]float64 // lower triangles
	load, rounding []float64
	// For each atom, its products with the lower eigenvectors before it was projected.
	lowerA, lowerB [][]float64
	coefficients   []float64
}

// add takes in a new atom with the coefficient 0.
func (s *span) add(c Couplings) error {
	k := len(s.a)
	if n := s.first + k + 1; len(c.A) != n || len(c.B) != n {
		return fmt.Errorf("the dictionary returned couplings of the wrong size for %d atoms", n)
	}
	if !linalg.Finite(c.A) || !linalg.Finite(c.B) || !linalg.Finite([]float64{c.Load, c.Rounding}) {
		return errors.New("an atom's energy is not finite; rescale the operator")
	}

	// Project the lower eigenvectors out of its products.
	a, b := slices.Clone(c.A[s.first:]), slices.Clone(c.B[s.first:])
	rounding := c.Rounding + leastRounding*math.Abs(a[k])
	if w := s.lower; w != nil {
		wa, wb := w.products(c.A), w.products(c.B)
		s.lowerA, s.lowerB = append(s.lowerA, wa), append(s.lowerB, wb)
		weighted := make([]float64, len(wb))
		linalg.Gemv(linalg.N, 1, w.values, wb, 0, weighted)
		for l := range a {
			a[l] += linalg.Dot(s.lowerB[l], weighted) - linalg.Dot(s.lowerB[l], wa) - linalg.Dot(s.lowerA[l], wb)
			b[l] -= linalg.Dot(s.lowerB[l], wb)
		}
		rounding += leastRounding * w.scale() * c.B[s.first+k]
	}

	s.a, s.b = append(s.a, a), append(s.b, b)
	s.load, s.rounding = append(s.load, c.Load), append(s.rounding, rounding)
	s.coefficients = append(s.coefficients, 0)
	return nil
}

func quadratic(lower [][]float64, c []float64) float64 {
	sum := 0.0
	for k, row := range lower {
		sum += c[k] * (2*linalg.Dot(row[:k], c[:k]) + row[k]*c[k])
	}
	return sum
}

// measure returns the value of the vector with the given coefficients, and its rounding level, which grows when atoms
// cancel. It normalises an eigenvector, and reports false if that is zero.
func (s *span) measure(c []float64) (estimate, bool) {
	e := estimate{value: quadratic(s.a, c)}
	if s.linear {
		e.value = e.value/2 - linalg.Dot(s.load, c)
	} else {
		mass := quadratic(s.b, c)
		if !(mass > 0) {
			return e, false
		}
		e.value /= mass
		linalg.Scal(1/math.Sqrt(mass), c)
	}

	for k, weight := range c {
		level := s.rounding[k]
		if !s.linear {
			level += leastRounding * math.Abs(e.value) * s.b[k][k]
		}
		e.rounding += weight * weight * level
	}
	return e, linalg.Finite([]float64{e.value, e.rounding})
}

// extend gives the last atom the coefficient 1, and applies the update. It reports false if the sum vanishes.
func (s *span) extend(update Update) (c []float64, e estimate, ok bool, err error) {
	c = slices.Clone(s.coefficients)
	c[len(c)-1] = 1
	e, ok = s.measure(c)
	if update == Pure {
		return c, e, ok, nil
	}
	best, err := s.optimal(c)
	if err != nil || best == nil {
		return c, e, ok, err
	}
	if better, fine := s.measure(best); fine && (!ok || better.value+better.rounding < e.value+e.rounding) {
		return best, better, true, nil
	}
	return c, e, ok, nil
}

// optimal returns the best coefficients. Each atom is charged its own rounding error, and directions in which the atoms
// are dependent are left out, so that no gain is made of noise.
func (s *span) optimal(pure []float64) ([]float64, error) {
	const dependent = 1e-13 // of an atom's squared norm outside the others: some hundred roundings of the Gram matrix
	n := len(s.a)
	a, b := symmetric(s.a), symmetric(s.b)
	residual := slices.Clone(s.load)
	linalg.Gemv(linalg.N, -1, a, pure, 1, residual)
	for k := range n {
		a.Data[k*n+k] += s.rounding[k]
	}

	if s.linear {
		if !dense.Cholesky(a) {
			return nil, nil
		}
		step := linalg.Wrap(n, 1, residual)
		dense.SolveLower(linalg.N, a, step)
		dense.SolveLower(linalg.T, a, step)
		linalg.Axpy(1, pure, residual)
		return residual, nil
	}

	_, vectors, err := dense.GenEig(a, b, dependent)
	if err != nil || vectors.Cols == 0 {
		return nil, err
	}
	best := vectors.Slice(0, n, 0, 1).Clone().Data
	overlaps := make([]float64, n)
	linalg.Gemv(linalg.N, 1, b, s.coefficients, 0, overlaps)
	if linalg.Dot(overlaps, best) < 0 {
		linalg.Scal(-1, best)
	}
	return best, nil
}

func symmetric(lower [][]float64) Matrix {
	m := linalg.New(len(lower), len(lower))
	for k, row := range lower {
		for l, v := range row {
			m.Set(k, l, v)
			m.Set(l, k, v)
		}
	}
	return m
}

// iterate returns the coefficients of u on all the atoms of the expansion, and a(w, u) for each lower eigenvector w.
func (s *span) iterate() (all, couplings []float64) {
	all = append(make([]float64, s.first), s.coefficients...)
	if s.lower == nil {
		return all, nil
	}
	overlaps := make([]float64, len(s.lower.vectors))
	couplings = make([]float64, len(overlaps))
	for k, c := range s.coefficients {
		linalg.Axpy(c, s.lowerB[k], overlaps)
		linalg.Axpy(c, s.lowerA[k], couplings)
	}
	for i, w := range s.lower.vectors {
		linalg.Axpy(-overlaps[i], w, all[:len(w)])
	}
	linalg.Gemv(linalg.N, -1, s.lower.values, overlaps, 1, couplings)
	return all, couplings
}
