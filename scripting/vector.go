package scripting

import (
	"fmt"

	lua "github.com/yuin/gopher-lua"

	"github.com/sepalfem/sepal"
	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/elements/forms"
	"github.com/sepalfem/sepal/operators"
	"github.com/sepalfem/sepal/tensor"
)

// A vector is a low-rank array with no basis behind it.
type vector struct{ tensor.Vector }

// vectorial is what has coefficients: a vector or a solution.
type vectorial interface{ coefficients() tensor.Vector }

func (vector) kind() string                  { return "vector" }
func (v vector) String() string              { return fmt.Sprint(v.Vector) }
func (v vector) coefficients() tensor.Vector { return v.Vector }

var vectorAlgebra = linear(addVectors, scaleVector)

func init() {
	functions["product"] = function{"sp.product{ {..}, {..} }", 1, 1, product}
	functions["dot"] = function{"sp.dot(u, v, a)", 2, 3, dot}
	algebras = append(algebras, vectorAlgebra)

	addMethod("at", function{"u:at{ i, j, ... }", 1, variadic, vectorEntry}, "vector")
	addProperty("rank", func(c *call) lua.LValue {
		return luaNumber(c.self.(vectorial).coefficients().Rank())
	}, "vector", "solution")
	addProperty("sizes", func(c *call) lua.LValue {
		return newList(c.L, c.self.(vectorial).coefficients().Sizes(), luaNumber)
	}, "vector", "solution")
}

func (c *call) vector(v lua.LValue, what string) core.Vector {
	if own, ok := as[pluginVector](v); ok {
		return own.Vector
	}
	return expect[vectorial](c, v, what, "a solution or a vector").coefficients()
}

func (c *call) numbers(v lua.LValue, what string) []float64 { return listOf(c, v, what, c.number) }

func product(c *call) lua.LValue {
	return c.wrap(vector{must(tensor.Product(listOf(c, c.arg(1), "the factors", c.factor)...))(c)})
}

// factor reads a list of numbers, or a matrix of one row or one column, such as a load from a file.
func (c *call) factor(v lua.LValue, what string) []float64 {
	m, ok := as[matrix](v)
	if !ok {
		return c.numbers(v, what)
	}
	rows, cols := m.Dims()
	if min(rows, cols) > 1 {
		c.failf("%s must be one row or one column, not a matrix of size %d × %d", what, rows, cols)
	}
	numbers := make([]float64, rows*cols)
	for _, e := range m.Entries() {
		numbers[e.Row+e.Col] = e.Value
	}
	return numbers
}

func addVectors(c *call, terms []vector) vector {
	parts := make([]tensor.Vector, len(terms))
	for i, term := range terms {
		parts[i] = term.Vector
	}
	sum := must(tensor.Add(parts...))(c)
	if t, ok := sum.(*tensor.Train); ok {
		// What cancels does so here, entry by entry, so the norm of a small difference keeps its digits.
		const roundingLevel = 1e-15
		sum = must(t.Round(roundingLevel, 0))(c)
	}
	return vector{sum}
}

func scaleVector(c *call, v vector, by float64) vector {
	scaled := v.Scale(by)
	c.check(scaled.Check())
	return vector{scaled}
}

// vectorEntry takes the indices as a list, or one by one.
func vectorEntry(c *call) lua.LValue {
	v, given := c.self.(vector), c.args
	if len(given) == 1 && given[0].Type() == lua.LTTable {
		given = c.list(given[0], "the indices")
	}
	sizes := v.Sizes()
	if len(given) != len(sizes) {
		c.failf("the vector needs one index for each axis: %d, not %d", len(sizes), len(given))
	}
	index := make([]int, len(sizes))
	for j, n := range sizes {
		index[j] = c.index(given[j], fmt.Sprint("index ", j+1), n)
	}
	return lua.LNumber(must(v.At(index...))(c))
}

func dot(c *call) lua.LValue {
	var shared *forms.Space
	for _, v := range c.args[:2] {
		if e, ok := as[expression](v); ok && e.e.Kind() != forms.Field {
			c.failf("inside a form, write the product out, as in u * v or u[1] * v[1] + u[2] * v[2], and pass it to V:integral")
		}
		if is[expression](v) {
			c.failf("%s has no coefficients; integrate the product instead, as in V:integral(f * g)", describe(v))
		}
		if s, ok := as[solution](v); ok {
			if shared != nil && !shared.Equal(s.space) {
				c.failf("the solutions belong to different spaces; on the same coordinates, use V:integral(u * v)")
			}
			shared = s.space
		}
	}
	u, v := c.vector(c.arg(1), "u"), c.vector(c.arg(2), "v")
	var a core.Operator
	if c.arg(3) != lua.LNil {
		a = c.operator(c.arg(3), "a")
	}
	if shared != nil {
		mass := must(shared.Discrete())(c).Mass()
		if a == nil {
			a = mass
		} else if sum, ok := a.(*operators.Sum); ok {
			must(operators.Align(sum, mass))(c) // refuses an operator of another space
		}
	}
	return lua.LNumber(must(sepal.Dot(c.ctx, u, v, a))(c))
}
