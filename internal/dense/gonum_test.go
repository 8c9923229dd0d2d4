package dense

import (
	"testing"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/sepalfem/sepal/internal/linalg"
)

// BenchmarkBesideGonum times each decomposition and gonum's on the same matrix, at sizes that a sweep meets.
func BenchmarkBesideGonum(b *testing.B) {
	spd, tall := gram(seeded(), 80, 160), random(seeded(), 2000, 60)
	square, l := mat.NewSymDense(80, spd.Data), linalg.New(80, 80)
	for _, c := range []struct {
		name       string
		own, gonum func()
	}{
		{"Cholesky_80", func() { linalg.Copy(l, spd); Cholesky(l) }, func() { new(mat.Cholesky).Factorize(square) }},
		{"SymEig_80", func() { _, _, _ = SymEig(spd) }, func() { new(mat.EigenSym).Factorize(square, true) }},
		{"SVD_80", func() { _, _, _, _ = SVD(spd) }, func() { new(mat.SVD).Factorize(square, mat.SVDThin) }},
		{"QR_2000x60", func() { QR(tall) }, func() { thinQR(tall) }},
	} {
		b.Run(c.name+"/own", func(b *testing.B) {
			for b.Loop() {
				c.own()
			}
		})
		b.Run(c.name+"/gonum", func(b *testing.B) {
			for b.Loop() {
				c.gonum()
			}
		})
	}
}

// thinQR goes to gonum's LAPACK, since mat.QR forms the whole square Q.
func thinQR(a Mat) {
	q := blas64.General{Rows: a.Rows, Cols: a.Cols, Stride: a.Cols, Data: a.Clone().Data}
	tau, work := make([]float64, a.Cols), make([]float64, 64*a.Cols)
	lapack64.Geqrf(q, tau, work, len(work))
	lapack64.Orgqr(q, tau, work, len(work))
}
