package scripting

import (
	"fmt"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/sepalfem/sepal/elements/forms"
	"github.com/sepalfem/sepal/files"
	"github.com/sepalfem/sepal/internal/memory"
	"github.com/sepalfem/sepal/internal/suggest"
)

func init() {
	functions["read_matrix"] = function{"sp.read_matrix(path [, options])", 1, 2, func(c *call) lua.LValue {
		return c.wrap(matrix{must(files.ReadMatrix(c.ctx, c.text(c.arg(1), "the path"), c.inputOptions(c.arg(2), false)))(c)})
	}}
	functions["pixels"] = function{"sp.pixels(path, x, y [, options])", 3, 4, func(c *call) lua.LValue {
		path, x, y := c.text(c.arg(1), "the path"), c.coordinate(c.arg(2), "x"), c.coordinate(c.arg(3), "y")
		return c.newExpression(forms.Pixels(c.ctx, must(files.ReadGrid(c.ctx, path, c.inputOptions(c.arg(4), false)))(c), x, y))
	}}
	functions["read_table"] = function{"sp.read_table(path [, options])", 1, 2, readTable}
}

func (c *call) inputOptions(v lua.LValue, forTable bool) files.ReadOptions {
	o := files.ReadOptions{OnWarning: c.warn}
	setters := map[string]func(lua.LValue){
		"separator":  func(v lua.LValue) { o.Separator = c.text(v, "separator") },
		"decimal":    func(v lua.LValue) { o.Decimal = c.text(v, "decimal") },
		"first_line": func(v lua.LValue) { o.FirstLine = c.whole(v, "first_line", 1) },
	}
	if forTable {
		setters["encoding"] = func(v lua.LValue) { o.Encoding = c.text(v, "encoding") }
		setters["text"] = func(v lua.LValue) { o.Text = listOf(c, v, "text", c.text) }
		setters["numbers"] = func(v lua.LValue) {
			if o.Numbers = v == lua.LTrue; v.Type() != lua.LTBool {
				c.reject(v, "numbers", "true or false")
			}
		}
	}
	c.options(v, setters)
	return o
}

func luaCell(cell files.Cell) lua.LValue {
	if cell.IsNumber {
		return lua.LNumber(cell.Value)
	}
	return lua.LString(cell.Text)
}

// What a table takes in Lua. A cell is listed in its row and in its column, each time as an interface with its own box.
const (
	luaRowBytes  = 160
	luaCellBytes = 64
)

// readTable returns a list of rows, each a list of cells. Names are answered by metatables, so that both stay plain
// lists to ipairs, sp.matrix and sp.report.
func readTable(c *call) lua.LValue {
	t := must(files.ReadTable(c.ctx, c.text(c.arg(1), "the path"), c.inputOptions(c.arg(2), true)))(c)
	c.check(memory.Require(float64(len(t.Rows))*float64(luaRowBytes+luaCellBytes*len(t.Names)), "the table"))

	byHeading := c.newMeta(c.L, map[string]func(*call) lua.LValue{"__index": func(c *call) lua.LValue {
		name, ok := c.arg(2).(lua.LString)
		if !ok {
			return lua.LNil
		}
		return c.L.CheckTable(1).RawGetInt(1 + must(t.Column(string(name)))(c))
	}})
	rows := newList(c.L, t.Rows, func(cells []files.Cell) lua.LValue {
		row := newList(c.L, cells, luaCell)
		row.Metatable = byHeading
		return row
	})
	columns := c.L.CreateTable(len(t.Names), 0)
	for j := range t.Names {
		columns.Append(newList(c.L, t.Rows, func(cells []files.Cell) lua.LValue { return luaCell(cells[j]) }))
	}
	columns.Metatable = byHeading
	members := map[lua.LValue]lua.LValue{
		lua.LString("columns"): columns,
		lua.LString("names"):   newList(c.L, t.Names, func(name string) lua.LValue { return lua.LString(name) }),
		lua.LString("lines"):   newList(c.L, t.Lines, luaNumber),
	}
	summary := fmt.Sprintf("table of %s with the columns %s", counted(len(t.Rows), "row"), strings.Join(t.Names, ", "))
	t.Rows = nil // the closures need only the names
	rows.Metatable = c.newMeta(c.L, map[string]func(*call) lua.LValue{
		"__tostring": func(*call) lua.LValue { return lua.LString(summary) },
		"__index": func(c *call) lua.LValue {
			name, ok := c.arg(2).(lua.LString)
			if !ok {
				return lua.LNil
			}
			if members[name] == nil {
				if _, err := t.Column(string(name)); err == nil {
					c.failf("%q is a column; take it as t.columns[%[1]q]", string(name))
				}
				c.check(suggest.Unknown("table member", string(name), []string{"columns", "lines", "names"}))
			}
			return members[name]
		},
	})
	return rows
}
