"""SuperLU, with the orderings and scalings that keep its factors sparse.

KLU is faster on some matrices, but its wheel, kvxopt, is under the GPL.
"""

from typing import Any

import numpy as np
from scipy import sparse

from algorithms.algebra.dense import Singular
from problems.least_squares import PANELS, is_dense
from problems.patterns import with_entries
from problems.problem import Array

# A dense row that is chosen as a pivot fills all the rows below it. Scaled down by this much,
# it is chosen only when no other row will do.
DENSE_ROW_WEIGHT = 1e-6

_DITHER = 1 + 2e-15 * np.sin(np.arange(4099.0) ** 2)  # no more than an LU's own rounding errors
_KEEP_DIAGONAL = {"diag_pivot_thresh": 0.01, "options": {"SymmetricMode": True}}


class SparseLU:
    """`symmetric` orders rows and columns alike, and prefers the diagonal as pivots.

    `is_checked` vouches that a matrix with its zeros in the same places has been factored.
    """

    def __init__(
        self,
        matrix: sparse.csc_array,
        symmetric: bool,
        preordered: bool = False,
        is_checked: bool = False,
    ) -> None:
        from scipy.sparse.linalg import splu  # here, so that small models never load it

        ordering = "NATURAL" if preordered else "MMD_AT_PLUS_A" if symmetric else "COLAMD"
        options: dict[str, Any] = PANELS | (_KEEP_DIAGONAL if symmetric else {})
        # On a matrix that its zeros make singular, SuperLU reads memory that it never wrote.
        if not (is_checked or has_full_structural_rank(matrix)):
            raise Singular
        # The same can follow a pivot that cancels exactly, as equal rows give. This leaves it tiny.
        matrix = with_entries(matrix, matrix.data * np.resize(_DITHER, matrix.nnz))
        try:
            self._lu = splu(matrix, permc_spec=ordering, **options)
        except RuntimeError:
            raise Singular from None

    @property
    def column_order(self) -> Array:
        order = np.empty(self._lu.shape[0], np.intp)
        order[self._lu.perm_c] = np.arange(order.size)
        return order

    def solve(self, right: Array, transposed: bool = False) -> Array:
        return self._lu.solve(right, "T" if transposed else "N")


def has_full_structural_rank(matrix: sparse.csc_array) -> bool:
    """Whether each column of a square matrix can be given a row of its own among its nonzeros.

    As a flow from the columns to the rows: SciPy's `structural_rank` can take exponential time.
    """
    from scipy.sparse.csgraph import maximum_flow  # here, so that small models never load it

    size = matrix.shape[0]
    if matrix.diagonal().all():
        return True
    matrix = matrix.copy()
    matrix.eliminate_zeros()
    every, source, sink = np.arange(size), 2 * size, 2 * size + 1
    heads = np.concatenate([size + matrix.indices, np.full(size, sink), every])
    starts = np.concatenate([matrix.indptr, matrix.nnz + 1 + every, [heads.size] * 2])
    edges = np.ones(heads.size, np.int32), heads.astype(np.int32), starts.astype(np.int32)
    network = sparse.csr_array(edges, shape=(sink + 1, sink + 1))
    return maximum_flow(network, source, sink).flow_value == size


def row_maxima(matrix: sparse.csc_array) -> Array:
    maxima = np.zeros(matrix.shape[0])
    np.maximum.at(maxima, matrix.indices, abs(matrix.data))
    return maxima


def suits_symmetric_ordering(matrix: sparse.csc_array) -> bool:
    """Whether the pattern is that of a grid: nearly symmetric, about a full diagonal."""
    size, counts = matrix.shape[0], np.diff(matrix.indptr)
    # A chain has no fill to save, and minimum degree takes quadratic time on a dense column.
    if matrix.nnz < 4 * size or is_dense(counts).any():
        return False
    entries = np.ones(matrix.nnz, bool), matrix.indices, matrix.indptr
    pattern = sparse.csc_array(entries, shape=matrix.shape)
    if np.count_nonzero(pattern.diagonal()) < 0.99 * size:
        return False
    return pattern.multiply(pattern.T).nnz >= 0.95 * matrix.nnz
