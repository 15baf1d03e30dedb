"""Newton's method in all the variables, along paths that bend away from the domain's edge.

A reduced method measures its steps in the user's units. At the edge of a logarithm's domain, or
with variables of very different sizes, those say nothing about how far each variable may go.
"""

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.algebra.vectors import DOUBLE_EPSILON, is_finite, norm
from algorithms.parts.globalization.scaled_model import (
    MOST_IN_FULL,
    NewtonStep,
    newton_step,
)
from algorithms.sqp.evaluator import Evaluator
from algorithms.sqp.point import Point
from problems.least_squares import scaled_columns, shortest_solution
from problems.problem import Array
from problems.referee import max_norm

_MOST_STEPS = 150
_MOST_IDLE_STEPS = 12  # in a row, that set no new low of σ and gain next to nothing
_MOST_CUTS = 30
_BISECTIONS = 30
_LARGEST_FALL = 1e-8  # of the gap to an edge, in one step
_INFLATION = 1e3
_ETA = 1e-4
_MARGIN = 1.5  # of a weight over |λ_i|


def is_flattered_by_units(here: Point, tol: float) -> bool:
    """Whether the point passes only because a very small variable has made ‖g‖∞ very large."""
    sizes = np.minimum(abs(here.x), 1)
    if limits := here.limits:  # at a bound, the residual is that bound's multiplier
        sizes = np.minimum(sizes, np.minimum(here.x - limits.x_lower, limits.x_upper - here.x))
    scale = max(1.0, max_norm(here.gradient * np.minimum(abs(here.x), 1)))
    is_inflated = here.gradient_size > _INFLATION * scale
    return bool(is_inflated and max_norm(here.dual_residual * sizes) > 10 * tol * scale)


class LastResort:
    """Consecutive steps, from one start."""

    def __init__(self, evaluator: Evaluator, start: Point) -> None:
        self._evaluator, self._multipliers = evaluator, start.multipliers
        self._weights, self._gaps = np.zeros(start.residual.size), np.full(start.x.size, np.inf)
        self._steps_left, self._idle, self._least_sigma = _MOST_STEPS, 0, np.inf

    @staticmethod
    def suits(here: Point) -> bool:
        return here.x.dtype == float and (here.x.size <= MOST_IN_FULL or not here.limits)

    def step(self, here: Point) -> Point | None:
        """None once it gets no further."""
        self._idle = 0 if here.sigma < 0.9 * self._least_sigma else self._idle + 1
        self._least_sigma = min(self._least_sigma, here.sigma)
        self._steps_left -= 1
        if self._steps_left < 0 or self._idle > _MOST_IDLE_STEPS:
            return None
        try:
            step = newton_step(self._evaluator, here, self._multipliers, self._gaps)
        except (Singular, np.linalg.LinAlgError):
            return None
        return self._search(here, step) if is_finite(step.move) else None

    def _search(self, here: Point, step: NewtonStep) -> Point | None:
        evaluator, move = self._evaluator, step.move
        weights = _MARGIN * abs(step.multipliers) + 1e-6 * here.gradient_size / here.row_norms
        self._weights = weights = np.maximum(weights, (weights + self._weights) / 2)
        violation = weights @ abs(here.residual)
        start, slope = here.objective + violation, min(here.gradient @ move - violation, 0)
        terms = abs(start) + weights @ (abs(here.jacobian) @ abs(here.x))
        rounding = 10 * DOUBLE_EPSILON * terms + evaluator.noise
        alpha = min(1.0, 2 * (1 + max_norm(here.x)) / max_norm(move))
        gaps = self._gaps_along(here.x, alpha * move)
        for _ in range(_MOST_CUTS):
            x = evaluator.inside(here.x + _bent(alpha * move, gaps))
            for is_corrected in (False, True):
                objective, residual = evaluator.values(x)
                merit = objective + weights @ abs(residual)
                is_low = -np.inf < merit <= start + _ETA * alpha * slope + rounding
                if is_low and (there := evaluator.point(x, objective, residual)):
                    self._multipliers = step.multipliers
                    self._gaps = np.maximum(gaps - abs(x - here.x), _LARGEST_FALL * gaps)
                    self._idle *= not merit < start - 1e-4 * abs(start) - rounding
                    return there
                if is_corrected or not 0 < norm(residual) < np.inf:
                    break
                x = evaluator.inside(x + _correction(here, step, residual))
            alpha /= 2
        return None

    def _gaps_along(self, x: Array, move: Array) -> Array:
        """How far each variable can go its way before a function is undefined. As a rule, ∞."""
        gaps, to_zero = np.full(x.size, np.inf), np.where(x * move < 0, abs(x), np.inf)
        if self._is_defined(x + move):
            return gaps
        if x.size > MOST_IN_FULL:  # too many to try each: those that change sign are suspected
            return np.where(abs(move) >= to_zero, to_zero, np.inf)
        for index, way in enumerate(np.diag(np.sign(move))):
            near, far = 0.0, abs(move[index])
            if self._is_defined(x + far * way):
                continue
            if far >= to_zero[index] and self._is_defined(x + (1 - 1e-12) * to_zero[index] * way):
                near = to_zero[index]
                if not self._is_defined(x + min(far, 1.001 * near) * way):
                    gaps[index] = near
                    continue
            for _ in range(_BISECTIONS):
                middle = (near + far) / 2
                near, far = (middle, far) if self._is_defined(x + middle * way) else (near, middle)
            gaps[index] = near or far
        return gaps

    def _is_defined(self, x: Array) -> bool:
        objective, residual = self._evaluator.values(x)
        return bool(abs(objective) < np.inf) and is_finite(residual)


def _bent(move: Array, gaps: Array) -> Array:
    """Each gap shrinks by a factor, not by an amount. For x·log x, that step is exact."""
    fall = np.minimum(-np.expm1(-abs(move) / gaps), 1 - _LARGEST_FALL)
    return np.where(gaps < np.inf, np.sign(move) * gaps * fall, move)


def _correction(here: Point, step: NewtonStep, residual: Array) -> Array:
    rows = np.flatnonzero((residual != 0) | (step.multipliers != 0))
    block = scaled_columns(here.jacobian[rows], step.scales)
    return step.scales * shortest_solution(block, -residual[rows])
