package files

import (
	"github.com/sepalfem/sepal/files/text"
	"github.com/sepalfem/sepal/internal/memory"
	"github.com/sepalfem/sepal/operators"
)

// readArray reads values column by column, from the diagonal down (or from just below it) if there is a symmetry.
func (f *marketFile) readArray() error {
	top := func(col int) int {
		if f.mirror == 0 {
			return 0
		}
		return col + int(1-f.mirror)/2
	}
	// Someone who types a row on each line means another matrix than the format does.
	likeRows, crowded, line := f.rows > 1, 0, 0
	row, col, found := top(0), 0, 0
	for f.next() {
		rowLength := f.cols
		if line++; f.mirror != 0 {
			rowLength = line
		}
		if likeRows = likeRows && len(f.fields) == rowLength; crowded == 0 && len(f.fields) > 1 {
			crowded = f.lines.Line()
		}
		for _, field := range f.fields {
			if found++; found > f.count {
				return f.errSurplus()
			}
			value, err := f.value(field)
			if err != nil {
				return err
			}
			if value != 0 {
				if err := push(&f.entries, operators.Entry{Row: row, Col: col, Value: value}); err != nil {
					return err
				}
			}
			if row++; row == f.rows {
				col++
				row = top(col)
			}
		}
	}
	if likeRows && crowded > 0 && found == f.count {
		return lineErrorf(crowded, "the lines look like rows, but an array is listed column by column; put one value on each line, or save the rows as CSV")
	}
	return f.checkComplete(found)
}

func (f *marketFile) readCoordinates() error {
	width, meaning := 3, "a row, a column and a value"
	if f.pattern {
		width, meaning = 2, "only a row and a column, as the banner says pattern"
	}
	var lines []int
	var lower, upper bool
	for f.next() {
		if len(f.entries) == f.count {
			return f.errSurplus()
		}
		if len(f.fields) != width {
			return f.lines.Errorf("expected %s, found %.60q", meaning, f.lines.Text())
		}
		e, err := f.entry()
		if err != nil {
			return err
		}
		if err := push(&f.entries, e); err != nil {
			return err
		}
		if f.mirror != 0 {
			if err := push(&lines, f.lines.Line()); err != nil {
				return err
			}
			lower, upper = lower || e.Row > e.Col, upper || e.Row < e.Col
		}
	}
	if err := f.checkComplete(len(f.entries)); err != nil || !lower || !upper {
		return err
	}
	return f.checkTriangles(lines)
}

func (f *marketFile) entry() (e operators.Entry, err error) {
	if e.Row, err = f.index(f.fields[0], "row", f.rows); err != nil {
		return e, err
	}
	if e.Col, err = f.index(f.fields[1], "column", f.cols); err != nil {
		return e, err
	}
	if e.Value = 1; !f.pattern {
		e.Value, err = f.value(f.fields[2])
	}
	return e, err
}

func (f *marketFile) index(field []byte, what string, size int) (int, error) {
	i, err := text.ParseInt(field)
	if err != nil {
		return 0, f.lines.Errorf("the %s index %w", what, err)
	}
	if i < 1 || i > size {
		return 0, f.lines.Errorf("the %s index %d is out of range: indices run from 1 to %d", what, i, size)
	}
	return i - 1, nil
}

// checkTriangles refuses an entry whose mirror image is listed too, since mirroring would count it twice.
func (f *marketFile) checkTriangles(lines []int) error {
	const slotBytes = 40 // a key and a value of 8 bytes each, in a map that may be less than half full
	if err := memory.Require(slotBytes*float64(len(f.entries)), reading); err != nil {
		return err
	}

	seen := make(map[[2]int32]int, len(f.entries))
	for k, e := range f.entries {
		if other, ok := seen[[2]int32{int32(e.Col), int32(e.Row)}]; ok && e.Row != e.Col {
			return lineErrorf(lines[k], "entry (%d, %d) mirrors the one on line %d, but a symmetric file lists one triangle; "+
				"if both triangles are listed, change the banner to general", e.Row+1, e.Col+1, other)
		}
		seen[[2]int32{int32(e.Row), int32(e.Col)}] = lines[k]
	}
	return nil
}

// assemble adds the mirror images, and sums the entries that share a place.
func (f *marketFile) assemble() (_ *operators.Matrix, err error) {
	if f.mirror != 0 {
		diagonal := false
		if f.entries, err = memory.Grow(f.entries, len(f.entries), reading); err != nil {
			return nil, err
		}
		for _, e := range f.entries {
			if e.Row != e.Col {
				f.entries = append(f.entries, operators.Entry{Row: e.Col, Col: e.Row, Value: f.mirror * e.Value})
			} else if e.Value != 0 {
				diagonal = true
			}
		}
		if diagonal && f.mirror < 0 {
			f.warnf("the banner says skew-symmetric, but the diagonal is not zero; it is kept as listed")
		}
	}

	sorted, err := sortByPlace(f.entries, f.rows, f.cols)
	if err != nil {
		return nil, err
	}
	for k := 1; k < len(sorted); k++ {
		if e, before := sorted[k], sorted[k-1]; e.Row == before.Row && e.Col == before.Col {
			f.warnf("entry (%d, %d) is listed more than once; duplicates are added up", e.Row+1, e.Col+1)
			break
		}
	}
	return operators.Sparse(f.rows, f.cols, sorted)
}

// sortByPlace is a stable radix sort by row and then column, in time linear in the number of entries, which it spends.
func sortByPlace(entries []operators.Entry, rows, cols int) ([]operators.Entry, error) {
	const bits = 11
	spare, err := memory.Grow([]operators.Entry{}, len(entries), reading)
	if err != nil {
		return nil, err
	}
	spare = spare[:len(entries)]

	for shift := 0; (rows*cols-1)>>shift > 0; shift += bits {
		digit := func(e operators.Entry) int { return (e.Row*cols + e.Col) >> shift & (1<<bits - 1) }
		var next [1<<bits + 1]int
		for _, e := range entries {
			next[digit(e)+1]++
		}
		for d := range 1 << bits {
			next[d+1] += next[d]
		}
		for _, e := range entries {
			d := digit(e)
			spare[next[d]] = e
			next[d]++
		}
		entries, spare = spare, entries
	}
	return entries, nil
}
