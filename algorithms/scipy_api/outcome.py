"""The `OptimizeResult` of a finished run."""

from enum import IntEnum

import numpy as np
from scipy.optimize import OptimizeResult

from algorithms.scipy_api.problem import CallersProblem
from algorithms.solver import Result, Status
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


def describe(problem: CallersProblem, result: Result, verdict: Judgement) -> OptimizeResult:
    success = result.status is Status.CONVERGED
    details = [result.message] if result.message else []
    if result.status in (Status.STALLED, Status.EVALUATION_ERROR, Status.INFEASIBLE):
        details += [one.last_failure for one in problem.functions if one.last_failure]
    multipliers = verdict.multipliers
    if multipliers is None:
        multipliers = np.full(problem.m, np.nan)
    word = result.status.value
    return OptimizeResult(
        message=f"{word}: {'; '.join(details)}" if details else word,
        success=success,
        status=Code[result.status.name],
        reason=word,
        fun=verdict.objective,
        x=problem.variables.expand(result.x),
        jac=problem.whole_gradient(result.x),
        multipliers=problem.all_multipliers(multipliers),
        bound_multipliers=problem.all_bound_multipliers(
            result.x, multipliers, verdict.bound_multipliers
        ),
        constr_violation=verdict.feasibility,
        optimality=verdict.optimality,
        nit=result.iterations,
        nfev=problem.objective.calls,
        njev=problem.counts.grad_evals,
        trace=Trace(result.trace),
    )
