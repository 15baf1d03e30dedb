"""The same problem in the variables x / sizes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from scipy import sparse

from problems.least_squares import scaled_columns
from problems.problem import Array, Matrix, Problem


class Scaled(Problem):
    """The sizes are powers of two, so that nothing is rounded. Both problems keep the count."""

    def __init__(self, inner: Problem, sizes: Array, x0: Array) -> None:
        super().__init__(inner.name, x0 / sizes, inner.m)
        self._inner, self._sizes, self.counts = inner, sizes, replace(inner.counts)
        if limits := inner.limits:
            sides = {"x_lower": limits.x_lower / sizes, "x_upper": limits.x_upper / sizes}
            self.adopt_limits(replace(limits, **sides))

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        return self._inner.values(x * self._sizes)

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        gradient, jacobian = self._inner.derivatives(x * self._sizes)
        return gradient * self._sizes, scaled_columns(jacobian, self._sizes)

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        hessian = self._inner.hessian(x * self._sizes, multipliers, objective_weight)
        return scaled_columns(scaled_columns(hessian, self._sizes).T, self._sizes)

    @property
    def has_hessian(self) -> bool:
        return self._inner.has_hessian

    def jacobian_pattern(self) -> sparse.csc_array:
        return self._inner.jacobian_pattern()

    def hessian_pattern(self) -> sparse.csc_array:
        return self._inner.hessian_pattern()

    @contextmanager
    def uncharged(self) -> Iterator[None]:
        with super().uncharged(), self._inner.uncharged():
            yield
