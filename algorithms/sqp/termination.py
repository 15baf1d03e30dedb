"""When a run ends: the referee's test, on the evaluations that the loop already has."""

from math import inf

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.algebra.vectors import epsilon
from algorithms.solver import Status
from algorithms.sqp.point import Halt, Point
from algorithms.sqp.values import Move
from problems.kkt import Conditions
from problems.limits import Limits
from problems.problem import Array, Problem
from problems.referee import judge_evaluation, max_norm
from problems.relative_test import LENIENCY
from problems.units import Evaluation, Units

# In a model that needs scaling, the absolute tolerance says nothing of the accuracy that its user
# expects. So a point that passes is refined until its relative error is this share of tol.
REFINEMENT = 1e-5
_STAGNATION, _PATIENCE = 8, 25  # iterations that do not halve that error: new units; the end
_GAIN = 1e-3  # of f, that shows a refinement to be under way all the same
_STILL = 1e-10  # a step this short, relative to 1 + |x|, leaves nothing to refine
_ROW_SHARE = 1e-3  # of tol: what a scaled row may be violated by, and count as met
_LARGE_MULTIPLIERS = 100  # of `multiplier_ratio`, from where their terms could hide an error

_BEFORE_A_FIT = 4  # points that were close enough to show to the referee

_HUGE = 1e20  # IPOPT's size of a diverging iterate
_FAR = 1e11  # the same for a run that is stuck, if both x and f have grown so much
_CLOSE_POWER = 0.25  # from an error of tol to this power, one more step may well pass
_LEAST_REFINEMENT = 4  # the factor by which old factors must cut the error each time, to pay
_TERM_ROUNDINGS = 100  # units in the last place that evaluating a constraint may lose


class Termination:
    def __init__(self, problem: Problem, start: Point, sizes: Units | None, tol: float) -> None:
        """`sizes` are the `typical_sizes`; None on mpmath numbers, where the test is absolute."""
        self._problem, self._sizes, self._tol = problem, sizes, tol
        at = start.original
        self._first_objective, self._first_size = at.objective, max(1, max_norm(at.x))
        self._judged: tuple[Point | None, Array | None, float] = None, None, inf
        self._idle, self._to_beat, self._close_points = 0, inf, 0
        self._lowest = inf  # of f, since a point first passed
        self.solution: tuple[Array, Array] | None = None  # x and λ of the last point that passed
        self.adopt_units(start)

    def adopt_units(self, here: Point) -> None:
        """Find what each row may be violated by, in the units of this point."""
        self._measured: tuple[Array | None, float] = None, inf  # the last c, and its violation
        self._row_tolerances: Array | float = self._tol
        if self._sizes is not None:
            rows = np.where(self._sizes.rows > 0, self._sizes.rows, 1)
            self._row_tolerances = self._tol * np.minimum(1, LENIENCY * rows)
        if here.units:  # the absolute tolerance may be below what the arithmetic gives
            rounding = _TERM_ROUNDINGS * epsilon(here.x) * (abs(here.jacobian) @ (1 + abs(here.x)))
            self._row_tolerances = np.minimum(
                self._tol / here.units.rows, self._tol * _ROW_SHARE
            ).clip(rounding)

    def violation(self, point: Point) -> float:
        """‖c‖∞, in tolerances."""
        if self._measured[0] is not (constraints := point.constraints):
            self._measured = constraints, max_norm(constraints / self._row_tolerances)
        return self._measured[1]

    def is_feasible(self, point: Point) -> bool:
        return self.violation(point) <= 1

    def certificate(self, point: Point) -> Array | None:
        """Multipliers, in the user's units, with which the point passes; if there are any."""
        if self._judged[0] is not point:
            multipliers, error = self._own_multipliers(point), 0.0
            if multipliers is not None and self._sizes is not None:
                multipliers, error = self._by_the_referee(point, multipliers, self._may_fit(point))
            self._judged = point, multipliers, error
        return self._judged[1]

    def _may_fit(self, point: Point) -> bool:
        """On a large problem, the referee's fit of λ costs more than several iterations."""
        self._close_points += 1
        is_cheap = isinstance(point.jacobian, np.ndarray) or self._close_points > _BEFORE_A_FIT
        return is_cheap and not point.interior

    def accepts_stall(self, point: Point) -> bool:
        """Whether a point from which there is no way on passes, if the referee fits its own λ."""
        multipliers = self.certificate(point)
        if multipliers is None and self._sizes is not None:
            multipliers = self._by_the_referee(point, point.multipliers, may_fit=True)[0]
        if multipliers is not None:
            self.solution = point.original.x, multipliers
        return multipliers is not None

    def passes(self, point: Point) -> bool:
        """Whether it passes, and needs no refinement."""
        if self.certificate(point) is None:
            return False
        return point.units is None or self._judged[2] <= REFINEMENT * self._tol

    def is_final(self, point: Point, last_x: Array) -> bool:
        """To be asked once of each iterate, with the one before it in the user's units."""
        self._idle += self.solution is not None
        if self.solution is not None and self.is_feasible(point):
            # Along a narrow valley the error need not fall, and yet f does.
            objective = point.objective * (point.units.objective if point.units else 1)
            if objective < self._lowest - _GAIN * abs(objective):
                self._idle, self._lowest = 0, objective
        if (multipliers := self.certificate(point)) is None:
            if self._idle > 2 * _PATIENCE:
                raise Halt(Status.STALLED, "the refinement of a solution has gone astray")
            self.check_bounded(point)
            return False
        self.solution = point.original.x, multipliers
        if (error := self._judged[2]) < self._to_beat:
            self._to_beat, self._idle = error / 2, 0
        if point.units is None or self.passes(point) or self._idle >= _PATIENCE:
            return True
        return max_norm((point.x - last_x / point.units.x) / (1 + abs(point.x))) <= _STILL

    @property
    def stagnates(self) -> bool:
        return self._idle == _STAGNATION

    def reject_solution(self) -> None:
        """It was a saddle point."""
        self.solution, self._idle, self._to_beat = None, 0, inf

    def _own_multipliers(self, point: Point) -> Array | None:
        """A quick look, which spares the referee most points. None if the point cannot pass."""
        if point.units:
            is_feasible = max_norm(point.original_constraints) <= self._tol
            is_close = point.dual_error <= self._tol**0.5 * max(1, point.gradient_size)
            return (
                point.multipliers
                if is_feasible and (is_close or point.stationarity <= self._tol)
                else None
            )
        if not max_norm(point.constraints) <= self._tol:
            return None
        bound = self._dual_bound(point)
        if point.dual_error <= bound:
            return point.multipliers
        if point.limits:
            return None
        # For t in the null space and any λ, |tᵀg| = |tᵀ(g + Aλ)| ≤ ‖t‖₁‖g + Aλ‖∞.
        tangent = point.basis.expand(point.reduced_gradient)
        if point.reduced_gradient @ point.reduced_gradient > bound * abs(tangent).sum():
            return None
        try:
            fitted = point.basis.least_squares_multipliers(point.gradient)
        except Singular:
            return None
        return fitted if max_norm(point.lagrangian_gradient(fitted)) <= bound else None

    def _by_the_referee(
        self, point: Point, multipliers: Array, may_fit: bool
    ) -> tuple[Array | None, float]:
        """The multipliers with which it passes, or None; and the error that is left to refine."""
        units, at = point.units, point.original
        multipliers = units.original_multipliers(multipliers) if units else multipliers
        verdict = judge_evaluation(self._problem, at, multipliers, self._tol, self._sizes, may_fit)
        if not verdict.solved or verdict.multipliers is None:
            return None, inf
        is_doubtful = units is not None and verdict.multiplier_ratio > _LARGE_MULTIPLIERS
        if is_doubtful and self._normwise_error(at, verdict.multipliers) > self._tol / LENIENCY:
            return None, inf
        own_error = point.dual_error / max(1, point.gradient_size) / LENIENCY
        return verdict.multipliers, max(verdict.relative_error, own_error)

    def _normwise_error(self, at: Evaluation, multipliers: Array) -> float:
        """That of the absolute test, in variables of the size 1 and with ‖g‖∞ = 1."""
        assert self._sizes
        units = Units(np.maximum(abs(at.x), self._sizes.x), np.ones(at.rows.size), 1.0)
        limits = units.of_limits(self._problem.limits) or Limits.none(at.x.size, at.rows.size)
        x, _, rows, gradient, jacobian = units.of_evaluation(at)
        errors = Conditions.at(limits, x, rows, gradient, jacobian).errors(multipliers)
        return max(errors) / max_norm(gradient)

    def passes_on_old_factors(self, move: Move) -> bool:
        """Whether refining λ with the last point's factors shows that the new one is a solution.

        Tried only where a factorization is dear, and the last point was already close.
        """
        here, there, active = move.here, move.there, move.step.active
        if isinstance(there.jacobian, np.ndarray) or (there.limits and not active):
            return False
        is_close = here.dual_error <= self._dual_bound(here) / self._tol ** (1 - _CLOSE_POWER)
        if not (is_close and self.is_feasible(there)):
            return False
        multipliers, at_bounds = move.step.multipliers.copy(), active.at_bounds if active else 0.0
        equalities = there.limits.equalities if there.limits else slice(None)
        bound, error = self._dual_bound(there) * (REFINEMENT * LENIENCY if there.units else 1), inf
        while True:
            slopes = there.lagrangian_gradient(multipliers)
            error, previous = max_norm(residual := slopes + at_bounds), error
            if error <= bound:
                there.borrow_basis(here.basis, multipliers, slopes, residual)
                if not (passes := self.passes(there)):
                    self._judged = None, None, inf  # it gets a basis of its own, and another λ
                    del there.dual_error
                return passes
            if not error < previous / _LEAST_REFINEMENT:
                return False
            multipliers[equalities] += here.basis.multipliers(residual)

    def _dual_bound(self, point: Point) -> float:
        return self._tol * max(1.0, point.gradient_size)

    def check_bounded(self, point: Point, is_stuck: bool = False) -> None:
        """A run that is stuck far out may be kept from diverging by rounding errors alone."""
        x, objective = point.x, point.objective
        if point.units:
            x, objective = x * point.units.x, objective * point.units.objective
        growth = max_norm(x) / self._first_size
        fall = -objective / max(1, abs(self._first_objective))
        if not (max(growth, fall) > _HUGE or (is_stuck and min(growth, fall) > _FAR)):
            return
        # Far out, c cannot be evaluated more accurately than the rounding error of its terms.
        accuracy = epsilon(x) ** 0.5 if is_stuck else _TERM_ROUNDINGS * epsilon(x)
        rounding = accuracy * (abs(point.jacobian) @ abs(point.x))
        is_feasible = (abs(point.constraints) <= self._row_tolerances + rounding).all()
        if is_feasible and objective < self._first_objective:
            message = f"f = {float(objective):.3g} at a feasible x of size {float(max_norm(x)):.3g}"
            raise Halt(Status.UNBOUNDED, message)
        if growth > _HUGE**2:
            raise Halt(Status.STALLED, "the iterates diverge")
