"""The `OptimizeResult` of a finished run."""

from dataclasses import replace
from enum import IntEnum
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from algorithms.analysis.model import Model
from algorithms.analysis.solution import Solution
from algorithms.driver import Answer, explained
from algorithms.scipy_api.problem import CallersProblem
from algorithms.solver import FAILURES, Result, Status
from problems.names import InputError
from problems.problem import Array
from problems.referee import Judgement


class Code(IntEnum):
    """A number, as SciPy's callers expect, that prints as the word for it."""

    CONVERGED = 0
    ITERATION_LIMIT = 1
    INFEASIBLE = 2
    UNBOUNDED = 3
    STALLED = 4
    EVALUATION_ERROR = 5
    TOO_LARGE = 6
    UNSUPPORTED = 7
    STOPPED = 99  # as in SciPy

    def __str__(self) -> str:
        return Status[self.name].value


class Trace(list):
    """Prints briefly, so that it does not bury the rest of a result."""

    def __repr__(self) -> str:
        return f"<{len(self)} rows>"


class _Link:
    """From a result to its model. A copy shares it, and a pickle leaves it behind.

    So a pickle stays small, and loads where the functions are unknown or are lambdas.
    """

    def __init__(self, solution: Solution | None = None) -> None:
        self.solution = solution

    def __reduce__(self) -> tuple[Any, ...]:
        return _Link, ()

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Link":
        return self


class Outcome(OptimizeResult):
    """An `OptimizeResult` that can say how well x is determined, and how it would move.

    Variables are given by index, slice, name or CasADi symbol, or by a list of these. Both methods
    evaluate the model again, and count nothing. They raise ValueError after a failed run, on a
    result that was loaded from a pickle, and where ZᵀWZ is singular or indefinite: the error then
    names the variables at fault. They warn where a weakly active limit makes them one-sided.
    """

    _link = _Link()

    def covariance(self, variables: Any) -> Array:
        """The k × k block of Z(ZᵀWZ)⁻¹Zᵀ for these variables, with the active limits held.

        It is their covariance if f is a negative log-likelihood. If f is a sum of squared
        residuals, each of the variance σ², multiply it by 2σ².
        """
        return self._solution("covariance").covariance(variables)

    def sensitivity(self, parameters: Any) -> Array:
        """The n × k matrix dx*/dp, for variables fixed by equal bounds, or for CasADi's p."""
        return self._solution("sensitivity").sensitivity(parameters)

    def __dir__(self) -> list[str]:
        return [*self, "covariance", "sensitivity"]

    def _solution(self, what: str) -> Solution:
        if self._link.solution is not None:
            return self._link.solution
        if not self.success:
            raise InputError(f"{what} needs a solution, but the run ended as {self.message}")
        raise InputError(f"{what} needs the model, which a pickle leaves out; solve it again")


def callers_answer(
    problem: CallersProblem, result: Result, verdict: Judgement, tol: float
) -> Answer:
    if result.status is not Status.CONVERGED:
        problem.name_the_rows()
    failures = [one.last_failure for one in problem.functions if result.status in FAILURES]
    details = explained(problem, result, verdict, tol), *failures
    result = replace(result, message="; ".join(filter(None, details)))
    multipliers = verdict.multipliers
    if multipliers is None:
        multipliers = np.full(problem.m, np.nan)
    return Answer(
        result,
        verdict,
        problem.variables.expand(result.x),
        problem.whole_gradient(result.x),
        problem.all_multipliers(multipliers),
        problem.all_bound_multipliers(result.x, multipliers, verdict.bound_multipliers),
    )


def describe(answer: Answer, model: Model, nfev: int, njev: int) -> OptimizeResult:
    result, verdict = answer.result, answer.verdict
    outcome = Outcome(
        message=answer.message,
        success=result.status is Status.CONVERGED,
        status=Code[result.status.name],
        reason=result.status.value,
        fun=verdict.objective,
        x=answer.x,
        jac=answer.gradient,
        multipliers=answer.multipliers,
        bound_multipliers=answer.bound_multipliers,
        constr_violation=verdict.feasibility,
        optimality=verdict.optimality,
        nit=result.iterations,
        nfev=nfev,
        njev=njev,
        trace=Trace(result.trace),
        state=result.state,
    )
    if outcome.success:  # an attribute and not a key, so that the result prints as a plain one
        object.__setattr__(outcome, "_link", _Link(Solution(model, answer.x, verdict)))
    return outcome
