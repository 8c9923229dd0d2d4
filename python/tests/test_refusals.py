"""Bad input gets an error that names the argument and the cause."""

import unittest

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

import sepal

A, B = np.eye(2), np.eye(3)
HERMITIAN = np.array([[2, 1j], [-1j, 2]])


class Refusals(unittest.TestCase):
    def refused(self, kind, pattern, function, *arguments, **options):
        with self.subTest(pattern), self.assertRaisesRegex(kind, pattern):
            function(*arguments, **options)

    def test_complex(self):
        for matrix in (HERMITIAN, HERMITIAN.tolist(), HERMITIAN.astype(object), scipy.sparse.csr_matrix(HERMITIAN)):
            self.refused(TypeError, r"a\[0\]\[0\]: .* complex", sepal.eigen, [[matrix]])
            self.refused(TypeError, "^a: .* complex", sepal.eigen, matrix)
            self.refused(TypeError, "^mass: .* complex", sepal.eigen, A, mass=matrix)
        self.refused(TypeError, "^load: .* complex", sepal.solve, A, HERMITIAN[0])
        self.refused(TypeError, "^load: .* complex", sepal.solve, A, [[HERMITIAN[0]]])
        self.refused(TypeError, "^start: .* complex", sepal.eigen, A, start=HERMITIAN[0])
        self.refused(TypeError, "nu is complex", sepal.eigen, A, nu=np.complex128(1j))
        self.refused(TypeError, "core 0 is complex", sepal.Vector, [HERMITIAN[0].reshape(2, 1, 1)])

    def test_operators(self):
        self.refused(TypeError, "a is empty", sepal.eigen, [])
        self.refused(TypeError, "a is of the type str", sepal.eigen, "K")
        self.refused(TypeError, r"a\[0\] is a matrix, but an operator is a list of terms", sepal.eigen, [A, A])
        self.refused(ValueError, r"a\[1\] must have a matrix for each of 2 axes", sepal.eigen, [[A, B], [A]])
        self.refused(ValueError, r"g\[0\]\[0\]: .* 3 rows, .* has 2", sepal.buckling, [[A, B]], [[B, A]])
        self.refused(ValueError, "axis 1 has only None", sepal.eigen, [[A, None]])
        self.refused(ValueError, "square, not 2 × 3", sepal.eigen, [[np.ones((2, 3))]])
        self.refused(ValueError, r"a\[0\]\[1\]: .*rows and columns", sepal.eigen, [[A, np.ones(3)]])
        self.refused(ValueError, r"a\[0\]\[0\]: .*rows and columns", sepal.eigen, [[2.0, A]])
        self.refused(ValueError, "same length", sepal.eigen, [[[[1, 2], [3]]]])
        self.refused(ValueError, r"a\[0\]\[0\]: .*not finite", sepal.eigen, [[A * np.nan]])
        self.refused(ValueError, "masked", sepal.eigen, [[np.ma.masked_equal(A, 0)]])
        self.refused(TypeError, "must hold numbers", sepal.eigen, [[[["1"]]]])
        self.refused(TypeError, "LinearOperator", sepal.eigen, [[scipy.sparse.linalg.aslinearoperator(A)]])
        self.refused(sepal.Error, "^(?!script).*symmetric", sepal.eigen, [[np.triu(np.ones((2, 2)))]])

    def test_vectors(self):
        a = [[A, B]]
        self.refused(TypeError, "load: a vector is", sepal.solve, a, None)
        self.refused(TypeError, "load: a vector is", sepal.solve, a, [[1, 2, 3], [4, 5, 6]])
        self.refused(ValueError, r"load: .*\(3, 2\), but .* \(2, 3\)", sepal.solve, a, np.ones((3, 2)))
        self.refused(ValueError, r"start\[0\]: .*\(3, 2\)", sepal.eigen, a, start=[[[np.ones(3), np.ones(2)]]])
        self.refused(ValueError, "one row or one column", sepal.solve, a, [[A, B]])
        self.refused(ValueError, "load: .*not finite", sepal.solve, a, np.full(6, np.inf))
        self.refused(ValueError, "load: .*not finite", sepal.solve, a, [[[1, np.nan], np.ones(3)]])

    def test_options(self):
        self.refused(sepal.Error, '"toll".*tol', sepal.eigen, A, toll=1e-3)
        self.refused(sepal.Error, "count", sepal.eigen, A, count=1.5)
        self.refused(sepal.Error, "tol must be a number", sepal.eigen, A, tol="1e-3")
        self.refused(ValueError, "tol is NaN", sepal.eigen, A, tol=np.nan)
        self.refused(TypeError, "on_step must be a number", sepal.eigen, A, on_step=print)
        self.refused(ValueError, "dictionary must be", sepal.eigen, A, dictionary="tt")
