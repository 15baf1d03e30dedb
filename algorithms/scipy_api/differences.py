"""Jacobians by finite differences, a group of columns at a time where the pattern is known."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from algorithms.algebra.sparsity import colour_columns
from algorithms.scipy_api.slopes import Curve, central_slope, refined_slope, with_room
from problems.limits import Limits
from problems.problem import Array, Matrix


def magnitudes(x: Array) -> Array:
    """About max(1, |x|), as powers of two, so that adding a step to x does not round it."""
    return np.exp2(np.floor(np.log2(np.maximum(1, abs(x)))))


def standard_step(noise: float) -> float:
    """The power of two nearest to noise^⅓, which balances rounding against curvature."""
    return 2.0 ** round(np.log2(noise) / 3)


class Differences:
    def __init__(
        self,
        function: Callable[[Array], Array],
        shape: tuple[int, int],
        noise: float,
        relative_step: Array | None,
        pattern: sparse.csc_array | None,
        limits: Limits | None = None,
    ) -> None:
        self._limits = limits
        self.scatter: Array | float = 0.0  # the noise in each value, once it is measured
        self._function, self._shape, self._noise, self._pattern = function, shape, noise, pattern
        self._step = standard_step(noise)
        self._stretch = 1.0 if relative_step is None else relative_step / self._step
        if pattern is not None:
            self._columns = np.repeat(np.arange(shape[1]), np.diff(pattern.indptr))
            colours = colour_columns(pattern)[self._columns]
            order = np.argsort(colours, kind="stable")
            self._entry_groups = np.split(order, np.flatnonzero(np.diff(colours[order])) + 1)

    def central(self, x: Array) -> Matrix:
        """From two evaluations for each group of columns."""

        def measure(curve: Curve) -> tuple[Array, ...]:
            slope = central_slope(curve, self._step)
            if not np.isfinite(slope).all():  # the step left the domain
                slope = refined_slope(curve, self._step, self._noise, accuracy=1e-6)[0]
            return (slope,)

        return self._assemble(x, measure, count=1)[0]

    def rounding_error(self, x: Array, value: float) -> Array:
        """The least error of `central`, in a row whose function has that value."""
        return self._noise * abs(value) / (self._step * self._stretch * magnitudes(x))

    def refined(self, x: Array, accuracy: float) -> list[Matrix]:
        """The Jacobian and the errors of its entries, from six or more evaluations a group."""
        return self._assemble(
            x, lambda curve: refined_slope(curve, self._step, self._noise, accuracy), count=2
        )

    def _assemble(
        self, x: Array, measure: Callable[[Curve], tuple[Array, ...]], count: int
    ) -> list[Matrix]:
        pattern, lengths = self._pattern, magnitudes(x) * self._stretch
        lengths = with_room(self._limits, x, lengths, self._step)
        stores = [np.zeros(self._shape if pattern is None else pattern.nnz) for _ in range(count)]
        for rows, columns, places in self._groups():
            direction = np.zeros(x.size)
            direction[columns] = lengths[columns]
            curve = Curve(self._function, x, direction, self._limits, self._step, self.scatter)
            measured = measure(curve)
            for store, slopes in zip(stores, measured, strict=True):
                store[places] = slopes[rows] / lengths[columns]
        if pattern is None:
            return stores
        return [sparse.csc_array((s, pattern.indices, pattern.indptr), self._shape) for s in stores]

    def _groups(self) -> Iterator[tuple[Any, Any, Any]]:
        """The rows and columns of the entries that one direction gives, and where they go."""
        if self._pattern is None:
            for column in range(self._shape[1]):
                yield slice(None), column, (slice(None), column)
        else:
            for entries in self._entry_groups:
                yield self._pattern.indices[entries], self._columns[entries], entries
