package sparse

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/sepalfem/sepal/internal/linalg"
)

// build returns the matrix with the entries that each row lists.
func build(n int, row func(i int, add func(j int, value float64))) linalg.CSR {
	m := linalg.CSR{Rows: n, Cols: n, Start: []int32{0}}
	for i := range n {
		row(i, func(j int, value float64) { m.Index, m.Value = append(m.Index, int32(j)), append(m.Value, value) })
		m.Start = append(m.Start, int32(len(m.Index)))
	}
	return m
}

func identity(n int) linalg.CSR { return build(n, func(i int, add func(int, float64)) { add(i, 1) }) }

// line is tridiag(1, 3, 1), whose eigenvalues are 3 + 2·cos(kπ/(n+1)); or a ring, with 3 + 2·cos(2kπ/n).
func line(n int, ring bool) (m linalg.CSR, values []float64) {
	for k := range n {
		angle := math.Pi * float64(k+1) / float64(n+1)
		if ring {
			angle = 2 * math.Pi * float64(k) / float64(n)
		}
		values = append(values, 3+2*math.Cos(angle))
	}
	return build(n, func(i int, add func(int, float64)) {
		add(i, 3)
		for _, j := range []int{i - 1, i + 1} {
			if ring || j >= 0 && j < n {
				add((j+n)%n, 1)
			}
		}
	}), values
}

// grid returns a Kronecker product of lines, with its dissection and its eigenvalues.
func grid(ring bool, sizes ...int) (product linalg.CSR, d *Dissection, spectrum []float64) {
	product, spectrum = identity(1), []float64{1}
	var axes []*Graph
	for _, n := range sizes {
		a := product
		b, values := line(n, ring)
		product = build(a.Rows*n, func(i int, add func(int, float64)) {
			for p := a.Start[i/n]; p < a.Start[i/n+1]; p++ {
				for q := b.Start[i%n]; q < b.Start[i%n+1]; q++ {
					add(int(a.Index[p])*n+int(b.Index[q]), a.Value[p]*b.Value[q])
				}
			}
		})
		var products []float64
		for _, s := range spectrum {
			for _, v := range values {
				products = append(products, s*v)
			}
		}
		axes, spectrum = append(axes, NewGraph(n, b)), products
	}
	slices.Sort(spectrum)
	return product, Dissect(axes...), spectrum
}

// check holds solves and counts of m − σ·I against its spectrum.
func check(t *testing.T, m linalg.CSR, d *Dissection, spectrum []float64) *Analysis {
	random := rand.New(rand.NewPCG(1, 2))
	a, err := Analyze(t.Context(), d, m, identity(m.Rows))
	require.NoError(t, err)

	var c Cholesky
	require.ErrorIs(t, c.Factor(t.Context(), a, 1, -spectrum[0]-1e-8), ErrIndefinite)
	require.NoError(t, c.Factor(t.Context(), a, 1, -spectrum[0]+1e-8))
	shift := spectrum[0] - 1
	require.NoError(t, c.Factor(t.Context(), a, 1, -shift))
	for _, count := range []int{1, 14} {
		want := linalg.Noise(random, m.Rows, count)
		image := want.Clone()
		linalg.SpMM(1, m, want, -shift, image)
		x := image.T()
		c.Solve(x)
		linalg.Axpy(-1, want.T().Data, x.Data)
		assert.Less(t, linalg.Norm(x.Data), 1e-12*linalg.Norm(want.Data))
	}

	for range 4 {
		shift := spectrum[random.IntN(len(spectrum))] + 1e-3*random.NormFloat64()
		below, _ := slices.BinarySearch(spectrum, shift)
		inertia, err := a.Inertia(t.Context(), 1, -shift)
		require.NoError(t, err)
		assert.Equal(t, below, inertia.Negative)
		assert.Equal(t, below > 0, slices.Max(inertia.Growth) > 0)
	}
	return a
}

func TestGrids(t *testing.T) {
	for _, sizes := range [][]int{{3}, {500}, {3, 3, 3, 3}, {40, 57}, {15, 16, 17}} {
		for _, ring := range []bool{false, true} {
			t.Run(fmt.Sprint(sizes, ring), func(t *testing.T) {
				m, d, spectrum := grid(ring, sizes...)
				a := check(t, m, d, spectrum)
				assert.InEpsilon(t, a.numbers, d.Cost().Factor, 0.02)

				// The same matrix with no word of its axes.
				if blind := check(t, m, Dissect(NewGraph(m.Rows, m)), spectrum); len(sizes) > 1 {
					assert.Less(t, blind.numbers, 3*a.numbers)
				}
			})
		}
	}
}

// These are disconnected when sparse, and have a full row at times.
func TestRandomMatrices(t *testing.T) {
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 0))
		n := 1 + random.IntN(200)
		full := mat.NewSymDense(n, nil)
		for range random.IntN(n << (seed % 5)) {
			full.SetSym(random.IntN(n), random.IntN(n), random.NormFloat64())
		}
		for j := 0; j < n && seed%3 == 0; j++ {
			full.SetSym(n/2, j, random.NormFloat64())
		}
		m := build(n, func(i int, add func(int, float64)) {
			for j := range n {
				if full.At(i, j) != 0 {
					add(j, full.At(i, j))
				}
			}
		})
		var eigen mat.EigenSym
		require.True(t, eigen.Factorize(full, false))
		check(t, m, Dissect(NewGraph(n, m)), eigen.Values(nil))
	}
}

// George's count for a square of side n is 829·n³/84 multiplications, each with an addition.
func TestTheCostOfASquareIsGeorges(t *testing.T) {
	const n = 4095
	m, _ := line(n, false)
	assert.InEpsilon(t, 2*829./84*n*n*n, Dissect(NewGraph(n, m), NewGraph(n, m)).Cost().Flops, 0.05)
}

func TestASmallPivotShowsAsGrowth(t *testing.T) {
	swap := build(2, func(i int, add func(int, float64)) { add(1-i, 1) })
	a, err := Analyze(t.Context(), Dissect(NewGraph(2, swap)), swap, identity(2))
	require.NoError(t, err)
	_, err = a.Inertia(t.Context(), 1, 0)
	assert.ErrorIs(t, err, ErrBreakdown)
	inertia, err := a.Inertia(t.Context(), 1, 1e-9)
	require.NoError(t, err)
	assert.InEpsilon(t, 2e9, inertia.Growth[1], 1e-9)
}

func TestDigitsDoNotDependOnThreadsAndTheContextIsHonoured(t *testing.T) {
	m, d, _ := grid(false, 20, 20, 20)
	a, err := Analyze(t.Context(), d, m)
	require.NoError(t, err)
	var solutions [2]linalg.Mat
	var c Cholesky
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for k, threads := range []int{1, 5} {
		runtime.GOMAXPROCS(threads)
		require.NoError(t, c.Factor(t.Context(), a, 1))
		solutions[k] = linalg.Ones(13, m.Rows)
		c.Solve(solutions[k])
	}
	assert.True(t, slices.Equal(solutions[0].Data, solutions[1].Data))

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	assert.ErrorIs(t, c.Factor(ended, a, 1), context.Canceled)
}

func BenchmarkGrids(b *testing.B) {
	for _, sizes := range [][]int{{150, 150}, {500, 500}, {30, 30, 30}} {
		m, d, _ := grid(false, sizes...)
		var a *Analysis
		var c Cholesky
		b.Run(fmt.Sprint("analyze", sizes), func(b *testing.B) {
			for b.Loop() {
				a, _ = Analyze(b.Context(), d, m)
			}
		})
		b.Run(fmt.Sprint("factor", sizes), func(b *testing.B) {
			for b.Loop() {
				require.NoError(b, c.Factor(b.Context(), a, 1))
			}
			cost := d.Cost()
			b.ReportMetric(cost.Flops*float64(b.N)/float64(b.Elapsed()), "GFLOP/s")
			b.ReportMetric(cost.Factor, "numbers")
			b.ReportMetric(cost.Updates, "updates")
		})
		for _, count := range []int{1, 8} {
			b.Run(fmt.Sprint("solve", count, sizes), func(b *testing.B) {
				for b.Loop() {
					c.Solve(linalg.Ones(count, m.Rows))
				}
			})
		}
	}
}
