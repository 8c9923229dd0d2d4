package files

import (
	"slices"
	"strconv"
	"strings"
)

// This file finds the names that R and pandas write before each row. By default they are the rows' numbers, so they
// would pass for a column of the data. R's write.csv and pandas leave the heading above them empty, R's write.table
// leaves it out, and R puts them in quotes.

// isRowName reports whether a cell can name a row: it is a text, or a count.
func isRowName(cell string) bool {
	return cell != "" && !missingValue.MatchString(cell) && (!isNumeral(cell) || strings.Trim(cell, "0123456789") == "")
}

// rowNames returns the first cells of some rows, if they can be their names.
func rowNames(rows []csvRow) (names []string) {
	for _, row := range rows {
		if len(row.cells) < 2 || !isRowName(row.cells[0]) {
			return nil
		}
		names = append(names, row.cells[0])
	}
	return names
}

// counts reports whether some cells are a prefix followed by 0, 1, 2, ... or by 1, 2, 3, ...
func counts(cells []string, prefix string) bool {
	first := 0
	if len(cells) > 0 && cells[0] != prefix+"0" {
		first = 1
	}
	for i, cell := range cells {
		if cell != prefix+strconv.Itoa(first+i) {
			return false
		}
	}
	return len(cells) > 0
}

func every[T any](items []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !holds(item) })
}

func (r csvRow) beginsQuoted() bool { return strings.HasPrefix(strings.TrimLeft(r.text, " "), `"`) }

// quotedCells is exact unless a cell holds a quote.
func (r csvRow) quotedCells() int { return strings.Count(r.text, `"`) / 2 }

// gridRowNames reports whether the rows of a grid begin with names. From is the first line that is no title, and the
// line that it returns is below the headings too.
func (s *sheet) gridRowNames(from int) (first int, named bool, err error) {
	rows := s.sample(s.separator)
	at := slices.IndexFunc(rows, func(row csvRow) bool { return row.line >= from })
	if at < 0 {
		return from, false, nil
	}

	// An empty corner, beside headings.
	if top, names := rows[at], rowNames(rows[at+1:]); top.cells[0] == "" && names != nil && len(top.cells) == len(rows[at+1].cells) {
		headings := top.cells[1:]
		if every(headings, isWord) || counts(headings, "") && counts(names, "") {
			return top.next, true, nil
		}
	}

	body := rows[at:]
	if at > 0 && endsInRowNumbers(rows[at-1], body) {
		return 0, false, errRowNumbers("last", rows[at-1].line, from)
	}

	names := rowNames(body)
	switch {
	case names == nil:
		return from, false, nil
	case every(body, func(row csvRow) bool { return row.beginsQuoted() && row.quotedCells() == 1 }):
		return from, true, nil
	case at == 0 || len(rows[at-1].cells) != len(body[0].cells)-1:
		return from, false, nil
	}

	// The line above has a cell too few, as have headings over names. But so may a title.
	switch above := rows[at-1]; {
	case counts(above.cells, "V"), every(names, isWord), len(above.cells) > 1 && above.quotedCells() == len(above.cells):
		return from, true, nil
	case counts(names, "") && len(names) > 1:
		return 0, false, errRowNumbers("first", above.line, from)
	}
	return from, false, nil
}

// endsInRowNumbers reports whether the last column counts the rows under an empty heading, as after columns were moved.
func endsInRowNumbers(headings csvRow, body []csvRow) bool {
	var last []string
	for _, row := range body {
		if len(row.cells) != headings.written {
			return false
		}
		last = append(last, row.cells[len(row.cells)-1])
	}
	return len(headings.cells) == headings.written-1 && len(last) > 1 && counts(last, "")
}

func errRowNumbers(column string, headings, from int) error {
	return lineErrorf(from, "it is ambiguous whether the %s column numbers the rows, since line %d has no heading for it; "+
		"if it does, save the file without row names, and if not, give the option first_line = %d", column, headings, from)
}

// tableNames returns the names of a table's columns. If the headings leave out that of the row names, it is empty.
func (s *sheet) tableNames(header csvRow) []string {
	body := slices.DeleteFunc(s.sample(s.separator), func(row csvRow) bool { return row.line < header.next })
	if rowNames(body) == nil || !every(body, func(row csvRow) bool { return row.written == header.written+1 }) {
		return header.cells
	}

	// A heading may also be missing by mistake, or a decimal comma may have split a cell, so R's quotes must be there.
	quotedByR := func(row csvRow) bool { return row.beginsQuoted() && row.quotedCells() < row.written }
	if counts(header.cells, "V") || header.beginsQuoted() && every(body, quotedByR) {
		return append([]string{""}, header.cells...)
	}
	return header.cells
}

// warnOfRowNumbers points out row names that would pass for data. They stay, so that columns keep their positions.
func (s *sheet) warnOfRowNumbers(t *Table) {
	if t.Names[0] == "" && len(t.Rows) > 0 && every(t.Rows, func(row []Cell) bool { return row[0].IsNumber && isRowName(row[0].Text) }) {
		s.warnf("column 1 has no heading and seems to number the rows, as R and pandas do; take the other columns by name, " +
			"or read the file as a matrix, which leaves it out")
	}
}
