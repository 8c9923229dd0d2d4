import pickle
import unittest

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import sepal
from problems import box


class Vectors(unittest.TestCase):
    def test_entries_are_products_of_the_cores(self):
        random = np.random.default_rng(3)
        for shape, ranks in [((4,), (1, 1)), ((9, 2), (1, 3, 1)), ((2, 3, 1, 4, 5), (1, 2, 7, 3, 2, 1))]:
            cores = [random.normal(size=dimensions) for dimensions in zip(shape, ranks, ranks[1:])]
            vector = sepal.Vector(cores)
            array = vector.to_array()
            self.assertEqual((array.shape, vector.shape), (shape, shape))
            assert_array_equal(np.asarray(vector), array)

            for index in np.ndindex(shape):
                exact = np.linalg.multi_dot([np.eye(1), *(core[i] for core, i in zip(cores, index))]).item()
                assert_allclose([array[index], vector.at(*index)], exact, atol=1e-12)

    def test_it_never_changes(self):
        core = np.ones((2, 1, 1))
        vector = sepal.Vector([core])
        core[0] = 5
        vector.to_array()[0] = 5
        with self.assertRaisesRegex(ValueError, "read-only"):
            vector.cores[0][0] = 5
        self.assertEqual(vector.at(0), 1)

    def test_refusals(self):
        self.assertRaisesRegex(ValueError, "at least one core", sepal.Vector, [])
        self.assertRaisesRegex(ValueError, r"core 1 .*\(size, 2,", sepal.Vector, [np.ones((3, 1, 2))] * 2)
        self.assertRaisesRegex(ValueError, "last core", sepal.Vector, [np.ones((3, 1, 2))])
        self.assertRaisesRegex(IndexError, "one index for each axis", sepal.Vector([np.ones((3, 1, 1))]).at, 0, 0)

    def test_too_large_for_an_array(self):
        sites = 70
        flip = -np.eye(2)[::-1]
        ground = sepal.eigen([[flip if j == i else None for j in range(sites)] for i in range(sites)], tol=1e-12)
        assert_allclose(abs(ground.vector.at(*[0] * sites)), 2 ** (-sites / 2), rtol=1e-4)
        self.assertRaisesRegex(MemoryError, "70 axes .* use .cores", ground.vector.to_array)

    def test_pickle(self):
        modes = sepal.eigen(box()[0], count=2)
        restored = pickle.loads(pickle.dumps(modes))
        assert_array_equal(restored.values, modes.values)
        assert_array_equal(restored.vectors[1].to_array(), modes.vectors[1].to_array())

        error = pickle.loads(pickle.dumps(sepal.Error(sepal.Status.BUSY, "why")))
        self.assertEqual((error.status, str(error)), (sepal.Status.BUSY, "why"))
