"""When the units of the start turn out to be wrong, and which to take instead."""

from dataclasses import replace
from math import inf

import numpy as np

from algorithms.algebra.vectors import is_finite
from algorithms.scaling import equilibrating_factors, factors_by_curvature, in_powers_of_two
from algorithms.sqp.evaluator import Evaluator
from algorithms.sqp.point import Point, lagrangian_gradient
from algorithms.sqp.values import Iteration
from problems.problem import Array
from problems.sizes import function_sizes
from problems.units import Evaluation, Units

_SLOW = 50  # iterations, after which the units are looked at; and again at each doubling
_TINY_ALPHA = 1e-4
_SMALL_MODEL = 50  # variables. In a larger one, slowness is as a rule no matter of units.
_NEARLY_STATIONARY = 1e-5
# The spread of the new factors that is worth what the matrices have learned.
_WORTH_IF_SCALED, _WORTH_IF_NOT, _WORTH_FOR_RANK = 2**4, 2**8, 2**16
_CUTS_AT_THE_EDGE = 2.9  # steps that an undefined trial has shortened: three, if in a row
_MEMORY = 0.99  # of that count, from one iteration to the next
_LARGE_SHARE = 0.3  # of its gap to the edge: a variable that moves so far has another curvature
_TOO_SMALL, _TOO_LARGE = 16, 2**16  # by these factors, a size may be to blame for a failure
_MOST_SURPRISES = 2  # failures, and tiny steps, that each earn new units


class Rescaling:
    """Each method that proposes units returns None if the present ones are to stay."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._due = evaluator, _SLOW
        self._failures_left = self._tiny_steps_left = _MOST_SURPRISES
        self._cuts, self._undefined_at = 0.0, evaluator.undefined_at
        self.is_along_the_edge = self._was_tiny = False

    def note(self, iteration: Iteration) -> None:
        evaluator, move = self._evaluator, iteration.move
        was_cut = (
            evaluator.undefined_at is not None and evaluator.undefined_at is not self._undefined_at
        )
        self._cuts, self._undefined_at = _MEMORY * self._cuts + was_cut, evaluator.undefined_at
        self._was_tiny = move is not None and move.alpha < _TINY_ALPHA
        if evaluator.edge_gaps is not None:
            is_far = abs(iteration.there.x - iteration.here.x) > _LARGE_SHARE * evaluator.edge_gaps
            self.is_along_the_edge = was_cut or bool(is_far.any())
        elif self._cuts > _CUTS_AT_THE_EDGE:
            self._meet_the_edge()

    def before_step(self, here: Point, k: int, stagnates: bool) -> Units | None:
        """`stagnates` is of the refinement of a point that has passed."""
        if self.is_along_the_edge:
            return self._by_curvature(here, worth=0)
        is_due = k >= self._due
        self._due *= 2 if is_due else 1
        if here.units is None:
            is_suspect = here.x.size <= _SMALL_MODEL or here.stationarity < _NEARLY_STATIONARY
            return self._by_curvature(here, _WORTH_IF_NOT) if is_due and is_suspect else None
        if self._was_tiny and self._tiny_steps_left:
            self._tiny_steps_left, is_due = self._tiny_steps_left - 1, True
        return self._by_curvature(here, _WORTH_IF_SCALED) if is_due or stagnates else None

    def for_rank(self, here: Point) -> Units | None:
        """Columns of very different sizes make a regular Jacobian look singular."""
        factors = equilibrating_factors(_as_seen(here))
        is_worthwhile = factors.max() > _WORTH_FOR_RANK * factors.min()
        return self._units(here, factors) if is_worthwhile else None

    def after_failure(self, here: Point, is_feasible: bool) -> Units | None:
        if not self._failures_left:
            return None
        self._failures_left -= 1
        # A tiny start may have stood for 0, and a variable may never have come near its size.
        plain = self._to_plain_sizes(here)
        if not is_feasible and (plain.max() > _TOO_SMALL or plain.min() < 1 / _TOO_LARGE):
            return self._units(here, plain)
        if self._evaluator.undefined_at is not None:
            self._meet_the_edge()
        elif not is_feasible:
            return None
        return self._by_curvature(here, worth=0)

    def _to_plain_sizes(self, here: Point) -> Array:
        """The factors to max(1, |x|) in the user's units, where no range or user says otherwise."""
        if here.units is None:
            return np.ones(here.x.size)
        factors, given = (
            np.maximum(1 / here.units.x, abs(here.x)),
            self._evaluator.problem.given_sizes,
        )
        if here.limits:
            factors = np.minimum(factors, here.limits.x_upper - here.limits.x_lower)
        return np.where(given.x > 0, 1, factors) if given else factors

    def _meet_the_edge(self) -> None:
        if self._evaluator.edge_gaps is None:
            self._evaluator.edge_gaps = np.full(self._evaluator.problem.n, inf)
        self.is_along_the_edge = True

    def _by_curvature(self, here: Point, worth: float) -> Units | None:
        evaluator = self._evaluator

        def slope_change(move: Array) -> Array:
            for signed in (move, -move):
                x = here.x + (here.limits.inward(here.x, signed) if here.limits else signed)
                moved = lagrangian_gradient(*evaluator.derivatives(x), here.multipliers)
                if is_finite(change := moved - here.dual_residual):
                    break
            return change

        reach = 1 + abs(here.x)
        if evaluator.edge_gaps is not None:  # an edge that is not known yet is most likely at 0
            reach = np.minimum(evaluator.edge_gaps, np.where(here.x != 0, abs(here.x), 1))
        factors, objective = factors_by_curvature(_as_seen(here), slope_change, reach)
        if not factors.max() > worth * factors.min():
            return None
        return self._units(here, factors, objective * (here.units.objective if here.units else 1))

    def _units(self, here: Point, factors: Array, objective: float | None = None) -> Units:
        evaluator = self._evaluator
        sizes = function_sizes(evaluator.problem, here.original, evaluator.original(factors))
        return in_powers_of_two(replace(sizes, objective=objective or sizes.objective))


def _as_seen(here: Point) -> Evaluation:
    return Evaluation(here.x, here.objective, here.residual, here.gradient, here.jacobian)
