"""Running the solver, and making sure that `converged` is true of the caller's functions."""

from dataclasses import replace
from typing import Any

import numpy as np

from algorithms.peers.peer import Peer
from algorithms.scipy_api.problem import CallersProblem
from algorithms.scipy_api.progress import Progress
from algorithms.solver import Result, Solver, Status, Stopping
from algorithms.state import Transition
from algorithms.variant import Variant
from problems.names import InputError
from problems.problem import Array
from problems.referee import Judgement, judge, max_norm

# Each of these can be the work of an inaccurate derivative.
_DOUBTFUL = (Status.CONVERGED, Status.STALLED, Status.INFEASIBLE)


def solve_and_judge(
    solver: Solver, problem: CallersProblem, stopping: Stopping, progress: Progress
) -> tuple[Result, Judgement]:
    result = _run(solver, problem, stopping, progress, scale_aware=True)
    if problem.uses_differences and problem.n and result.status in _DOUBTFUL:
        multipliers = np.ones(problem.m) if result.multipliers is None else result.multipliers
        problem.refine_differences(stopping.tol, multipliers)
        claimed = result.status is Status.CONVERGED
        confirmed, verdict = _confirm(result, problem, stopping.tol)
        if confirmed.status is Status.CONVERGED:
            return confirmed, verdict
        # Go on with the better differences, and leave half of tol for their error.
        problem.x0 = result.x
        rest = Stopping(stopping.tol / 2, stopping.max_iter - result.iterations)
        # Near a solution the gradient is small, which must not pass for a flat objective.
        scale_aware = result.status is Status.INFEASIBLE
        more = _run(solver, problem, rest, progress, scale_aware)
        if claimed and more.status is Status.STALLED:
            more.status = Status.CONVERGED  # short of tol/2, but `_confirm` judges by tol
        iterations = result.iterations + more.iterations
        if more.status is Status.ITERATION_LIMIT:
            more.message = f"not solved in {iterations} iterations"
        result = replace(more, iterations=iterations, trace=result.trace + more.trace)
    return _confirm(result, problem, stopping.tol)


def _run(
    solver: Solver,
    problem: CallersProblem,
    stopping: Stopping,
    progress: Progress,
    scale_aware: bool,
) -> Result:
    in_the_noise = False

    def watch(x: Array, residual: Array, multipliers: Array, row: dict[str, Any]) -> None:
        nonlocal in_the_noise
        progress(x, residual, multipliers, row)
        if problem.uses_differences and max_norm(residual) <= stopping.tol:
            # Further iterations would only follow the error of the differences.
            level = max(stopping.tol, row["stationarity"])
            in_the_noise = _doubt(problem, x, multipliers, ignored=level) > level
            if in_the_noise:
                raise StopIteration

    def observe(transition: Transition) -> None:
        there = transition.there
        watch(there.x, there.constraints, there.multipliers, transition.row)

    if problem.n == 0:
        feasible = max_norm(problem.values(problem.x0)[1]) <= stopping.tol
        status = Status.CONVERGED if feasible else Status.INFEASIBLE
        return Result(problem.x0, status, 0, np.zeros(problem.m), "the bounds fix every variable")
    if not _fits_in_memory(size := solver.dense_bytes(problem.n, problem.m)):
        message = f"the dense matrices of {solver.name} need {size / 1e9:.0f} GB"
        return Result(problem.x0, Status.TOO_LARGE, 0, message=message)
    if isinstance(solver, Variant):
        result = solver.solve(problem, stopping, observe, scale_aware)
    elif isinstance(solver, Peer):
        result = solver.solve(problem, stopping, watch)
    elif progress.listeners:
        raise InputError(f"{solver.name} shows no iterations, so it takes no callback or disp")
    else:
        result = solver.solve(problem, stopping)
    if not np.isfinite(result.x).all():
        message = f"{solver.name} ended at a point that is not finite"
        return replace(result, x=problem.x0, status=Status.EVALUATION_ERROR, message=message)
    if in_the_noise:
        return replace(result, status=Status.STALLED, message="the differences are too inaccurate")
    return result


def _fits_in_memory(size: int) -> bool:
    if size < 2**28:
        return True
    import psutil  # here, so that importing the library loads only NumPy and SciPy

    return size <= psutil.virtual_memory().total


def _doubt(problem: CallersProblem, x: Array, multipliers: Array, ignored: float = 0.0) -> float:
    """The error that differences put in the referee's measure of stationarity."""
    error = max_norm(problem.gradient_error(x, multipliers))
    if error <= ignored:  # not worth a gradient to make it smaller still
        return error
    return error / max(1.0, max_norm(problem.evaluate_derivatives(x)[0]))


def _confirm(result: Result, problem: CallersProblem, tol: float) -> tuple[Result, Judgement]:
    verdict = judge(problem, result.x, result.multipliers, tol)
    if result.status not in (Status.CONVERGED, Status.STALLED):
        return result, verdict
    doubt = 0.0
    if verdict.multipliers is not None and problem.uses_differences:
        doubt = _doubt(problem, result.x, verdict.multipliers)
    if verdict.solved and verdict.stationarity + doubt <= tol:
        return result, verdict
    if verdict.feasibility <= tol and not doubt <= tol / 2:
        message = (
            f"finite differences give the optimality only to about {doubt:.0e}; "
            "supply the derivatives, or raise tol"
        )
    elif result.status is Status.CONVERGED:
        message = "the solver's last point does not pass the test of optimality"
    else:
        message = result.message
    return replace(result, status=Status.STALLED, message=message), verdict
