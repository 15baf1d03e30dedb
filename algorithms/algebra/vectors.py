"""Operations written so that they hold for float64 and for mpmath numbers alike."""

from functools import lru_cache
from math import inf

import numpy as np
from scipy import sparse

from problems.least_squares import row_norms
from problems.patterns import canonical, with_entries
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


def symmetric_part(matrix: Array) -> Array:
    return (matrix + matrix.T) / 2


def transposed(jacobian: Matrix) -> Matrix:
    """A, as a view. SciPy's own `.T` checks the indices, which costs more than a product."""
    if isinstance(jacobian, np.ndarray):
        return jacobian.T
    view = with_entries(_empty_rows(jacobian.shape[::-1]), jacobian.data)
    view.indices, view.indptr = jacobian.indices, jacobian.indptr
    return view


@lru_cache(maxsize=4)
def _empty_rows(shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array(shape)


def outer(column: Array, row: Array) -> Array:
    """`np.outer`, whose handling of its arguments takes longer than a small product."""
    return column[:, None] * row


def with_unit_rows(jacobian: Matrix) -> tuple[sparse.csc_array, Array]:
    """A copy whose rows have the norm 1, or 0; and the norms that they had."""
    norms = row_norms(jacobian := canonical(jacobian))
    return with_entries(jacobian, jacobian.data / norms.take(jacobian.indices)), norms
