"""Bounds on the variables and on the rows: l ≤ x ≤ u and c_l ≤ c(x) ≤ c_u."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from problems.names import InputError
from problems.patterns import Submatrix

_Vector = NDArray[np.float64]

INFINITE = 1e20  # CUTEst and AMPL write a bound of this size for none
_PUSH = 0.01
_ROUNDING = 1e-14  # relative: a few dozen units in the last place


@dataclass(frozen=True, eq=False)
class Limits:
    """An absent bound is infinite. A row with equal limits is an equality."""

    x_lower: _Vector
    x_upper: _Vector
    c_lower: _Vector
    c_upper: _Vector

    @staticmethod
    def of(n: int, m: int, bounds: Any, row_bounds: Any) -> "Limits | None":
        """Each is a pair (lower, upper), or None. Returns None for c(x) = 0 with a free x."""
        x_lower, x_upper = checked_sides(bounds or (None, None), n, "bounds", "x")
        c_lower, c_upper = checked_sides(row_bounds or (0, 0), m, "row_bounds", "c")
        limits = Limits(x_lower, x_upper, c_lower, c_upper)
        return limits if limits.bounded.size or c_lower.any() or c_upper.any() else None

    @staticmethod
    def none(n: int, m: int) -> "Limits":
        return Limits(np.full(n, -np.inf), np.full(n, np.inf), np.zeros(m), np.zeros(m))

    @cached_property
    def equalities(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.c_lower == self.c_upper)

    @cached_property
    def inequalities(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.c_lower != self.c_upper)

    @cached_property
    def bounded(self) -> NDArray[np.intp]:
        return np.flatnonzero(np.isfinite(self.x_lower) | np.isfinite(self.x_upper))

    @cached_property
    def equality_rows(self) -> Submatrix:
        """Of a Jacobian."""
        return Submatrix(self.equalities, None)

    @cached_property
    def inequality_rows(self) -> Submatrix:
        return Submatrix(self.inequalities, None)

    def inside(self, x: _Vector) -> _Vector:
        """The nearest point within the bounds."""
        return np.minimum(np.maximum(x, self.x_lower), self.x_upper)

    def strictly_inside(self, x: _Vector, sizes: _Vector | float = 1.0) -> _Vector:
        """With each variable that is at a bound moved off it, as far as IPOPT would."""
        push = _PUSH * np.minimum(np.maximum(sizes, abs(x)), self.x_upper - self.x_lower)
        return x + push * (x <= self.x_lower) - push * (x >= self.x_upper)

    def excess(self, rows: _Vector) -> _Vector:
        """How far each row is above its upper limit; negative below its lower one."""
        return rows - np.minimum(np.maximum(rows, self.c_lower), self.c_upper)

    def inward(self, x: _Vector, lengths: _Vector) -> _Vector:
        """Steps of these lengths that stay inside: turned round where they must, or else cut."""
        ahead = np.where(lengths > 0, self.x_upper - x, x - self.x_lower)
        behind = np.where(lengths > 0, x - self.x_lower, self.x_upper - x)
        is_turned = (ahead < abs(lengths)) & (behind > ahead)
        sizes = np.minimum(abs(lengths), np.where(is_turned, behind, ahead))
        return np.where(is_turned, -1, 1) * np.sign(lengths) * sizes

    def reordered(self, variables: Any, rows: Any) -> "Limits":
        x_sides = self.x_lower[variables], self.x_upper[variables]
        return Limits(*x_sides, self.c_lower[rows], self.c_upper[rows])


def have_room(lower: _Vector, upper: _Vector) -> NDArray[np.bool_]:
    """False where bounds fix a variable: they are equal, or are so but for rounding."""
    return upper - lower >= _ROUNDING * np.minimum(abs(lower), abs(upper)).clip(1e-300)


def checked_sides(pair: Any, size: int, what: str, symbol: str) -> tuple[_Vector, _Vector]:
    """The lower and the upper side, each from None, a number or `size` of either."""
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError(f"{what} must be a pair (lower, upper)")
    lower, upper = (_side(pair[k], sign * np.inf, size, what) for k, sign in enumerate((-1, 1)))
    refuse_crossed(lower, upper, lambda place: f"{symbol}[{place}]")
    return lower, upper


def refuse_crossed(lower: _Vector, upper: _Vector, name_of: Any) -> None:
    for place in np.flatnonzero(~(lower <= upper) | (lower == np.inf) | (upper == -np.inf))[:1]:
        low, high = lower[place], upper[place]
        if low > high:
            raise InputError(
                f"the lower bound of {name_of(place)}, {low:g}, is above its upper bound, {high:g}"
            )
        raise InputError(
            f"no number lies between the bounds of {name_of(place)}, {low:g} and {high:g}"
        )


def _side(given: Any, absent: float, size: int, what: str) -> _Vector:
    try:
        entries = np.asarray(absent if given is None else given)
        if entries.dtype == object:
            entries = np.array([absent if each is None else each for each in entries.ravel()])
        side = entries.astype(float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"each side of {what} must hold numbers") from None
    if side.size not in (1, size):
        raise InputError(f"a side of {what} has {side.size} entries, and not 1 or {size}")
    return np.where(side * np.sign(absent) >= INFINITE, absent, np.broadcast_to(side, size))
