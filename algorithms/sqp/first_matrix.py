"""B₁, in the forms that B and S start from.

One that is dear is worked out at its first use. The loop restarts after every restoration step,
and a run may end at its start: neither is to pay for a B₁ that no step needs.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from algorithms.algebra.dense import Cholesky, Singular
from algorithms.algebra.factor import factor_cholesky
from algorithms.algebra.lazy import lazy
from algorithms.algebra.vectors import epsilon, symmetric_part
from algorithms.basis.change import BasisChange
from problems.problem import Array

_ROUNDINGS = 10  # units in the last place, for each row, that forming a product may lose


class FirstMatrix(ABC):
    """Symmetric and positive definite. Arguments are reduced vectors, or matrices of columns."""

    @abstractmethod
    def times(self, reduced: Array) -> Array: ...

    @abstractmethod
    def solve(self, right: Array) -> Array: ...

    @abstractmethod
    def carried(self, change: BasisChange) -> "FirstMatrix":
        """What limited memory builds on in the new basis. May raise `Singular`."""

    def formed(self, size: int, dtype: np.dtype) -> Array:
        return self.times(np.eye(size, dtype=dtype))

    def fitted(self, s: Array, y: Array) -> "FirstMatrix":
        """Its multiple M with yᵀM⁻¹y = sᵀy, on which limited-memory BFGS builds."""
        return _Scaled(self, (y @ self.solve(y)) / (s @ y))


class Multiple(FirstMatrix):
    """Of I, in every basis."""

    def __init__(self, scale: float) -> None:
        self._scale = scale

    def times(self, reduced: Array) -> Array:
        return self._scale * reduced

    def solve(self, right: Array) -> Array:
        return right / self._scale

    def carried(self, change: BasisChange) -> FirstMatrix:
        return self

    def fitted(self, s: Array, y: Array) -> FirstMatrix:
        return Multiple((y @ y) / (s @ y))


class Dense(FirstMatrix):
    def __init__(self, make: Callable[[], Array]) -> None:
        self._make = make

    @lazy
    def _factored(self) -> tuple[Array, Cholesky]:
        factored = definite(self._make())
        del self._make  # which holds a point and its factors
        return factored

    def times(self, reduced: Array) -> Array:
        return self._factored[0] @ reduced

    def solve(self, right: Array) -> Array:
        return self._factored[1].solve(right)

    def carried(self, change: BasisChange) -> FirstMatrix:
        matrix = congruent(self._factored[0], change)
        return Dense(lambda: matrix)

    def formed(self, size: int, dtype: np.dtype) -> Array:
        return self._factored[0].copy()


class _Scaled(FirstMatrix):
    def __init__(self, matrix: FirstMatrix, scale: float) -> None:
        self._matrix, self._scale = matrix, scale

    def times(self, reduced: Array) -> Array:
        return self._scale * self._matrix.times(reduced)

    def solve(self, right: Array) -> Array:
        return self._matrix.solve(right) / self._scale

    def carried(self, change: BasisChange) -> FirstMatrix:
        return _Scaled(self._matrix.carried(change), self._scale)

    def fitted(self, s: Array, y: Array) -> FirstMatrix:
        return self._matrix.fitted(s, y)


def definite(matrix: Array) -> tuple[Array, Cholesky]:
    """With its factor, for a matrix that is positive definite but for rounding, as on a poor Z."""
    try:
        return matrix, factor_cholesky(matrix)
    except Singular:
        share = _ROUNDINGS * len(matrix) * epsilon(matrix)
        matrix = matrix + np.diag(share * matrix.diagonal())
        return matrix, factor_cholesky(matrix)


def congruent(matrix: Array, change: BasisChange) -> Array:
    """TᵀBT."""
    return symmetric_part(change.gradients(change.gradients(matrix).T))
