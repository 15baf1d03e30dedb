"""Choosing basic variables from a sparse Jacobian, at the cost of at most a few LUs."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy import sparse

from algorithms.algebra.dense import Singular
from algorithms.algebra.meter import Meter
from algorithms.algebra.sparse import DENSE_ROW_WEIGHT, SparseLU, row_maxima
from algorithms.basis.dense_choice import pivoted_columns
from algorithms.basis.elimination import choose_by_elimination
from algorithms.basis.partition import Partition, complement
from problems.least_squares import is_dense
from problems.problem import Array


def sparse_candidates(
    jacobian: sparse.csc_array, formed: bool, meter: Meter
) -> Iterator[Partition]:
    """Partitions to try in turn, the cheapest first. `formed`: whether Z would fit in memory."""
    m, n = jacobian.shape
    rows = np.arange(m)
    if m <= n and (basic := _dominant_entries(jacobian)) is not None:
        yield Partition.of(rows, basic, n)
    thin = np.flatnonzero(~is_dense(np.diff(jacobian.indptr)))
    if m in (n, thin.size):  # the dense columns, if any, are the parameters of a square model
        yield Partition.of(rows, thin if m < n else np.arange(n), n)
    scaled = _scaled(jacobian)
    if m < n and formed:
        with suppress(Singular):
            yield Partition.of(rows, _by_null_space(scaled, meter), n)
    yield meter.factor(choose_by_elimination, scaled)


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


def _scaled(jacobian: sparse.csc_array) -> sparse.csc_array:
    """A copy whose rows each have a largest entry of 1."""
    scaled, maxima = jacobian.copy(), row_maxima(jacobian)
    scaled.data /= np.where(maxima > 0, maxima, 1).take(scaled.indices)
    return scaled
