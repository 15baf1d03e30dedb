"""Jacobians by finite differences, a group of columns at a time where the pattern is known.

The differences are central, and one-sided beside a bound or where a function is undefined on one
side. At the start, each variable's step is shortened until the functions look like parabolas over
it. So a capacitance in farads, or a date that matters to within a day, needs no setting.

Before success is claimed, they are taken again to fourth order, with steps that are searched for
and an estimate of their error, at six or more calls for each variable. The test must hold with
that error added. If it does not, the run goes on with the better differences.

A run that makes little progress measures the noise in the functions, with ten calls. The steps of
the differences and the line search then allow for it.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from algorithms.algebra.sparsity import colour_columns
from algorithms.scipy_api.slopes import (
    Curve,
    central_slope,
    parabola_test,
    refined_slope,
    with_room,
)
from problems.limits import Limits
from problems.problem import Array, Matrix

_SHRINKAGE = 8.0  # of a difference that is too long
_MOST_SHRINKINGS = 20
_GROSS = 1e-3  # of a value: a bend this large over one step is the function's shape, and not noise


def magnitudes(x: Array, sizes: Array | float = 1.0) -> Array:
    """About max(size, |x|), as powers of two, so that adding a step to x does not round it."""
    return np.exp2(np.floor(np.log2(np.maximum(sizes, abs(x)))))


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
        sizes: Array | float = 1.0,
    ) -> None:
        self._limits, self._sizes = limits, sizes
        self.scatter: Array | float = 0.0  # the noise in each value, once it is measured
        self._function, self._shape, self._noise, self._pattern = function, shape, noise, pattern
        self._step = standard_step(noise)
        self._stretch: Array | float = 1.0 if relative_step is None else relative_step / self._step
        if pattern is not None:
            self._columns = np.repeat(np.arange(shape[1]), np.diff(pattern.indptr))
            colours = colour_columns(pattern)[self._columns]
            order = np.argsort(colours, kind="stable")
            self._entry_groups = np.split(order, np.flatnonzero(np.diff(colours[order])) + 1)

    def fit_steps(self, x: Array, values: Array) -> None:
        """Shorten the step of each variable along which the function is no parabola over it.

        So it is for a capacitance in farads, and for a date that matters to within a day.
        """
        shares = np.ones(x.size)
        is_long = self._is_too_long(x, values, shares, shares > 0, is_first=True)
        for _ in range(_MOST_SHRINKINGS):
            if not is_long.any():
                break
            shares[is_long] /= _SHRINKAGE
            is_long &= self._is_too_long(x, values, shares, is_long, is_first=False)
        if (is_fitted := (shares < 1) & ~is_long).any():  # at a kink, no step is short enough
            lengths = shares * magnitudes(x, self._sizes)
            self._sizes = np.where(is_fitted, magnitudes(x, lengths), self._sizes)
            self._stretch = self._stretch * np.where(is_fitted, lengths / self._sizes, 1)

    def _is_too_long(
        self, x: Array, values: Array, shares: Array, asked: Array, is_first: bool
    ) -> Array:
        def measure(curve: Curve) -> tuple[Array, ...]:
            if not asked[curve.direction != 0].any():
                return (np.zeros(values.size),)
            is_unfit, bend, change = parabola_test(curve, values, self._step, self._noise)
            if is_first:
                return (1.0 * (is_unfit & ~(bend <= _GROSS * abs(values))),)
            return (1.0 * (is_unfit | ~change.any()),)  # values that are rounded look flat at last

        found = self._assemble(x, measure, 1, shares)[0]
        return np.ones(values.size) @ abs(found) > 0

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
        return self._noise * abs(value) / (self._step * self._stretch * magnitudes(x, self._sizes))

    def refined(self, x: Array, accuracy: float) -> list[Matrix]:
        """The Jacobian and the errors of its entries, from six or more evaluations a group."""
        return self._assemble(
            x, lambda curve: refined_slope(curve, self._step, self._noise, accuracy), count=2
        )

    def _assemble(
        self,
        x: Array,
        measure: Callable[[Curve], tuple[Array, ...]],
        count: int,
        shares: Array | float = 1.0,
    ) -> list[Matrix]:
        pattern, lengths = self._pattern, shares * magnitudes(x, self._sizes) * self._stretch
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
