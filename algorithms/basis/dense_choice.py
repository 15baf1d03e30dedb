"""Choosing basic variables from a dense Jacobian."""

import numpy as np
from scipy.linalg import lapack

from algorithms.basis.partition import RANK_TOLERANCE, Partition
from problems.problem import Array


def choose_dense(jacobian: Array) -> Partition:
    """Independent rows and a well-conditioned C, by QR with column pivoting."""
    m, n = jacobian.shape
    scaled = jacobian.astype(float)
    scales = abs(scaled).max(axis=1, initial=0)
    scaled /= np.where(scales > 0, scales, 1)[:, None]
    columns, pivots = pivoted_columns(scaled)
    # The margin lets the LU of the chosen C pass its own test of rank.
    basic = columns[: np.count_nonzero(pivots > 100 * RANK_TOLERANCE)]
    rows = np.arange(m) if basic.size == m else pivoted_columns(scaled[:, basic].T)[0][: basic.size]
    return Partition.of(np.sort(rows), np.sort(basic), n)


def pivoted_columns(matrix: Array) -> tuple[Array, Array]:
    """The columns in order of independence, and the size of what each adds."""
    if not matrix.size:
        return np.arange(matrix.shape[1]), np.zeros(0)
    factors, order, *_ = lapack.dgeqp3(matrix)
    return order.astype(int) - 1, abs(factors.diagonal())
