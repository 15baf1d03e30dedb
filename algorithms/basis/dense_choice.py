"""Choosing basic variables from a dense Jacobian."""

import numpy as np
from scipy.linalg import lapack

from algorithms.basis.partition import RANK_TOLERANCE, Partition
from problems.problem import Array

NEGLIGIBLE = 100 * RANK_TOLERANCE  # the margin lets the LU of the chosen C pass its own test


def choose_dense(jacobian: Array) -> Partition:
    scaled = jacobian.astype(float)
    scales = abs(scaled).max(axis=1, initial=0)
    scaled /= np.where(scales > 0, scales, 1)[:, None]
    rows, basic = independent_block(scaled)
    return Partition.of(np.sort(rows), np.sort(basic), jacobian.shape[1])


def independent_block(scaled: Array) -> tuple[Array, Array]:
    """The rows and columns of a well-conditioned C, by QR with column pivoting."""
    columns, pivots = pivoted_columns(scaled)
    basic = columns[: np.count_nonzero(pivots > NEGLIGIBLE)]
    if basic.size == len(scaled):
        return np.arange(basic.size), basic
    return pivoted_columns(scaled[:, basic].T)[0][: basic.size], basic


def pivoted_columns(matrix: Array) -> tuple[Array, Array]:
    """The columns in order of independence, and the size of what each adds."""
    if not matrix.size:
        return np.arange(matrix.shape[1]), np.zeros(0)
    factors, order, *_ = lapack.dgeqp3(matrix)
    return order.astype(int) - 1, abs(factors.diagonal())
