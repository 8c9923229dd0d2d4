package files

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var tableSpellings = []string{
	"name,E\nsoft wood,1.5\nsteel,200\n",
	"\ufeffMaterials, 2024;\r\n\r\nname;E;\r\nsoft wood;1,5;\r\n;;\r\nsteel;2d2;\r\n",
	"name\tE\nsoft wood\t1,5\nsteel\t200",
	"name,E\t\nsoft wood,1.5\t\nsteel,200\t\n",
	"name  E\n\"soft wood\" 1.5\nsteel 200\n",
	"\"name\n\",\"E\"\n\"soft wood\",\"1,5\"\nname,E\n\"steel\",\"200\"\n",
	"# made by savetxt\n# name,E\nsoft wood,1.5\nsteel,200\n",
}

func TestSpellingsOfATable(t *testing.T) {
	for _, contents := range tableSpellings {
		table, err := ReadTable(t.Context(), inputFile(t, "t", contents), ReadOptions{OnWarning: func(w string) { t.Error(w) }})
		require.NoError(t, err, contents)
		require.Equal(t, []string{"name", "E"}, table.Names, contents)
		require.Len(t, table.Rows, 2, contents)
		assert.Equal(t, Cell{Text: "soft wood"}, table.Rows[0][0], contents)
		assert.Equal(t, []float64{1.5, 200}, []float64{table.Rows[0][1].Value, table.Rows[1][1].Value}, contents)
	}
}

func TestSpacesGroupThousands(t *testing.T) {
	for _, contents := range []string{
		"E;nu\n210 000;0,3\n1 069,125;0,33\n", "E,nu\n210\u00a0000,0.3\n1\u2009069.125,0.33\n", "E\n210 000\n1 069.125\n", "E\tn\n210'000\t1\n1'069,125\t2\n",
	} {
		table, err := ReadTable(t.Context(), inputFile(t, "t", contents), ReadOptions{Numbers: true})
		require.NoError(t, err, contents)
		assert.Equal(t, []float64{210000, 1069.125}, []float64{table.Rows[0][0].Value, table.Rows[1][0].Value}, contents)
	}
}

func TestRowNamesDoNotShiftTheHeadings(t *testing.T) {
	for _, contents := range []string{`"name" "E"` + "\n" + `"1" "steel" 200`, `"","name","E"` + "\n" + `"1","steel",200`} {
		var warnings string
		table, err := ReadTable(t.Context(), inputFile(t, "t", contents), ReadOptions{OnWarning: func(w string) { warnings += w }})
		require.NoError(t, err, contents)
		assert.Equal(t, []string{"", "name", "E"}, table.Names)
		assert.Equal(t, 200.0, table.Rows[0][2].Value)
		assert.Contains(t, warnings, "seems to number the rows")
	}
}

func TestTextCellsStayText(t *testing.T) {
	path := inputFile(t, "t", "id,note,x,X\n007,\"a;b, \"\"c\"\"\nd\",1,\n3d5,Gr\xf6\xdfe,2,4\n")
	table, err := ReadTable(t.Context(), path, ReadOptions{Text: []string{"ID"}, Encoding: "cp1252"})
	require.NoError(t, err)
	assert.Equal(t, [][]Cell{
		{{Text: "007"}, {Text: "a;b, \"c\"\nd"}, {"1", 1, true}, {}},
		{{Text: "3d5"}, {Text: "Größe"}, {"2", 2, true}, {"4", 4, true}},
	}, table.Rows)
	assert.Equal(t, []int{2, 4}, table.Lines)
	j, err := table.Column("X")
	assert.NoError(t, err)
	assert.Equal(t, 3, j)
}

func TestFaultyTablesAreRefusedWithTheirCause(t *testing.T) {
	for contents, cause := range map[string]string{
		"1,2\n3,4\n":                ":1: expected headings",
		"a,b\n1,2\n3\n":             ":3: expected 2 columns",
		"a,b\n1,2,3\n4,5,6\n":       ":2: expected 2 columns",
		"a,b\n1,n/a\n":              `:2: "n/a" in column 2 is not a number`,
		"a,b\nm,kg\n1,2\n":          ":2: it is ambiguous",
		"bulk modulus\n210 000\n":   `:2: "210 000" is ambiguous`,
		"value\n1,5\n2,5\n":         "option decimal",
		"a,b\n1,2\n\xe9,3\n":        ":3: the text is not UTF-8",
		"a,b\n1,2\n\"3\" or so,4\n": ":3: text follows a closing quote",
	} {
		_, err := ReadTable(t.Context(), inputFile(t, "t", contents), ReadOptions{Numbers: true})
		assert.ErrorContains(t, err, cause, contents)
	}
}

func TestDoubtfulRowsAreWarnedOf(t *testing.T) {
	for contents, want := range map[string]string{
		"a,b\nx,1\ny,(2)\n":        `"(2)" on line 3`,
		"a,b\nx,(1)\ny,(2)\n":      `"(1)" on line 2`,
		"a,b\nx,1.5-\n":            `"1.5-" on line 2`,
		"a,b\nx,15 %\n":            `"15 %" on line 2`,
		"a,b\nx,１．５\n":             `"１．５" on line 2`,
		"a,b\nx,1\n% fat,2\n":      "line 3 is skipped",
		"a,b\nx,1\ny,2\nTotal,3\n": "line 4 looks like a row of totals",
	} {
		var warnings string
		_, err := ReadTable(t.Context(), inputFile(t, "t", contents), ReadOptions{OnWarning: func(w string) { warnings += w }})
		assert.NoError(t, err)
		assert.Contains(t, warnings, want)
	}
}
