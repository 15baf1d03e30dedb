"""The caller's x0 and bounds: which variables are free, and where the fixed ones stand."""

from typing import Any

import numpy as np
from scipy.optimize import Bounds

from algorithms.scipy_api.returns import real_array
from problems.limits import Limits, have_room, refuse_crossed
from problems.names import InputError
from problems.problem import Array, Matrix


class Variables:
    """The caller's functions see every variable; the solver sees the free ones."""

    def __init__(self, x0: Any, bounds: Any) -> None:
        start = np.atleast_1d(real_array(x0, "x0"))
        if start.ndim != 1 or start.size == 0:
            raise InputError(f"x0 must be a vector of one or more numbers, not shape {start.shape}")
        self.size = start.size
        lower, upper = _limits(bounds, self.size)
        refuse_crossed(lower, upper, lambda index: f"x[{index}]")
        fixed = ~have_room(lower, upper)
        self._start = np.where(fixed, lower, start)
        for index in np.flatnonzero(~np.isfinite(self._start))[:1]:
            raise InputError(f"x0[{index}] is {start[index]}, not a finite real number")
        self.is_free, self.free = ~fixed, np.flatnonzero(~fixed)
        self.bounds = lower[self.free], upper[self.free]
        self.limits = Limits.of(self.free.size, 0, self.bounds, None)
        self.x0 = self._start[self.free].clip(*self.bounds)
        self.sizes = np.full(self.free.size, np.nan)  # the typical ones, where they are given
        self._all_free = self.free.size == self.size

    def expand(self, x: Array) -> Array:
        """A new array of all the variables, which the caller may keep or overwrite."""
        x = self.limits.inside(x) if self.limits else x  # whoever asks, rounding included
        if self._all_free:
            return x.copy()
        whole = self._start.copy()
        whole[self.free] = x
        return whole

    def free_columns(self, matrix: Matrix) -> Matrix:
        return matrix if self._all_free else matrix[:, self.free]


def _limits(bounds: Any, size: int) -> tuple[Array, Array]:
    if bounds is None or (isinstance(bounds, list | tuple) and not bounds):
        lower, upper = -np.inf, np.inf
    elif isinstance(bounds, Bounds):
        lower, upper = bounds.lb, bounds.ub
    else:
        try:
            lower, upper = zip(*bounds, strict=True)  # type: ignore[assignment]
        except (TypeError, ValueError):
            raise InputError("bounds must be a Bounds, or (lower, upper) pairs") from None
    return _side(lower, -np.inf, size), _side(upper, np.inf, size)


def _side(given: Any, absent: float, size: int) -> Array:
    entries: Any = given if isinstance(given, tuple) else np.atleast_1d(given)
    if isinstance(entries, tuple) or entries.dtype == object:
        entries = [absent if entry is None else np.squeeze(entry) for entry in entries]
    limits = real_array(entries, "each side of bounds").ravel()
    if limits.size not in (1, size):
        raise InputError(f"bounds has {limits.size} entries, but x0 has {size}")
    return np.broadcast_to(limits, size)
