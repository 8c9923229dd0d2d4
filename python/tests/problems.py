"""Small problems, and their matrices on the full grid."""

import functools
from pathlib import Path

import numpy as np

CHECKOUT = Path(__file__).resolve().parents[2]


def string(n):
    """Returns the stiffness and the mass of n linear elements' inner nodes."""
    neighbours = np.eye(n, k=1) + np.eye(n, k=-1)
    return (2 * np.eye(n) - neighbours) * (n + 1), (4 * np.eye(n) + neighbours) / (6 * (n + 1))


def box():
    """Returns an operator and a mass. Its axes differ, so that any mix-up of them shows, and its modes couple them."""
    (K, M), (L, N), (P, Q) = string(5), string(4), string(3)
    ramps = [np.diag(np.linspace(0, 1, n)) for n in (5, 4, 3)]
    return [[K, N, Q], [M, 2 * L, Q], [M, N, 3 * P], ramps], [[M, N, Q]]


def full(terms):
    return sum(functools.reduce(np.kron, term) for term in terms)
