"""The line search of `acceptance=weighted`, which gets more out of each factorization."""

from math import inf

from algorithms.algebra.vectors import norm
from algorithms.sqp.backtracking import Backtracking
from algorithms.sqp.line_search import Trial
from algorithms.sqp.part import Partners
from algorithms.sqp.values import Step
from problems.names import InputError
from problems.referee import max_norm

_MOST_CHORD_STEPS = 4
_POLISHED_SHARE = 0.1  # of the tolerance, at which c needs no more chord steps


class FunnelSearch(Backtracking):
    name = "weighted"

    def check_partners(self, partners: Partners) -> None:
        super().check_partners(partners)
        if self.maratos in ("watchdog", "both"):
            raise InputError(f"maratos={self.maratos} needs acceptance=armijo")

    def _accept(self, step: Step, trial: Trial, goal: float) -> Trial | None:
        if trial.merit > goal and self._gains_enough_feasibility(step, trial):
            self.run.note("feasibility first")
            return self._polished(step, trial)
        accepted = super()._accept(step, trial, goal)
        return accepted and self._polished(step, accepted)

    def _gains_enough_feasibility(self, step: Step, trial: Trial) -> bool:
        """Far from the constraints, λ says little about what reaching them will cost in f.

        So a mostly normal step may do without the merit function, if it gains half of what it
        planned and sets a new low.
        """
        if not trial.merit < inf or step.p_y_norm < step.p_z_norm:
            return False
        halfway = (norm(step.here.residual) + norm(step.planned_residual(trial.alpha))) / 2
        violation = norm(trial.residual)
        return violation < halfway and self.run.funnel.is_new_low(violation)

    def _polished(self, step: Step, trial: Trial) -> Trial:
        """Chord steps on c, which pay where a factorization costs far more than c does."""
        if not self.run.evaluator.is_sparse or trial.alpha < 1 or not step.is_newton:
            return trial
        length = norm(step.direction)
        for _ in range(_MOST_CHORD_STEPS):
            if max_norm(trial.residual) <= _POLISHED_SHARE * self.run.tol:
                break
            excess = (
                step.active.excess(trial.x, trial.residual, 1) if step.active else trial.residual
            )
            correction = step.correction(excess)
            length, previous = norm(correction), length
            if not length < previous / 2:
                break
            better = self._evaluate(trial.alpha, trial.x + correction)
            if not (better.merit <= trial.merit and norm(better.residual) < norm(trial.residual)):
                break
            trial = better
            self.run.note("chord steps")
        return trial
