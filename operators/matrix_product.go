package operators

import (
	"fmt"

	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/memory"
)

// Mul returns the matrix product m·other.
func (m *Matrix) Mul(other *Matrix) (*Matrix, error) {
	if m.cols != other.rows {
		return nil, fmt.Errorf("cannot multiply matrices of sizes %d × %d and %d × %d", m.rows, m.cols, other.rows, other.cols)
	}
	if err := build(m, other); err != nil {
		return nil, err
	}

	a, b := m.entries(), other.entries()
	products := 0
	for _, j := range a.Index {
		products += int(b.Start[j+1] - b.Start[j])
	}
	if err := checkShape(m.rows, other.cols, min(products, m.rows*other.cols)); err != nil {
		return nil, err
	}

	what := fmt.Sprintf("the product of matrices of sizes %d × %d and %d × %d", m.rows, m.cols, other.rows, other.cols)
	if m.isDense() && other.isDense() {
		numbers := m.rows*m.cols + m.rows*other.cols
		if other != m {
			numbers += other.rows * other.cols
		}
		if err := memory.Require(numberBytes*float64(numbers)+storedBytes(m.rows, m.rows*other.cols), what); err != nil {
			return nil, err
		}
		return Dense(linalg.Mul(m.dense(), other.dense()))
	}

	// The tables with a place for each row and column come first, since the count of the entries needs two of them.
	tables := 2*indexBytes*float64(a.Rows) + (indexBytes+numberBytes)*float64(b.Cols)
	if err := memory.Require(tables, what); err != nil {
		return nil, err
	}
	starts := productStarts(a, b)
	if err := memory.Require(tables+storedBytes(a.Rows, int(starts[a.Rows])), what); err != nil {
		return nil, err
	}
	return fromCSR(multiplyInBlocks(a, b, starts))
}

// productStarts returns where each row of a·b starts among its entries, and last their number.
func productStarts(a, b linalg.CSR) []int32 {
	starts := make([]int32, a.Rows+1)
	seenIn := make([]int32, b.Cols) // the last row, counted from 1, that had each column
	for i := range a.Rows {
		count, mark := 0, int32(i+1)
		for _, inner := range a.Index[a.Start[i]:a.Start[i+1]] {
			if count == b.Cols {
				break
			}
			for _, j := range b.Index[b.Start[inner]:b.Start[inner+1]] {
				if seenIn[j] != mark {
					seenIn[j] = mark
					count++
				}
			}
		}
		starts[i+1] = starts[i] + int32(count)
	}
	return starts
}

// multiplyInBlocks returns a·b, whose rows start as given. It fills arrays of the final size a few rows at a time, where
// arrays that grew would take several times that.
func multiplyInBlocks(a, b linalg.CSR, starts []int32) linalg.CSR {
	// Each block sets up tables with a place for every column, so it should have at least as many entries.
	const leastEntries = 1 << 16
	blockEntries := max(leastEntries, int32(b.Cols))

	count := starts[a.Rows]
	c := linalg.CSR{Rows: a.Rows, Cols: b.Cols, Start: starts, Index: make([]int32, count), Value: make([]float64, count)}
	for lo, hi := 0, 0; lo < a.Rows; lo = hi {
		for hi < a.Rows && starts[hi]-starts[lo] < blockEntries {
			hi++
		}
		block := multiply(rowRange(a, lo, hi), nil, b)
		copy(c.Index[starts[lo]:], block.Index)
		copy(c.Value[starts[lo]:], block.Value)
	}
	return c
}
