"""Tests sepal.run, sessions, and the programs that were written for examples/python/sepal.py."""

import math
import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from unittest import mock

import numpy as np
import scipy.sparse

import sepal
from problems import CHECKOUT

UNCONVERGED = """local a, b = sp.matrix { { 2, 1 }, { 1, 3 } }, sp.matrix { { 1, 0 }, { 0, 4 } }
sp.eigen(sp.kron { a, b } + sp.kron { b, a }, { method = "praga", max_terms = 1, tol = 1e-12 })
"""

# Every way in for a number, in the interface that the package and the single file share.
COMPLEX = """
import numpy, sepal, unittest
session, z = sepal.Session(), numpy.complex64(1j)
for call in (lambda: session.set_dense("A", numpy.array([[2, 1j], [-1j, 2]])), lambda: session.set_number("x", z),
             lambda: session.set_dense("A", [[2, 1j], [-1j, 2]]), lambda: session.set_sparse("A", 1, 1, [(0, 0, z)])):
    unittest.TestCase().assertRaisesRegex(TypeError, "complex", call)
"""


class InFolder(unittest.TestCase):
    def setUp(self):
        self.folder = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.folder)

    def script(self, source):
        path = self.folder / "script.lua"
        path.write_text('local sp = require "sepal"\n' + source, encoding="utf-8")
        return path

    def python(self, *arguments, **environment):
        done = subprocess.run([sys.executable, *arguments], cwd=self.folder, env={**os.environ, **environment},
                              capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done


class Run(InFolder):
    def test_parameters_come_back_whole(self):
        params = {"x": 0.1 + 0.2, "n": np.int64(7), "on": np.True_, "text": "a'\"]] é\n", "path": self.folder}
        script = self.script("""sp.report { x = sp.param("x", 0), n = sp.param("n", 0), on = sp.param("on", false),
            text = sp.param("text", ""), path = sp.param("path", "") }""")
        self.assertEqual(sepal.run(script, params=params), {**params, "path": str(self.folder)})

    def test_report(self):
        script = self.script("sp.report { z = { a = { 1, { -math.huge } }, e = {} }, entry = A:at(1, 2), no = 0 / 0 }")
        report = sepal.run(script, matrices={"A": scipy.sparse.csr_matrix([[0, 5], [6, 0]])})
        self.assertTrue(math.isnan(report.pop("no")))
        self.assertEqual(list(report.items()), [("z", {"a": [1, [-math.inf]], "e": []}), ("entry", 5)])

    def test_failures(self):
        script = self.script('sp.param("cells", 1) io.open("x")')
        self.assertRaisesRegex(sepal.Error, '"cell".*cells', sepal.run, script, {"cell": 2})
        self.assertRaisesRegex(sepal.Error, "script.lua:2: ", sepal.run, script, restricted=True)
        self.assertRaisesRegex(sepal.Error, "absent.lua", sepal.run, self.folder / "absent.lua")
        self.assertRaisesRegex(TypeError, "cells must be", sepal.run, script, {"cells": [1]})
        self.assertRaisesRegex(ValueError, "both", sepal.run, script, {"cells": 1}, matrices={"cells": [[1]]})

    def test_a_script_that_fails_still_warns(self):
        with self.assertWarnsRegex(sepal.SepalWarning, "script.lua:3: ") as caught, self.assertRaises(sepal.Error):
            sepal.run(self.script(UNCONVERGED + "error('no')"))
        self.assertEqual(caught.filename, __file__)

    def test_printing_keeps_its_order_and_leaves_warnings_to_python(self):
        self.script(UNCONVERGED + "print('Lua')")
        program = "import sepal; print('Python'); sepal.run('script.lua'); sepal.run('script.lua', printing=False)"
        done = self.python("-W", "ignore", "-c", program)
        self.assertEqual((done.stdout, done.stderr), ("Python\nLua\n", ""))

    def test_environment(self):
        script = self.script('sp.report { seen = os.getenv("SEPAL_TEST") or false }')
        with mock.patch.dict(os.environ, SEPAL_TEST="set"):
            self.assertEqual(sepal.run(script), {"seen": "set"})
        self.assertEqual(sepal.run(script), {"seen": False})


class EarlierPrograms(InFolder):
    def test_they_run_on_the_package(self):
        for program in ("examples/python/tune.py", "cmd/libsepal/testdata/binding.py"):
            self.python(shutil.copy(CHECKOUT / program, self.folder))  # away from the single file

    def test_both_modules_refuse_complex_numbers(self):
        self.python("-c", COMPLEX)
        library, = (path for path in Path(sepal.__file__).parent.iterdir() if path.suffix in (".so", ".dylib", ".dll"))
        self.python("-c", COMPLEX + "assert not hasattr(sepal, 'eigen')",
                    PYTHONPATH=str(CHECKOUT / "examples/python"), SEPAL_LIBRARY=str(library))
