"""The dense factorization that suits a matrix's kind of number."""

import numpy as np

from algorithms.algebra.dense import Cholesky, DenseLU
from problems.problem import Array


class _Empty:
    """The factorization of a 0×0 matrix, which LAPACK's wrappers refuse."""

    diagonal = np.zeros(0)

    def solve(self, right: Array, transposed: bool = False) -> Array:
        return right

    solve_lower = solve


def factor_lu(matrix: Array) -> DenseLU:
    if matrix.dtype == object and matrix.size:
        from algorithms.algebra.precise import PreciseLU

        return PreciseLU(matrix)
    return DenseLU(matrix) if matrix.size else _Empty()  # type: ignore[return-value]


def factor_cholesky(matrix: Array) -> Cholesky:
    if matrix.dtype == object and matrix.size:
        from algorithms.algebra.precise import PreciseCholesky

        return PreciseCholesky(matrix)
    return Cholesky(matrix) if matrix.size else _Empty()  # type: ignore[return-value]
