package tucker_test

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/sepalfem/sepal"
	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/dictionaries/tucker"
	"github.com/sepalfem/sepal/elements"
	"github.com/sepalfem/sepal/elements/forms"
	kit "github.com/sepalfem/sepal/internal/testkit"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

var seeds = flag.Int("seeds", 1, "how many sets of random problems to solve")

func formats(random kit.Random, sizes ...int) []core.Vector {
	full := &tensor.Tucker{Core: random.Normal(1, 1<<len(sizes)).RawRowView(0)}
	for _, n := range sizes {
		full.Factors = append(full.Factors, kit.Core(random.Normal(n, 2)))
	}
	return []core.Vector{random.Products(11, sizes...), full, kit.Must(tensor.ToTrain(random.Products(2, sizes...)))}
}

// With members and loads of every format, each number of a local problem is a product of full vectors.
func TestEveryFormatMatchesDense(t *testing.T) {
	random, sizes := kit.Seed(1), []int{4, 13, 3}
	a, b := random.Operator(3, sizes...), random.Operator(2, sizes...)
	same := func(want mat.Matrix, got ...float64) {
		t.Helper()
		assert.Less(t, kit.Distance(want, mat.NewVecDense(len(got), got)), 1e-11)
	}
	for _, load := range formats(random, sizes...) {
		e := kit.Must(tucker.Dictionary{}.Expand(t.Context(), core.Problem{A: a, B: b, Load: load}))
		members := append(formats(random, sizes...), formats(random, sizes...)[1])
		for k, z := range members {
			c := kit.Must(e.Append(t.Context(), z))
			same(kit.Mul(kit.Full(members[:k+1]...).T(), kit.Dense(a), kit.Full(z)), c.A...)
			same(kit.Mul(kit.Full(members[:k+1]...).T(), kit.Dense(b), kit.Full(z)), c.B...)
			same(kit.Mul(kit.Full(load).T(), kit.Full(z)), c.Load)
		}
		sums := random.Normal(2, len(members))
		u := kit.Mul(kit.Full(members...), sums.T())
		assert.Less(t, kit.Distance(u.ColView(0), kit.Full(kit.Must(e.Sum(t.Context(), sums.RawRowView(0))).(*tensor.Tucker))), 1e-13)
		atom := kit.Must(e.Start(t.Context(), kit.Core(sums), 1, random.Rand))
		for slot := range atom.Slots() {
			local := kit.Must(atom.Local(t.Context(), slot))
			s := random.Normal(local.Pencil.Size(), 1)
			require.NoError(t, atom.Set(slot, mat.Col(nil, 0, s)))
			z := kit.Full(kit.Must(atom.Vector()))
			same(kit.Mul(u.T(), kit.Dense(a), z), kit.Mul(kit.Gonum(local.A), s).RawMatrix().Data...)
			same(kit.Mul(u.T(), kit.Dense(b), z), kit.Mul(kit.Gonum(local.B), s).RawMatrix().Data...)
			same(kit.Mul(kit.Full(load).T(), z), mat.Dot(mat.NewVecDense(len(local.Load), local.Load), s.ColView(0)))
		}
	}
}

func TestStartsAndLoadsOfEveryFormat(t *testing.T) {
	random := kit.Seed(2)
	a := random.Operator(3, 4, 3, 5)
	lowest := kit.Spectrum(a, nil)[0]
	for _, v := range formats(random, 4, 3, 5) {
		for _, methods := range [][2]string{{"auto", "auto"}, {"oraga", "oga"}} {
			o := sepal.Options{FullGrid: new(false), Method: methods[0], Dictionary: tucker.Dictionary{}, Start: []core.Vector{v}, Tol: 1e-6}
			assert.InEpsilon(t, lowest, kit.Must(sepal.Eigen(t.Context(), a, o)).Value(), 2e-6)
			o.Method = methods[1]
			assert.InEpsilon(t, kit.Energy(a, v), kit.Must(sepal.Solve(t.Context(), a, v, o)).Value(), 2e-6)
		}
	}
}

func TestALargeSumIsATrain(t *testing.T) {
	random, sizes := kit.Seed(3), slices.Repeat([]int{9}, 7)
	e := kit.Must(tucker.Dictionary{}.Expand(t.Context(), core.Problem{A: random.Operator(1, sizes...)}))
	index, coefficients, want := []int{0, 3, 8, 1, 5, 5, 2}, random.Normal(1, 12).RawRowView(0), 0.0
	for _, c := range coefficients {
		z := formats(random, sizes...)[1].(tensor.Vector)
		kit.Must(e.Append(t.Context(), z))
		want += c * kit.Must(z.At(index...))
	}
	assert.InEpsilon(t, want, kit.Must(kit.Must(e.Sum(t.Context(), coefficients)).(*tensor.Train).At(index...)), 1e-10)
}

func TestACoreThatCannotFitIsRefused(t *testing.T) {
	for _, method := range []string{"auto", "praga"} {
		for _, d := range []int{64, 2000} {
			_, err := sepal.Eigen(t.Context(), kit.Heisenberg(d), sepal.Options{FullGrid: new(false), Method: method, Dictionary: tucker.Dictionary{}})
			assert.ErrorContains(t, err, "sp.tt")
		}
	}
	_, err := sepal.Eigen(t.Context(), kit.Heisenberg(3), sepal.Options{FullGrid: new(false), Dictionary: tucker.Dictionary{Rank: -1}})
	assert.ErrorContains(t, err, "at least 1")
	// The core of rank 1 fits in any dimension.
	a := kit.NewCube(64, 4, 1, elements.P1{}, elements.Fixed).Laplacian()
	r := kit.Must(sepal.Eigen(t.Context(), a, sepal.Options{FullGrid: new(false), Method: "praga", Dictionary: tucker.Dictionary{Rank: 1}}))
	assert.InEpsilon(t, 64*kit.P1Eigenvalue(4, 1), r.Value(), 1e-9)
}

// inclusion returns a coefficient that is k in a random box, and 1 outside.
func inclusion(random kit.Random, c kit.Cube, k float64) forms.Expr {
	box := forms.Constant(k - 1)
	for _, x := range c.X {
		box = box.Mul(x.Between(0.1+0.3*random.Float64(), 0.6+0.3*random.Float64()))
	}
	return forms.Constant(1).Add(box)
}

func honest(t *testing.T, name string, want []float64, tol float64, r *core.Result, err error) {
	t.Helper()
	require.NoError(t, err, name)
	assert.True(t, r.Converged, name)
	assert.IsType(t, &tensor.Tucker{}, r.Vector())
	for i, value := range r.Values {
		assert.InDelta(t, want[i], value, min(3*r.Errors[i], tol*math.Abs(value))+1e-10*math.Abs(value), "%s, value %d", name, i+1)
	}
}

func TestJointUpdateIsHonest(t *testing.T) {
	for seed := range *seeds {
		random, ctx := kit.Seed(seed), t.Context()
		cube, body := kit.NewCube(3, 8, 1, elements.P1{}, elements.Fixed), kit.NewCube(3, 5, 3, elements.P1{}, elements.Fixed)
		plate := kit.NewCube(3, 4, 1, elements.Hermite{}, elements.Clamped)
		wells := kit.Sum(cube.Laplacian(), cube.Weighted(inclusion(random, cube, -300).Add(inclusion(random, cube, 500))))
		for k, c := range []struct {
			name    string
			a, mass *operators.Sum
		}{
			{"stiff", cube.Diffusion(inclusion(random, cube, 1e4)), nil},
			{"soft", cube.Diffusion(inclusion(random, cube, 1e-2)), cube.Weighted(inclusion(random, cube, 20))},
			{"wells", wells, nil},
			{"elastic", body.Elasticity(inclusion(random, body, 10)), nil},
			{"bending", plate.Bending(inclusion(random, plate, 10)), nil},
			{"four axes", random.Operator(3, 4, 5, 4, 3), nil},
		} {
			want := kit.Spectrum(c.a, c.mass)
			for i, tol := range []float64{1e-3, 1e-5, 1e-8} {
				o := sepal.Options{FullGrid: new(false), Dictionary: tucker.Dictionary{}, Tol: tol, Count: 1 + 3*((i+k+seed)%2), Seed: uint64(seed + 1)}
				if c.mass != nil {
					o.Mass = c.mass
				}
				r, err := sepal.Eigen(ctx, c.a, o)
				honest(t, fmt.Sprint(c.name, " at ", tol, ", seed ", seed), want, tol, r, err)
			}
			if load := random.Products(2, c.a.Space().Sizes()...); want[0] > 0 {
				r, err := sepal.Solve(ctx, c.a, load, sepal.Options{FullGrid: new(false), Dictionary: tucker.Dictionary{}, Tol: 1e-4})
				honest(t, fmt.Sprint(c.name, " under a load, seed ", seed), []float64{kit.Energy(c.a, load)}, 1e-4, r, err)
			}
		}
		stiffness, loading := plate.Bending(inclusion(random, plate, 3)), plate.Diffusion(inclusion(random, plate, -4))
		want := kit.Spectrum(loading, stiffness)
		r, err := sepal.Buckling(ctx, stiffness, loading, sepal.Options{FullGrid: new(false), Dictionary: tucker.Dictionary{}, Count: 2})
		honest(t, "buckling", []float64{-1 / want[0], -1 / want[1]}, 1e-6, r, err)
	}
}

func TestLongAxesAndMultipleValues(t *testing.T) {
	const cells = 2000
	one, two := kit.P1Eigenvalue(cells, 1), kit.P1Eigenvalue(cells, 2)
	a := kit.NewCube(3, cells, 1, elements.P1{}, elements.Fixed).Laplacian()
	r, err := sepal.Eigen(t.Context(), a, sepal.Options{FullGrid: new(false), Dictionary: tucker.Dictionary{}, Count: 5, Tol: 1e-8})
	honest(t, "Laplacian", []float64{3 * one, 2*one + two, 2*one + two, 2*one + two, one + 2*two}, 1e-8, r, err)
	assert.Equal(t, 2, r.Terms)
}

// The wide well's state is smooth, and has no residual in the narrow one, which is deeper.
func TestANarrowDeepWellIsFound(t *testing.T) {
	c := kit.NewCube(3, 100, 1, elements.P1{}, elements.Fixed)
	box := func(depth, width float64, corner ...float64) *operators.Sum {
		well := forms.Constant(-depth)
		for j, x := range c.X {
			well = well.Mul(x.Between(corner[j], corner[j]+width))
		}
		return c.Weighted(well)
	}
	for seed, corner := range [][]float64{{0.8, 0.8, 0.8}, {0.85, 0.1, 0.7}, {0.2, 0.75, 0.88}} {
		narrow, o := kit.Sum(c.Laplacian(), box(3600, 0.06, corner...)), sepal.Options{FullGrid: new(false), Dictionary: tucker.Dictionary{}, Tol: 1e-3, Seed: uint64(seed + 1)}
		// The lowest state of the wide well lies above its floor of −300.
		assert.Less(t, kit.Must(sepal.Eigen(t.Context(), kit.Sum(narrow, box(300, 0.5, 0.1, 0.1, 0.1)), o)).Value(), -400.0)
	}
}

// Rank 1 in one axis of the solution must not cost the rank of the others.
func TestRanksAdaptToEachAxis(t *testing.T) {
	c := kit.NewCube(3, 40, 1, elements.P1{}, elements.Fixed)
	a := kit.Sum(c.Laplacian(), c.Weighted(c.X[0].Between(0, 0.5).Mul(c.X[2].Between(0.3, 1)).Scale(200)))
	ranks := kit.Must(sepal.Eigen(t.Context(), a, sepal.Options{FullGrid: new(false), Dictionary: tucker.Dictionary{}})).Vector().(*tensor.Tucker).Ranks()
	assert.Equal(t, 1, ranks[1])
	assert.Greater(t, min(ranks[0], ranks[2]), 2)
}

func TestDegenerateProblems(t *testing.T) {
	c, o := kit.NewCube(3, 20, 1, elements.P1{}, elements.Free), sepal.Options{FullGrid: new(false), Dictionary: tucker.Dictionary{}}
	assert.InDelta(t, 0, kit.Must(sepal.Eigen(t.Context(), c.Laplacian(), o)).Value(), 1e-9)
	load := kit.Seed(1).Products(1, 21, 21, 21)
	for _, shift := range []float64{0, -5} {
		_, err := sepal.Solve(t.Context(), kit.Sum(c.Laplacian(), c.Weighted(forms.Constant(shift))), load, o)
		assert.ErrorIs(t, err, core.ErrIndefinite)
	}
	definite := kit.Sum(c.Laplacian(), c.Weighted(forms.Constant(1)))
	assert.Zero(t, kit.Must(sepal.Solve(t.Context(), definite, load.Scale(0), o)).Value())
}

func TestDigitsDoNotDependOnThreads(t *testing.T) {
	c := kit.NewCube(3, 24, 1, elements.P1{}, elements.Fixed)
	a := c.Diffusion(inclusion(kit.Seed(1), c, 10))
	run := func(threads int) []float64 {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(threads))
		return kit.Must(sepal.Eigen(t.Context(), a, sepal.Options{FullGrid: new(false), Dictionary: tucker.Dictionary{}, Count: 2})).Values
	}
	assert.Equal(t, run(1), run(4))
}

// The Laplacian on a cube with a billion unknowns. Its lowest eigenvalue is close to 3π².
func Example() {
	ctx := context.Background()
	x, y, z := forms.Interval(0, 1, 1000), forms.Interval(0, 1, 1000), forms.Interval(0, 1, 1000)
	fixed := elements.Both(elements.Fixed)
	space := forms.NewSpace(forms.P1(x, fixed), forms.P1(y, fixed), forms.P1(z, fixed))
	u, v := space.Trial(), space.Test()
	a, err := space.Operator(ctx, forms.Sum(u.D(x).Mul(v.D(x)), u.D(y).Mul(v.D(y)), u.D(z).Mul(v.D(z))), nil)
	if err != nil {
		log.Fatal(err)
	}
	result, err := sepal.Eigen(ctx, a, sepal.Options{FullGrid: new(false), Dictionary: tucker.Dictionary{}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f, %v\n", result.Value(), result.Vector())
	// Output: 29.609, vector of size 999 × 999 × 999, in Tucker form with a core of size 1 × 1 × 1
}
