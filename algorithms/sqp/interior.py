"""What a barrier's step and its line search hand to each other.

Each finite limit of a variable or of an inequality is a *side*, with a slack t > 0 and a dual
z > 0. With h(x) for the signed distances to those limits, the barrier problem is

    min f(x) − μ Σ log t   subject to   c(x) = 0,   h(x) − t = 0.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple, Self

import numpy as np

from algorithms.algebra.vectors import norm
from algorithms.sqp.point import Point
from algorithms.sqp.values import Estimate, Step, Thresholds
from problems.limits import Limits
from problems.problem import Array

_PULL = 1e-5  # of μ: a slope on each slack, so that the barrier alone cannot drive x to infinity


class Sides:
    """The bounds come first. x keeps to them, so as a rule their slacks are their distances."""

    def __init__(self, limits: Limits, row_weights: Array, margins: Array) -> None:
        """Each limit is moved outwards by its margin, so that the feasible set has an interior."""
        self.n, self.limits = limits.x_lower.size, limits
        self._row_weights, is_equality = row_weights, limits.c_lower == limits.c_upper
        lower = np.append(limits.x_lower, np.where(is_equality, -np.inf, limits.c_lower))
        upper = np.append(limits.x_upper, np.where(is_equality, np.inf, limits.c_upper))
        both = np.column_stack([lower - margins, upper + margins])
        self.places, is_upper = np.nonzero(np.isfinite(both))  # in x and c, end to end
        self.count, self.bounds = self.places.size, int(np.searchsorted(self.places, self.n))
        weights = np.append(np.ones(self.n), row_weights)[self.places]
        self.slopes = (1 - 2 * is_upper) * weights
        self.widths = (upper - lower)[self.places] * weights
        self._ends = both[self.places, is_upper]
        self.sizes = np.maximum(1, abs(self._ends) * weights)
        self.pulls = _PULL * (self.widths == np.inf)

    def distances(self, x: Array, rows: Array) -> Array:
        """h."""
        return self.slopes * (np.append(x, rows).take(self.places) - self._ends)

    def totals(self, values: Array) -> Array:
        """For each variable and row, the sum over its sides."""
        return np.bincount(self.places, values, self.n + self._row_weights.size)

    def mismatch(self, x: Array, rows: Array, slacks: Array, shortfalls: Any) -> "Mismatch":
        of_sides = self.distances(x, rows) - slacks
        of_sides[: self.bounds] = shortfalls  # the difference would be mostly rounding
        equalities = self.limits.equalities
        of_rows = np.zeros(rows.size)
        of_rows[equalities] = (rows - self.limits.c_lower)[equalities]
        return Mismatch(of_rows, of_sides, abs(of_rows) @ self._row_weights + abs(of_sides).sum())


class Mismatch(NamedTuple):
    rows: Array  # c of the equalities, and 0 for the other rows
    sides: Array  # h − t
    size: float  # θ, the weighted 1-norm of both


@dataclass(eq=False)
class PrimalDual:
    """An iterate of the barrier, or a direction from one."""

    x: Array  # it may pass a bound by its margin, and is evaluated on the bound then
    slacks: Array
    duals: Array
    multipliers: Array  # λ of the equalities, and 0 for the other rows
    shortfalls: Any = 0.0  # h − t of the bounds: 0, but for the first steps from a warm start


@dataclass(eq=False, kw_only=True)
class BarrierStep(Step):
    """Newton's step in all the variables. It has no range-space part."""

    sides: Sides
    barrier: float  # μ
    mismatch: Mismatch
    newton: PrimalDual
    for_mismatch: Callable[[Mismatch], PrimalDual]  # another, with the same factors
    to_boundary: float  # τ: the share of a slack or a dual that one step may use up

    @classmethod
    def at(cls, here: Point, thresholds: Thresholds, source: Estimate, **own: Any) -> Self:
        move, nothing = own["newton"].x, np.zeros(0)
        without_range = here, thresholds, np.zeros(move.size), 0.0, None, True, inf
        step = cls(*without_range, source, 1.0, move, norm(move), nothing, **own)
        step.direction = move
        return step

    @property
    def origin(self) -> PrimalDual:
        return self.here.interior

    def longest(self, values: Array, changes: Array) -> float:
        """The fraction-to-the-boundary rule."""
        return 1 / max(1.0, -(changes / values).min(initial=0) / self.to_boundary)

    def barrier_function(self, objective: float, slacks: Array, overshoot: Array) -> float:
        """φ. It goes on to first order within the margins, where f is not evaluated."""
        objective += self.here.dual_residual @ overshoot
        return objective + self.barrier * (self.sides.pulls @ slacks - np.log(slacks).sum())

    def slope(self) -> float:
        """Of φ."""
        forces = self.sides.pulls - 1 / self.origin.slacks
        return self.here.gradient @ self.newton.x + self.barrier * forces @ self.newton.slacks
