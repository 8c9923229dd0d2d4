package files

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/npz"
	"github.com/sepalfem/sepal/operators"
)

// numpy reads a .npy file.
func (in *input) numpy() (m core.Matrix, err error) {
	header, err := npz.ReadHeader(in)
	if err != nil {
		return m, err
	}
	if _, _, err := numpyDims(header.Shape); err != nil {
		return m, err
	}

	data, err := header.ReadNumbers(in, in.size)
	if err != nil {
		return m, err
	}
	if _, err := in.ReadByte(); err == nil {
		return m, fmt.Errorf("more data follows its %d values; save one array to a file", len(data))
	} else if err != io.EOF {
		return m, err
	}
	return numpyMatrix(data, header.Shape)
}

// numpyDims returns the size of an array as a matrix. One of a single dimension is a column.
func numpyDims(shape []int) (rows, cols int, err error) {
	switch len(shape) {
	case 1:
		rows, cols = shape[0], 1
	case 2:
		rows, cols = shape[0], shape[1]
	default:
		return 0, 0, fmt.Errorf("the array has %d dimensions, but a matrix has 2", len(shape))
	}

	switch {
	case min(rows, cols) < 1:
		err = fmt.Errorf("the array of size %d × %d is empty", rows, cols)
	case rows > operators.MaxEntries/cols:
		err = fmt.Errorf("the size %d × %d is past the limit of %d entries", rows, cols, operators.MaxEntries)
	}
	return rows, cols, err
}

func numpyMatrix(data []float64, shape []int) (core.Matrix, error) {
	rows, cols, err := numpyDims(shape)
	if err != nil {
		return core.Matrix{}, err
	}
	if k := slices.IndexFunc(data, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }); k >= 0 {
		return core.Matrix{}, fmt.Errorf("the value in row %d, column %d is not finite", k/cols+1, k%cols+1)
	}
	return linalg.Wrap(rows, cols, data), nil
}

// beginsAsNumpyArchive tells a .npz file from other zip files, such as workbooks, by the name of its first member.
func (in *input) beginsAsNumpyArchive() bool {
	const signature, nameLengthAt, nameAt = "PK\x03\x04", 26, 30
	head, err := in.Peek(nameAt)
	if err != nil || !in.begins(signature) {
		return false
	}
	head, _ = in.Peek(nameAt + int(binary.LittleEndian.Uint16(head[nameLengthAt:])))
	return bytes.HasSuffix(head, []byte(".npy"))
}

// numpyArchive reads a .npz file that holds a sparse matrix of SciPy's, or a single array.
func (in *input) numpyArchive() (a array, err error) {
	contents, err := in.readAll()
	if err != nil {
		return a, err
	}
	members, err := npz.NewReader(in.ctx, bytes.NewReader(contents), int64(len(contents)))
	if err != nil {
		return a, err
	}

	if members.Has("format") && members.Has("shape") {
		return array{sparse: func() (*operators.Matrix, error) { return readScipy(members) }, kind: "a sparse matrix of SciPy's"}, nil
	}
	names := members.Names()
	if len(names) != 1 {
		return a, fmt.Errorf("the file holds %d arrays (%.80q); save the matrix alone, with numpy.save or scipy.sparse.save_npz",
			len(names), strings.Join(names, ", "))
	}

	data, shape, err := members.Reals(names[0])
	if err == nil {
		a.dense, err = numpyMatrix(data, shape)
	}
	return a, err
}
