"""Levenberg–Marquardt steps on ‖c‖₂, which stay inside the bounds."""

from math import inf
from typing import NamedTuple

import numpy as np

from algorithms.algebra.dense import Cholesky, Singular
from algorithms.algebra.regularized import LeastSquares, least_squares
from algorithms.algebra.vectors import norm
from algorithms.sqp.context import RunContext
from algorithms.sqp.point import Point
from problems.problem import Array
from problems.units import scaled_matrix

_NEGLIGIBLE_GAIN = 1e-10  # relative to ‖c‖
# The usual rule for the damping δ (Nocedal and Wright, §10.3), in shares of the predicted gain.
_ENOUGH_GAIN, _POOR_GAIN, _GOOD_GAIN = 1e-3, 0.25, 0.75
_RISE, _FALL = 4, 10
_FIRST_DAMPING = 1e-2  # of ‖c‖²/(1 + ‖x‖)², with which no step exceeds 5·(1 + ‖x‖)
_LEAST_DAMPING = 1e-20  # of ‖c‖²
_MOST_TRIALS = 60
_MOST_CORRECTIONS = 3
_TO_BOUNDARY = 0.99  # of its gap to a bound, that a variable may cover in one step
_MOST_PASSES = 4  # each adds the inequalities that the last one's step would violate


class _Trial(NamedTuple):
    x: Array
    objective: float
    residual: Array
    violation: float  # infinite where f is not finite


class LevenbergMarquardt:
    """Consecutive steps, from one start."""

    def __init__(self, run: RunContext, start: Point) -> None:
        self._run = run
        self._damping = float(_FIRST_DAMPING * norm(start.residual) ** 2 / (1 + norm(start.x)) ** 2)
        self._last: tuple[Array, Array] | None = None  # x and Ac, a step ago

    def step(self, here: Point) -> Point | None:
        """None at a stationary point of ‖c‖."""
        violation, has_failed, there = norm(here.residual), False, None
        for _ in range(_MOST_TRIALS):
            try:
                model = _Model(self._run, here, self._damping)
            except Singular:
                self._damping, has_failed = _FALL * self._damping, True
                continue
            predicted = violation - norm(model.planned)
            if abs(predicted) <= _NEGLIGIBLE_GAIN * violation:
                if has_failed or self._damping < _LEAST_DAMPING * violation**2:
                    break
                self._damping /= _FALL**3
                continue
            gain = -inf
            if predicted > 0:  # else the bounds have cut the step too much
                trial = self._corrected(here, model, violation - _GOOD_GAIN * predicted)
                gain = violation - trial.violation
            if gain > _ENOUGH_GAIN * abs(predicted):
                if not (gain > _GOOD_GAIN * predicted and gain > violation / 2):
                    trial = self._conjugate(here, trial)
                there = self._run.evaluator.point(trial.x, trial.objective, trial.residual)
            if there is None or gain < _POOR_GAIN * predicted:
                self._damping, has_failed = _RISE * self._damping, True
                if there is None and predicted > 0:
                    # Below this, δ is negligible beside the model's own curvature along the step.
                    felt = predicted * violation / norm(model.move) ** 2 / _FALL
                    self._damping = max(self._damping, float(felt))
            elif gain > _GOOD_GAIN * predicted:
                self._damping /= _FALL
            if there:
                break
        self._last = here.x, here.residual @ here.jacobian
        return there

    def _corrected(self, here: Point, model: "_Model", goal: float) -> _Trial:
        """The step, with second-order corrections for as long as they gain and it needs them."""
        trial = self._trial(here.x + model.move)
        for _ in range(_MOST_CORRECTIONS):
            if not goal < trial.violation < inf:
                break
            better = self._trial(here.x + model.corrected(trial.x - here.x, trial.residual))
            if not better.violation < trial.violation:
                break
            trial = better
        return trial

    def _conjugate(self, here: Point, trial: _Trial) -> _Trial:
        """Minimize a model of ½‖c‖² over this step and the last, if that does better.

        Gauss–Newton leaves out Σ c_i∇²c_i, and where that is large it zigzags like steepest
        descent. The change in the gradient Ac holds that term.
        """
        if self._last is None:
            return trial
        (last_x, last_slope), slope = self._last, here.residual @ here.jacobian
        span = np.array([trial.x - here.x, last_x - here.x], dtype=float)
        slopes = span @ slope.astype(float)
        across, along_last = span @ (last_slope - slope).astype(float)
        along = float(trial.violation**2 - norm(here.residual) ** 2) - 2 * slopes[0]
        try:
            model = Cholesky(np.array([[along, across], [across, along_last]]))
        except Singular:
            return trial
        other = self._trial(here.x + model.solve(-slopes) @ span)
        return other if other.violation < trial.violation else trial

    def _trial(self, x: Array) -> _Trial:
        x = self._run.evaluator.inside(x)
        objective, residual = self._run.evaluator.values(x)
        if not abs(objective) + norm(residual) < inf:
            self._run.evaluator.undefined_at = x
            return _Trial(x, objective, residual, inf)
        return _Trial(x, objective, residual, norm(residual))


class _Model:
    """min ‖c + Aᵀv‖² + δ‖v‖² + Σ |(Ac)_j|·v_j²/gap_j, for the rows that are or would be violated.

    gap_j is to the bound that descent would take x_j to. That term is the affine scaling of Coleman
    and Li (1996). It keeps x off its bounds, on which products of variables lose their slopes.
    """

    def __init__(self, run: RunContext, here: Point, damping: float) -> None:
        self._here, self._damping = here, damping
        self._scales: Array | float = 1.0
        if not (limits := here.limits):
            self._solver: LeastSquares = least_squares(here.jacobian, run.saddles)
            self.move = self._solver.damped(here.residual, damping)
            self.planned = here.residual + here.jacobian @ self.move
            return
        self._room = (
            _TO_BOUNDARY * (limits.x_lower - here.x),
            _TO_BOUNDARY * (limits.x_upper - here.x),
        )
        slopes = here.residual @ here.jacobian
        gaps = np.where(slopes > 0, here.x - limits.x_lower, limits.x_upper - here.x)
        self._scales = scales = (
            1 + np.where(slopes != 0, abs(slopes) / (damping * gaps), 0)
        ) ** -0.5
        is_used, residual = (here.residual != 0) | (limits.c_lower == limits.c_upper), here.residual
        for _ in range(_MOST_PASSES):
            self._solver = least_squares(scaled_matrix(here.jacobian, is_used, scales), run.saddles)
            self.move = self._moved(0.0, residual)
            change = here.jacobian @ self.move
            self.planned = limits.excess(here.rows + change)
            if not (is_broken := (self.planned != 0) & ~is_used).any():
                break
            is_used, residual = (
                is_used | is_broken,
                np.where(is_broken, self.planned - change, residual),
            )

    def corrected(self, move: Array, residual: Array) -> Array:
        """The move, less what curvature has added to the residual at its end."""
        return self._moved(move, residual - self.planned)

    def _moved(self, move: Array | float, residual: Array) -> Array:
        move = move + self._scales * self._solver.damped(residual, self._damping)
        return move.clip(*self._room) if self._here.limits else move
