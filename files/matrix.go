package files

import (
	"context"
	"errors"
	"fmt"
	"regexp"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/npz"
	"github.com/sepalfem/sepal/operators"
)

// ReadMatrix reads a real matrix from a Matrix Market, CSV, Octave text, .npy or .npz file. Only its nonzero entries
// are stored.
func ReadMatrix(ctx context.Context, path string, options ReadOptions) (*operators.Matrix, error) {
	return readInput(ctx, path, options, (*input).matrix)
}

// ReadGrid reads a rectangle of values, top row first: a dense array in a format of [ReadMatrix] other than Matrix
// Market, or the grey levels of a PNG picture, from 0 for black to 1 for white. A colour counts as 0.299 R + 0.587 G +
// 0.114 B of the stored values, and a transparent picture is laid over white.
func ReadGrid(ctx context.Context, path string, options ReadOptions) (core.Matrix, error) {
	return readInput(ctx, path, options, (*input).grid)
}

// An array is what a file of numbers holds: a dense matrix, or else a sparse one, which is read only if it is wanted.
type array struct {
	dense  core.Matrix
	sparse func() (*operators.Matrix, error)
	kind   string // of a sparse one, as in "a Matrix Market file"
}

func (in *input) matrix() (*operators.Matrix, error) {
	if in.begins(pngSignature) {
		return nil, errors.New("this is a PNG picture, not a matrix; read it as pixels")
	}

	a, err := in.array()
	switch {
	case err != nil:
		return nil, err
	case a.sparse != nil:
		return a.sparse()
	}
	return operators.Dense(a.dense)
}

func (in *input) grid() (core.Matrix, error) {
	if in.begins(pngSignature) {
		return in.png()
	}

	a, err := in.array()
	if a.sparse != nil {
		err = fmt.Errorf("this is %s; a grid must be dense, as in CSV, .npy or PNG", a.kind)
	}
	return a.dense, err
}

// marketName matches the path of a Matrix Market file.
var marketName = regexp.MustCompile(`(?i)\.(mtx|mm)(\.gz|\.bz2)?$`)

// array tells the format from the contents.
func (in *input) array() (a array, err error) {
	switch {
	case in.begins(npz.Signature):
		a.dense, err = in.numpy()
		return a, err
	case in.beginsAsNumpyArchive():
		return in.numpyArchive()
	}

	s, market, err := in.sheet()
	switch {
	case err != nil:
		return a, err
	case market != nil:
		return array{sparse: func() (*operators.Matrix, error) { return in.market(market) }, kind: "a Matrix Market file"}, nil
	}
	if variable := s.octaveVariable(); variable != nil {
		return variable.array()
	}

	// Without its banner, a list of entries would pass for a matrix of three columns.
	if marketName.MatchString(in.path) {
		return a, lineErrorf(1, "the banner is missing; a Matrix Market file begins with a line such as %q", marketExample)
	}
	a.dense, err = s.grid()
	return a, err
}

// checkDims refuses a size that no factor can have.
func checkDims(rows, cols int) error {
	switch {
	case min(rows, cols) < 1:
		return fmt.Errorf("the array of size %d × %d is empty", rows, cols)
	case max(rows, cols) > operators.MaxSize:
		return fmt.Errorf("the size %d × %d is past the limit of %d rows or columns", rows, cols, operators.MaxSize)
	}
	return nil
}

// sparseMatrix returns the matrix of some entries, which it spends. Those at the same place add up.
func sparseMatrix(rows, cols int, entries []operators.Entry) (*operators.Matrix, error) {
	sorted, err := sortByPlace(entries, rows, cols)
	if err != nil {
		return nil, err
	}
	return operators.Sparse(rows, cols, sorted)
}
