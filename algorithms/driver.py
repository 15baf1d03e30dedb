"""The one way in. Sweeps, the commands, `minimize` and `solve` all run a solver through here."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from algorithms.algebra.memory import memory_bytes
from algorithms.solver import FAILURES, Iterate, Result, Solver, Status, Stopping
from algorithms.warm_start import checked_warm_start, in_free_variables
from problems.diagnosis import (
    lost_in_rounding,
    noise_in_objective,
    slopes_lost_in_rounding,
    undefined_parts,
    violated_rows,
)
from problems.names import InputError
from problems.problem import Array, Problem, equality_count
from problems.referee import HUGE_MULTIPLIERS, Judgement, defined_start, judge, violation
from problems.wrappers.free_variables import FreeVariables, is_free, without_fixed

REJECTED = "the solver's last point does not pass the test of optimality"
ONLY_WITH_HUGE_MULTIPLIERS = "it passes only with huge multipliers"
_WORTH_A_COLD_START = (*FAILURES, Status.UNBOUNDED, Status.ITERATION_LIMIT)
_LEAST_WARM_SHARE = 100  # iterations: beyond these, half of the limit is kept for a cold start
_ALWAYS_FITS = 2**28  # bytes


@dataclass(frozen=True)
class Answer:
    """In all the variables and rows that the user gave. NaN stands for what is not known."""

    result: Result
    verdict: Judgement
    x: Array
    gradient: Array
    multipliers: Array
    bound_multipliers: Array

    @property
    def message(self) -> str:
        return ": ".join(filter(None, (self.result.status.value, self.result.message)))


def obstacle(
    solver: Solver, problem: Problem, memory: float | None = None
) -> tuple[Status, str] | None:
    """Why this run should not be started, if there is a reason. `memory` is in bytes."""
    if solver.needs_hessian and not problem.has_hessian:
        return Status.UNSUPPORTED, "it needs second derivatives, which this problem lacks"
    if problem.limits and not solver.takes_inequalities:  # it would solve another problem
        return Status.UNSUPPORTED, f"{solver.name} takes only c(x) = 0, with no bounds"
    needed = solver.dense_bytes(problem.n, equality_count(problem))
    if memory is None:
        memory = memory_bytes() if needed > _ALWAYS_FITS else _ALWAYS_FITS
    if needed > memory:
        return (
            Status.TOO_LARGE,
            f"the dense matrices of {solver.name} need {needed / 2**20:,.0f} MB",
        )
    return None


def run_solver(solver: Solver, problem: Problem, stopping: Stopping) -> Result:
    """One run, on a problem without fixed variables. It adds to the problem's counts."""
    given = problem.x0
    if problem.n == 0:
        feasible = violation(problem, given, problem.values(given)[1]) <= stopping.tol
        status = Status.CONVERGED if feasible else Status.INFEASIBLE
        return Result(given, status, 0, np.zeros(problem.m), "the bounds fix every variable")
    if reason := obstacle(solver, problem):
        return Result(given, reason[0], 0, message=reason[1])
    if stopping.warm_start is None:
        return _run_from(defined_start(problem), solver, problem, stopping)
    # A stale warm start may cost iterations, but not the answer.
    warm = replace(stopping.warm_start, x=_inside(problem, stopping.warm_start.x))
    start = defined_start(problem) if solver.takes_warm_start else warm.x
    share = min(stopping.max_iter, max(stopping.max_iter // 2, _LEAST_WARM_SHARE))
    first = _run_from(start, solver, problem, replace(stopping, warm_start=warm, max_iter=share))
    if first.status not in _WORTH_A_COLD_START or first.iterations >= stopping.max_iter:
        return first
    rest = replace(stopping, max_iter=stopping.max_iter - first.iterations, warm_start=None)
    second = _run_from(defined_start(problem), solver, problem, rest)
    return joined(first, second)


def joined(first: Result, second: Result) -> Result:
    """Two runs as one, which ends as the second does."""
    iterations = first.iterations + second.iterations
    later = [row | {"iteration": k} for k, row in enumerate(second.trace, len(first.trace) + 1)]
    if second.status is Status.ITERATION_LIMIT:
        second.message = f"not solved in {iterations} iterations"
    return replace(second, iterations=iterations, trace=first.trace + later)


def _inside(problem: Problem, x: Array) -> Array:
    return problem.limits.inside(x) if problem.limits else x


def _run_from(start: Array, solver: Solver, problem: Problem, stopping: Stopping) -> Result:
    given = problem.x0
    problem.x0 = start.copy()  # a solver that works in place must not move the next one's start
    was_in_run, problem.is_in_run = problem.is_in_run, True
    try:
        with np.errstate(all="ignore"):
            result = solver.solve(problem, stopping)
    finally:
        problem.x0, problem.is_in_run = given, was_in_run
    return _checked(result, solver, start)


def _checked(result: Result, solver: Solver, start: Array) -> Result:
    """A user's solver may return anything."""
    if not isinstance(result, Result):
        raise InputError(f"{solver.name}.solve returned {type(result).__name__}, not a Result")
    x = np.asarray(result.x, float)
    if x.shape != start.shape:
        raise InputError(f"{solver.name}.solve returned an x of shape {x.shape}, not {start.shape}")
    if not 0 <= result.iterations < 2**63:
        raise InputError(
            f"{solver.name}.solve returned {result.iterations} as its number of iterations"
        )
    multipliers = None if result.multipliers is None else np.asarray(result.multipliers, float)
    result = replace(result, x=x, status=Status(result.status), multipliers=multipliers)
    if not np.isfinite(x).all():
        message = f"{solver.name} ended at a point that is not finite"
        return replace(result, x=start, status=Status.EVALUATION_ERROR, message=message)
    return result


def explained(problem: Problem, result: Result, verdict: Judgement, tol: float) -> str:
    """The result's message, and the rows and variables that are at fault."""
    x, cause = result.x, ""
    if verdict.solved:
        if verdict.multiplier_ratio > HUGE_MULTIPLIERS:
            cause = (
                f"{ONLY_WITH_HUGE_MULTIPLIERS}, {verdict.multiplier_ratio:.0e} times the size of "
                "f, so the constraints are nearly dependent here and x may be no minimum"
            )
    elif result.status == Status.EVALUATION_ERROR:
        cause = undefined_parts(problem, x if result.undefined_at is None else result.undefined_at)
    elif result.status in (Status.INFEASIBLE, Status.STALLED, Status.ITERATION_LIMIT):
        cause = lost_in_rounding(problem, x, tol) or violated_rows(problem, x, tol)
        if not cause and result.status is Status.INFEASIBLE:  # in tiny units, within tol
            cause = violated_rows(problem, x, tol * verdict.feasibility)
        # Noise comes first, since it makes differenced slopes seem steep.
        cause = cause or noise_in_objective(problem, x, tol)
        cause = cause or slopes_lost_in_rounding(problem, x, verdict.stationarity, tol)
    return "; ".join(filter(None, (str(result.message), cause)))


def solve_problem(
    whole: Problem,
    solver: Solver,
    stopping: Stopping,
    watcher: Callable[[Problem], Callable[[Iterate], None]] | None = None,
) -> Answer:
    """Fix variables, run, judge and explain.

    `watcher` gives the callback, for the problem in the free variables that the solver gets.
    """
    if solver.needs_hessian and not whole.has_hessian:
        raise InputError(f"{solver.name} needs second derivatives, which {whole.name} lacks")
    problem = without_fixed(whole)
    if stopping.warm_start:
        warm = checked_warm_start(stopping.warm_start, whole.n, whole.m)
        stopping = replace(stopping, warm_start=in_free_variables(warm, is_free(whole)))
    problem.reset_counts()
    try:
        result = run_solver(
            solver, problem, replace(stopping, callback=watcher and watcher(problem))
        )
    finally:
        whole.counts = problem.counts
    with np.errstate(all="ignore"):
        verdict = judge(problem, result.x, result.multipliers, stopping.tol)
        if result.status is Status.CONVERGED and not verdict.solved:
            result = replace(result, status=Status.STALLED, message=REJECTED)
        result.message = explained(problem, result, verdict, stopping.tol)
        return _in_all_variables(whole, problem, result, verdict)


def _in_all_variables(whole: Problem, free: Problem, result: Result, verdict: Judgement) -> Answer:
    x, places = result.x, np.arange(whole.n)
    if isinstance(free, FreeVariables):
        x, places = free.expand(x), free.free
    gradient, jacobian = whole.evaluate_derivatives(x)
    multipliers = np.full(whole.m, np.nan) if verdict.multipliers is None else verdict.multipliers
    at_bounds = -(gradient + multipliers @ jacobian)
    at_bounds[places] = 0 if verdict.bound_multipliers is None else verdict.bound_multipliers
    return Answer(result, verdict, x, gradient, multipliers, at_bounds)
