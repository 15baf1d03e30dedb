"""Steps 9 and 10: backtracking on the merit function, with second-order corrections."""

from dataclasses import replace
from math import inf

import numpy as np

from algorithms.algebra.vectors import epsilon, is_finite, norm
from algorithms.sqp.domain import gaps_to_the_edge, note_gaps_left
from algorithms.sqp.line_search import LineSearch, SearchPath, Trial
from algorithms.sqp.options import option
from algorithms.sqp.part import Partners
from algorithms.sqp.point import Point
from algorithms.sqp.step_control import Funnel
from algorithms.sqp.values import Move, NoMove, Step
from problems.names import InputError
from problems.referee import max_norm

STEP_CAP = option(2.0, above=0, at_most=inf, as_printed=inf)

_MOST_CORRECTIONS = 4  # as in IPOPT
_BLIND_FACTOR = 0.3  # shortens a step where no parabola fits: the middle of the default [τ, τ']
_JUMP = 10  # times the change in f that its slopes foretell
_MERIT_ROUNDINGS = 10  # units in the last place that evaluating the merit function may lose


class Backtracking(LineSearch):
    eta: float = option(1e-4, above=0, below=0.5)  # η of (3.45)
    tau_min: float = option(0.1, above=0, below=1)  # τ and τ' of step 10
    tau_max: float = option(0.5, above=0, below=1)
    maratos: str = option(
        "correction", choices=("none", "correction", "watchdog", "both"), as_printed="none"
    )
    step_cap: float = STEP_CAP
    violation_cap: float = option(10.0, above=0, at_most=inf, as_printed=inf)

    def check_partners(self, partners: Partners) -> None:
        if self.tau_min > self.tau_max:
            raise InputError("option tau_min must not exceed tau_max")

    def begin(self, start: Point) -> None:
        self.run.funnel = Funnel(start, self.violation_cap)

    def first_alpha(self, step: Step) -> float:
        """Step 8 sets α = 1; start lower if that would move x by several times its size."""
        size, reach = max_norm(step.direction), self.step_cap * step.unit_length
        if not size > reach:
            return 1.0
        self.run.note("step cap")
        return reach / size

    def search(self, path: SearchPath, alpha: float) -> Move | NoMove:
        step, here = path.step, path.step.here
        trial = self._evaluate(alpha, path.at(alpha))
        evaluator = self.run.evaluator
        if not trial.is_finite and evaluator.edge_gaps is not None:
            self.run.note("fraction to the boundary")
            path = replace(path, gaps=gaps_to_the_edge(evaluator, here.x, trial.x - here.x))
            trial = self._evaluate(alpha, path.at(alpha))
        smallest = epsilon(here.x) * alpha
        were_finite: list[bool] = []
        while alpha > smallest and np.count_nonzero(trial.x != here.x):
            if not were_finite or trial.point:  # φ changes only with a trial's derivatives
                self._adapt_to(step, trial)
                start, slope = self._merit.at(here), self._merit.slope(step)
                rounding = self._rounding(here, start, slope)
                if not slope < rounding:
                    return NoMove()
            goal = start + self.eta * alpha * slope + rounding  # (3.45)
            accepted = self._accept(step, trial, goal)
            if accepted is not None and (move := self._move_to(step, accepted)):
                if path.gaps is not None:
                    note_gaps_left(evaluator, path.gaps, move.s_bar)
                return move
            # An accepted trial gets here only if its derivatives are not finite.
            were_finite.append(trial.is_finite and accepted is None)
            alpha = self._shorter(alpha, slope, trial.merit - start)
            trial = self._evaluate(alpha, path.at(alpha))
        return NoMove(found_nothing_finite=bool(were_finite) and not any(were_finite))

    def _adapt_to(self, step: Step, trial: Trial) -> None:
        """A merit function that reads the trial's derivatives may change with them."""
        self._merit.adapt_to_trial(step, trial)
        if trial.point and trial.is_finite:
            trial.merit = self._merit.at(trial.point)

    def _accept(self, step: Step, trial: Trial, goal: float) -> Trial | None:
        """The trial, or a correction of it, if that meets the goal."""
        if trial.merit <= goal:
            return trial
        if self.maratos not in ("correction", "both"):
            return None
        return self._correct(step, trial, goal) or self._reflect(step, trial, goal)

    def _reflect(self, step: Step, trial: Trial, goal: float) -> Trial | None:
        """Twice the correction, where f is undefined or jumps beyond an inequality.

        Corrections approach a convex set from outside, and so never reach a point that has a value.
        """
        here, limits = step.here, step.here.limits
        if not (step.active and limits and is_finite(trial.residual)):
            return None
        rise, foreseen = (
            trial.objective - here.objective,
            abs(here.gradient) @ abs(trial.x - here.x),
        )
        is_crossed = (trial.residual != 0) & (here.residual == 0)
        if rise <= _JUMP * foreseen or not is_crossed[limits.inequalities].any():
            return None
        excess = step.active.excess(trial.x, trial.residual, trial.alpha)
        excess[limits.inequalities] *= 2
        trial = self._evaluate(trial.alpha, trial.x + step.correction(excess))
        if not trial.merit <= goal:
            return None
        self.run.note("second-order correction")
        return replace(trial, is_corrected=True)

    def _rounding(self, here: Point, merit: float, slope: float) -> float:
        """Close to a solution, the decrease that (3.45) asks for is lost in this much error."""
        unit = epsilon(here.x)
        error = _MERIT_ROUNDINGS * unit * abs(merit) + self.run.evaluator.noise
        # The rounding of c's terms takes a pass over the Jacobian, and only a tiny slope feels it.
        if abs(slope) < unit**0.5 * (1 + abs(merit)):
            error += unit * self._merit.sensitivity(here, abs(here.jacobian) @ abs(here.x))
        return error

    def _shorter(self, alpha: float, slope: float, rise: float) -> float:
        """Step 10: the minimizer of the interpolating parabola, kept within [τα, τ'α]."""
        above_tangent = rise - alpha * slope
        factor = -alpha * slope / (2 * above_tangent) if 0 < above_tangent < inf else _BLIND_FACTOR
        return alpha * min(max(factor, self.tau_min), self.tau_max)

    def _correct(self, step: Step, trial: Trial, goal: float) -> Trial | None:
        """The second-order correction: another range-space step, with the same factors."""
        alpha = trial.alpha
        planned, length = step.planned_residual(alpha), alpha * norm(step.direction)
        for _ in range(_MOST_CORRECTIONS):
            excess = (
                step.active.excess(trial.x, trial.residual, alpha)
                if step.active
                else trial.residual - planned
            )
            if not self._merit.foreseen(step, trial, excess, planned) <= goal:
                return None
            correction = step.correction(excess)
            length, previous = norm(correction), length
            if not 0 < length < previous:
                return None
            trial = self._evaluate(alpha, trial.x + correction)
            if trial.merit <= goal:
                self.run.note("second-order correction")
                return replace(trial, is_corrected=True)
        return None

    def _is_beyond_cap(self, trial: Trial) -> bool:
        return bool(norm(trial.residual) > self.run.funnel.width)
