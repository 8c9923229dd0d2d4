package files

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/sepalfem/sepal/internal/memory"
	"github.com/sepalfem/sepal/internal/suggest"
)

// A Table is the contents of a CSV file with a line of headings.
type Table struct {
	Names []string // the headings
	Rows  [][]Cell // each as long as Names
	Lines []int    // where each row begins in the file, counted from 1
}

// A Cell is a number or a text, which may be empty.
type Cell struct {
	Text     string // as written, without quotes and surrounding blanks
	Value    float64
	IsNumber bool
}

// ReadTable reads a CSV file whose first row, below any title, holds the headings.
func ReadTable(ctx context.Context, path string, options ReadOptions) (*Table, error) {
	return readInput(ctx, path, options, (*input).table)
}

// Column returns the position, from 0, of the column with this heading. Letter case counts only between headings that
// differ in nothing else.
func (t *Table) Column(name string) (int, error) {
	for _, matches := range []func(string) bool{
		func(heading string) bool { return heading == name },
		func(heading string) bool { return strings.EqualFold(heading, name) },
	} {
		if j := slices.IndexFunc(t.Names, matches); j >= 0 {
			if slices.ContainsFunc(t.Names[j+1:], matches) {
				return 0, fmt.Errorf("several columns are named %q; take one by its position", name)
			}
			return j, nil
		}
	}
	return 0, suggest.Unknown("column", name, t.Names)
}

func (in *input) table() (*Table, error) {
	s, market, err := in.sheet()
	switch {
	case err != nil:
		return nil, err
	case market != nil:
		return nil, errors.New("this is a Matrix Market file, not a table; read it as a matrix")
	case s.octaveVariable() != nil:
		return nil, errors.New("this is an Octave file, not a table; read it as a matrix")
	}
	if err := s.recode(); err != nil {
		return nil, err
	}
	header, err := s.header()
	if err != nil {
		return nil, err
	}
	t := &Table{Names: s.tableNames(header)}
	verbatim := make([]int, len(in.options.Text))
	for i, name := range in.options.Text {
		if verbatim[i], err = t.Column(name); err != nil {
			return nil, err
		}
	}
	if err := s.readRows(t, header, verbatim); err != nil {
		return nil, err
	}
	s.warnOfRowNumbers(t)
	s.warnOfStrays(t, verbatim)
	return t, nil
}

// readRows fills a table with the rows below its header. The verbatim columns stay text.
func (s *sheet) readRows(t *Table, header csvRow, verbatim []int) error {
	style, err := s.style(header.next, verbatim, true)
	if err != nil {
		return err
	}

	// The text bounds the cells in two ways: by its lines, and by its bytes, since each cell takes a separator.
	const cellBytes = 32
	width := len(t.Names)
	most := min(strings.Count(s.text, "\n")*width, len(s.text), maxTableCells)
	if err := memory.Require(cellBytes*float64(most), "the table"); err != nil {
		return err
	}

	s.onRemark = func(line int, remark string) {
		if cells, _, _ := splitRow(nil, remark, s.separator); len(cells) == width && slices.ContainsFunc(cells, isNumeral) {
			s.warnf("line %d is skipped as a comment; if it is a row, put its first cell in quotes", line)
			s.onRemark = nil
		}
	}
	return s.walk(s.separator, header.next, func(row csvRow) error {
		switch {
		case len(row.cells) > width || row.written < width:
			return lineErrorf(row.line, "expected %d columns as in the headings on line %d, found %d; "+
				"look for a missing cell, a stray separator or a truncated file", width, header.line, row.written)
		case (len(t.Rows)+1)*width > maxTableCells:
			return lineErrorf(row.line, "the table is past the size limit of %d cells", maxTableCells)
		case slices.Equal(row.cells, header.cells): // files were joined, each with its headings
			return nil
		}
		cells := make([]Cell, width)
		row.cells = row.cells[:width]
		for j, cell := range row.cells {
			if cells[j].Text = cell; slices.Contains(verbatim, j) {
				continue
			}
			if beginsAsNumber(cell) {
				value, err := style.parse(cell)
				cells[j].Value, cells[j].IsNumber = value, err == nil
			}
			if s.options.Numbers && !cells[j].IsNumber {
				return errNotNumber(row, j, "")
			}
		}
		return cmp.Or(push(&t.Rows, cells), push(&t.Lines, row.line))
	})
}

// disguisedNumber matches what a spreadsheet shows for a number, but is not read as one: (1.5), 1.5-, 15 %, $1.5, or
// digits of full width.
var disguisedNumber = regexp.MustCompile(`^(\([\d.,]+\)|[-−]?[\d.,]+[\s\pZ]*[-%\p{Sc}]|[-−]?\p{Sc}[\s\pZ]*[-−]?[\d.,]+|[－＋]?[０-９][０-９．，]*)$`)

// warnOfStrays points out the first text in a column of numbers, and a last row of totals.
func (s *sheet) warnOfStrays(t *Table, verbatim []int) {
	if last := len(t.Rows) - 1; last > 0 && slices.Contains([]string{"total", "totals", "sum"}, strings.ToLower(t.Rows[last][0].Text)) {
		s.warnf("line %d looks like a row of totals, and is read like any other", t.Lines[last])
	}
	for j, name := range t.Names {
		stray := slices.IndexFunc(t.Rows, func(row []Cell) bool { return !row[j].IsNumber && row[j].Text != "" })
		if stray < 0 || slices.Contains(verbatim, j) {
			continue
		}
		if slices.ContainsFunc(t.Rows, func(row []Cell) bool { return row[j].IsNumber }) || disguisedNumber.MatchString(t.Rows[stray][j].Text) {
			s.warnf("column %.40q holds numbers, but %.40q on line %d is not one and stays text; the option text keeps a whole column as text",
				name, t.Rows[stray][j].Text, t.Lines[stray])
			return
		}
	}
}

var notAlphanumeric = regexp.MustCompile(`[^a-z0-9]`)

// recode turns a legacy code page into UTF-8. Which one it is cannot be told from the bytes.
func (s *sheet) recode() (err error) {
	var page *charmap.Charmap
	plain := func(name string) string { return notAlphanumeric.ReplaceAllString(strings.ToLower(name), "") }
	if name := plain(s.options.Encoding); name != "" && name != "utf8" {
		name = strings.NewReplacer("cp", "windows", "latin1", "iso88591").Replace(name)
		for _, known := range charmap.All {
			if c, ok := known.(*charmap.Charmap); ok && plain(c.String()) == name {
				page = c
			}
		}
		if page == nil {
			return fmt.Errorf(`the encoding %.40q is unknown; try one like "windows-1252", "iso-8859-2" or "macintosh", or save the file as UTF-8`, s.options.Encoding)
		}
	}
	if utf8.ValidString(s.text) {
		return nil
	}
	if page != nil {
		s.text, err = page.NewDecoder().String(s.text)
		return err
	}
	number := 0
	for line := range strings.Lines(s.text) {
		if number++; !utf8.ValidString(line) && !isRemark(line) {
			return lineErrorf(number, `the text is not UTF-8; save it so, or name its code page with an option such as encoding = "windows-1252"`)
		}
	}
	return nil
}
