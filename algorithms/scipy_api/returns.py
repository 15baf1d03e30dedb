"""What a caller's function returned, as float64 arrays of our own, or an error that names it."""

import reprlib
from typing import Any

import numpy as np
from scipy import sparse

from problems.names import InputError
from problems.problem import Array, Matrix
from problems.referee import all_finite


def real_array(given: Any, subject: str) -> Array:
    """A dense copy. A number off the real axis, as from (−1)**0.5, becomes NaN."""
    try:
        array = np.asarray(given.toarray() if sparse.issparse(given) else given)
        if array.dtype.kind == "c":
            array = np.where(array.imag == 0, array.real, np.nan)
        # NumPy would read None as NaN, and "1" as 1.
        if array.dtype.kind in "biuf" or (
            array.dtype.kind == "O" and not any(entry is None for entry in array.flat)
        ):
            return array.astype(float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{subject} must be a number or an array of them, not {reprlib.repr(given)}")


def as_vector(returned: Any, size: int | None, name: str) -> Array:
    array = real_array(returned, f"the value of {name}")
    if size is not None and array.size != size:
        expected = "one number" if size == 1 else f"{size} numbers, as at the start"
        raise InputError(f"{name} returned shape {array.shape}; expected {expected}")
    return array.ravel()


def as_matrix(returned: Any, shape: tuple[int, int], name: str) -> Matrix:
    """Dense, or CSC if it came sparse. A single row or column may come as a vector."""
    if sparse.issparse(returned) and returned.shape == shape:
        matrix = sparse.csc_array(returned, copy=True)
        if matrix.dtype != float:
            matrix.data = real_array(matrix.data, f"the value of {name}")
        matrix.sum_duplicates()
        return matrix
    if not sparse.issparse(returned):
        returned = real_array(returned, f"the value of {name}")
    if _long_axes(returned.shape) != _long_axes(shape):
        hint = " (it looks transposed)" if returned.shape == shape[::-1] else ""
        expected = shape[1:] if shape[0] == 1 else shape
        raise InputError(f"{name} returned shape {returned.shape}; expected {expected}{hint}")
    if sparse.issparse(returned):
        return as_matrix(returned.reshape(shape), shape, name)
    return returned.reshape(shape)


def dense(matrix: Matrix) -> Array:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def first_non_finite(matrix: Matrix) -> tuple[int, int, float] | None:
    """The row, column and value of an entry that is NaN or infinite."""
    if all_finite(matrix):
        return None
    entries = sparse.coo_array(matrix)
    at = np.flatnonzero(~np.isfinite(entries.data))[0]
    return int(entries.row[at]), int(entries.col[at]), float(entries.data[at])


def _long_axes(shape: tuple[int, ...]) -> list[int]:
    return [length for length in shape if length != 1]
