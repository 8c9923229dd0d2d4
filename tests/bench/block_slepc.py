"""Solve the elastic cube of tests/bench/block.lua on the full grid, with SLEPc's shift and invert and MUMPS.

    /usr/bin/python3 tests/bench/block_slepc.py CELLS

Prints one JSON object, like plate_slepc.py, whose packages it needs. `solve_seconds` leaves out the assembly.
"""

import json
import sys
import time

import numpy as np
from cube_slepc import product
from plate_slepc import PETSc, SLEPc
from scipy.sparse import block_diag, bmat, csr_matrix, diags, eye

POISSON, CONTRAST, COUNT = 0.3, 100, 6
LAMBDA, MU = POISSON / (1 + POISSON) / (1 - 2 * POISSON), 1 / (2 + 2 * POISSON)


def axis_matrix(coefficient: np.ndarray, test: bool, trial: bool, held: bool) -> csr_matrix:
    """The P1 matrix on (0, 1) for a coefficient on each cell, with or without a derivative on each side."""
    cells = coefficient.size
    right, left = eye(cells, cells + 1, 1), eye(cells, cells + 1)
    slope, mean, weights = cells * (right - left), (right + left) / 2, diags(coefficient / cells)
    matrix = (slope if test else mean).T @ weights @ (slope if trial else mean)
    if not test and not trial:
        matrix = matrix + slope.T @ weights @ slope / (12 * cells**2)
    first = int(held)
    return csr_matrix(matrix)[first:, first:]


def integral(coefficient: np.ndarray, test: int | None, trial: int | None) -> csr_matrix:
    """The matrix with a derivative along one axis, or none, on each side."""
    return product(*(axis_matrix(coefficient, j == test, j == trial, j == 2) for j in range(3)))


def elasticity(coefficient: np.ndarray) -> csr_matrix:
    shear = MU * sum(integral(coefficient, j, j) for j in range(3))
    mixed = [[integral(coefficient, i, j) for j in range(3)] for i in range(3)]
    coupling = [[LAMBDA * mixed[i][j] + MU * mixed[j][i] for j in range(3)] for i in range(3)]
    return csr_matrix(bmat(coupling) + block_diag([shear] * 3))


def main(arguments: list[str]) -> None:
    cells = int(arguments[0]) if len(arguments) == 1 and arguments[0].isdecimal() else 0
    if cells == 0 or cells % 4:
        sys.exit("usage: block_slepc.py CELLS, where CELLS is a positive multiple of 4")
    ones, core = np.ones(cells), np.repeat([0.0, 1.0, 1.0, 0.0], cells // 4)
    stiffness = elasticity(ones) + (CONTRAST - 1) * elasticity(core)
    pencil = [
        PETSc.Mat().createAIJWithArrays(part.shape, (part.indptr, part.indices, part.data))
        for part in (stiffness, block_diag([integral(ones, None, None)] * 3, format="csr"))
    ]
    for matrix in pencil:
        matrix.setOption(PETSc.Mat.Option.SPD, True)
    options = PETSc.Options()
    options.insertString(f"-eps_gen_hermitian -eps_nev {COUNT} -eps_target 0 -eps_tol 1e-8 -st_type sinvert")
    options.insertString("-st_ksp_type preonly -st_pc_type cholesky -st_pc_factor_mat_solver_type mumps")
    solver = SLEPc.EPS().create()
    solver.setOperators(*pencil)
    began = time.perf_counter()
    solver.setFromOptions()
    solver.solve()
    report = dict(eigenvalue=solver.getEigenvalue(COUNT - 1).real, solve_seconds=time.perf_counter() - began)
    print(json.dumps({**report, "version": "SLEPc " + ".".join(map(str, SLEPc.Sys.getVersion()))}))


if __name__ == "__main__":
    main(sys.argv[1:])
