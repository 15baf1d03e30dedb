"""Choosing basic variables from a sparse Jacobian, at the cost of at most a few LUs."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.sparse.linalg import splu

from algorithms.algebra.dense import Singular
from algorithms.algebra.meter import Meter
from algorithms.algebra.sparse import DENSE_ROW_WEIGHT, SparseLU, row_maxima
from algorithms.basis.dense_choice import pivoted_columns
from algorithms.basis.partition import Partition, complement
from problems.least_squares import is_dense
from problems.problem import Array

_DEPENDENT_PIVOT = 1e-10  # of AᵀA: the squared sine between a row and those before it


def sparse_candidates(
    jacobian: sparse.csc_array, formed: bool, meter: Meter
) -> Iterator[Partition]:
    """Partitions to try in turn, the cheapest first. `formed`: whether Z would fit in memory."""
    m, n = jacobian.shape
    if m <= n:
        yield from _for_rows(jacobian, np.arange(m), formed, meter)
    rows = meter.factor(_independent_rows, _scaled(jacobian))
    if rows.size < m:
        yield from _for_rows(jacobian[rows], rows, formed, meter)


def _for_rows(
    jacobian: sparse.csc_array, rows: Array, formed: bool, meter: Meter
) -> Iterator[Partition]:
    m, n = jacobian.shape
    if (basic := _dominant_entries(jacobian)) is not None:
        yield Partition.of(rows, basic, n)
    thin = np.flatnonzero(~is_dense(np.diff(jacobian.indptr)))
    if m in (n, thin.size):  # the dense columns, if any, are the parameters of a square model
        yield Partition.of(rows, thin if m < n else np.arange(n), n)
    if m < n:
        scaled = _scaled(jacobian)
        with suppress(Singular):
            basic = _by_null_space(scaled, meter) if formed else _by_matching(scaled)
            yield Partition.of(rows, basic, n)


def _dominant_entries(jacobian: sparse.csc_array) -> Array | None:
    """The column of each row's largest entry, if these all differ, as in most discretizations."""
    m, n = jacobian.shape
    counts = np.diff(jacobian.indptr)
    sizes = abs(jacobian.data)
    dense_columns = is_dense(counts)
    for column in np.flatnonzero(dense_columns):  # as a rule parameters or controls
        sizes[jacobian.indptr[column] : jacobian.indptr[column + 1]] *= DENSE_ROW_WEIGHT
    maxima = np.zeros(m)
    np.maximum.at(maxima, jacobian.indices, sizes)
    largest = np.flatnonzero(sizes == maxima.take(jacobian.indices))
    basic = np.zeros(m, np.intp)
    basic[jacobian.indices[largest]] = np.repeat(np.arange(n), counts)[largest]
    return basic if maxima.all() and np.bincount(basic).max(initial=0) <= 1 else None


def _by_null_space(scaled: sparse.csc_array, meter: Meter) -> Array:
    """Find the null space, then make nonbasic the variables that span it best.

    With random columns R, the matrix [A R] is regular whenever A has full rank, in any order
    of the variables. The last columns of its inverse transpose are a null basis.
    """
    m, n = scaled.shape
    weights = np.where(is_dense(np.diff(scaled.indptr)), DENSE_ROW_WEIGHT, 1.0)
    columns = scaled.T.tocsc()
    border = np.random.default_rng(0).uniform(-1, 1, (n - m) * n)
    rows = np.concatenate([columns.indices, np.tile(np.arange(n, dtype=np.int32), n - m)])
    starts = np.concatenate([columns.indptr, columns.nnz + n * np.arange(1, n - m + 1)])
    entries = np.concatenate([columns.data, border]) * weights.take(rows)
    bordered = sparse.csc_array((entries, rows, starts.astype(np.int32)), shape=(n, n))
    lu = meter.factor(SparseLU, bordered, symmetric=False)
    null_space = meter.timed(lu.solve, np.eye(n, n - m, -m, order="F"), True) * weights[:, None]
    if not np.isfinite(null_space.sum()):
        raise Singular
    return complement(pivoted_columns(null_space.T)[0][: n - m], n)


def _by_matching(scaled: sparse.csc_array) -> Array:
    """The matching of rows to columns with the largest product of entries."""
    costs = scaled.tocsr()
    costs.eliminate_zeros()
    # Whole numbers above 0: SciPy drops zero costs, and its search can cycle on rounding errors.
    costs.data = np.round(1 - 100 * np.log(abs(costs.data)))
    try:
        return min_weight_full_bipartite_matching(costs)[1].astype(np.intp)
    except ValueError:
        raise Singular from None


def _independent_rows(scaled: sparse.csc_array) -> Array:
    """By the pivots of AᵀA, with the dense columns kept apart, since they would fill it."""
    apart = is_dense(np.diff(scaled.indptr))
    thin, thick = scaled[:, ~apart], scaled[:, apart].toarray()
    gram = sparse.csc_array(thin @ thin.T)
    # The pivot of a dependent row is made of the shift alone, so it grows with the shift.
    pivots, shifted_pivots = _pivots(gram, 1e-14), _pivots(gram, 1e-13)
    independent = (pivots > _DEPENDENT_PIVOT) & (shifted_pivots < 2 * pivots)
    kept, dropped = np.flatnonzero(independent), np.flatnonzero(~independent)
    if not (thick.size and dropped.size):
        return kept
    unexplained = thick[dropped]
    if kept.size:
        unexplained = unexplained - gram[dropped][:, kept] @ splu(gram[kept][:, kept]).solve(
            thick[kept]
        )
    order, pivots = pivoted_columns(unexplained.T)
    return np.union1d(kept, dropped[order[: np.count_nonzero(pivots**2 > _DEPENDENT_PIVOT)]])


def _pivots(gram: sparse.csc_array, shift: float) -> Array:
    shifted = sparse.csc_array(gram + shift * sparse.eye_array(gram.shape[0]))
    lu = splu(shifted, diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    return lu.U.diagonal()[lu.perm_c]


def _scaled(jacobian: sparse.csc_array) -> sparse.csc_array:
    """A copy whose rows each have a largest entry of 1."""
    scaled, maxima = jacobian.copy(), row_maxima(jacobian)
    scaled.data /= np.where(maxima > 0, maxima, 1).take(scaled.indices)
    return scaled
