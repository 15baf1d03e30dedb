"""Operations written so that they hold for float64 and for mpmath numbers alike."""

from math import inf

import numpy as np

from problems.problem import Array, Matrix

DOUBLE_EPSILON = float(np.finfo(float).eps)


def norm(vector: Array) -> float:
    return vector.dot(vector) ** 0.5


def is_finite(array: Matrix) -> bool:
    """Also false for entries so large that their squares overflow, as any norm of them would."""
    entries = array.ravel("K") if isinstance(array, np.ndarray) else array.data
    return bool(entries.dot(entries) < inf)


def epsilon(like: Array) -> float:
    """The rounding unit of the numbers in `like`."""
    if like.dtype != object:
        return DOUBLE_EPSILON
    from mpmath import mp

    return +mp.eps
