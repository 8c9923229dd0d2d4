package slater

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/sepalfem/sepal/core"
)

// listing gathers a matrix of integrals from a list that gives each any number of times, under any of its names.
type listing struct {
	core.Matrix
	// seen has a bit for each way round that the entry's two pairs of orbitals were listed. The bits of what was listed
	// for the entry across the diagonal are shifted by mirrored.
	seen []uint8
	// unit is the size of a large integral; 0 stands for a hartree.
	unit float64
}

// mirrored is the number of ways round that two pairs can be listed.
const mirrored = 4

var errFourFold = errors.New("only real orbitals, with the 8-fold symmetry (ij|kl) = (ji|kl) = (kl|ij), are supported")

func (l *listing) reserve(size int) {
	if l.seen == nil {
		l.Matrix, l.seen = core.NewMatrix(size, size), make([]uint8, size*size)
	}
}

// agree allows for the rounding of printed numbers.
func agree(a, b float64) bool { return math.Abs(a-b) <= 1e-7*max(1, math.Abs(a)) }

func (l *listing) agree(a, b float64) bool { return agree(a/cmp.Or(l.unit, 1), b/cmp.Or(l.unit, 1)) }

func (l *listing) set(row, column int, value float64, ways uint8) error {
	at := row*l.Cols + column
	if l.seen[at] == 0 {
		l.Data[at] = value
	} else if !l.agree(l.Data[at], value) {
		return fmt.Errorf("this integral is %v, but it or one equal to it by symmetry was given before as %v", value, l.Data[at])
	}
	l.seen[at] |= ways
	return nil
}

// setOne assigns h(p, q) and h(q, p), for m orbitals.
func (l *listing) setOne(m, p, q int, value float64) error {
	l.reserve(m)
	if err := l.set(p, q, value, 1); err != nil {
		return err
	}
	return l.set(q, p, value, 1<<mirrored)
}

// way numbers the orders of two pairs, so that ways 0 and 3, and 1 and 2, are equal even for complex orbitals.
func way(p, q, r, s int) uint8 {
	bit := uint8(1)
	if p < q {
		bit <<= 1
	}
	if r < s {
		bit <<= 2
	}
	return bit
}

// setTwo assigns (pq|rs), and (rs|pq) too if both pairs have the same orbitals.
func (l *listing) setTwo(m, p, q, r, s int, value float64, mirror bool) error {
	l.reserve(Pair(m-1, m-1) + 1)
	err := l.set(Pair(p, q), Pair(r, s), value, way(p, q, r, s))
	if err == nil && mirror && Pair(p, q) != Pair(r, s) {
		err = l.set(Pair(r, s), Pair(p, q), value, way(r, s, p, q)<<mirrored)
	}
	return err
}

// checkReal refuses a list that spells out (pq|rs) and (qp|sr) but has no (qp|rs): that one is then meant to be 0.
func (l *listing) checkReal(m int) error {
	const parallel, opposed = 0b1001, 0b0110
	for p := 0; p < m && l.seen != nil; p++ {
		for q := range p {
			for r := range m {
				for s := range r {
					at := Pair(p, q)*l.Cols + Pair(r, s)
					ways := (l.seen[at] | l.seen[at]>>mirrored) & (parallel | opposed)
					if (ways == parallel || ways == opposed) && !l.agree(l.Data[at], 0) {
						return fmt.Errorf("the integral of the pairs (%d, %d) and (%d, %d) is listed with both pairs reversed but never "+
							"with one, which shows 4-fold symmetry; %w", p+1, q+1, r+1, s+1, errFourFold)
					}
				}
			}
		}
	}
	return nil
}

// omits reports whether an entry that is not 0 was never listed in this way.
func (l *listing) omits(row, column int, way uint8) bool {
	at := row*l.Cols + column
	return l.seen[at]&way == 0 && !l.agree(l.Data[at], 0)
}

// checkWholeOne refuses a general list of one-body integrals that is not symmetric. What was listed twice is known to
// agree, so it remains to look for what was left out.
func (l *listing) checkWholeOne(m int) error {
	for n := 0; n < m*m && l.seen != nil; n++ {
		if p, q := n/m, n%m; l.omits(p, q, 1) {
			return fmt.Errorf("h(%d, %d) is %v, but h(%d, %d) is not listed, which under ITGENERAL makes it 0; only a symmetric h is "+
				"supported, and if each record stands for both, remove ITGENERAL from the header", q+1, p+1, l.At(p, q), p+1, q+1)
		}
	}
	return nil
}

// checkWholeTwo does the same for two-body integrals.
func (l *listing) checkWholeTwo(m int) error {
	for n := 0; n < m*m && l.seen != nil; n++ {
		p, q := n/m, n%m
		for r := range m {
			for s := range m {
				if l.omits(Pair(p, q), Pair(r, s), way(p, q, r, s)) {
					return fmt.Errorf("(%d %d|%d %d) is not listed, which under IGENERAL makes it 0, but one equal to it by symmetry is %v; "+
						"%w, and if each record stands for its equals, remove IGENERAL from the header",
						p+1, q+1, r+1, s+1, l.At(Pair(p, q), Pair(r, s)), errFourFold)
				}
			}
		}
	}
	return nil
}

// twoBody returns the matrix of a list of rows (value, i, j, k, l), with orbitals counted from 1.
func twoBody(m int, rows core.Matrix) (core.Matrix, error) {
	if rows.Rows > 0 && rows.Cols != 5 {
		return core.Matrix{}, fmt.Errorf("each two-body integral is a row { value, i, j, k, l } of 5 numbers, not %d", rows.Cols)
	}
	var l listing
	l.reserve(Pair(m-1, m-1) + 1)
	for k := range rows.Rows {
		l.unit = max(l.unit, math.Abs(rows.At(k, 0)))
	}
	for k := range rows.Rows {
		var at [4]int
		for i, index := range rows.Row(k)[1:] {
			if index != math.Floor(index) || index < 1 || index > float64(m) {
				return core.Matrix{}, fmt.Errorf("two-body integral %d: in { value, i, j, k, l }, an orbital is a whole number from 1 to %d, not %v", k+1, m, index)
			}
			at[i] = int(index) - 1
		}
		if err := l.setTwo(m, at[0], at[1], at[2], at[3], rows.At(k, 0), true); err != nil {
			return core.Matrix{}, fmt.Errorf("two-body integral %d: %w", k+1, err)
		}
	}
	return l.Matrix, l.checkReal(m)
}
