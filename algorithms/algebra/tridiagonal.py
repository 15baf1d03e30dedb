"""LAPACK's LU for a tridiagonal C, on which SuperLU spends nine tenths of its time on bookkeeping.

For wider bands LAPACK's slower solves measured to cancel what its faster LU gains.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from algorithms.algebra.dense import LU, Singular
from problems.problem import Array


class Tridiagonal:
    """Where the entries of a sparse pattern lie among three diagonals."""

    def __init__(self, places: Array | None) -> None:
        self._places = places  # None: all on the main diagonal

    @staticmethod
    def of(matrix: sparse.csc_array) -> "Tridiagonal | None":
        size = matrix.shape[0]
        if not 2 < size <= matrix.nnz <= 3 * size:
            return None
        columns = np.repeat(np.arange(size), np.diff(matrix.indptr))
        offsets = matrix.indices - columns
        if not offsets.any():
            return Tridiagonal(None)
        return Tridiagonal((offsets + 1) * size + columns) if abs(offsets).max() == 1 else None

    def factor(self, matrix: sparse.csc_array) -> LU:
        if self._places is None:
            return _DiagonalLU(matrix.data)
        diagonals = np.zeros(3 * matrix.shape[0])
        diagonals[self._places] = matrix.data
        above, main, below = diagonals.reshape(3, -1)
        return _TridiagonalLU(below[:-1], main, above[1:])


class _DiagonalLU:
    def __init__(self, diagonal: Array) -> None:
        if not diagonal.all():
            raise Singular
        self._diagonal = diagonal

    def solve(self, right: Array, transposed: bool = False) -> Array:
        return (right.T / self._diagonal).T


class _TridiagonalLU:
    def __init__(self, below: Array, main: Array, above: Array) -> None:
        *self._factors, info = lapack.dgttrf(below, main, above)
        if info:
            raise Singular

    def solve(self, right: Array, transposed: bool = False) -> Array:
        return lapack.dgttrs(*self._factors, right, trans="T" if transposed else "N")[0]
