"""Dense factorizations in double precision, by LAPACK."""

from typing import Protocol

import numpy as np
from scipy.linalg import lapack

from problems.problem import Array


class Singular(Exception):
    """A matrix has no LU factorization, or no Cholesky factor."""


class LU(Protocol):
    def solve(self, right: Array, transposed: bool = False) -> Array: ...


class DenseLU:
    def __init__(self, matrix: Array) -> None:
        self._factors, self._pivots, info = lapack.dgetrf(matrix)
        if info:
            raise Singular
        self.diagonal = self._factors.diagonal()

    def solve(self, right: Array, transposed: bool = False) -> Array:
        return lapack.dgetrs(self._factors, self._pivots, right, trans=transposed)[0]


class Cholesky:
    """matrix = LLᵀ."""

    def __init__(self, matrix: Array) -> None:
        self._lower, info = lapack.dpotrf(matrix, lower=True)
        self.diagonal = self._lower.diagonal()
        if info or not np.isfinite(self.diagonal.sum()):
            raise Singular

    def solve(self, right: Array) -> Array:
        return lapack.dpotrs(self._lower, right, lower=True)[0]

    def solve_lower(self, right: Array) -> Array:
        """L⁻¹·right."""
        return lapack.dtrtrs(self._lower, right, lower=True)[0]
