"""Sparse matrices whose pattern stays while their entries change, as a Jacobian's does.

SciPy's constructors and its indexing check and sort the pattern at every call, which takes longer
than the evaluation that gave the entries.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

_Matrix: TypeAlias = Any
_Indices: TypeAlias = NDArray[np.intp]


def with_entries(pattern: _Matrix, entries: NDArray[Any]) -> _Matrix:
    """A matrix of the same compressed format, which shares the index arrays."""
    matrix = object.__new__(type(pattern))
    vars(matrix).update(vars(pattern), data=entries)
    return matrix


def has_same_pattern(one: _Matrix | None, other: _Matrix | None) -> bool:
    """Of two CSC matrices."""
    if one is None or other is None:
        return one is other
    if one.indices is other.indices and one.indptr is other.indptr:
        return True
    return np.array_equal(one.indptr, other.indptr) and np.array_equal(one.indices, other.indices)


def canonical(matrix: _Matrix) -> sparse.csc_array:
    """As CSC, in doubles, sorted and with no entry twice. A copy only if that takes one."""
    is_csc = isinstance(matrix, sparse.csc_array) and matrix.dtype == float
    if not (is_csc and matrix.has_canonical_format):
        matrix = sparse.csc_array(matrix, dtype=float, copy=True)
        matrix.sum_duplicates()
    return matrix


class Submatrix:
    """Takes these rows and columns, in this order, from one matrix after another. None is all."""

    def __init__(self, rows: _Indices | None, columns: _Indices | None) -> None:
        self._rows, self._columns = rows, columns
        self._source: _Matrix | None = None
        self._places: _Matrix = None

    def of(self, matrix: _Matrix) -> _Matrix:
        if isinstance(matrix, np.ndarray):
            matrix = matrix if self._rows is None else matrix.take(self._rows, axis=0)
            return matrix if self._columns is None else matrix.take(self._columns, axis=1)
        matrix = canonical(matrix)
        places = self.locate(matrix)
        return with_entries(places, matrix.data.take(places.data))

    def locate(self, matrix: sparse.csc_array) -> sparse.csc_array:
        """The submatrix's pattern, whose entries are their places in the matrix's data."""
        if has_same_pattern(self._source, matrix):
            return self._places
        places = with_entries(matrix, np.arange(matrix.nnz))
        if self._columns is not None:
            places = places[:, self._columns]
        if self._rows is not None and not np.array_equal(self._rows, np.arange(matrix.shape[0])):
            places = places[self._rows]
        places.sum_duplicates()  # there are none: this sorts, and marks it as sorted
        self._source, self._places = with_entries(matrix, np.zeros(0)), places
        return places
