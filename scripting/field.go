package scripting

import (
	"fmt"

	lua "github.com/yuin/gopher-lua"

	"github.com/sepalfem/sepal/elements/forms"
	"github.com/sepalfem/sepal/internal/luavm"
	"github.com/sepalfem/sepal/tensor"
)

func init() {
	functions["field"] = function{"sp.field({ x, y, ... }, fn [, { tol =, points = }])", 2, 3, sampledField}
}

func sampledField(c *call) lua.LValue {
	xs, fn := listOf(c, c.arg(1), "the coordinates", c.coordinate), c.function(c.arg(2), "fn")
	var options tensor.CrossOptions
	c.options(c.arg(3), map[string]func(lua.LValue){
		"tol": func(v lua.LValue) {
			if options.Tol = c.number(v, "tol"); options.Tol <= 0 {
				c.reject(v, "tol", "positive")
			}
		},
		"points": func(v lua.LValue) {
			for i, entry := range c.list(v, "points") {
				options.Points = append(options.Points, c.place(entry, fmt.Sprintf("entry %d of points", i+1), xs))
			}
		},
	})
	args := make([]lua.LValue, len(xs))
	return c.newExpression(must(forms.Approximate(c.ctx, xs, func(point []float64) (float64, error) {
		for j, x := range point {
			args[j] = lua.LNumber(x)
		}
		values, err := luavm.Call(c.L, fn, 1, args...)
		if err != nil {
			return 0, err
		}
		if value, ok := values[0].(lua.LNumber); ok {
			return float64(value), nil
		}
		return 0, fmt.Errorf("it must return a number, not %s%s", describe(values[0]), sampleHint(values[0]))
	}, options))(c))
}

// place reads a value for each coordinate, as { 0.5, 2 } or { [x] = 0.5, [y] = 2 }, or a bare number for one coordinate.
func (c *call) place(v lua.LValue, what string, xs []*forms.Coordinate) []float64 {
	if len(xs) == 1 && v.Type() == lua.LTNumber {
		return []float64{c.number(v, what)}
	}
	if c.table(v, what, "a list with a number for each coordinate").Len() > 0 {
		return c.numbers(v, what)
	}
	point, values := c.point(v, what), make([]float64, len(xs))
	for j, x := range xs {
		var given bool
		if values[j], given = point[x]; !given {
			c.failf("%s gives no value to coordinate %d", what, j+1)
		}
	}
	return values
}
