package linalg

// A stack is equal matrices one above the other, as in the core of a tensor train.

// MulBlocks returns the stack of the products of m with each block of a stack.
func MulBlocks(m, stack Mat) Mat {
	n := stack.Rows / m.Cols
	out := New(n*m.Rows, stack.Cols)
	if stack.Cols == 1 && stack.Stride == 1 {
		Gemm(N, T, 1, Wrap(n, m.Cols, stack.Data), m, 0, Wrap(n, m.Rows, out.Data))
		return out
	}
	for i := range n {
		Gemm(N, N, 1, m, stack.Slice(i*m.Cols, (i+1)*m.Cols, 0, stack.Cols), 0, out.Slice(i*m.Rows, (i+1)*m.Rows, 0, out.Cols))
	}
	return out
}

// TransposeBlocks returns the stack of the transposed blocks, given the rows of a block.
func TransposeBlocks(stack Mat, rows int) Mat {
	n := stack.Rows / rows
	out := New(n*stack.Cols, rows)
	for i := range n {
		Transpose(out.Slice(i*stack.Cols, (i+1)*stack.Cols, 0, rows), stack.Slice(i*rows, (i+1)*rows, 0, stack.Cols))
	}
	return out
}

// AddKron adds alpha times the Kronecker product of a and b to c.
func AddKron(alpha float64, a, b, c Mat) {
	for i := range a.Rows {
		for j, outer := range a.Row(i) {
			for k := 0; k < b.Rows && outer != 0; k++ {
				Axpy(alpha*outer, b.Row(k), c.Row(i*b.Rows + k)[j*b.Cols:])
			}
		}
	}
}
