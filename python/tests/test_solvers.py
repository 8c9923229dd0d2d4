"""Holds the three solvers against dense linear algebra on the full grid."""

import tempfile
import unittest
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose

import sepal
from problems import box, full, string


class Eigen(unittest.TestCase):
    def setUp(self):
        self.a, self.mass = box()
        self.values, self.vectors = scipy.linalg.eigh(full(self.a), full(self.mass))

    def test_values_and_vectors_in_every_format(self):
        for dictionary in (None, "rank1", ("tucker", 2), ("tt", 2)):
            with self.subTest(dictionary):
                modes = sepal.eigen(self.a, mass=self.mass, count=2, tol=1e-10, dictionary=dictionary)
                self.assertEqual((modes.converged, modes.reason, modes.warnings), (True, "converged", []))
                assert_allclose(modes.values, self.values[:2], rtol=1e-8)
                self.assertTrue((modes.errors <= 1e-10 * modes.values).all())

                for found, exact in zip(modes.vectors, self.vectors.T):
                    array = found.to_array()
                    self.assertEqual((array.shape, found.shape), ((5, 4, 3), (5, 4, 3)))
                    assert_allclose(array.ravel() * np.sign(array.ravel() @ exact), exact, atol=1e-3)

    def test_every_kind_of_matrix(self):
        A = np.array([[2, -1, 0], [-1, 3, -1], [0, -1, 5]])
        doubled = scipy.sparse.coo_matrix(([1, 1, -1, -1, 3, -1, -1, 5],
                                           ([0, 0, 0, 1, 1, 1, 2, 2], [0, 0, 1, 0, 1, 2, 1, 2])))
        kinds = [A, A.tolist(), A.astype(np.float32), A.astype(">f8"), np.kron(A, np.ones((2, 2)))[::2, ::2],
                 [[Fraction(x) for x in row] for row in A.tolist()], doubled, doubled.todense(),
                 *(scipy.sparse.csr_array(A).asformat(name) for name in ("csr", "csc", "dia", "dok", "lil", "bsr"))]
        lowest = np.linalg.eigvalsh(A)[0]
        for matrix in kinds:
            with self.subTest(repr(matrix)):
                self.assertAlmostEqual(sepal.eigen([[matrix, None], [None, matrix]]).value, 2 * lowest, places=5)
                self.assertAlmostEqual(sepal.eigen(matrix).value, lowest, places=5)

    def test_terms_that_are_not_symmetric_alone(self):
        random = np.random.default_rng(1)
        A, B = random.random((3, 3)), random.random((4, 4))
        terms = [[np.asfortranarray(A), B], [A.T, scipy.sparse.csc_matrix(B.T)]]
        exact = np.linalg.eigvalsh(full([[A, B], [A.T, B.T]]))[0]
        self.assertAlmostEqual(sepal.eigen(terms, tol=1e-10).value, exact, places=7)

    def test_term_of_identities(self):
        self.assertAlmostEqual(sepal.eigen([[np.diag([2, 3])], [None]]).value, 3)

    def test_sparse_stays_sparse(self):
        n = 200_000  # 320 GB if it were dense
        self.assertAlmostEqual(sepal.eigen(scipy.sparse.diags(np.arange(1.0, n + 1))).value, 1, places=5)

    def test_starts(self):
        def after_one_term(start):
            """With no room for another term, only a start can give the value."""
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", sepal.SepalWarning)
                return sepal.eigen(self.a, mass=self.mass, method="praga", max_terms=1, start=start).value

        self.assertGreater(after_one_term(None), self.values[0] * (1 + 1e-5))
        modes = sepal.eigen(self.a, mass=self.mass, count=2, tol=1e-11)
        for start in (modes.vectors[:1], modes.vector, sepal.Vector(modes.vector.cores), self.vectors[:, 0]):
            assert_allclose(after_one_term(start), self.values[0], rtol=1e-9)
        assert_allclose(sepal.eigen(self.a, mass=self.mass, count=2, start=modes.vectors).values, modes.values)

    def test_an_option_is_text_and_not_code(self):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "a\"']] error(1) --\\n é.npz"
            sepal.eigen(self.a, checkpoint=path)
            self.assertTrue(path.exists())

    def test_warning_is_pythons_and_names_the_caller(self):
        with self.assertWarns(sepal.SepalWarning) as caught:
            modes = sepal.eigen(self.a, method="praga", max_terms=1, tol=1e-12)
        self.assertEqual(caught.filename, __file__)
        self.assertEqual((modes.converged, modes.reason, modes.terms), (False, "max_terms", 1))
        self.assertIn(str(caught.warning), modes.warnings)
        self.assertNotIn("script:", str(caught.warning))
        self.assertIn("not converged (max_terms)", repr(modes))


class Solve(unittest.TestCase):
    def test_every_form_of_load(self):
        a, _ = box()
        random = np.random.default_rng(2)
        first, second = ([random.random(n) for n in (5, 4, 3)] for _ in range(2))
        one, both = full([first]), full([first, second])
        columns = [[first[0][:, np.newaxis], first[1][np.newaxis], scipy.sparse.csc_matrix(first[2]).T]]
        loads = [([first], one), (first, one), (columns, one), ([[f.tolist() for f in first]], one),
                 ([first, second], both), (both, both), (both.tolist(), both), (both.reshape(5, 4, 3), both),
                 (sepal.Vector(f.reshape(-1, 1, 1) for f in first), one), (scipy.sparse.csr_matrix(one).T, one)]

        for index, (load, flat) in enumerate(loads):
            with self.subTest(index):
                exact = np.linalg.solve(full(a), flat)
                found = sepal.solve(a, load, tol=1e-12)
                assert_allclose(found.vector.to_array().ravel(), exact, atol=1e-5 * exact.max())
                assert_allclose(found.value, -exact @ flat / 2)

    def test_a_mode_as_the_load(self):
        a, _ = box()
        modes = sepal.eigen(a, count=2, tol=1e-12)
        found = sepal.solve(a, modes.vectors[1], tol=1e-12)
        assert_allclose(found.vector.to_array() * modes.values[1], modes.vectors[1].to_array(), atol=1e-4)


class Buckling(unittest.TestCase):
    def test_load_factors(self):
        (k, _), (K, _), (_, N), (_, Q) = box(), string(5), string(4), string(3)
        g = [[-K, N, Q]]
        exact = scipy.linalg.eigh(full(k), -full(g), eigvals_only=True)
        assert_allclose(sepal.buckling(k, g, count=2, tol=1e-10).values, exact[:2], rtol=1e-8)
