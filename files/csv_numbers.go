package files

import (
	"regexp"
	"slices"
	"strings"

	"github.com/sepalfem/sepal/files/text"
)

// A numberStyle is how a file writes its numbers.
type numberStyle struct {
	comma   bool // the decimal mark is a comma
	spaced  bool // a space or an apostrophe may group thousands
	grouped bool // so may those and the other mark
}

// spacers are the marks of thousands that are never decimal: apostrophes, and plain, no-break and thin spaces.
const spacers = "'’ \u00a0\u202f\u2009"

var (
	groupedWithPoint = regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}([,` + spacers + `]\d{3})+(\.\d*)?$`)
	groupedWithComma = regexp.MustCompile(`^[-+−]?[1-9]\d{0,2}([.` + spacers + `]\d{3})+(,\d*)?$`)
	swapMarks        = strings.NewReplacer(",", ".", ".", ",")
	groupMark        = regexp.MustCompile(`[,` + spacers + `]`)
)

func (n numberStyle) parse(cell string) (float64, error) {
	if n.comma {
		cell = swapMarks.Replace(cell)
	}
	value, err := text.ParseFloat(cell)
	if err != nil && (n.grouped || n.spaced && !strings.Contains(cell, ",")) && groupedWithPoint.MatchString(cell) {
		return text.ParseFloat(groupMark.ReplaceAllString(cell, ""))
	}
	return value, err
}

func (n numberStyle) reads(cell string) bool {
	_, err := n.parse(cell)
	return err == nil
}

// beginsAsNumber is a quick test that every number passes.
func beginsAsNumber(cell string) bool {
	cell = strings.TrimLeft(cell, "+-−.,")
	return cell != "" && cell[0]-'0' <= 9
}

// isNumeral reports whether a cell is a number in any style.
func isNumeral(cell string) bool {
	return beginsAsNumber(cell) && (numberStyle{grouped: true}.reads(cell) || numberStyle{comma: true, grouped: true}.reads(cell))
}

// settleMark is the advice for a number that could be read in two ways.
const settleMark = `give the option decimal = "." or decimal = ","`

// A sighting is the first cell of some sort.
type sighting struct {
	line int
	cell string
}

// style finds the decimal mark of the rows from a line on, leaving some columns aside. It never guesses that a mark
// groups thousands, nor that it does not where all its uses, such as 1,234, can be read so. Spaced tells whether
// a blank within a cell can only group thousands.
func (s *sheet) style(from int, aside []int, spaced bool) (numberStyle, error) {
	if s.options.Decimal != "" {
		return numberStyle{comma: s.options.Decimal == ",", grouped: true}, nil
	}
	type evidence struct {
		first   sighting
		certain bool // some use cannot be a grouping
	}
	var point, comma evidence
	err := s.walk(s.separator, from, func(row csvRow) error {
		for j, cell := range row.cells {
			hasComma := strings.Contains(cell, ",")
			mark, grouping := &point, groupedWithComma
			if hasComma {
				mark, grouping = &comma, groupedWithPoint
			}
			hasPoint := strings.Contains(cell, ".")
			if !hasPoint && !hasComma || point.certain && !hasComma || slices.Contains(aside, j) || !beginsAsNumber(cell) {
				continue
			}
			if !(numberStyle{comma: hasComma, spaced: spaced}).reads(cell) {
				if isNumeral(cell) {
					return lineErrorf(row.line, "%.40q seems to have separators of thousands; to read it so, %s", cell, settleMark)
				}
				continue
			}
			if mark.first.line == 0 {
				mark.first = sighting{row.line, cell}
			}
			mark.certain = mark.certain || !grouping.MatchString(cell) || strings.ContainsAny(cell, spacers)
		}
		return nil
	})
	doubt := comma.first
	switch {
	case err != nil:
		return numberStyle{}, err
	case point.first.line > 0 && comma.first.line > 0:
		return numberStyle{}, lineErrorf(comma.first.line, "%.40q has a comma, but %.40q on line %d has a point, so the decimal mark is ambiguous; %s",
			comma.first.cell, point.first.cell, point.first.line, settleMark)
	case s.separator == ';' && point.first.line > 0 && !point.certain: // semicolons go with decimal commas
		doubt = point.first
	case s.separator == ';' || comma.certain || comma.first.line == 0:
		return numberStyle{comma: comma.first.line > 0, spaced: spaced}, nil
	}
	return numberStyle{}, lineErrorf(doubt.line, "%.40q is ambiguous: its mark may be decimal or may separate thousands; %s", doubt.cell, settleMark)
}

// errNotNumber explains why the cell in column j of a row could not be read.
func errNotNumber(row csvRow, j int, advice string) error {
	switch cell := row.cells[j]; {
	case cell == "":
		return lineErrorf(row.line, "the cell in column %d is empty, which is not a number%s", j+1, advice)
	case isNumeral(cell) && strings.ContainsAny(cell, spacers):
		return lineErrorf(row.line, "%.40q in column %d seems to have separators of thousands; to read it so, %s", cell, j+1, settleMark)
	case isNumeral(cell):
		return lineErrorf(row.line, "%.40q in column %d is not a number as the others are written; check the option decimal", cell, j+1)
	default:
		return lineErrorf(row.line, "%.40q in column %d is not a number, or not a finite one%s", cell, j+1, advice)
	}
}
