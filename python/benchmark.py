"""Times the lowest mode of a cube of 100³ points: solving for it, and fetching it as an array."""

import statistics
import time

import numpy as np

import sepal

POINTS = 100
REPEATS = 9


def measure(coupling: float) -> None:
    """Prints the median times for −Δ + coupling · xyz. Without the coupling, the mode has rank 1."""
    second_difference = (2 * np.eye(POINTS) - np.eye(POINTS, k=1) - np.eye(POINTS, k=-1)) * (POINTS + 1) ** 2
    x = np.diag(np.arange(1, POINTS + 1) / (POINTS + 1))
    terms = [[second_difference if axis == term else None for axis in range(3)] for term in range(3)]
    if coupling:
        terms.append([coupling * x, x, x])

    solving, fetching = [], []
    for _ in range(REPEATS):
        start = time.perf_counter()
        modes = sepal.eigen(terms, tol=1e-8)
        solved = time.perf_counter()
        modes.vector.to_array()
        fetching.append(time.perf_counter() - solved)
        solving.append(solved - start)

    print(f"coupling {coupling:g}, rank {modes.terms}: solving {1e3 * statistics.median(solving):.1f} ms, "
          f"fetching {1e3 * statistics.median(fetching):.1f} ms")


if __name__ == "__main__":
    measure(0)
    measure(1000)
