package files

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/sepalfem/sepal/internal/memory"
	"github.com/sepalfem/sepal/internal/npz"
	"github.com/sepalfem/sepal/operators"
)

// A scipyFile is a file of scipy.sparse.save_npz being read. It keeps its first error, and from then on gives empty arrays.
type scipyFile struct {
	members    *npz.Reader
	rows, cols int
	data       []float64
	dataShape  []int
	entries    []operators.Entry
	err        error
}

// readScipy reads a sparse matrix in any of the five formats that SciPy saves. As there, entries at one place add up.
func readScipy(members *npz.Reader) (*operators.Matrix, error) {
	format, err := members.Text("format")
	if err != nil {
		return nil, err
	}

	f := &scipyFile{members: members}
	shape := f.integers("shape")
	if f.err == nil && len(shape) != 2 {
		return nil, fmt.Errorf("the sparse array has %d dimensions, but a matrix has 2", len(shape))
	} else if f.err != nil {
		return nil, f.err
	}
	f.rows, f.cols = int(shape[0]), int(shape[1])
	if err := checkDims(f.rows, f.cols); err != nil {
		return nil, err
	}

	if f.data, f.dataShape, err = members.Reals("data"); err != nil {
		return nil, err
	}
	if f.entries, err = memory.Grow(f.entries, len(f.data), reading); err != nil {
		return nil, err
	}

	switch string(format) {
	case "coo":
		f.readCoordinates()
	case "csr":
		f.readCompressed(f.rows, f.add)
	case "csc":
		f.readCompressed(f.cols, func(col, row, k int) { f.add(row, col, k) })
	case "bsr":
		f.readBlocks()
	case "dia":
		f.readDiagonals()
	default:
		return nil, fmt.Errorf("the sparse format %.20q is unknown; save matrix.tocsr()", format)
	}
	if f.err != nil {
		return nil, f.err
	}
	return sparseMatrix(f.rows, f.cols, f.entries)
}

func (f *scipyFile) damaged(format string, arguments ...any) {
	f.err = cmp.Or(f.err, fmt.Errorf("the sparse matrix is damaged: "+format, arguments...))
}

// integers reads a list of whole numbers.
func (f *scipyFile) integers(name string) (list []float64) {
	if f.err == nil {
		list, _, f.err = f.members.Reals(name)
	}
	if slices.ContainsFunc(list, func(x float64) bool { return x != math.Trunc(x) || math.Abs(x) > math.MaxUint32 }) {
		f.damaged("the array %q holds a number that is no index", name)
		return nil
	}
	return list
}

// add puts number k of the data at a place.
func (f *scipyFile) add(row, col, k int) {
	switch value := f.data[k]; {
	case f.err != nil:
	case row < 0 || row >= f.rows || col < 0 || col >= f.cols:
		f.damaged("the index (%d, %d) is outside its shape (%d, %d)", row, col, f.rows, f.cols)
	case math.IsNaN(value) || math.IsInf(value, 0):
		f.err = fmt.Errorf("the value in row %d, column %d is not finite", row+1, col+1)
	case value != 0:
		f.entries = append(f.entries, operators.Entry{Row: row, Col: col, Value: value})
	}
}

func (f *scipyFile) readCoordinates() {
	rows, cols := f.integers("row"), f.integers("col")
	if len(rows) != len(f.data) || len(cols) != len(f.data) {
		f.damaged("it has %d rows and %d columns for %d values", len(rows), len(cols), len(f.data))
		return
	}
	for k := range f.data {
		f.add(int(rows[k]), int(cols[k]), k)
	}
}

// readCompressed visits the items of some rows or columns, which are called lines here. Those of line i are items
// indptr[i] up to indptr[i+1] of the data, and indices gives their places in the line.
func (f *scipyFile) readCompressed(lines int, visit func(line, place, item int)) {
	starts, places := f.integers("indptr"), f.integers("indices")
	switch {
	case len(f.dataShape) == 0 || len(places) != f.dataShape[0]:
		f.damaged("it has %d indices for data of shape %v", len(places), f.dataShape)
	case len(starts) != lines+1 || starts[0] != 0 || !slices.IsSorted(starts) || int(starts[lines]) > len(places):
		f.damaged("indptr must be %d numbers that ascend from 0 to %d", lines+1, len(places))
	case len(f.data) < len(places):
		f.damaged("its data of shape %v is empty", f.dataShape)
	}
	if f.err != nil {
		return
	}

	for line := range lines {
		for item := int(starts[line]); item < int(starts[line+1]); item++ {
			visit(line, int(places[item]), item)
		}
	}
}

// readBlocks reads compressed rows whose items are dense blocks.
func (f *scipyFile) readBlocks() {
	if len(f.dataShape) != 3 || f.dataShape[1] < 1 || f.rows%f.dataShape[1] != 0 {
		f.damaged("data of shape %v is no list of blocks for %d rows", f.dataShape, f.rows)
		return
	}

	height, width := f.dataShape[1], f.dataShape[2]
	f.readCompressed(f.rows/height, func(row, col, block int) {
		for k := range height * width {
			f.add(row*height+k/width, col*width+k%width, block*height*width+k)
		}
	})
}

// readDiagonals reads data whose row d holds, in column j, the entry (j − offsets[d], j). What falls outside is padding.
func (f *scipyFile) readDiagonals() {
	offsets := f.integers("offsets")
	if len(f.dataShape) != 2 || len(offsets) != f.dataShape[0] {
		f.damaged("it has %d offsets for data of shape %v", len(offsets), f.dataShape)
		return
	}

	length := f.dataShape[1]
	for d, offset := range offsets {
		for col := max(0, int(offset)); col < min(length, f.cols, f.rows+int(offset)); col++ {
			f.add(col-int(offset), col, d*length+col)
		}
	}
}
