package files

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/memory"
)

// missingValue matches what programs write in place of a number.
var missingValue = regexp.MustCompile(`(?i)^([-+]?(nan|inf|infinity|∞)|n/?a|null|none|missing|true|false|#[a-z/0]+[!?]|#n/a|[-#*?.]+)$`)

func isWord(cell string) bool {
	return cell != "" && !beginsAsNumber(cell) && !missingValue.MatchString(cell)
}

// numericScore tells how much some cells look like a row of numbers. Several outweigh one, so 2,1 is two numbers.
func numericScore(cells []string) int {
	cells = slices.DeleteFunc(cells, func(cell string) bool { return cell == "" })
	numerals := 0
	for _, cell := range cells {
		// Alone in its row, 1,234,567 is three numbers.
		if cell[0] != ',' && (len(cells) > 1 && isNumeral(cell) || numberStyle{}.reads(cell) || numberStyle{comma: true}.reads(cell)) {
			numerals++
		}
	}
	if numerals < len(cells) {
		return min(numerals, 1)
	}
	return 2 * min(numerals, 2)
}

// gridSeparator returns the separator that gives the most rows of nothing but numbers.
func (s *sheet) gridSeparator() byte {
	candidates := s.candidates()
	best, most := candidates[0], -1
	for _, separator := range []byte(candidates) {
		score := 0
		for _, row := range s.sample(separator) {
			score += numericScore(row.cells)
		}
		if score > most {
			best, most = separator, score
		}
	}
	return best
}

// gridStart returns the line below any titles and headings. A line that may be a damaged row is not taken for one.
func (s *sheet) gridStart() int {
	rows := s.sample(s.separator)
	if s.options.FirstLine > 0 || len(rows) == 0 {
		return 1
	}
	width := len(rows[len(rows)-1].cells)
	for _, row := range rows {
		allWords := !slices.ContainsFunc(row.cells, func(cell string) bool { return !isWord(cell) })
		prose := len(row.cells) != width && (isWord(row.cells[0]) || s.separator == ' ' && slices.ContainsFunc(row.cells, isWord))
		if !allWords && !prose {
			return row.line
		}
		if width == 1 && strings.ContainsAny(row.cells[0], "0123456789") {
			s.warnf("line %d, %.40q, is skipped as a title; the option first_line says where the numbers begin", row.line, row.cells[0])
		}
	}
	return 1
}

// paddedGroup matches a group of thousands that nobody would write as a number of its own.
var paddedGroup = regexp.MustCompile(` 0\d\d\b`)

// checkLoneColumn refuses one column of numbers such as 210 000, which blanks would divide into 210 and 0.
func (s *sheet) checkLoneColumn() error {
	if s.separator != ' ' || s.options.Separator != "" {
		return nil
	}
	for _, row := range s.sample(s.separator) {
		if whole := strings.TrimSpace(row.text); paddedGroup.MatchString(whole) && isNumeral(whole) {
			return lineErrorf(row.line, `%.40q is ambiguous: its blanks may divide columns or thousands; `+
				`give the option separator = " " for the first, or separator = ";" for the second`, whole)
		}
	}
	return nil
}

// grid reads the sheet as a rectangle of numbers.
func (s *sheet) grid() (m core.Matrix, err error) {
	s.separator = s.gridSeparator()
	if err := s.checkLoneColumn(); err != nil {
		return m, err
	}
	from, named, err := s.gridRowNames(s.gridStart())
	if err != nil {
		return m, err
	}

	var aside []int
	if named {
		aside = []int{0}
	}
	// Beside tabs a blank may divide cells too, and beside commas it may be the only mark that does.
	style, err := s.style(from, aside, s.separator == ';' || s.separator == '|')
	if err != nil {
		return m, err
	}

	first, margin := 0, 0 // the first row's line, and the empty columns to its left
	err = s.walk(s.separator, from, func(row csvRow) error {
		if named {
			row.cells[0] = ""
		}
		advice := ""
		if first == 0 {
			margin = slices.IndexFunc(row.cells, func(cell string) bool { return cell != "" })
			if named {
				margin = 1
			}
			first, m.Cols, m.Stride = row.line, len(row.cells)-margin, len(row.cells)-margin
			advice = "; if the numbers begin further down, give the option first_line"
		}
		if len(m.Data)+m.Cols > maxGridCells {
			return lineErrorf(row.line, "the grid is past the size limit of %d numbers; use Matrix Market for a sparse matrix", maxGridCells)
		}
		data, err := memory.Grow(m.Data, len(row.cells), reading)
		if err != nil {
			return err
		}
		m.Data = data
		for j, cell := range row.cells {
			if j < margin {
				if cell != "" {
					return lineErrorf(first, "the cell in column %d is empty, but not that on line %d; a grid has no gaps and no labels", j+1, row.line)
				}
				continue
			}
			value, err := style.parse(cell)
			if err != nil {
				return errNotNumber(row, j, advice)
			}
			m.Data = append(m.Data, value)
		}
		if m.Rows++; len(row.cells) != margin+m.Cols {
			return lineErrorf(row.line, "expected %d columns as on line %d, found %d; a value is missing, or the file is truncated",
				m.Cols, first, len(row.cells)-margin)
		}
		return nil
	})
	if err == nil && m.Rows == 0 {
		err = errors.New("the file is empty: it holds no numbers")
	}
	if err != nil {
		return core.Matrix{}, err
	}
	return m, nil
}
