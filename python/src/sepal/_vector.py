"""Low-rank vectors, as tensor trains."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._arrays import Doubles, reals


class Vector:
    """An array with one axis for each factor of the Kronecker products, kept in low-rank form. It never changes.

    Core j has the shape (size of axis j, rank before it, rank after it), where the first and the last rank are 1.
    Entry (i, k, ...) is the matrix product `cores[0][i] @ cores[1][k] @ ...`.
    """

    def __init__(self, cores: Iterable[ArrayLike]) -> None:
        self._cores = tuple(reals(core, f"core {j}").copy() for j, core in enumerate(cores))
        if not self._cores:
            raise ValueError("a vector needs at least one core")

        rank = 1
        for j, core in enumerate(self._cores):
            if core.ndim != 3 or core.shape[1] != rank or core.size == 0:
                raise ValueError(f"core {j} must have the shape (size, {rank}, next rank), not {core.shape}")
            core.flags.writeable = False
            rank = core.shape[2]
        if rank != 1:
            raise ValueError(f"the last core must end with the rank 1, not {rank}")

    @property
    def cores(self) -> list[Doubles]:
        """The cores, which are read-only."""
        return list(self._cores)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(core) for core in self.cores)

    def at(self, *index: int) -> float:
        """Returns one entry, without forming the array."""
        cores = self.cores
        if len(index) != len(cores):
            raise IndexError(f"the vector needs one index for each axis: {len(cores)}, not {len(index)}")

        row = np.ones(1)
        for core, i in zip(cores, index):
            row = row @ core[operator.index(i)]
        return float(row[0])

    def to_array(self) -> Doubles:
        """Returns all entries as a new array. Flattened, it is in the order of `numpy.kron`."""
        shape = self.shape
        try:
            array = np.empty(shape)
        except (MemoryError, ValueError):
            raise MemoryError(f"an array of {len(shape)} axes and 10^{math.log10(math.prod(shape)):.1f} entries "
                              "is too large; use .cores or .at()") from None

        # Each half is multiplied out alone, so that only the array itself is large.
        cores = self.cores
        middle = min(range(len(shape)), key=lambda j: math.prod(shape[:j]) + math.prod(shape[j:]))
        left = _unfolded(cores[:middle])
        right = np.ones((1, 1))
        for core in reversed(cores[middle:]):
            right = (core.transpose(1, 0, 2) @ right).reshape(core.shape[1], -1)

        np.matmul(left, right, out=array.reshape(len(left), -1))
        return array

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("a vector is kept in low-rank form, so its array is always a copy")
        return np.asarray(self.to_array(), dtype)

    def __reduce__(self) -> tuple[type[Vector], tuple[list[Doubles]]]:
        return Vector, (self.cores,)

    def __repr__(self) -> str:
        return f"<sepal.Vector of shape {self.shape}>"


def _unfolded(cores: Sequence[Doubles]) -> Doubles:
    """Multiplies out the first cores of a train: a row for each choice of indices, and a column for the last rank."""
    rows = np.ones((1, 1))
    for core in cores:
        rows = np.tensordot(rows, core, (1, 1)).reshape(-1, core.shape[2])
    return rows


def from_array(array: Doubles) -> Vector:
    """Splits a finite array by an SVD for each axis in turn (TT-SVD), and drops only what is at rounding level."""
    cores = []
    rest = array.reshape(1, -1)
    for size in array.shape[:-1]:
        unfolding = rest.reshape(len(rest) * size, -1)
        left, singular, right = np.linalg.svd(unfolding, full_matrices=False)

        # Rounding errors add up like the steps of a random walk.
        rounding = np.finfo(np.float64).eps * math.sqrt(max(unfolding.shape)) * singular[0]
        rank = max(1, int(np.count_nonzero(singular > rounding)))
        cores.append(left[:, :rank].reshape(len(rest), size, rank).transpose(1, 0, 2))
        rest = singular[:rank, np.newaxis] * right[:rank]
    return Vector([*cores, rest.T[:, :, np.newaxis]])
