"""Fletcher's differentiable merit function, which §6 names as free of the Maratos effect.

    φ(x) = f(x) + λ(x)ᵀc(x) + ½μ‖c(x)‖²,   where λ(x) minimizes ‖g(x) + A(x)λ‖.

The slope of λ(x) takes second derivatives. As Powell and Yuan (1986) do, we put the difference
over the trial step in its place, and raise μ at each trial until the step descends.
"""

from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.algebra.factor import factor_cholesky
from algorithms.algebra.vectors import epsilon
from algorithms.basis.projection import ProjectionBasis
from algorithms.parts.globalization.penalty import Penalty
from algorithms.solver import Status
from algorithms.sqp.context import RunContext
from algorithms.sqp.line_search import Trial
from algorithms.sqp.part import Partners
from algorithms.sqp.point import Halt, Point
from algorithms.sqp.values import Step
from problems.problem import Array

_SHIFT_POWER = 0.75  # of the rounding unit: added to AᵀA for unit rows, so that rank may be lost


class FletcherMerit(Penalty):
    name = "fletcher"
    needs_derivatives = True

    def copy_for_run(self, run: RunContext, partners: Partners) -> Self:
        if run.evaluator.limits is not None:
            message = "merit=fletcher takes only c(x) = 0; with bounds or inequalities use merit=l1"
            raise Halt(Status.UNSUPPORTED, message)
        return super().copy_for_run(run, partners)

    def begin(self) -> None:
        super().begin()
        self._fits: WeakKeyDictionary[Point, Array] = WeakKeyDictionary()  # λ(x)
        # cᵀλ′(x)d, for each step that a search may yet come back to.
        self._drifts: WeakKeyDictionary[Step, float] = WeakKeyDictionary()

    def adapt(self, step: Step) -> None:
        """μ waits for the trials."""

    def adapt_to_trial(self, step: Step, trial: Trial) -> None:
        here, there = step.here, trial.point if trial.is_finite else None
        may_fall = there is not None and step not in self._drifts  # once in a search
        if there is not None:
            change = self._multipliers(there) - self._multipliers(here)
            self._drifts[step] = here.residual @ change / trial.alpha
        # The least μ with a slope of at most −½p_ZᵀBp_Z − ½μ‖c‖².
        loss, gain = self._slope_terms(step)
        least = max(2 * loss + step.p_z @ step.b_p_z, 0) / gain if gain > 0 else 0
        self.keep_above(least, may_fall)

    def at(self, point: Point | Trial) -> float:
        assert isinstance(point, Point)
        return self._with(self._multipliers(point), point.objective, point.residual)

    def foreseen(self, step: Step, trial: Trial, excess: Array, planned: Array) -> float:
        multipliers = self._multipliers(trial.point or step.here)
        return self._with(multipliers, trial.objective + step.multipliers @ excess, planned)

    def slope(self, step: Step) -> float:
        loss, gain = self._slope_terms(step)
        return loss - self._mu * gain

    def sensitivity(self, here: Point, errors: Array) -> float:
        return (abs(self._multipliers(here) + self._mu * here.residual) * errors).sum()

    def _with(self, multipliers: Array, objective: float, residual: Array) -> float:
        return objective + multipliers @ residual + self._mu * (residual @ residual) / 2

    def _slope_terms(self, step: Step) -> tuple[float, float]:
        """The slopes of f + λ(x)ᵀc and of −½‖c‖² along d."""
        here = step.here
        change = step.planned_residual(1) - here.residual  # Aᵀd
        loss = here.gradient @ step.direction + self._multipliers(here) @ change
        return loss + self._drifts.get(step, 0), -(here.residual @ change)

    def _multipliers(self, point: Point) -> Array:
        """Not those of (3.47), which depend on the partition: φ must outlast a change of basis."""
        if point not in self._fits:
            try:
                self._fits[point] = self._fitted(point)
            except Singular:  # an overflow, after which the point counts as undefined
                self._fits[point] = np.full(point.residual.size, np.nan)
        return self._fits[point]

    def _fitted(self, point: Point) -> Array:
        jacobian, m = point.jacobian, point.residual.size
        if not m:
            return point.residual
        if not isinstance(jacobian, np.ndarray):
            return ProjectionBasis(jacobian, self.run.saddles).multipliers(point.gradient)
        norms = (jacobian * jacobian).sum(axis=1) ** 0.5
        norms = np.where(norms > 0, norms, 1)
        rows = jacobian / norms[:, None]
        gram = rows @ rows.T + epsilon(point.x) ** _SHIFT_POWER * np.eye(m)
        return -self.run.meter.factor(factor_cholesky, gram).solve(rows @ point.gradient) / norms
