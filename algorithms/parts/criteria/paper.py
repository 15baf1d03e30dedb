"""When the update of B is allowed: §3.3, and the rules of the rivals."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from math import inf

from algorithms.sqp.criterion import UpdateCriterion
from algorithms.sqp.part import Partners
from algorithms.sqp.shared import GAMMA_K
from algorithms.sqp.values import Pair, Step


class Always(UpdateCriterion):
    name = "always"


class DifferenceBound(UpdateCriterion):
    name = "finite-diff-only"
    shared_options_read = ("gamma_fd",)

    def allows(self, pair: Pair) -> bool:
        return pair.step.within_difference_bound


class _Asymptotic(UpdateCriterion, ABC):
    """Far from a solution such a rule would skip nearly every update, so (3.19) stands in."""

    def allows(self, pair: Pair) -> bool:
        step = pair.step
        return step.within_difference_bound if step.is_far else self._allows_near(step)

    @abstractmethod
    def _allows_near(self, step: Step) -> bool: ...

    def idle_options(self, partners: Partners) -> Iterable[str]:
        return ("gamma_fd",) if partners["regions"].far_sigma == inf else ()


class Tangential(_Asymptotic):
    name = "tangential"
    shared_options_read = ("far_sigma", "gamma_fd")

    def _allows_near(self, step: Step) -> bool:
        return bool(step.p_y_norm <= step.summable_share * step.p_z_norm)  # Nocedal and Overton


class BroydenBound(_Asymptotic):
    name = "broyden-only"
    shared_options_read = ("far_sigma", "gamma_fd", *GAMMA_K)

    def _allows_near(self, step: Step) -> bool:
        return step.within_broyden_bound


class CriterionOne(_Asymptotic):
    """Update Criterion I."""

    name = "paper"
    shared_options_read = BroydenBound.shared_options_read

    def _allows_near(self, step: Step) -> bool:
        is_accurate = step.by_differences or step.is_exact
        return step.within_difference_bound if is_accurate else step.within_broyden_bound

    def idle_options(self, partners: Partners) -> Iterable[str]:
        return ()
