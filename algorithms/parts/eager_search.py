"""The line search of `acceptance=weighted`, which gets more out of each factorization."""

from math import inf

from algorithms.algebra.vectors import norm
from algorithms.parts.context import Context
from algorithms.parts.line_search import LineSearch, Trial
from algorithms.parts.merit import Merit
from algorithms.state import Point, Step
from problems.referee import max_norm

_MOST_CHORD_STEPS = 4
_MARGIN = 0.95


class EagerSearch(LineSearch):
    def __init__(self, context: Context, merit: Merit, start: Point) -> None:
        super().__init__(context, merit, start)
        self._least_violation = norm(start.residual)

    def _accept(self, here: Point, step: Step, trial: Trial, goal: float) -> Trial | None:
        self._least_violation = min(self._least_violation, norm(here.residual))
        if trial.merit > goal and self._gains_enough_feasibility(here, step, trial):
            step.safeguards.append("feasibility first")
            return self._polished(here, step, trial)
        accepted = super()._accept(here, step, trial, goal)
        return accepted and self._polished(here, step, accepted)

    def _gains_enough_feasibility(self, here: Point, step: Step, trial: Trial) -> bool:
        """Far from the constraints, λ says little about what reaching them will cost in f.

        So a mostly normal step may do without the merit function, if it gains half of what it
        planned. It must also beat the least violation so far by a margin, which rules out cycles.
        """
        if not trial.merit < inf or step.range_norm < step.null_norm:
            return False
        halfway = (norm(here.residual) + norm(step.planned_residual(here))) / 2
        return norm(trial.residual) < min(halfway, _MARGIN * self._least_violation)

    def _polished(self, here: Point, step: Step, trial: Trial) -> Trial:
        """Chord steps on c, which pay where a factorization costs far more than c does."""
        if not self._context.is_sparse or step.alpha < 1 or "regularized" in step.safeguards:
            return trial
        length = norm(step.direction)
        for _ in range(_MOST_CHORD_STEPS):
            if max_norm(trial.residual) <= self._context.tol / 10:
                break
            correction = here.basis.range_step(trial.residual)
            length, previous = norm(correction), length
            if not length < previous / 2:
                break
            better = self._evaluate(trial.x + correction, step)
            if not (better.merit <= trial.merit and norm(better.residual) < norm(trial.residual)):
                break
            trial = better
            step.safeguards.append("chord steps")
        return trial
