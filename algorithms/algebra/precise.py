"""The dense factorizations on object arrays of mpmath numbers.

mpmath's own solvers keep matrices in dicts, and cannot reuse an LU for the transpose.
"""

import numpy as np
from mpmath import mpf

from algorithms.algebra.dense import Cholesky, DenseLU, Singular
from problems.problem import Array

to_precise = np.frompyfunc(mpf, 1, 1)


class PreciseLU(DenseLU):
    def __init__(self, matrix: Array) -> None:
        factors, self._order = to_precise(matrix), np.arange(len(matrix))
        for k in range(len(factors)):
            pivot = k + abs(factors[k:, k]).argmax()
            if not abs(factors[pivot, k]) > 0:
                raise Singular
            factors[[k, pivot]] = factors[[pivot, k]]
            self._order[[k, pivot]] = self._order[[pivot, k]]
            below = k + 1 + np.flatnonzero(factors[k + 1 :, k])
            factors[below, k] /= factors[k, k]
            factors[below, k + 1 :] -= np.outer(factors[below, k], factors[k, k + 1 :])
        self._factors, self.diagonal = factors, factors.diagonal()

    def solve(self, right: Array, transposed: bool = False) -> Array:
        if not transposed:
            return _backward(self._factors, _forward(self._factors, right[self._order], unit=True))
        solution = _backward(self._factors.T, _forward(self._factors.T, right), unit=True)
        return solution[self._order.argsort()]


class PreciseCholesky(Cholesky):
    def __init__(self, matrix: Array) -> None:
        lower = to_precise(np.tril(matrix))
        for k in range(len(lower)):
            lower[k:, k] -= lower[k:, :k] @ lower[k, :k] if k else 0
            if not lower[k, k] > 0:
                raise Singular
            lower[k:, k] /= lower[k, k] ** 0.5
        self._lower, self.diagonal = lower, lower.diagonal()

    def solve(self, right: Array) -> Array:
        return _backward(self._lower.T, self.solve_lower(right))

    def solve_lower(self, right: Array) -> Array:
        return _forward(self._lower, right)


def _forward(lower: Array, right: Array, unit: bool = False) -> Array:
    solution = to_precise(right)
    for k in range(len(lower)):
        if (used := np.flatnonzero(lower[k, :k])).size:
            solution[k] = solution[k] - lower[k, used] @ solution[used]
        if not unit:
            solution[k] = solution[k] / lower[k, k]
    return solution


def _backward(upper: Array, right: Array, unit: bool = False) -> Array:
    return _forward(upper[::-1, ::-1], right[::-1], unit)[::-1]
