"""Sepal for Python, in one file that needs only the standard library. Copy it into your project.

The package in python/ has all of this, and also takes and gives arrays; see docs/python.md.
The methods are functions of sepal.h. Indices start at 0, and a failure raises Error.
The library is the file that SEPAL_LIBRARY names, or else libsepal on the system's search path.
"""

from __future__ import annotations

import ctypes
import enum
import numbers
import os
import sys
import weakref
from collections.abc import Iterable, Sequence
from ctypes import POINTER, byref, c_char_p, c_double, c_int, c_int64
from typing import Any, TypeVar


class Status(enum.IntEnum):
    OK = 0
    BAD_HANDLE = 1
    BAD_ARGUMENT = 2
    SCRIPT_ERROR = 3
    NOT_FOUND = 4
    TOO_SMALL = 5
    CANCELLED = 6
    BUSY = 7
    INTERNAL = 8


class Error(Exception):
    """A failed call. Its status compares equal to a member of Status."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


_PRINT, _RESTRICTED, _ROW_MAJOR = 1, 2, 101
_doubles, _integers = POINTER(c_double), POINTER(c_int64)
_SIGNATURES: dict[str, list[Any]] = {
    "sepal_open": [c_int, _integers],
    "sepal_free": [c_int64],
    "sepal_set_number": [c_int64, c_char_p, c_double],
    "sepal_set_text": [c_int64, c_char_p, c_char_p],
    "sepal_set_dense": [c_int64, c_char_p, c_int, c_int64, c_int64, _doubles, c_int64],
    "sepal_set_sparse": [c_int64, c_char_p, c_int, c_int64, c_int64, c_int64, _integers, _integers, _doubles],
    "sepal_set_result": [c_int64, c_char_p, c_int64],
    "sepal_unset": [c_int64, c_char_p],
    "sepal_run_file": [c_int64, c_char_p],
    "sepal_run_string": [c_int64, c_char_p],
    "sepal_cancel": [c_int64],
    "sepal_get_numbers": [c_int64, c_char_p, _doubles, c_int64, _integers],
    "sepal_get_warnings": [c_int64, c_char_p, c_int64, _integers],
    "sepal_get_result": [c_int64, c_char_p, _integers],
    "sepal_result_values": [c_int64, _doubles, c_int64, _integers],
    "sepal_result_errors": [c_int64, _doubles, c_int64, _integers],
    "sepal_result_converged": [c_int64, POINTER(c_int)],
    "sepal_result_at": [c_int64, c_int, c_int64, c_int64, c_int64, c_int64, _doubles, _doubles],
    "sepal_result_entries": [c_int64, c_int, c_int64, c_int64, c_int64, _integers, _doubles],
}


def _check(status: Any, _function: Any, _arguments: Any) -> Any:
    if status != Status.OK:
        raise Error(status, _lib.sepal_last_error().decode(errors="replace"))


def _load() -> ctypes.CDLL:
    usual = {"darwin": "libsepal.dylib", "win32": "sepal.dll"}.get(sys.platform, "libsepal.so")
    library = ctypes.CDLL(os.environ.get("SEPAL_LIBRARY", usual))
    library.sepal_version.restype = library.sepal_last_error.restype = c_char_p
    for name, arguments in _SIGNATURES.items():
        function = getattr(library, name)
        function.argtypes, function.errcheck = arguments, _check
    return library


_lib = _load()


def version() -> str:
    return str(_lib.sepal_version().decode())


def _text(text: str) -> bytes:
    if "\0" in text:
        raise ValueError("text for Sepal must not hold a null character")
    return text.encode(errors="surrogateescape")


def _real(item: Any) -> Any:
    """Refuses a complex number, of which ctypes would take the real part if it is NumPy's."""
    if isinstance(item, numbers.Complex) and not isinstance(item, numbers.Real):
        raise TypeError(f"{item} is complex, and Sepal takes only real numbers")
    return item


def _table(kind: Any, rows: Sequence[Sequence[float]]) -> tuple[int, Any]:
    """Returns the length of a row, and a C array of all the rows."""
    width = len(rows[0]) if len(rows) else 0
    if any(len(row) != width for row in rows):
        raise ValueError("the rows must have the same length")
    return width, (kind * (width * len(rows)))(*(_real(item) for row in rows for item in row))


def _read(kind: Any, function: Any, *arguments: Any) -> Any:
    """Asks for the length of a list, and then for the list."""
    count = c_int64()
    function(*arguments, None, 0, byref(count))
    items = (kind * count.value)()
    function(*arguments, items, count, None)
    return items


_Self = TypeVar("_Self", bound="_Handle")


class _Handle:
    """Freed by close, at the end of a with block, or once unreachable."""

    def __init__(self, handle: int) -> None:
        self._handle = handle
        self._free = weakref.finalize(self, _lib.sepal_free, handle)

    def close(self) -> None:
        self._free()

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Result(_Handle):
    """The values and modes of one solve, from Session.result."""

    @property
    def values(self) -> list[float]:
        return list(_read(c_double, _lib.sepal_result_values, self._handle))

    @property
    def errors(self) -> list[float]:
        return list(_read(c_double, _lib.sepal_result_errors, self._handle))

    @property
    def converged(self) -> bool:
        flag = c_int()
        _lib.sepal_result_converged(self._handle, byref(flag))
        return bool(flag)

    def at(self, points: Sequence[Sequence[float]], mode: int = 0, component: int = 0) -> list[float]:
        """Evaluates a mode of a problem stated by forms."""
        axes, flat = _table(c_double, points)
        values = (c_double * len(points))()
        _lib.sepal_result_at(self._handle, 0, mode, component, axes, len(points), flat, values)
        return list(values)

    def entries(self, indices: Sequence[Sequence[int]], mode: int = 0) -> list[float]:
        """Reads entries of a vector of a problem stated by matrices."""
        axes, flat = _table(c_int64, indices)
        values = (c_double * len(indices))()
        _lib.sepal_result_entries(self._handle, 0, mode, axes, len(indices), flat, values)
        return list(values)


class Session(_Handle):
    """The inputs of a script, and the outputs of its last run. A run releases the interpreter's lock."""

    def __init__(self, *, printing: bool = False, restricted: bool = False) -> None:
        handle = c_int64()
        _lib.sepal_open(printing * _PRINT | restricted * _RESTRICTED, byref(handle))
        super().__init__(handle.value)

    def set_number(self, name: str, value: float) -> None:
        _lib.sepal_set_number(self._handle, _text(name), _real(value))

    def set_text(self, name: str, value: str) -> None:
        _lib.sepal_set_text(self._handle, _text(name), _text(value))

    def set_dense(self, name: str, rows: Sequence[Sequence[float]]) -> None:
        columns, flat = _table(c_double, rows)
        _lib.sepal_set_dense(self._handle, _text(name), _ROW_MAJOR, len(rows), columns, flat, columns)

    def set_sparse(self, name: str, rows: int, columns: int, triplets: Iterable[tuple[int, int, float]]) -> None:
        """Each triplet is (row, column, value)."""
        listed = list(triplets)
        arrays = [(kind * len(listed))(*(_real(t[k]) for t in listed)) for k, kind in enumerate((c_int64, c_int64, c_double))]
        _lib.sepal_set_sparse(self._handle, _text(name), 0, rows, columns, len(listed), *arrays)

    def set_result(self, name: str, result: Result) -> None:
        _lib.sepal_set_result(self._handle, _text(name), result._handle)

    def unset(self, name: str) -> None:
        _lib.sepal_unset(self._handle, _text(name))

    def run_file(self, path: str | os.PathLike[str]) -> None:
        _lib.sepal_run_file(self._handle, _text(os.fspath(path)))

    def run_string(self, source: str) -> None:
        _lib.sepal_run_string(self._handle, _text(source))

    def cancel(self) -> None:
        _lib.sepal_cancel(self._handle)

    def numbers(self, name: str) -> list[float]:
        return list(_read(c_double, _lib.sepal_get_numbers, self._handle, _text(name)))

    def warnings(self) -> list[str]:
        text: bytes = _read(ctypes.c_char, _lib.sepal_get_warnings, self._handle).value
        return text.decode(errors="replace").splitlines()

    def result(self, name: str) -> Result:
        handle = c_int64()
        _lib.sepal_get_result(self._handle, _text(name), byref(handle))
        return Result(handle.value)
