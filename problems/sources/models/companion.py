"""Examples 2 and 3 of Biegler, Nocedal and Schmid's companion paper.

Both minimize ½‖x‖² from x = 0.1, and the solution is 0.

Example 2 has x₁(x_{j+1} − 1) − 10x_{j+1} = 0 for j = 1…n−1, so the first column of its Jacobian is
dense. Leaving x₁ nonbasic gives a good basis, and x₂ a poor one.

Example 3 has x_j(x_{n/2+j} − 1) − 10x_{n/2+j} = 0 for j = 1…n/2.
"""

from functools import cached_property

import numpy as np

from problems.problem import Array, Matrix, Problem
from problems.sources.models.pattern import Pattern


class _Bilinear(Problem):
    """u_j(v_j − 1) − 10v_j = 0, where v is the last m variables and u the others (one, or m)."""

    def __init__(self, name: str, n: int, m: int) -> None:
        super().__init__(name, np.full(n, 0.1), m)
        self._split = n - m
        rows = np.arange(m)
        self._jacobian = Pattern((m, n), [(rows, columns) for columns in self._columns()])

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        u, v = x[: self._split], x[self._split :]
        return x @ x / 2, u * (v - 1) - 10 * v

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        u, v = x[: self._split], x[self._split :]
        return x.copy(), self._jacobian.filled(v - 1, u - 10)

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        return self._hessian.filled(objective_weight, multipliers, multipliers)

    def load_hessian(self) -> None:
        _ = self._hessian

    @cached_property
    def _hessian(self) -> Pattern:
        (u, v), diagonal = self._columns(), np.arange(self.n)
        return Pattern((self.n, self.n), [(diagonal, diagonal), (u, v), (v, u)])

    def _columns(self) -> tuple[Array, Array]:
        return np.arange(self._split), np.arange(self._split, self.n)


class Example2(_Bilinear):
    """x₁(x_{j+1} − 1) − 10x_{j+1} = 0, j = 1…n−1: one degree of freedom, one dense column."""

    def __init__(self, n: int) -> None:
        super().__init__(f"example2:{n}", n, n - 1)


class Example3(_Bilinear):
    """x_j(x_{n/2+j} − 1) − 10x_{n/2+j} = 0, j = 1…n/2: n/2 degrees of freedom."""

    def __init__(self, n: int) -> None:
        super().__init__(f"example3:{n}", n, n // 2)
