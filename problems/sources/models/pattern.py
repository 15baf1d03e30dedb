"""A sparsity pattern that is laid out once, and refilled at each evaluation."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from problems.patterns import with_entries
from problems.problem import Matrix


class Pattern:
    """The CSC structure of a constant matrix plus blocks of entries that vary.

    A block is a pair of index arrays, rows and columns, that broadcast to one shape. Entries at
    the same place add up.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        blocks: Sequence[tuple[ArrayLike, ArrayLike]],
        constant: Matrix | None = None,
    ) -> None:
        fixed = sparse.coo_array(shape if constant is None else constant)
        pairs = [np.broadcast_arrays(*block) for block in blocks]
        rows, columns = (
            np.concatenate([own, *(pair[axis].ravel() for pair in pairs)], dtype=np.int32)
            for axis, own in enumerate(fixed.coords)
        )
        data = np.zeros(rows.size)
        data[: fixed.nnz] = fixed.data
        self._template = template = sparse.csc_array((data, (rows, columns)), shape=shape)
        template.sum_duplicates()  # sorts the indices, and records that they are sorted

        height = np.int64(shape[0])
        keys = np.repeat(height * np.arange(shape[1]), np.diff(template.indptr)) + template.indices
        self._places = [np.searchsorted(keys, height * column + row) for row, column in pairs]
        # Every matrix shares these, so an in-place change to one must fail, not spread.
        template.indices.flags.writeable = template.indptr.flags.writeable = False

    def filled(self, *values: ArrayLike) -> sparse.csc_array:
        """A new matrix, with these values in the blocks."""
        matrix = with_entries(self._template, self._template.data.copy())
        for places, block in zip(self._places, values, strict=True):
            np.add.at(matrix.data, places.ravel(), np.broadcast_to(block, places.shape).ravel())
        return matrix
