package files

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/files/text"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/memory"
	"github.com/sepalfem/sepal/operators"
)

// This file reads what Octave's save writes by default. Comments give a variable's name, type and size, and the type
// says how the numbers are laid out, so that skipping the comments would give another matrix.

var (
	octaveKeyword = regexp.MustCompile(`^[#%]\s*([a-z]+):\s*(.*)$`)

	// octaveType matches the names of Octave's own types, which a comment typed above a CSV file is unlikely to be.
	octaveType = regexp.MustCompile(`^((sparse |float |u?int\d+ )?(complex |bool )?(diagonal |permutation )?(matrix|scalar)|` +
		`bool|(\w+_)?range|(sq_|null_)?string|null_matrix|(scalar )?struct|cell)$`)

	// octaveReal matches the types that are read.
	octaveReal = regexp.MustCompile(`^((sparse |float |u?int\d+ )?(bool |diagonal )?(matrix|scalar)|bool)$`)
)

// An octaveVariable is the first variable of an Octave file.
type octaveVariable struct {
	*sheet
	keywords map[string]string
	kind     string // the type
	line     int    // of the type

	rest string // the text that has not been read
	last int    // the line before it
}

// octaveVariable returns the variable that the comments at the top announce, or nil if the text is not Octave's.
func (s *sheet) octaveVariable() *octaveVariable {
	v := &octaveVariable{sheet: s, keywords: map[string]string{}, rest: s.text}
	for v.rest != "" {
		line, after, _ := strings.Cut(v.rest, "\n")
		line = strings.TrimSpace(line)
		keyword, comment := octaveKeyword.FindStringSubmatch(line), line == "" || line[0] == '#' || line[0] == '%'
		if v.kind != "" && (!comment || keyword != nil && keyword[1] == "name") {
			break // The variable's numbers begin, or the next variable does.
		}
		if beginsAsNumber(line) || v.last >= latestBanner {
			return nil
		}

		if keyword != nil {
			v.keywords[keyword[1]] = keyword[2]
			if keyword[1] == "type" {
				v.kind, v.line = strings.TrimPrefix(keyword[2], "global "), v.last+1
			}
		}
		v.rest, v.last = after, v.last+1
	}

	sized := v.keywords["rows"] != "" || v.keywords["ndims"] != ""
	if v.keywords["name"] == "" || !octaveType.MatchString(v.kind) || v.kind == "matrix" && !sized {
		return nil
	}
	return v
}

func (v *octaveVariable) array() (a array, err error) {
	switch {
	case strings.Contains(v.kind, "complex"):
		return a, lineErrorf(v.line, "the Octave variable is complex, and only real matrices are supported")
	case !octaveReal.MatchString(v.kind):
		return a, lineErrorf(v.line, "the Octave variable is of type %q; save a plain matrix, full or sparse, or use csvwrite", v.kind)
	case strings.HasPrefix(v.kind, "sparse"):
		return array{sparse: v.sparse, kind: "a sparse matrix of Octave's"}, nil
	case strings.Contains(v.kind, "diagonal"):
		return array{sparse: v.diagonal, kind: "a diagonal matrix of Octave's"}, nil
	case v.keywords["ndims"] != "":
		a.dense, err = v.byColumns()
	default:
		a.dense, err = v.byRows()
	}
	return a, err
}

// size returns the numbers of rows and columns that the comments give. A scalar has no such comments.
func (v *octaveVariable) size() (rows, cols int, err error) {
	if !strings.HasSuffix(v.kind, "matrix") {
		return 1, 1, nil
	}

	rows, err = text.ParseInt(v.keywords["rows"])
	cols, other := text.ParseInt(v.keywords["columns"])
	if err := cmp.Or(err, other, checkDims(rows, cols)); err != nil {
		return 0, 0, lineErrorf(v.line, "in the Octave variable's rows and columns, %w", err)
	}
	return rows, cols, nil
}

// next returns the numbers on the next line that has any, or none at the end of the file.
func (v *octaveVariable) next(numbers []float64) ([]float64, error) {
	for numbers = numbers[:0]; len(numbers) == 0 && v.rest != ""; {
		var line string
		line, v.rest, _ = strings.Cut(v.rest, "\n")
		line, v.last = strings.TrimSpace(line), v.last+1

		if strings.HasPrefix(line, "#") || strings.HasPrefix(line, "%") {
			if match := octaveKeyword.FindStringSubmatch(line); match != nil && match[1] == "name" {
				return nil, lineErrorf(v.last, "the Octave file holds a second variable, %.40q; save the matrix alone", match[2])
			}
			continue
		}
		for field := range strings.FieldsSeq(line) {
			value, err := text.ParseFloat(field)
			if err != nil {
				return nil, lineErrorf(v.last, "%w", err)
			}
			numbers = append(numbers, value)
		}
	}
	return numbers, v.ctx.Err()
}

// readLines visits the rest of the file, which must be so many lines of so many numbers.
func (v *octaveVariable) readLines(count, width int, visit func(numbers []float64) error) (err error) {
	var numbers []float64
	for found := 0; ; found++ {
		switch numbers, err = v.next(numbers); {
		case err != nil:
			return err
		case len(numbers) == 0 && found == count:
			return nil
		case len(numbers) == 0:
			return lineErrorf(v.last, "the file ends after %d of its %d lines of numbers, so it is truncated", found, count)
		case found == count:
			return lineErrorf(v.last, "there are more lines of numbers than the %d that the comments declare", count)
		case len(numbers) != width:
			return lineErrorf(v.last, "expected %d numbers, found %d", width, len(numbers))
		}
		if err := visit(numbers); err != nil {
			return err
		}
	}
}

// values returns the rest of the file as one list.
func (v *octaveVariable) values(count, width int) (values []float64, err error) {
	if count > maxGridCells/width {
		return nil, lineErrorf(v.line, "the matrix is past the size limit of %d numbers; save it as a sparse one", maxGridCells)
	}
	err = v.readLines(count, width, func(numbers []float64) (err error) {
		if values, err = memory.Grow(values, len(numbers), reading); err == nil {
			values = append(values, numbers...)
		}
		return err
	})
	return values, err
}

// byRows reads a row from each line.
func (v *octaveVariable) byRows() (core.Matrix, error) {
	rows, cols, err := v.size()
	if err != nil {
		return core.Matrix{}, err
	}
	values, err := v.values(rows, cols)
	if err != nil {
		return core.Matrix{}, err
	}
	return linalg.Wrap(rows, cols, values), nil
}

// byColumns reads a line with the size, and then a number from each line, column by column.
func (v *octaveVariable) byColumns() (m core.Matrix, err error) {
	size, err := v.next(nil)
	if err != nil {
		return m, err
	}
	if len(size) != 2 {
		return m, lineErrorf(v.last, "the array has %d dimensions, but a matrix has 2", len(size))
	}
	if slices.ContainsFunc(size, func(n float64) bool { return !isIndex(n, operators.MaxSize) }) {
		return m, lineErrorf(v.last, "the size %v × %v is not two whole numbers from 1 to the limit of %d", size[0], size[1], operators.MaxSize)
	}

	rows, cols := int(size[0]), int(size[1])
	values, err := v.values(rows*cols, 1)
	if err != nil {
		return m, err
	}
	if err := memory.Require(numberBytes*float64(len(values)), reading); err != nil {
		return m, err
	}
	return linalg.Wrap(cols, rows, values).T(), nil
}

// diagonal reads an entry of the diagonal from each line.
func (v *octaveVariable) diagonal() (*operators.Matrix, error) {
	rows, cols, err := v.size()
	if err != nil {
		return nil, err
	}

	var entries []operators.Entry
	err = v.readLines(min(rows, cols), 1, func(numbers []float64) error {
		return push(&entries, operators.Entry{Row: len(entries), Col: len(entries), Value: numbers[0]})
	})
	if err != nil {
		return nil, err
	}
	return operators.Sparse(rows, cols, entries)
}

// sparse reads a row, a column and a value from each line.
func (v *octaveVariable) sparse() (*operators.Matrix, error) {
	rows, cols, err := v.size()
	if err != nil {
		return nil, err
	}
	count, err := text.ParseInt(v.keywords["nnz"])
	if err != nil || count < 0 {
		return nil, lineErrorf(v.line, "the Octave variable's nnz must be a count, not %.40q", v.keywords["nnz"])
	}

	var entries []operators.Entry
	err = v.readLines(count, 3, func(numbers []float64) error {
		row, col := numbers[0], numbers[1]
		if !isIndex(row, rows) || !isIndex(col, cols) {
			return lineErrorf(v.last, "the index (%v, %v) is out of range for a matrix of size %d × %d", row, col, rows, cols)
		}
		return push(&entries, operators.Entry{Row: int(row) - 1, Col: int(col) - 1, Value: numbers[2]})
	})
	if err != nil {
		return nil, err
	}
	return sparseMatrix(rows, cols, entries)
}

// isIndex reports whether x is a whole number from 1 to size.
func isIndex(x float64, size int) bool { return x >= 1 && x <= float64(size) && x == float64(int(x)) }
