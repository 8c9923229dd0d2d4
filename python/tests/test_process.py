"""Tests Ctrl-C, threads and forks. Signals and forks get a process of their own."""

import subprocess
import sys
import unittest
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.testing import assert_allclose

import sepal

# Ends a test that would hang; no test asserts a time.
PATIENCE_SECONDS = 120

# Sends Ctrl-C once a file exists, which shows that the run is under way.
CTRL_C = """
import os, signal, tempfile, threading, time, unittest
import numpy as np
import sepal

signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell ignores it for a job in the background.
folder = tempfile.TemporaryDirectory()
path = os.path.join(folder.name, "begun")

def press():
    while not os.path.exists(path):
        time.sleep(0.01)
    os.kill(os.getpid(), signal.SIGINT)

threading.Thread(target=press, daemon=True).start()
interrupted = unittest.TestCase().assertRaises(KeyboardInterrupt)
"""


class Process(unittest.TestCase):
    def printed(self, program):
        done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=PATIENCE_SECONDS)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def test_ctrl_c_stops_a_solve(self):
        self.assertEqual(self.printed(CTRL_C + """
random = np.random.default_rng(1)
terms = [[A + A.T for A in random.normal(size=(6, 30, 30))] for _ in range(8)]
with interrupted:
    sepal.eigen(terms, method="praga", tol=0, max_terms=5000, checkpoint=path)
print(round(sepal.eigen(np.diag([3, 4])).value))
"""), "3\n")

    def test_ctrl_c_leaves_a_session_ready(self):
        self.assertEqual(self.printed(CTRL_C + """
session = sepal.Session()
session.set_text("path", path)
with interrupted:
    session.run_string("io.open(require('sepal').param('path', ''), 'w'):close() while true do end")
session.unset("path")
session.run_string("require('sepal').report { again = true }")
print(session.report())
"""), "{'again': True}\n")

    def test_fork(self):
        self.assertEqual(self.printed("""
import multiprocessing, sepal

def lowest():
    return round(sepal.eigen([[2]]).value)

def in_child():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(lowest)

print(in_child(), lowest())
try:
    in_child()
except RuntimeError as error:
    print("spawn" in str(error))
"""), "2 2\nTrue\n")

    def test_threads(self):
        with ThreadPoolExecutor(4) as pool:
            values = list(pool.map(lambda k: sepal.eigen(np.diag([k, 20])).value, range(1, 9)))
        assert_allclose(values, range(1, 9))
