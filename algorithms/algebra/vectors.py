"""Operations written so that they hold for float64 and for mpmath numbers alike."""

from copy import copy
from functools import lru_cache
from math import inf

import numpy as np
from scipy import sparse

from problems.least_squares import row_norms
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
    view = copy(_empty_rows(jacobian.shape[::-1]))
    view.data, view.indices, view.indptr = jacobian.data, jacobian.indices, jacobian.indptr
    return view


@lru_cache(maxsize=1)
def _empty_rows(shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array(shape)


def outer(column: Array, row: Array) -> Array:
    """`np.outer`, whose handling of its arguments takes longer than a small product."""
    return column[:, None] * row


def has_same_pattern(one: Matrix | None, other: Matrix | None) -> bool:
    """Of two CSC matrices."""
    if one is None or other is None:
        return one is other
    pairs = (one.indptr, other.indptr), (one.indices, other.indices)
    return all(ours is theirs or np.array_equal(ours, theirs) for ours, theirs in pairs)


def canonical(matrix: Matrix) -> sparse.csc_array:
    """As CSC, in doubles, sorted and with no entry twice. A copy only if that takes one."""
    is_csc = isinstance(matrix, sparse.csc_array) and matrix.dtype == float
    if not (is_csc and matrix.has_canonical_format):
        matrix = sparse.csc_array(matrix, dtype=float, copy=True)
        matrix.sum_duplicates()
    return matrix


def with_unit_rows(jacobian: Matrix) -> tuple[sparse.csc_array, Array]:
    """A copy whose rows have the norm 1, or 0; and the norms that they had."""
    scaled = copy(canonical(jacobian))
    norms = row_norms(scaled)
    scaled.data = scaled.data / norms.take(scaled.indices)
    return scaled, norms
