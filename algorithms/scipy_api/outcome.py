"""The `OptimizeResult` of a finished run."""

from dataclasses import replace
from enum import IntEnum

import numpy as np
from scipy.optimize import OptimizeResult

from algorithms.driver import Answer, explained
from algorithms.scipy_api.problem import CallersProblem
from algorithms.solver import FAILURES, Result, Status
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


def describe(answer: Answer, nfev: int, njev: int) -> OptimizeResult:
    result, verdict = answer.result, answer.verdict
    return OptimizeResult(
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
