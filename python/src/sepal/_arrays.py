"""Turns what a user passes into the arrays that the C library reads. It refuses whatever would lose a part."""

from __future__ import annotations

import numbers
from typing import Any, Protocol, Union, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Doubles = NDArray[np.float64]


@runtime_checkable
class Sparse(Protocol):
    """A sparse matrix or array of SciPy, which need not be installed."""

    def tocoo(self) -> Any: ...


Matrix = Union[ArrayLike, Sparse]

# NumPy's kinds of data.
_WHOLE, _REAL, _COMPLEX, _OBJECT = "biu", "biuf", "c", "O"


def _array(values: object, what: str) -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray) and values.mask.any():
        raise ValueError(f"{what} has masked entries; give them values with .filled()")
    try:
        return np.asarray(values)
    except ValueError:
        raise ValueError(f"the rows of {what} must have the same length") from None


def reals(values: object, what: str) -> Doubles:
    """Returns an array of doubles in C's order, which may share the memory of `values`."""
    array = _array(values, what)
    objects = list(array.flat) if array.dtype.kind == _OBJECT else []  # such as fractions

    if array.dtype.kind == _COMPLEX or any(np.iscomplexobj(item) for item in objects):
        raise TypeError(f"{what} is complex, and Sepal takes only real numbers; "
                        "pass .real if the imaginary part is zero")
    for item in objects:
        if not hasattr(item, "__float__") or isinstance(item, Sparse):
            raise TypeError(f"{what} must hold numbers, not a {type(item).__name__}")
    if array.dtype.kind not in _REAL + _OBJECT:
        raise TypeError(f"{what} must hold numbers, not {array.dtype.name}")

    return np.asarray(array, np.float64, order="C")


def real(value: object, what: str) -> float:
    array = reals(value, what)
    if array.size != 1:
        raise TypeError(f"{what} must be one number, not {array.size}")
    return float(array.item())


def integers(values: object, what: str) -> NDArray[np.int64]:
    array = _array(values, what)
    if array.size > 0 and array.dtype.kind not in _WHOLE:
        raise TypeError(f"{what} must be whole numbers, not {array.dtype.name}")
    return np.asarray(array, np.int64, order="C")


def table_shape(shape: tuple[int, ...], what: str) -> tuple[int, int]:
    """Returns the numbers of rows and of columns. An empty list has none of either."""
    if shape == (0,):
        return 0, 0
    if len(shape) != 2:
        raise ValueError(f"{what} must have rows and columns, but its shape is {shape}")
    return shape[0], shape[1]


def is_number(value: object) -> bool:
    return isinstance(value, (numbers.Number, np.bool_))
