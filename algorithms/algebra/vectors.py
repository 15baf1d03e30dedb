"""Operations written so that they hold for float64 and for mpmath numbers alike."""

from math import inf

import numpy as np

from problems.problem import Array, Matrix

DOUBLE_EPSILON = float(np.finfo(float).eps)


def norm(vector: Array) -> float:
    return (vector @ vector) ** 0.5


def is_finite(*arrays: Matrix) -> bool:
    """A sum is finite only if every term is."""
    return all(abs(_entries(array).sum()) < inf for array in arrays)


def epsilon(like: Array) -> float:
    """The rounding unit of the numbers in `like`."""
    if like.dtype != object:
        return DOUBLE_EPSILON
    from mpmath import mp

    return +mp.eps


def _entries(array: Matrix) -> Array:
    return array if isinstance(array, np.ndarray) else array.data
