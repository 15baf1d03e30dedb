"""The referee's test, applied to the evaluations that the loop already has."""

from collections.abc import Sequence
from math import inf

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.algebra.vectors import epsilon
from algorithms.solver import Status
from algorithms.sqp.point import Halt, Point
from problems.kkt import Conditions
from problems.limits import Limits
from problems.problem import Array
from problems.referee import max_norm

_HUGE = 1e20  # IPOPT's size of a diverging iterate
_STILL_STEPS = 4  # in a row within the tolerance of each other: x has settled
_CLOSE_POWER = 0.25  # from an error of tol to this power, one more step may well pass
_LEAST_REFINEMENT = 4  # the factor by which old factors must cut the error each time, to pay
_TERM_ROUNDINGS = 100  # units in the last place that evaluating a constraint may lose


class Termination:
    """`scale_aware` shrinks the test's floor of 1 to the size of a derivative at the start."""

    def __init__(self, start: Point, tol: float, scale_aware: bool) -> None:
        self._tol, self._scale_aware = tol, scale_aware
        self._gradient_floor: float = 1.0
        self._row_floors: Array | float = 1.0
        self._unscaled_rows: Array | None = None  # those with no slope at the start
        self._lowest_objective = -_HUGE * max(1, abs(start.objective))
        self._largest_size = _HUGE * max(1, max_norm(start.x))
        self._first_objective = start.objective
        if scale_aware:
            self._gradient_floor = min(1.0, start.gradient_size) or 1.0
            self._row_floors = np.minimum(1.0, start.row_norms)
            is_flat = abs(start.jacobian) @ np.ones(start.x.size) == 0
            self._unscaled_rows = is_flat if is_flat.any() else None

    def violation(self, point: Point, strict: bool = True) -> float:
        """‖c‖∞, in tolerances."""
        floors = self._row_floors if strict else 1.0
        if strict and self._unscaled_rows is not None:
            floors = np.where(self._unscaled_rows, np.minimum(1.0, point.row_norms), floors)
        return max_norm(point.constraints / floors) / self._tol

    def is_feasible(self, point: Point, strict: bool = True) -> bool:
        return self.violation(point, strict) <= 1

    def certificate(self, point: Point, strict: bool = True) -> Array | None:
        """Multipliers with which the point passes, if there are any."""
        if not self.is_feasible(point, strict):
            return None
        bound = self._dual_bound(point, strict)
        if point.dual_error <= bound:
            return point.multipliers
        if point.limits:
            return None if strict else _by_the_referee(point, point.limits, bound)
        # For t in the null space and any λ, |tᵀg| = |tᵀ(g + Aλ)| ≤ ‖t‖₁‖g + Aλ‖∞.
        tangent = point.basis.expand(point.reduced_gradient)
        if point.reduced_gradient @ point.reduced_gradient > bound * abs(tangent).sum():
            return None
        try:
            fitted = point.basis.least_squares_multipliers(point.gradient)
        except Singular:
            return None
        return fitted if max_norm(point.lagrangian_gradient(fitted)) <= bound else None

    def passes(self, point: Point) -> bool:
        return self.certificate(point) is not None

    def certificate_along(self, path: Sequence[Array], point: Point) -> Array | None:
        """The same, for the end of a path of iterates."""
        return self.certificate(point, strict=not self._has_settled(path))

    def _has_settled(self, path: Sequence[Array]) -> bool:
        """Whether x has stopped moving, so that a scale-aware stop asks for too much.

        From a start at the solution, the gradient that sets the scale is only noise.
        """
        if not self._scale_aware or len(path) <= _STILL_STEPS:
            return False
        reach = self._tol * (1 + abs(path[-1]))
        return all(
            (abs(path[-1] - path[-1 - k]) <= reach).all() for k in range(1, _STILL_STEPS + 1)
        )

    def passes_on_old_factors(self, here: Point, there: Point) -> bool:
        """Whether refining λ with the last point's factors shows that `there` is a solution.

        Tried only where a factorization is dear, and the last point was already close.
        """
        is_close = here.dual_error <= self._dual_bound(here) / self._tol ** (1 - _CLOSE_POWER)
        if (
            there.limits
            or isinstance(there.jacobian, np.ndarray)
            or not (is_close and self.is_feasible(there))
        ):
            return False
        multipliers, bound, error = here.multipliers, self._dual_bound(there), inf
        while True:
            residual = there.lagrangian_gradient(multipliers)
            error, previous = max_norm(residual), error
            if error <= bound:
                there.borrow_basis(here.basis, multipliers, residual)
                return True
            if not error < previous / _LEAST_REFINEMENT:
                return False
            multipliers = multipliers + here.basis.multipliers(residual)

    def _dual_bound(self, point: Point, strict: bool = True) -> float:
        return self._tol * max(self._gradient_floor if strict else 1.0, point.gradient_size)

    def check_bounded(self, point: Point) -> None:
        size = max_norm(point.x)
        if not (point.objective < self._lowest_objective or size > self._largest_size):
            return
        # Far out, c cannot be evaluated more accurately than the rounding error of its terms.
        rounding = _TERM_ROUNDINGS * epsilon(point.x) * (abs(point.jacobian) @ abs(point.x))
        is_feasible = (abs(point.constraints) <= self._tol + rounding).all()
        if is_feasible and point.objective < self._first_objective:
            message = f"f = {float(point.objective):.3g} at a feasible x of size {float(size):.3g}"
            raise Halt(Status.UNBOUNDED, message)
        if size > _HUGE * self._largest_size:
            raise Halt(Status.STALLED, "the iterates diverge")


def _by_the_referee(point: Point, limits: Limits, bound: float) -> Array | None:
    """A point's own error counts only the limits that are truly active, which asks for more."""
    conditions = Conditions.at(limits, point.x, point.rows, point.gradient, point.jacobian)
    fitted = conditions.fitted(bound, point.multipliers)
    return fitted if max(conditions.errors(fitted)) <= bound else None
