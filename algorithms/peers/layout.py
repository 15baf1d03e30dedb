"""Laying a matrix's entries out in the fixed order that IPOPT was promised."""

import numpy as np
from scipy import sparse

from problems.problem import Array, Matrix


class Layout:
    """The entries of `pattern`, column by column; with `upper`, those of its upper triangle."""

    def __init__(self, pattern: sparse.csc_array, what: str, upper: bool = False) -> None:
        self.pattern = sparse.csc_array(sparse.triu(pattern) if upper else pattern, copy=True)
        self.pattern.sum_duplicates()
        self._what, self._upper = what, upper
        self._rows, self._columns = _coordinates(self.pattern)
        self._keys = self._key(self._rows, self._columns)
        self._structure: tuple[Array, Array] | None = None  # of the last sparse matrix seen

    def write(self, matrix: Matrix, out: Array) -> None:
        if not sparse.issparse(matrix):
            out[:] = matrix[self._rows, self._columns]
            return
        matrix = matrix.tocsc()
        if not self._is_mapped(matrix):
            if not matrix.has_canonical_format:
                matrix = matrix.copy()
                matrix.sum_duplicates()
            self._map(matrix)
        if matrix.data[self._outside].any():
            raise ValueError(f"the {self._what} has a nonzero outside its sparsity pattern")
        if self._targets is None:
            out[:] = matrix.data[self._sources]
        else:
            out[:] = 0
            out[self._targets] = matrix.data[self._sources]

    def _is_mapped(self, matrix: sparse.csc_array) -> bool:
        return self._structure is not None and all(
            map(np.array_equal, self._structure, (matrix.indptr, matrix.indices))
        )

    def _map(self, matrix: sparse.csc_array) -> None:
        rows, columns = _coordinates(matrix)
        keys = self._key(rows, columns)
        places = np.searchsorted(self._keys, keys)
        inside = np.append(self._keys, -1)[places] == keys
        self._outside = np.flatnonzero(~inside & (rows <= columns if self._upper else True))
        self._sources = slice(None) if inside.all() else np.flatnonzero(inside)
        self._targets = None if inside.sum() == self._keys.size else places[inside]
        self._structure = matrix.indptr.copy(), matrix.indices.copy()

    def _key(self, rows: Array, columns: Array) -> Array:
        return columns.astype(np.int64) * self.pattern.shape[0] + rows


def _coordinates(matrix: sparse.csc_array) -> tuple[Array, Array]:
    return matrix.indices, np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))
