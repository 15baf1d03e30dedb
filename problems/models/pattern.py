"""A sparsity pattern that is laid out once, and refilled at each evaluation."""

from collections.abc import Sequence
from copy import copy

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from problems.problem import Array


class Pattern:
    """The CSC structure of a matrix given as blocks of entries, no entry twice.

    A block is a pair of index arrays, rows and columns, that broadcast to one shape.
    """

    def __init__(
        self, shape: tuple[int, int], blocks: Sequence[tuple[ArrayLike, ArrayLike]]
    ) -> None:
        pairs = [np.broadcast_arrays(*block) for block in blocks]
        rows, columns = (
            np.concatenate([pair[axis].ravel() for pair in pairs], dtype=np.int32)
            for axis in (0, 1)
        )
        self._template = sparse.csc_array((np.arange(rows.size), (rows, columns)), shape=shape)
        if self._template.nnz != rows.size:
            raise ValueError("the blocks of a sparsity pattern overlap")
        self._template.sum_duplicates()  # sorts the indices, and records that they are sorted
        # Every matrix shares these, so an in-place change to one must fail, not spread.
        self._template.indices.flags.writeable = False
        self._template.indptr.flags.writeable = False
        places = np.empty(rows.size, dtype=np.intp)
        places[self._template.data] = np.arange(rows.size)
        pieces = np.split(places, np.cumsum([pair[0].size for pair in pairs])[:-1])
        self._places = [p.reshape(pair[0].shape) for p, pair in zip(pieces, pairs, strict=True)]
        self._template.data = np.zeros(rows.size)

    def fix(self, block: int, values: ArrayLike) -> None:
        """Set a block whose values never change."""
        self._template.data[self._places[block]] = values

    def filled(self, *values: ArrayLike) -> sparse.csc_array:
        """A new matrix, with these values in its leading blocks."""
        data: Array = self._template.data.copy()
        for places, block in zip(self._places, values, strict=False):
            data[places] = block
        matrix = copy(self._template)  # shallow, and quicker than the constructor's checks
        matrix.data = data
        return matrix
