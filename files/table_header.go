package files

import (
	"cmp"
	"errors"
	"slices"
	"strings"
)

// usualWidth returns the commonest number of cells in a row, the greater in a tie, and how many rows have it.
func usualWidth(rows []csvRow, width func(csvRow) int) (usual, count int) {
	counts := map[int]int{}
	for _, row := range rows {
		w := width(row)
		if counts[w]++; counts[w] > count || counts[w] == count && w > usual {
			usual, count = w, counts[w]
		}
	}
	return usual, count
}

// tableSeparator returns the separator that divides the most rows alike. Blanks also occur in text, so they are
// taken only if nothing else divides the rows and they leave a row of numbers.
func (s *sheet) tableSeparator() byte {
	candidates := s.candidates()
	best, most := candidates[0], 0
	for _, separator := range []byte(candidates) {
		rows := s.sample(separator)
		divided := slices.DeleteFunc(slices.Clone(rows), func(row csvRow) bool { return row.written < 2 })
		_, count := usualWidth(divided, func(row csvRow) int { return row.written })
		onlyTrails := !slices.ContainsFunc(divided, func(row csvRow) bool { return len(row.cells) > 1 })
		if inTitleAlone := len(divided) == 1 && len(rows) > 3; onlyTrails || inTitleAlone {
			continue
		}
		if separator == ' ' && (most > 0 || !slices.ContainsFunc(divided[len(divided)-1].cells, isNumeral) ||
			len(divided) < len(rows) && slices.ContainsFunc(divided[0].cells, isNumeral)) {
			continue
		}
		if count > most {
			best, most = separator, count
		}
	}
	return best
}

// header settles the separator and finds the headings: the first row that is as wide as the table.
func (s *sheet) header() (csvRow, error) {
	s.separator = s.tableSeparator()
	if err := s.checkLoneColumn(); err != nil {
		return csvRow{}, err
	}
	rows := s.sample(s.separator)
	if len(rows) == 0 {
		err := s.walk(s.separator, 1, func(csvRow) error { return errEnoughRows })
		return csvRow{}, cmp.Or(err, errors.New("the file is empty: it has no line of headings"))
	}
	if s.options.FirstLine > 0 {
		return rows[0], nil
	}
	width, _ := usualWidth(rows, func(row csvRow) int { return len(row.cells) })
	at := slices.IndexFunc(rows, func(row csvRow) bool { return len(row.cells) >= width })
	if at+1 < len(rows) && width == 1 && len(rows[at].cells) == 1 && len(rows[at+1].cells) > 1 {
		at++ // a title, over rows whose last cells are mostly empty
	}
	header, body := rows[at], rows[at+1:]
	hasNumber := func(row csvRow) bool { return slices.ContainsFunc(row.cells, isNumeral) }
	const settle = "give the option first_line, the line of the headings"
	switch {
	case !hasNumber(header):
	case at > 0 && len(rows[at-1].cells) > 1 && !hasNumber(rows[at-1]):
		return rows[at-1], nil // too few headings, which the first row will show
	default:
		if remark, ok := s.remarkAbove(header); ok {
			return remark, nil
		}
		if at > 0 && width == 2 && s.separator == ',' {
			return header, lineErrorf(header.line, `expected headings, found numbers; for one column with decimal commas, give the option decimal = ","`)
		}
		return header, lineErrorf(header.line, "expected headings, found a number; add a line of headings, or if this is one, %s", settle)
	}
	if len(body) > 1 && !hasNumber(body[0]) && len(body[0].cells) == len(header.cells) && !slices.Equal(body[0].cells, header.cells) &&
		!slices.ContainsFunc(body[0].cells, missingValue.MatchString) &&
		!slices.ContainsFunc(body[1:], func(row csvRow) bool { return !hasNumber(row) }) {
		return header, lineErrorf(body[0].line, "it is ambiguous whether this line or line %d holds the headings; %s", header.line, settle)
	}
	return header, nil
}

// remarkAbove returns the headings that NumPy's savetxt writes as a comment just above the first row.
func (s *sheet) remarkAbove(first csvRow) (csvRow, bool) {
	number := 1
	for line := range strings.Lines(s.text) {
		if number++; number == first.line && isRemark(line) {
			cells, _, err := splitRow(nil, strings.TrimLeft(line, "#%"), s.separator)
			return csvRow{line: first.line - 1, next: first.line, cells: cells}, err == nil && len(cells) == len(first.cells) && !slices.ContainsFunc(cells, isNumeral)
		}
	}
	return csvRow{}, false
}
