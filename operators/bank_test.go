package operators_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/sepalfem/sepal/elements"
	"github.com/sepalfem/sepal/elements/forms"
	kit "github.com/sepalfem/sepal/internal/testkit"
	"github.com/sepalfem/sepal/operators"
)

// mixedBank holds every kind of matrix: long and short families, unsymmetric ones, and plain ones.
func mixedBank(t *testing.T, cells, members int, ends elements.End) *operators.AxisMatrices {
	c := kit.NewCube(2, cells, 1, elements.Hermite{}, ends)
	x, y, u, v := c.X[0], c.X[1], c.Trial(), c.Test()
	terms := []forms.Expr{u.D(x, x).Mul(v.D(x, x)).Scale(1e-6), forms.Product(x, u.D(x), v), forms.Product(x.Between(0.21, 0.4), u, v.D(x))}
	for k := range members {
		terms = append(terms, forms.Product(x.Pow(k), y.Pow(k), u.D(x), v.D(x)))
	}
	a := c.Integral(terms...)
	n := a.Space().Sizes()[0]
	plain := kit.Plus(kit.Seed(1).Symmetric(n, 2), 1, kit.Unit(n, 0, 3))
	return compile(t, kit.Sum(a, kit.Product(plain, kit.Eye(n)))).Sites[0].Bank
}

func TestProjectAndCombineMatchDense(t *testing.T) {
	random := kit.Seed(2)
	for _, bank := range []*operators.AxisMatrices{mixedBank(t, 3, 2, elements.Free), mixedBank(t, 30, 25, elements.Periodic), mixedBank(t, 140, 2, elements.Clamped)} {
		for _, shape := range [][2]int{{1, 1}, {1, 7}, {2, 5}, {5, 1}, {33, 20}, {30, 40}} {
			n, width, depth := bank.Size(), shape[0], shape[1]
			test, trial, weights := random.Normal(n, width), random.Normal(n, depth), random.Normal(bank.Len(), width*depth)
			projection := bank.Project(bank.Sample(kit.Core(test)), bank.Sample(kit.Core(trial)))
			want, got := test, kit.Core(test)
			bank.Combine(kit.Core(weights), bank.Sample(kit.Core(trial)), got)
			for k := range bank.Len() {
				moved := kit.Mul(kit.Entries(bank.Matrix(k)), trial)
				assert.Less(t, kit.Distance(kit.Mul(test.T(), moved), mat.NewDense(width, depth, projection.Row(k))), 1e-11)
				want = kit.Plus(want, 1, kit.Mul(moved, mat.NewDense(width, depth, weights.RawRowView(k)).T()))
			}
			assert.Less(t, kit.Distance(want, kit.Gonum(got)), 1e-12)
		}
	}
}

func TestPencilMatchesDense(t *testing.T) {
	random := kit.Seed(3)
	var pencil operators.Pencil
	for _, ends := range []elements.End{elements.Clamped, elements.Periodic} {
		// The two first-order matrices are each other's transpose, and so must their blocks be.
		c := kit.NewCube(1, 8, 1, elements.Hermite{}, ends)
		x, u, v := c.X[0], c.Trial(), c.Test()
		bank := compile(t, c.Integral(u.D(x).Mul(v.D(x)), forms.Product(x, u.D(x), v), forms.Product(x, u, v.D(x)))).Sites[0].Bank
		for _, block := range []int{1, 2, 3, 6, 1} {
			n, skew := bank.Size()*block, random.Normal(block, block)
			weightsA, weightsB := mat.NewDense(bank.Len(), block*block, nil), mat.NewDense(bank.Len(), block*block, nil)
			mass, a := random.Definite(block, block), mat.NewDense(n, n, nil)
			weightsB.SetRow(0, mass.RawMatrix().Data)
			b := kit.Kron(kit.Entries(bank.Matrix(0)), mass)
			for k := range bank.Len() {
				f, w := kit.Entries(bank.Matrix(k)), random.Symmetric(block, block)
				if kit.Distance(f, f.T()) > 1e-10 {
					w, skew = skew, mat.DenseCopyOf(skew.T())
				}
				weightsA.SetRow(k, w.RawMatrix().Data)
				a = kit.Plus(a, 1, kit.Kron(f, w))
			}
			pencil.Reset(bank, block, kit.Core(weightsA), kit.Core(weightsB))
			f := random.Normal(2, n)
			af, bf := kit.Core(f), kit.Core(f)
			pencil.Apply(af, bf, kit.Core(f))
			assert.Less(t, kit.Distance(kit.Mul(f, a), kit.Gonum(af)), 1e-12)
			assert.Less(t, kit.Distance(kit.Mul(f, b), kit.Gonum(bf)), 1e-12)
			values, _ := kit.Eigen(a, b)
			for shift, definite := range map[float64]bool{values[0] - 1: true, (values[2] + values[3]) / 2: false} {
				require.Equal(t, definite, kit.Must(pencil.Factor(t.Context(), shift, true)))
				require.True(t, kit.Must(pencil.Factor(t.Context(), shift, definite)))
				solved := kit.Core(f)
				pencil.Solve(solved)
				assert.Less(t, kit.Distance(f, kit.Mul(kit.Gonum(solved), kit.Plus(a, -shift, b))), 1e-8)
			}
		}
	}
}
