"""The barrier's line search: a step must lower the violation θ or the barrier function φ.

The equations (WB n) and the constants are those of Wächter and Biegler (2006).
"""

from math import inf
from typing import NamedTuple, cast

import numpy as np

from algorithms.algebra.vectors import DOUBLE_EPSILON, is_finite
from algorithms.sqp.interior import BarrierStep, Mismatch, PrimalDual
from algorithms.sqp.line_search import LineSearch, SearchPath
from algorithms.sqp.point import Point
from algorithms.sqp.step_control import Funnel
from algorithms.sqp.values import Move, NoMove
from problems.problem import Array
from problems.referee import max_norm

_GAIN_IN_VIOLATION, _GAIN_IN_OBJECTIVE, _ARMIJO = 1e-5, 1e-8, 1e-8  # γ_θ, γ_φ and η_φ
_SLOPE_POWER, _VIOLATION_POWER = 2.3, 1.1  # s_φ and s_θ
_SMALL_VIOLATION, _LARGE_VIOLATION = 1e-4, 1e4  # θ_min and θ_max, over the first θ
_MOST_RISE = 1e3  # of φ, relative to its size: no gain in θ is worth more
_SAFETY = 0.05  # γ_α
_MOST_CORRECTIONS = 4
_ROUNDING = 10 * DOUBLE_EPSILON
_DUAL_DRIFT = 1e10  # κ_Σ: how far t·z may be from μ
_MOST_BLOCKED = 5  # steps in a row that only the filter has cut, after which it is emptied


class _Trial(NamedTuple):
    alpha: float
    direction: PrimalDual
    x: Array
    slacks: Array
    objective: float
    residual: Array
    mismatch: Mismatch
    value: float  # φ; infinite where a function is not finite


class FilterSearch(LineSearch):
    name = "filter"

    def begin(self, start: Point) -> None:
        self.run.funnel = Funnel(start, inf)
        self._first_violation = 0.0

    def restart(self, here: Point) -> None:
        self._barrier, self._blocked = inf, 0

    def first_alpha(self, step: BarrierStep) -> float:  # type: ignore[override]
        return step.longest(step.origin.slacks, step.newton.slacks)  # (WB 15)

    def search(self, path: SearchPath, alpha: float) -> Move | NoMove:
        step = cast(BarrierStep, path.step)
        self._aim(step)
        first, smallest, were_finite = alpha, self._smallest_alpha(), []
        is_tiny = max_norm(step.direction / (1 + abs(step.here.x))) < _ROUNDING
        self._is_blocked = False
        while alpha == first or alpha > smallest:
            trial = self._trial(step, step.newton, alpha)
            accepted = trial if is_tiny or self._is_acceptable(trial, alpha) else None
            if not accepted and alpha == first and self._violation <= trial.mismatch.size < inf:
                accepted = self._corrected(step, trial)
            if accepted and (move := self._moved(step, accepted, alpha)):
                return move
            were_finite.append(trial.value < inf and not accepted)
            alpha /= 2
        return NoMove(found_nothing_finite=not any(were_finite))

    def _aim(self, step: BarrierStep) -> None:
        self._violation, self._slope = step.mismatch.size, step.slope()
        self._value = step.barrier_function(
            step.here.objective, step.origin.slacks, step.origin.x - step.here.x
        )
        self._first_violation = self._first_violation or max(1, self._violation)
        if step.barrier != self._barrier or self._blocked >= _MOST_BLOCKED:
            self._barrier, self._blocked = step.barrier, 0
            self._filter: list[tuple[float, float]] = []

    def _smallest_alpha(self) -> float:
        """(WB 23)."""
        smallest = _GAIN_IN_VIOLATION
        if self._slope < 0:
            smallest = min(smallest, _GAIN_IN_OBJECTIVE * self._violation / -self._slope)
            if self._violation <= _SMALL_VIOLATION * self._first_violation:
                smallest = min(smallest, self._switching_alpha())
        return max(_SAFETY * smallest, DOUBLE_EPSILON)

    def _switching_alpha(self) -> float:
        """From which the step promises enough of φ to be judged by that: (WB 19)."""
        if not self._slope < 0:
            return inf
        return np.float64(self._violation) ** _VIOLATION_POWER / (-self._slope) ** _SLOPE_POWER

    def _lowers_value(self, trial: _Trial, by: float) -> bool:
        noise = _ROUNDING * abs(self._value) + self.run.evaluator.noise
        return bool(trial.value <= self._value - by + noise)

    def _is_armijo_step(self, trial: _Trial, alpha: float) -> bool:
        by = _ARMIJO * alpha * -self._slope
        return alpha > self._switching_alpha() and self._lowers_value(trial, by)  # (WB 20)

    def _is_acceptable(self, trial: _Trial, alpha: float) -> bool:
        violation, first = trial.mismatch.size, self._first_violation
        if not (trial.value < inf and violation <= _LARGE_VIOLATION * first):
            return False
        if trial.value - self._value > _MOST_RISE * max(10, abs(self._value)):
            return False
        if self._violation <= _SMALL_VIOLATION * first and alpha > self._switching_alpha():
            gains = self._is_armijo_step(trial, alpha)
        else:  # (WB 18)
            gains = violation <= (1 - _GAIN_IN_VIOLATION) * self._violation
            gains = gains or self._lowers_value(trial, _GAIN_IN_OBJECTIVE * self._violation)
        is_dominated = any(violation > c and trial.value > f for c, f in self._filter)
        if not gains or is_dominated:
            self._is_blocked = gains
        return gains and not is_dominated

    def _corrected(self, step: BarrierStep, trial: _Trial) -> _Trial | None:
        """Second-order corrections, for as long as they lower θ: (WB 27)."""
        alpha, aim = trial.alpha, step.mismatch
        for _ in range(_MOST_CORRECTIONS):
            left = trial.mismatch
            aim = Mismatch(
                trial.alpha * aim.rows + left.rows, trial.alpha * aim.sides + left.sides, 0
            )
            direction = step.for_mismatch(aim)
            trial = self._trial(step, direction, step.longest(step.origin.slacks, direction.slacks))
            if self._is_acceptable(trial, alpha):
                self.run.note("second-order correction")
                return trial
            if not trial.mismatch.size < 0.99 * left.size:
                break
        return None

    def _trial(self, step: BarrierStep, direction: PrimalDual, alpha: float) -> _Trial:
        evaluator, origin = self.run.evaluator, step.origin
        x = evaluator.inside(aimed := origin.x + alpha * direction.x)
        slacks = origin.slacks + alpha * direction.slacks
        objective, residual = evaluator.values(x)
        rows = evaluator.rows_at(x)
        # A slack that is short of its row's distance gains in both θ and φ by growing.
        of_rows = slice(step.sides.bounds, None)
        slacks[of_rows] = np.maximum(slacks, step.sides.distances(x, rows))[of_rows]
        mismatch = step.sides.mismatch(x, rows, slacks, (1 - alpha) * origin.shortfalls)
        value = step.barrier_function(objective, slacks, aimed - x)
        if not (abs(value) < inf and is_finite(residual)):
            self._note_nonfinite(x)
            value, mismatch = inf, mismatch._replace(size=inf)
        return _Trial(alpha, direction, x, slacks, objective, residual, mismatch, value)

    def _moved(self, step: BarrierStep, trial: _Trial, alpha: float) -> Move | None:
        """None if the derivatives there are not finite."""
        there = self.run.evaluator.point(trial.x, trial.objective, trial.residual)
        if there is None:
            self._note_nonfinite(trial.x)
            return None
        if not self._is_armijo_step(trial, alpha):  # (WB 22)
            gain = _GAIN_IN_OBJECTIVE * self._violation
            self._filter.append(((1 - _GAIN_IN_VIOLATION) * self._violation, self._value - gain))
        self._blocked = self._blocked + 1 if self._is_blocked else 0
        origin, direction, centre = step.origin, trial.direction, step.barrier / trial.slacks
        duals = origin.duals + step.longest(origin.duals, direction.duals) * direction.duals
        there.interior = PrimalDual(
            origin.x + trial.alpha * direction.x,
            trial.slacks,
            duals.clip(centre / _DUAL_DRIFT, centre * _DUAL_DRIFT),  # (WB 16)
            origin.multipliers + trial.alpha * direction.multipliers,
            (1 - trial.alpha) * origin.shortfalls,
        )
        return Move(step, trial.alpha, there, is_corrected=direction is not step.newton)
