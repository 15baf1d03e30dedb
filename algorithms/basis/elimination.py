"""A sparse Gaussian elimination that reveals numerical rank, and keeps nothing but its pivots.

SciPy's LU takes only square, regular matrices. Here each round takes many pivots that do not
touch each other, so that the work is a few sparse products, and the chain from any pivot to the
last is short, which keeps C⁻¹N moderate. Each pivot is large in both its row and its column:
threshold rook pivoting (Gill, Murray and Saunders, 2005).
"""

import numpy as np
from scipy import sparse

from algorithms.algebra.sparse import row_maxima
from algorithms.basis.dense_choice import NEGLIGIBLE, independent_block
from algorithms.basis.partition import Partition, complement
from problems.least_squares import DENSE_ENTRIES, is_dense
from problems.problem import Array

_SHARE_OF_ROW, _SHARE_OF_COLUMN = 0.5, 0.1  # of their largest entries, that a pivot must reach
_DENSE_COLUMN_WEIGHT = 1e-3  # a pivot there fills the matrix, so it is chosen only if it must be
_FILLED = 0.15  # the share of nonzeros from which LAPACK finishes faster
_ROUNDING = 1e-15


def choose_by_elimination(scaled: sparse.csc_array) -> Partition:
    """The largest entry of each row is 1 or 0."""
    m, n = scaled.shape
    rest, rows, columns = scaled.copy(), np.arange(m), np.arange(n)
    pivot_rows, pivot_columns, random = [], [], np.random.default_rng(0)
    while True:
        rest, rows, columns = _without_negligible(rest, rows, columns)
        size = rows.size * columns.size
        if size <= DENSE_ENTRIES or rest.nnz >= _FILLED * size:
            break
        i, j, values = _independent_pivots(rest, random)
        pivot_rows.append(rows[i])
        pivot_columns.append(columns[j])
        other_rows, other_columns = complement(i, rows.size), complement(j, columns.size)
        right, left = rest[:, other_columns], rest[:, j]
        left.data /= np.repeat(values, np.diff(left.indptr))
        rest = right[other_rows] - left[other_rows] @ right[i]
        rows, columns = rows[other_rows], columns[other_columns]
    i, j = independent_block(rest.toarray())
    found = np.concatenate([*pivot_rows, rows[i]]), np.concatenate([*pivot_columns, columns[j]])
    order = found[0].argsort()  # each pivot stays on the diagonal of C
    return Partition.of(found[0][order], found[1][order], n)


def _without_negligible(
    rest: sparse.csc_array, rows: Array, columns: Array
) -> tuple[sparse.csc_array, Array, Array]:
    """A row of which nothing is left depends on the pivots' rows."""
    maxima = row_maxima(rest)
    is_left = maxima > NEGLIGIBLE
    rest.data *= (is_left / np.maximum(maxima, 1)).take(rest.indices)
    rest.data[abs(rest.data) < _ROUNDING] = 0
    rest.eliminate_zeros()
    if not is_left.all():
        rest, rows = rest[is_left], rows[is_left]
    if not (is_used := np.diff(rest.indptr) > 0).all():
        rest, columns = rest[:, is_used], columns[is_used]
    return rest, rows, columns


def _independent_pivots(
    rest: sparse.csc_array, random: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Their rows, columns and values. None has an entry in the row or column of another."""
    (m, n), counts = rest.shape, np.diff(rest.indptr)
    rows, columns = rest.indices, np.repeat(np.arange(n), counts)
    sizes = abs(rest.data) * np.where(is_dense(counts), _DENSE_COLUMN_WEIGHT, 1).take(columns)
    in_row, in_column = np.zeros(m), np.maximum.reduceat(sizes, rest.indptr[:-1])
    np.maximum.at(in_row, rows, sizes)
    bar = np.maximum(_SHARE_OF_ROW * in_row.take(rows), _SHARE_OF_COLUMN * in_column.take(columns))
    large = np.flatnonzero(sizes >= bar)
    i, j = rows[large], columns[large]
    # Markowitz's bound on the fill. Chance breaks ties, or a chain would yield one pivot a round.
    costs = (np.bincount(rows)[i] - 1.0) * (counts[j] - 1) + random.random(large.size)
    is_best = costs == _least(costs, i, m)[i]
    large, i, j, costs = large[is_best], i[is_best], j[is_best], costs[is_best]
    of_row, of_column = _least(costs, i, m), _least(costs, j, n)
    wins = (costs <= _least(of_column.take(columns), rows, m)[i]) & (
        costs <= np.minimum.reduceat(of_row.take(rows), rest.indptr[:-1])[j]
    )
    return i[wins], j[wins], rest.data[large[wins]]


def _least(values: Array, groups: Array, count: int) -> Array:
    least = np.full(count, np.inf)
    np.minimum.at(least, groups, values)
    return least
