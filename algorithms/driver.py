"""One solve outside a sweep: with the referee's word on it, and a failure explained."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from algorithms.algebra.memory import memory_bytes
from algorithms.own_units import in_own_units
from algorithms.solver import Iterate, Result, Solver, Status, Stopping, refusal_of_limits
from problems.diagnosis import lost_in_rounding, noise_in_objective, undefined_parts, violated_rows
from problems.names import InputError
from problems.problem import Array, Problem, equality_count
from problems.referee import Judgement, defined_start, judge, violation
from problems.wrappers.free_variables import FreeVariables, without_fixed

REJECTED = "the solver's last point does not pass the test of optimality"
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


def run_alone(solver: Solver, problem: Problem, stopping: Stopping) -> Result:
    """`solver.solve`, unless that is pointless or hopeless. The result has a finite x."""
    if problem.n == 0:
        feasible = violation(problem, problem.x0, problem.values(problem.x0)[1]) <= stopping.tol
        status = Status.CONVERGED if feasible else Status.INFEASIBLE
        return Result(problem.x0, status, 0, np.zeros(problem.m), "the bounds fix every variable")
    if reason := refusal_of_limits(solver, problem):
        return Result(problem.x0, Status.UNSUPPORTED, 0, message=reason)
    size = solver.dense_bytes(problem.n, equality_count(problem))
    if size > _ALWAYS_FITS and size > memory_bytes():
        message = f"the dense matrices of {solver.name} need {size / 1e9:.0f} GB"
        return Result(problem.x0, Status.TOO_LARGE, 0, message=message)
    stopping = replace(stopping, is_alone=True)
    result = solver.solve(problem, stopping)
    if not isinstance(result, Result):
        raise InputError(f"{solver.name}.solve returned {type(result).__name__}, not a Result")
    if not np.isfinite(result.x).all():
        message = f"{solver.name} ended at a point that is not finite"
        return replace(result, x=problem.x0, status=Status.EVALUATION_ERROR, message=message)
    return in_own_units(solver, problem, stopping, result)


def solve_problem(
    whole: Problem,
    solver: Solver,
    stopping: Stopping,
    watcher: Callable[[Problem], Callable[[Iterate], None]] | None = None,
) -> Answer:
    """`watcher` gives the callback, for the problem in the free variables that the solver gets."""
    if solver.needs_hessian and not whole.has_hessian:
        raise InputError(f"{solver.name} needs second derivatives, which {whole.name} lacks")
    problem, start = without_fixed(whole), whole.x0
    problem.x0 = defined_start(problem).copy()  # a solver may work in place
    problem.reset_counts()
    asked = replace(stopping, scale_aware=True, callback=watcher and watcher(problem))
    with np.errstate(all="ignore"):
        try:
            result = run_alone(solver, problem, asked)
        finally:
            whole.x0, whole.counts = start, problem.counts
        verdict = judge(problem, result.x, result.multipliers, stopping.tol)
        if result.status is Status.CONVERGED and not verdict.solved:
            result = replace(result, status=Status.STALLED, message=REJECTED)
        result.message = explained(problem, result, stopping.tol)
        return _in_all_variables(whole, problem, result, verdict)


def explained(problem: Problem, result: Result, tol: float) -> str:
    """The result's message, and the rows and variables that are at fault."""
    x, cause = np.asarray(result.x, float), ""
    if result.status == Status.EVALUATION_ERROR:
        cause = undefined_parts(problem, x if result.undefined_at is None else result.undefined_at)
    elif result.status in (Status.INFEASIBLE, Status.STALLED, Status.ITERATION_LIMIT):
        cause = lost_in_rounding(problem, x, tol) or violated_rows(problem, x, tol)
        cause = cause or noise_in_objective(problem, x, tol)
    return "; ".join(filter(None, (str(result.message), cause)))


def _in_all_variables(whole: Problem, free: Problem, result: Result, verdict: Judgement) -> Answer:
    x, places = result.x, np.arange(whole.n)
    if isinstance(free, FreeVariables):
        x, places = free.expand(x), free.free
    gradient, jacobian = whole.evaluate_derivatives(x)
    multipliers = np.full(whole.m, np.nan) if verdict.multipliers is None else verdict.multipliers
    at_bounds = -(gradient + multipliers @ jacobian)
    at_bounds[places] = 0 if verdict.bound_multipliers is None else verdict.bound_multipliers
    return Answer(result, verdict, x, gradient, multipliers, at_bounds)
