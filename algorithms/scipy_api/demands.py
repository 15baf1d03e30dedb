"""What a caller may ask beyond `tol`: absolute tolerances, and an acceptable level."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from algorithms.driver import Answer
from algorithms.solver import Status
from problems.problem import Array, Problem
from problems.referee import Judgement, judge, max_norm
from problems.wrappers.free_variables import without_fixed

LIMIT_NAMES = ("constr_viol_tol", "dual_inf_tol", "compl_inf_tol")
ACCEPTABLE = "to the acceptable level only"
UNFINISHED = (Status.STALLED, Status.ITERATION_LIMIT)


@dataclass(frozen=True)
class Level:
    """The referee's test at `tol`, and limits on its errors as they are, undivided by ‖g‖∞."""

    tol: float
    limits: Mapping[str, float] = field(default_factory=dict)

    def assess(self, problem: Problem, x: Array, multipliers: Array | None) -> "Assessment":
        x = np.asarray(x, float)
        verdict = judge(problem, x, multipliers, self.tol)
        if not verdict.solved:
            return Assessment(verdict, {}, 1.0)
        doubt, differenced = 0.0, _if_differenced(problem)
        with problem.uncharged(), np.errstate(all="ignore"):
            scale = max(1.0, max_norm(problem.evaluate_derivatives(x)[0]))
            if differenced:
                doubt = max_norm(differenced.gradient_error(x, verdict.multipliers))
        dual = verdict.stationarity * scale + doubt
        errors = verdict.feasibility, dual, np.nan_to_num(verdict.complementarity) * scale
        misses = {
            name: float(error)
            for name, error in zip(LIMIT_NAMES, errors, strict=True)
            if name in self.limits and not error <= self.limits[name]
        }
        return Assessment(verdict, misses, scale, doubt / scale)


@dataclass(frozen=True)
class Assessment:
    verdict: Judgement
    misses: dict[str, float]  # the errors that are above their limits
    scale: float  # max(1, ‖g‖∞)
    doubt: float = 0.0  # what finite differences may add to the verdict's optimality

    @property
    def is_met(self) -> bool:
        return self.verdict.solved and not self.misses


@dataclass(frozen=True)
class Demands:
    desired: Level
    acceptable: Level | None = None

    def reviewed(self, whole: Problem, answer: Answer) -> Answer:
        """The driver's answer, with a status that these demands bear out."""
        if not (self.desired.limits or self.acceptable):
            return answer
        problem, result = without_fixed(whole), answer.result
        point = result.x, result.multipliers
        if result.status is Status.CONVERGED:
            if not (misses := self.desired.assess(problem, *point).misses):
                return answer
            message = ", ".join(
                f"{name} = {self.desired.limits[name]:g} is missed with {error:.1e}"
                for name, error in misses.items()
            )
            result = replace(result, status=Status.STALLED, message=message)
        elif result.status not in UNFINISHED or answer.verdict.solved:  # as at a saddle point
            return answer
        # Differences are refined, and their error is known, only after a stall.
        if self.acceptable and (result.status is Status.STALLED or not _if_differenced(problem)):
            found, tol = self.acceptable.assess(problem, *point), self.acceptable.tol
            if found.is_met and found.verdict.optimality + found.doubt <= tol:
                message = f"{ACCEPTABLE}, acceptable_tol = {tol:g}"
                result = replace(result, status=Status.CONVERGED, message=message)
        return replace(answer, result=result)


def _if_differenced(problem: Problem) -> Any:
    """Without importing `CallersProblem`, which would slow every start of `rsqp -AMPL`."""
    return problem if getattr(problem, "uses_differences", False) else None
