package als

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/sepalfem/sepal/core"
	"github.com/sepalfem/sepal/internal/dense"
	"github.com/sepalfem/sepal/internal/krylov"
	"github.com/sepalfem/sepal/internal/linalg"
	"github.com/sepalfem/sepal/internal/par"
	"github.com/sepalfem/sepal/internal/separable"
	"github.com/sepalfem/sepal/internal/workspace"
	"github.com/sepalfem/sepal/operators"
)

// This file preconditions a local problem Σ M ⊗ L ⊗ R by fast diagonalisation (Lynch, Rice and Thomas, 1964). The mean field
// of a leg is the operator with the other two legs replaced by their means in the present vector. Each bond is rotated to
// the eigenvectors of its mean field, and only the diagonals of L and R are kept. That leaves one problem along the axis for
// each pair of their indices: a long banded axis is factored for each, and any other is diagonalised in its own mean field.
//
// It is exact for a sum of terms that each act on one leg. Setting it up costs O(w·r³), and applying it one product.

// preconditioner returns that of the problem. x is the lowest vector so far, and the values are its and the others' Ritz
// values, or none in a linear problem.
func (p *localOperator) preconditioner(ctx context.Context, solver *localSolver, x, values []float64) (krylov.Preconditioner, error) {
	n, dims := p.node, p.dims
	var rotations [3]core.Matrix // with a row for each new direction; none where the leg stays as it is
	if p.rotate {
		var err error
		if rotations, err = p.meanFieldRotations(x, values); err != nil {
			return nil, err
		}
		x = slices.Clone(x)
		rotate(linalg.Wrap(1, len(x), x), dims, rotations, linalg.N)
	}

	a, b := p.diagonal(formA, rotations), p.diagonal(formB, rotations)
	var solve krylov.Preconditioner
	var err error
	if isBanded(n.matrices) {
		solve, err = solver.factorLines(ctx, n.matrices, a, b, values)
	} else {
		solve, err = n.modes.invert(n.matrices, a, b, separable.AlongAxis(x, n.matrices.Size()), values)
	}
	return func(r core.Matrix) {
		rotate(r, dims, rotations, linalg.N)
		solve(r)
		rotate(r, dims, rotations, linalg.T)
	}, err
}

// meanFieldRotations returns the eigenvectors of each bond's mean field, in rows.
func (p *localOperator) meanFieldRotations(x, values []float64) (rotations [3]core.Matrix, err error) {
	// The reduced density matrix of each bond, and the means of the axis's matrices.
	n, dims := p.node, p.dims
	var densities, fields [3]core.Matrix
	var axisMeans []float64
	for g, length := range dims {
		if leg(g) == middle && !n.transfer() {
			diagonals := n.matrices.Diagonals(n.matrices.Sample(separable.AlongAxis(x, length)))
			axisMeans = linalg.Mul(diagonals, linalg.Ones(diagonals.Cols, 1)).Data
			continue
		}
		unfolded := dims.unfold(x, leg(g))
		densities[g], fields[g] = linalg.MulTN(unfolded, n.matrices.Weigh(unfolded)), linalg.New(length, length)
	}

	// The mean fields of A − λB.
	scales := []float64{1}
	if values != nil {
		scales = append(scales, -values[0])
	}
	for f, scale := range scales {
		sum := p.forms[f]
		means, weights := [3][]float64{middle: axisMeans}, [3][]float64{middle: make([]float64, len(axisMeans))}
		for g, density := range densities {
			if channels := sum.sides[g].Channels; density.Rows > 0 {
				means[g], weights[g] = make([]float64, channels.Rows), make([]float64, channels.Rows)
				linalg.Gemv(linalg.N, 1, channels, density.Data, 0, means[g])
			}
		}
		for _, link := range sum.links {
			for g := range leg(3) {
				first, second := others(g)
				weights[g][indexOn(link, g)] += link.Scale * means[first][indexOn(link, first)] * means[second][indexOn(link, second)]
			}
		}
		for g, field := range fields {
			if field.Rows > 0 {
				linalg.Gemv(linalg.T, scale, sum.sides[g].Channels, weights[g], 1, field.Data)
			}
		}
	}

	for g, field := range fields {
		if field.Rows > 1 {
			if _, rotations[g], err = dense.SymEig(field); err != nil {
				return rotations, err
			}
			rotations[g] = rotations[g].T()
		}
	}
	return rotations, nil
}

// rotate multiplies each row of x, a core, along each leg by its rotation or by the transpose.
func rotate(x core.Matrix, dims shape, rotations [3]core.Matrix, t linalg.Trans) {
	spare := workspace.Borrow(x.Rows, x.Cols)
	defer spare.Release()
	from, to := x.Data[:x.Rows*x.Cols], spare.Data
	for g, rotation := range rotations {
		if rotation.Rows == 0 {
			continue
		}
		if length, after := dims[g], dims.after(leg(g)); after == 1 {
			linalg.Gemm(linalg.N, !t, 1, linalg.Wrap(len(from)/length, length, from), rotation, 0, linalg.Wrap(len(from)/length, length, to))
		} else {
			for at := 0; at < len(from); at += length * after {
				linalg.Gemm(t, linalg.N, 1, rotation, linalg.Wrap(length, after, from[at:]), 0, linalg.Wrap(length, after, to[at:]))
			}
		}
		from, to = to, from
	}
	copy(x.Data, from)
}

// diagonal returns what multiplies each matrix of the axis, when the bonds keep only their diagonals after the rotations.
func (p *localOperator) diagonal(form int, rotations [3]core.Matrix) core.Matrix {
	sum, dims := p.forms[form], p.dims
	var diagonals [3]core.Matrix
	for g, side := range sum.sides {
		if rotations[g].Rows > 0 {
			diagonals[g] = quadraticForms(side.Channels, rotations[g])
		} else if side.Rows > 0 {
			diagonals[g] = diagonalsOf(side, upTo(side.Rows))
		}
	}

	weights := linalg.New(max(p.node.matrices.Len(), diagonals[middle].Rows), dims.after(middle))
	for _, link := range sum.links {
		for a, outer := range diagonals[left].Row(link.Left) {
			linalg.Axpy(link.Scale*outer, diagonals[right].Row(link.Right), weights.Row(link.Matrix)[a*dims[right]:])
		}
	}
	if p.node.transfer() {
		return linalg.Wrap(1, dims.size(), linalg.MulTN(diagonals[middle], weights).Data)
	}
	return weights
}

const (
	// An axis of up to smallAxis unknowns is diagonalised at every solve. A longer one is factored if that costs less than
	// bandedShare of a dense factorisation, or if it is longer than hugeAxis, whose modes would take seconds.
	smallAxis, hugeAxis = 48, 1500
	bandedShare         = 0.1
)

func isBanded(axis *operators.AxisMatrices) bool {
	n := float64(axis.Size())
	flops, _ := axis.Cost(1)
	return n > smallAxis && (n > hugeAxis || flops < bandedShare*n*n*n/3)
}

// axisModes is the eigenvectors of an axis's mean field.
type axisModes struct {
	vectors   core.Matrix // in columns
	diagonals core.Matrix // of the axis's matrices in that basis, with a column for each
}

// invert returns the inverse of the diagonal of A − θB in the modes, kept positive, for each Ritz value θ. Row k of a and of
// b multiplies matrix k of the axis.
func (m *axisModes) invert(axis *operators.AxisMatrices, a, b, x core.Matrix, values []float64) (krylov.Preconditioner, error) {
	n := axis.Size()
	if m.vectors.Rows == 0 || n <= smallAxis && n > 2 { // The modes of a spin hardly matter.
		if err := m.diagonalize(axis, a, b, x, values); err != nil {
			return nil, err
		}
	}

	inverses := inverseDiagonals(linalg.Mul(m.diagonals, a).Data, linalg.Mul(m.diagonals, b).Data, values)
	return func(r core.Matrix) {
		rotated := workspace.Borrow(n, a.Cols)
		defer rotated.Release()
		for i := range r.Rows {
			block, inverse := linalg.Wrap(n, a.Cols, r.Row(i)), inverses.Row(min(i, inverses.Rows-1))
			if n == 1 {
				linalg.Hadamard(block.Data, block.Data, inverse)
				linalg.Scal(m.vectors.Data[0]*m.vectors.Data[0], block.Data)
				continue
			}
			linalg.Gemm(linalg.T, linalg.N, 1, m.vectors, block, 0, rotated.Mat)
			linalg.Hadamard(rotated.Data, rotated.Data, inverse)
			linalg.Gemm(linalg.N, linalg.N, 1, m.vectors, rotated.Mat, 0, block)
		}
	}, nil
}

func (m *axisModes) diagonalize(axis *operators.AxisMatrices, a, b, x core.Matrix, values []float64) (err error) {
	n := axis.Size()
	shares, weights := make([]float64, x.Cols), make([]float64, a.Rows)
	for i := range n {
		linalg.AddHadamard(shares, x.Row(i), x.Row(i))
	}
	linalg.Gemv(linalg.N, 1, a, shares, 0, weights)
	if values != nil {
		linalg.Gemv(linalg.N, -values[0], b, shares, 1, weights)
	}

	one, field := linalg.Eye(n), linalg.New(n, n)
	for k, w := range weights {
		axis.Matrix(k).Apply(w, one, field)
	}
	if _, m.vectors, err = dense.GenEig(field, axis.Weigh(one), 0); err != nil {
		return err
	}
	if m.vectors.Cols < n {
		return errors.New("the metric of an axis is singular")
	}
	m.diagonals = axis.Diagonals(axis.Sample(m.vectors)).T()
	return nil
}

const (
	// leastStiffness, against the largest, keeps the diagonal of a linear problem positive through its rounding.
	leastStiffness = 1e-14
	// The spacing of the spectrum is taken from the lowest diagonal entries: one for each pair, and spacingEntries more.
	spacingEntries = 4
	// leastMargin, against the value, keeps an entry that equals the value from dominating every correction.
	leastMargin = 1e-9
	// smallestScale stands in for a scale that is zero. Its square is still a number.
	smallestScale = 1e-140
)

// inverseDiagonals returns about 1/(stiffness − value·mass) in a row for each value, or 1/stiffness if there are none.
func inverseDiagonals(stiffness, mass, values []float64) core.Matrix {
	inverses := linalg.New(max(1, len(values)), len(stiffness))
	if values == nil {
		floor := max(leastStiffness*slices.Max(stiffness), tiny)
		for i, v := range stiffness {
			inverses.Data[i] = 1 / max(v, floor)
		}
		return inverses
	}

	// Every entry is taken to lie at least a margin above the value: half the spacing of the lowest ones.
	lowest := make([]float64, 0, len(values)+spacingEntries)
	for i, m := range mass {
		if q, n := stiffness[i]/m, len(lowest); n < cap(lowest) || q < lowest[n-1] {
			at, _ := slices.BinarySearch(lowest, q)
			lowest = slices.Insert(lowest[:min(n, cap(lowest)-1)], at, q)
		}
	}
	spacing := (lowest[len(lowest)-1] - min(lowest[0], values[0])) / float64(len(lowest))
	margin := max(spacing/2, (values[0]-lowest[0])/2, leastMargin*math.Abs(values[0]), smallestScale)

	for k, value := range values {
		row := inverses.Row(k)
		for i, m := range mass {
			row[i] = 1 / (max(stiffness[i]-value*m, 0) + margin*m)
		}
	}
	return inverses
}

// The lines are factored below the lowest value by lineSpread of the spread of the values, so that one shift serves them all,
// and by at least lineMargin of the value, which is about what the couplings left out would lower it by.
const lineSpread, lineMargin = 0.25, 0.05

// factorLines returns the inverse of A − σB along the axis, for each column of a and b.
func (s *localSolver) factorLines(ctx context.Context, axis *operators.AxisMatrices, a, b core.Matrix, values []float64) (krylov.Preconditioner, error) {
	n, lines := axis.Size(), a.Cols
	if len(s.lines) < lines {
		s.lines = append(s.lines, make([]operators.Pencil, lines-len(s.lines))...)
	}
	value, margin := 0.0, 0.0
	if values != nil {
		value, margin = values[0], max(lineSpread*(values[len(values)-1]-values[0]), lineMargin*math.Abs(values[0]))
	}

	at, bt, errs := a.T(), b.T(), make([]error, lines)
	par.For(lines, func(c int) {
		s.lines[c].Reset(axis, 1, linalg.Wrap(a.Rows, 1, at.Row(c)), linalg.Wrap(b.Rows, 1, bt.Row(c)))
		rounding := leastStiffness * linalg.Norm(at.Row(c)) / max(linalg.Norm(bt.Row(c)), smallestScale)
		_, _, errs[c] = krylov.FactorBelow(ctx, &s.lines[c], math.Inf(-1), value, max(margin, rounding, smallestScale))
	})

	return func(r core.Matrix) {
		columns := workspace.Borrow(lines, r.Rows*n)
		defer columns.Release()
		for i := range r.Rows {
			linalg.Transpose(columns.Slice(0, lines, i*n, (i+1)*n), linalg.Wrap(n, lines, r.Row(i)))
		}
		par.For(lines, func(c int) { s.lines[c].Solve(linalg.Wrap(r.Rows, n, columns.Row(c))) })
		for i := range r.Rows {
			linalg.Transpose(linalg.Wrap(n, lines, r.Row(i)), columns.Slice(0, lines, i*n, (i+1)*n))
		}
	}, errors.Join(errs...)
}
