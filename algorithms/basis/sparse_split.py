"""The sparse LU of C, point after point, with index maps and the ordering found only once."""

import numpy as np
from scipy import sparse

from algorithms.algebra.dense import LU, Singular
from algorithms.algebra.factor import factor_lu
from algorithms.algebra.meter import Meter
from algorithms.algebra.sparse import (
    DENSE_ROW_WEIGHT,
    SparseLU,
    row_maxima,
    suits_symmetric_ordering,
)
from algorithms.algebra.tridiagonal import Tridiagonal
from algorithms.basis.partition import Factors, Partition, RowScaledLU
from problems.least_squares import is_dense
from problems.patterns import Submatrix, has_same_pattern, with_entries
from problems.problem import Array
from problems.referee import max_norm

_LARGEST_INVERSE = 1e13  # of a C with scaled rows; beyond it, a pivot is a rounding error


class SparseSplitter:
    def __init__(self, partition: Partition, meter: Meter) -> None:
        self.partition, self.meter = partition, meter
        self._pattern: sparse.csc_array | None = None
        self._order: Array | None = None  # found by the first LU, and not yet applied
        self._zeros = np.zeros(0, int)  # of a C that was regular all the same

    def factor(self, jacobian: sparse.csc_array) -> Factors:
        if not self.partition.rows.size:
            no_rows = factor_lu(np.zeros((0, 0))), np.zeros((0, jacobian.shape[1]))
            return Factors(self.partition, *no_rows, jacobian.shape[0], self.meter)
        is_first = not has_same_pattern(self._pattern, jacobian)
        if is_first:
            self._analyse(jacobian)
        elif self._order is not None:
            self._reorder(jacobian, self._order)
        matrix = self._basic.of(jacobian)
        matrix.data *= self._entry_weights
        zeros = self._basic.locate(jacobian).data[matrix.data == 0]  # as places in the Jacobian
        is_checked = not is_first and (not zeros.size or np.isin(zeros, self._zeros).all())
        lu = self.meter.factor(self._lu, matrix, is_first, bool(is_checked))
        if not is_checked:
            self._zeros = zeros
        if is_first:
            probe = np.random.default_rng(0).random(matrix.shape[0]) * self._weights
            if not max_norm(self.meter.timed(lu.solve, probe)) < _LARGEST_INVERSE:
                raise Singular
        block = self._nonbasic.of(jacobian)
        scaled = RowScaledLU(lu, self._scales)
        return Factors(self.partition, scaled, block, jacobian.shape[0], self.meter)

    def _lu(self, matrix: sparse.csc_array, is_first: bool, is_checked: bool) -> LU:
        self._order = None
        if self._tridiagonal:
            return self._tridiagonal.factor(matrix)
        lu = SparseLU(matrix, self._symmetric, not is_first, is_checked)
        if is_first:
            self._order = lu.column_order
        return lu

    def _analyse(self, jacobian: sparse.csc_array) -> None:
        self._scales = row_maxima(jacobian)[self.partition.rows]
        if not self._scales.all():
            raise Singular
        self._pattern = with_entries(jacobian, np.zeros(0))  # only its indices are compared
        matrix = self._map_blocks(jacobian)
        self._tridiagonal = Tridiagonal.of(matrix)
        dense_rows = is_dense(np.bincount(matrix.indices, minlength=matrix.shape[0]))
        self._weights = np.where(dense_rows, DENSE_ROW_WEIGHT, 1.0)
        self._scales /= self._weights
        self._entry_weights = (1 / self._scales).take(matrix.indices)
        self._symmetric = not dense_rows.any() and suits_symmetric_ordering(matrix)

    def _reorder(self, jacobian: sparse.csc_array, order: Array) -> None:
        """Put the ordering into the partition itself, where applying it costs nothing."""
        rows, basic = self.partition.rows, self.partition.basic
        if np.array_equal(order, np.arange(order.size)):
            return
        if self._symmetric:
            rows, self._scales = rows[order], self._scales[order]
        self.partition = Partition(rows, basic[order], self.partition.nonbasic)
        self._entry_weights = (1 / self._scales).take(self._map_blocks(jacobian).indices)

    def _map_blocks(self, jacobian: sparse.csc_array) -> sparse.csc_array:
        """Returns the pattern of C."""
        self._basic = Submatrix(self.partition.rows, self.partition.basic)
        self._nonbasic = Submatrix(self.partition.rows, self.partition.nonbasic)
        return self._basic.locate(jacobian)
