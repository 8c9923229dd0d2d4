package files

import (
	"errors"
	"strings"

	"github.com/sepalfem/sepal/files/text"
	"github.com/sepalfem/sepal/internal/memory"
)

// csvSeparators lists the separators, those that prose and numbers hold least often first.
const csvSeparators = "\t;|, "

// latestBanner is the last line on which a format may name itself, below titles and comments.
const latestBanner = 100

// A sheet is the text of a CSV file. Every line ends in LF, and those before the first to be read are empty.
type sheet struct {
	*input
	text      string
	separator byte // 0 until it is known

	onRemark func(line int, remark string) // told of the comments that a walk passes
}

// sheet reads the text, unless it meets a Matrix Market banner: then it returns the lines from there on.
func (in *input) sheet() (*sheet, *text.Reader, error) {
	s, lines := &sheet{input: in}, text.NewReader(in, maxLineBytes)
	var all strings.Builder
	for lines.Scan() {
		line := lines.Bytes()
		if lines.Line() <= latestBanner {
			if _, found := bannerWords(line); found {
				return nil, lines, nil
			}
		}
		if lines.Line() == 1 { // Excel names the separator in this way
			hint, found := strings.CutPrefix(strings.ToLower(strings.Trim(string(line), `"`)), "sep=")
			if found && hint != "" && strings.Contains(csvSeparators, hint[:1]) {
				s.separator, line = hint[0], nil
			}
		}
		if lines.Line() < in.options.FirstLine {
			line = nil
		}
		if all.Len()+len(line) > maxHeldBytes {
			return nil, nil, lines.Errorf("%w", errTooManyBytes(maxHeldBytes))
		}
		if needed := len(line) + 1; all.Len()+needed > all.Cap() {
			if err := memory.Require(float64(2*all.Cap()+needed), reading); err != nil { // what Grow takes
				return nil, nil, err
			}
			all.Grow(needed)
		}
		all.Write(line)
		all.WriteByte('\n')
	}
	if s.text = all.String(); in.options.Separator != "" {
		s.separator = in.options.Separator[0]
	}
	return s, nil, lines.Err()
}

// candidates returns the separators that the text may have.
func (s *sheet) candidates() string {
	switch {
	case s.separator != 0:
		return string(s.separator)
	case s.options.Decimal == "," && !strings.Contains(s.text, `"`):
		return strings.Replace(csvSeparators, ",", "", 1)
	}
	return csvSeparators
}

// A csvRow is a row that is not blank.
type csvRow struct {
	line    int
	next    int      // the line after it
	cells   []string // trimmed, and without the empty ones at the end
	written int      // the number of cells with those
	text    string   // as it stands in the file
}

// errEnoughRows ends a walk early.
var errEnoughRows = errors.New("enough rows")

// isRemark tells a comment from a cell such as #N/A.
func isRemark(line string) bool {
	return len(line) > 1 && (line[0] == '#' || line[0] == '%') && (line[1] == ' ' || line[1] == '\n' || line[1] == line[0])
}

// walk visits the rows from a line on, but not blank ones or comments. The next visit overwrites the cells.
func (s *sheet) walk(separator byte, from int, visit func(csvRow) error) error {
	var cells []string
	for rest, line := s.text, 1; rest != ""; {
		// A spreadsheet shows a number too wide for its column as ###, which must not pass for a comment.
		if line < from || rest[0] == '\n' || isRemark(rest) && !isOverflowMark(rest, separator) {
			end := strings.IndexByte(rest, '\n') + 1
			if line >= from && end > 1 && s.onRemark != nil {
				s.onRemark(line, rest[:end])
			}
			rest, line = rest[end:], line+1
			continue
		}
		if err := s.ctx.Err(); err != nil {
			return err
		}
		var after string
		var err error
		if cells, after, err = splitRow(cells[:0], rest, separator); err != nil {
			return lineErrorf(line, "%w", err)
		}
		whole := rest[:len(rest)-len(after)]
		row := csvRow{line, line + strings.Count(whole, "\n"), cells, len(cells), whole}
		for len(row.cells) > 0 && row.cells[len(row.cells)-1] == "" {
			row.cells = row.cells[:len(row.cells)-1]
		}
		if len(row.cells) > 0 {
			if err := visit(row); err == errEnoughRows {
				return nil
			} else if err != nil {
				return err
			}
		}
		rest, line = after, row.next
	}
	return nil
}

func isOverflowMark(line string, separator byte) bool {
	return strings.HasPrefix(line, "##") && separator != ' ' && strings.TrimLeft(line, "#")[0] == separator
}

// splitRow appends the cells of the row that begins a text, and returns the text after it. A quoted cell may hold
// separators, line ends and doubled quotes.
func splitRow(cells []string, rest string, separator byte) ([]string, string, error) {
	skipBlanks := func() {
		for rest[0] == ' ' || rest[0] == '\t' && separator != '\t' {
			rest = rest[1:]
		}
	}
	ends := func(b byte) bool { return b == separator || b == '\n' || b == '\t' && separator == ' ' }
	for {
		skipBlanks()
		var cell string
		end := 0
		if rest[0] != '"' {
			for !ends(rest[end]) {
				end++
			}
			cell, rest = rest[:end], rest[end:]
		} else {
			for end == 0 || rest[end] == '"' {
				closing := strings.IndexByte(rest[end+1:], '"')
				if closing < 0 {
					return nil, "", errors.New("a quote is never closed, so the file may be truncated")
				}
				end += closing + 2
			}
			if cell, rest = strings.ReplaceAll(rest[1:end-1], `""`, `"`), rest[end:]; separator != ' ' {
				skipBlanks()
			}
			if !ends(rest[0]) {
				return nil, "", errors.New("text follows a closing quote; inside quotes, write a quote twice")
			}
		}
		if cells = append(cells, strings.TrimSpace(cell)); rest[0] == '\n' {
			return cells, rest[1:], nil
		}
		rest = rest[1:]
	}
}

// sample returns the first rows under a separator, as far as they can be read.
func (s *sheet) sample(separator byte) (rows []csvRow) {
	const mostRows, mostCells = 200, 1 << 16
	cells := 0
	_ = s.walk(separator, 1, func(row csvRow) error { // the full reading meets any error again
		row.cells = append([]string(nil), row.cells...)
		rows, cells = append(rows, row), cells+len(row.cells)
		if len(rows) == mostRows || cells > mostCells && len(rows) > 8 {
			return errEnoughRows
		}
		return nil
	})
	return rows
}
