package operators_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/sepalfem/sepal/elements"
	kit "github.com/sepalfem/sepal/internal/testkit"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

func compile(t *testing.T, s *operators.Sum) *operators.MPO {
	return kit.Must(operators.Compile(t.Context(), s))[0]
}

// writeOut sums the Kronecker products along all the paths of a train.
func writeOut(train *operators.MPO) *mat.Dense {
	left, n := []*mat.Dense{kit.Eye(1)}, 1
	for _, site := range train.Sites {
		n *= site.Bank.Size()
		right := make([]*mat.Dense, site.Right)
		for c := range right {
			right[c] = mat.NewDense(n, n, nil)
		}
		for _, l := range site.Links {
			right[l.Right] = kit.Plus(right[l.Right], l.Scale, kit.Kron(left[l.Left], kit.Entries(site.Bank.Matrix(l.Matrix))))
		}
		left = right
	}
	return left[0]
}

func allPairs(d int, m *operators.Matrix, coupling func(i, j int) float64) *operators.Sum {
	n, _ := m.Dims()
	var terms []operators.Term
	for j := range d {
		for i := range j {
			terms = append(terms, kit.Pair(coupling(i, j), i, m, j, m))
		}
	}
	return kit.Must(operators.NewSum(kit.Must(operators.PlainSpace(slices.Repeat([]int{n}, d)...)), terms))
}

// Few matrices and small whole scales make terms repeat, cancel and depend on each other.
func TestCompileMatchesDense(t *testing.T) {
	for seed := range 400 {
		random := kit.Seed(seed)
		axes := make([]operators.Axis, 1+seed%5)
		pools := make([][]*operators.Matrix, len(axes))
		for j := range axes {
			n := 1 + random.IntN(2)
			if axes[j].Size = n; random.IntN(2) == 0 {
				axes[j].Metric = kit.Factor(random.Definite(n, n))
			}
			pools[j] = []*operators.Matrix{kit.Factor(random.Normal(n, n)), kit.Factor(random.Normal(n, n)), kit.Factor(kit.Eye(n))}
		}
		terms := make([]operators.Term, random.IntN(40))
		for k := range terms {
			terms[k].Scale = float64(random.IntN(5) - 2)
			for j, pool := range pools {
				if choice := random.IntN(4 + seed%3); choice < len(pool) {
					terms[k].Factors = append(terms[k].Factors, operators.Factor{Axis: j, Matrix: pool[choice]})
				}
			}
		}
		s := kit.Must(operators.NewSum(kit.Must(operators.NewSpace(axes, 1)), terms))
		want := kit.Dense(s)
		require.InDeltaSlice(t, want.RawMatrix().Data, writeOut(compile(t, s)).RawMatrix().Data, 1e-11, "seed %d", seed)
		require.InDeltaSlice(t, want.RawMatrix().Data, kit.Must(s.Dense()).Data, 1e-11)
		u, v := random.Products(2, s.Space().Sizes()...), random.Products(3, s.Space().Sizes()...)
		require.InDelta(t, kit.Mul(kit.Full(v).T(), want, kit.Full(u)).At(0, 0), kit.Must(s.Form(t.Context(), u, v)), 1e-9)
	}
}

// Each term has entries of its own, so that it can be read back alone.
func TestCompileKeepsWeakTerms(t *testing.T) {
	for seed := range 60 {
		random := kit.Seed(seed)
		s := allPairs(6, kit.Factor(kit.Unit(2, 0, 1)), func(i, j int) float64 {
			if random.IntN(3) == 0 {
				return []float64{1e-30, 1e-9, 1 + 1e-7}[seed%3] * float64(1+random.IntN(2))
			}
			return 1
		})
		want, got := kit.Dense(s).RawRowView(0), writeOut(compile(t, s)).RawRowView(0)
		for k := range want {
			require.InDelta(t, want[k], got[k], 1e-9*want[k], "seed %d", seed)
		}
	}
}

func TestCompileFindsNarrowBonds(t *testing.T) {
	m := kit.Factor(kit.Seed(1).Symmetric(3, 3))
	for name, c := range map[string]struct {
		sum  *operators.Sum
		rank int
	}{
		"Laplacian":   {kit.NewCube(30, 3, 1, elements.P1{}, elements.Free).Laplacian(), 2},
		"all pairs":   {allPairs(30, m, func(int, int) float64 { return 0.1 }), 3},
		"exponential": {allPairs(30, m, func(i, j int) float64 { return math.Pow(0.7, float64(j-i)) }), 3},
		"Heisenberg":  {kit.Heisenberg(30), 5},
	} {
		widest := 0
		for _, site := range compile(t, c.sum).Sites {
			widest = max(widest, site.Right)
		}
		assert.Equal(t, c.rank, widest, name)
	}
}

func TestPlainIdentitiesStayIdentitiesBesideMetrics(t *testing.T) {
	a := kit.NewCube(2, 2, 1, elements.P1{}, elements.Free).Laplacian()
	plain := kit.Must(operators.KronOn(kit.Must(operators.PlainSpace(3, 3)), operators.Factor{Axis: 1, Matrix: kit.Factor(kit.Unit(3, 0, 0))}))
	want := kit.Plus(kit.Dense(a), 1, kit.Kron(kit.Eye(3), kit.Unit(3, 0, 0)))
	assert.Less(t, kit.Distance(want, writeOut(compile(t, kit.Sum(plain, a)))), 1e-14)
	_, err := operators.Add(a, kit.NewCube(2, 2, 1, elements.P1{}, elements.Free).Laplacian())
	assert.ErrorContains(t, err, "different spaces")
	_, err = operators.Add(plain, kit.Product(kit.Eye(3), kit.Eye(2)))
	assert.ErrorContains(t, err, "size")
}

// A term names only the axes on which it is not the identity.
func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	space, err := operators.PlainSpace(2, 3)
	check(err)
	m, err := operators.Sparse(2, 2, []operators.Entry{{Row: 0, Col: 0, Value: 2}, {Row: 1, Col: 1, Value: 5}})
	check(err)
	a, err := operators.KronOn(space, operators.Factor{Axis: 0, Matrix: m})
	check(err)
	u, err := tensor.Product([]float64{1, 1}, []float64{1, 1, 1})
	check(err)
	fmt.Println(a.Form(context.Background(), u, u))
	// Output: 21 <nil>
}
