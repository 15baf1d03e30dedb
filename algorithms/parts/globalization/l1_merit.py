"""The ℓ1 merit function (1.7), and the penalty μ with which a step descends."""

from typing import Self

from algorithms.parts.globalization.penalty import Penalty
from algorithms.sqp.context import RunContext
from algorithms.sqp.line_search import L1Merit
from algorithms.sqp.part import Partners
from algorithms.sqp.values import Step
from problems.problem import Array
from problems.referee import max_norm


class PenaltyMerit(Penalty, L1Merit):
    name = "l1"

    _is_damped: bool

    def copy_for_run(self, run: RunContext, partners: Partners) -> Self:
        return self._copy({"run": run, "_is_damped": partners["damping"].ensures_descent})

    def adapt(self, step: Step) -> None:
        least = max_norm(step.multipliers)
        self.keep_above(least if self._is_damped else least + _for_cross_term(step))

    def violation(self, residual: Array) -> float:
        return self._mu * abs(residual).sum()


def _for_cross_term(step: Step) -> float:
    """What μ needs beyond ‖λ‖∞ where ζ does not keep to (3.38).

    By (3.29) the slope is at most −p_ZᵀBp_Z − ζwᵀp_Z − (μ − ‖λ‖∞)‖c‖₁. Half of the first term
    goes against the second, and μ takes the rest. The slope is then below −½p_ZᵀBp_Z − 2ρ‖c‖₁.
    """
    loss = -step.zeta * (step.w @ step.p_z) - step.p_z @ step.b_p_z / 2
    gain = abs(step.here.residual).sum() - abs(step.planned_residual(1)).sum()
    return loss / gain if loss > 0 and gain > 0 else 0
