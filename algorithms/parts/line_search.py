"""Steps 9 and 10: backtracking on the merit function, with second-order corrections."""

from dataclasses import dataclass
from math import inf

from algorithms.algebra.vectors import epsilon, is_finite, norm
from algorithms.parts.context import Context
from algorithms.parts.merit import Merit
from algorithms.solver import Status
from algorithms.state import Halt, Point, Step
from problems.problem import Array
from problems.referee import max_norm

_MOST_CORRECTIONS = 4


@dataclass
class Trial:
    x: Array
    objective: float
    residual: Array
    merit: float  # infinite at a point that may not be accepted
    is_finite: bool


class LineSearch:
    def __init__(self, context: Context, merit: Merit, start: Point) -> None:
        self._context, self._settings, self._merit = context, context.settings, merit
        self._corrects = self._settings.maratos in ("correction", "both")
        # Far from the constraints the merit function can be unbounded below for every μ.
        self._ceiling = self._settings.violation_cap * max(
            1, norm(start.residual), norm(start.row_norms)
        )

    def search(self, here: Point, step: Step) -> Point | None:
        """The next iterate, with α left in `step`; None if no step lowers the merit function."""
        return self._backtrack(here, step, self._trial(here, step))

    def cap(self, here: Point, step: Step) -> None:
        """Step 8 sets α = 1; start lower if that would move x by several times its size."""
        size = max_norm(step.direction)
        reach = self._settings.step_cap * (1 + max(max_norm(here.x), step.trusted_reach))
        if size > reach:
            step.alpha = reach / size
            step.safeguards.append("step cap")

    def forget(self) -> None:
        """The next search does not continue from the last one."""

    def _backtrack(self, here: Point, step: Step, trial: Trial) -> Point | None:
        start = self._merit.value(here.objective, here.residual)
        slope = self._merit.slope(here, step)
        rounding = self._rounding(here, start, slope)
        if not slope < rounding:
            return None
        smallest = epsilon(here.x) * step.alpha
        were_finite = []
        while step.alpha > smallest and (trial.x != here.x).any():
            goal = start + self._settings.eta * step.alpha * slope + rounding  # (3.45)
            accepted = self._accept(here, step, trial, goal)
            if accepted is not None and (there := self._complete(accepted, step)):
                return there
            # An accepted trial gets here only if its derivatives are not finite.
            were_finite.append(trial.is_finite and accepted is None)
            step.alpha = self._shorter(step.alpha, slope, trial.merit - start)
            trial = self._trial(here, step)
        step.found_nothing_finite = bool(were_finite) and not any(were_finite)
        return None

    def _accept(self, here: Point, step: Step, trial: Trial, goal: float) -> Trial | None:
        """The trial, or a correction of it, if that meets the goal."""
        if trial.merit <= goal:
            return trial
        return self._correct(here, step, trial, goal) if self._corrects else None

    def _rounding(self, here: Point, merit: float, slope: float) -> float:
        """Close to a solution, the decrease that (3.45) asks for is lost in this much error."""
        unit = epsilon(here.x)
        error = 10 * unit * abs(merit)
        if abs(slope) < unit**0.5 * (1 + abs(merit)):  # else not worth a pass over the Jacobian
            error += unit * self._merit.violation(abs(here.jacobian) @ abs(here.x))
        return error

    def _shorter(self, alpha: float, slope: float, rise: float) -> float:
        """Step 10: the minimizer of the interpolating parabola, kept within [τα, τ'α]."""
        above_tangent = rise - alpha * slope
        factor = -alpha * slope / (2 * above_tangent) if 0 < above_tangent < inf else 0.3
        return alpha * min(max(factor, self._settings.tau_min), self._settings.tau_max)

    def _correct(self, here: Point, step: Step, trial: Trial, goal: float) -> Trial | None:
        """The second-order correction: another range-space step, with the same factors."""
        planned, length = step.planned_residual(here), step.alpha * norm(step.direction)
        for _ in range(_MOST_CORRECTIONS):
            excess = trial.residual - planned
            # By (3.28) the correction changes f by about λᵀ·excess. Skip it if that is too little.
            hoped_for = self._merit.value(trial.objective + here.multipliers @ excess, planned)
            if not hoped_for <= goal:
                return None
            correction = here.basis.range_step(excess)
            length, previous = norm(correction), length
            if not 0 < length < previous:
                return None
            trial = self._evaluate(trial.x + correction, step)
            if trial.merit <= goal:
                step.safeguards.append("second-order correction")
                return trial
        return None

    def _trial(self, here: Point, step: Step) -> Trial:
        x = here.x + step.alpha * step.direction  # (3.46)
        return self._evaluate(x if step.bend is None else x + step.alpha**2 * step.bend, step)

    def _evaluate(self, x: Array, step: Step) -> Trial:
        objective, residual = self._context.values(x)
        merit = self._merit.value(objective, residual)
        if not (abs(merit) < inf and is_finite(x)):
            self._note_nonfinite(step)
            merit = inf
        elif norm(residual) > self._ceiling:
            step.safeguards.append("violation cap")
            return Trial(x, objective, residual, inf, is_finite=True)
        return Trial(x, objective, residual, merit, is_finite=merit < inf)

    def _complete(self, trial: Trial, step: Step) -> Point | None:
        there = self._context.point(trial.x, trial.objective, trial.residual)
        if there is None:
            self._note_nonfinite(step)
        return there

    def _note_nonfinite(self, step: Step) -> None:
        if not self._settings.nonfinite_backtrack:
            raise Halt(Status.EVALUATION_ERROR, "a value at a trial point is not finite")
        step.safeguards.append("non-finite")


class UnitSteps(LineSearch):
    """α = 1 whatever the merit function says: the local method of §6."""

    def cap(self, here: Point, step: Step) -> None:
        """Not even the first trial is shortened."""

    def search(self, here: Point, step: Step) -> Point | None:
        trial = self._trial(here, step)
        there = self._complete(trial, step) if trial.is_finite else None
        step.found_nothing_finite = there is None
        return there
