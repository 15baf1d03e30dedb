"""Running the solver, and making sure that `converged` is true of the caller's functions."""

from dataclasses import replace

import numpy as np

from algorithms.library.problem import CallersProblem
from algorithms.library.progress import Progress
from algorithms.peers.peer import Peer
from algorithms.solver import Result, Solver, Status, Stopping
from algorithms.state import Transition
from algorithms.variant import Variant
from problems.names import InputError
from problems.referee import Verdict, judge, max_norm

# Each of these can be the work of an inaccurate derivative.
_DOUBTFUL = (Status.CONVERGED, Status.STALLED, Status.INFEASIBLE)


def solve_and_judge(
    solver: Solver, problem: CallersProblem, stopping: Stopping, progress: Progress
) -> tuple[Result, Verdict]:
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
        more = _run(solver, problem, rest, progress, scale_aware=not claimed)
        if claimed and more.status is Status.STALLED:
            more.status = Status.CONVERGED  # short of tol/2, but `_confirm` judges by tol
        iterations = result.iterations + more.iterations
        result = replace(more, iterations=iterations, trace=result.trace + more.trace)
    return _confirm(result, problem, stopping.tol)


def _run(
    solver: Solver,
    problem: CallersProblem,
    stopping: Stopping,
    progress: Progress,
    scale_aware: bool,
) -> Result:
    def observe(transition: Transition) -> None:
        there = transition.there
        progress(there.x, there.residual, there.multipliers, transition.row)

    if problem.n == 0:
        feasible = max_norm(problem.values(problem.x0)[1]) <= stopping.tol
        status = Status.CONVERGED if feasible else Status.INFEASIBLE
        return Result(problem.x0, status, 0, np.zeros(problem.m), "the bounds fix every variable")
    if isinstance(solver, Variant):
        return solver.solve(problem, stopping, observe, scale_aware)
    if isinstance(solver, Peer):
        return solver.solve(problem, stopping, progress)
    if progress.listeners:
        raise InputError(f"{solver.name} shows no iterations, so it takes no callback or disp")
    result = solver.solve(problem, stopping)
    if not np.isfinite(result.x).all():
        message = f"{solver.name} ended at a point that is not finite"
        return replace(result, x=problem.x0, status=Status.EVALUATION_ERROR, message=message)
    return result


def _confirm(result: Result, problem: CallersProblem, tol: float) -> tuple[Result, Verdict]:
    verdict = judge(problem, result.x, result.multipliers, tol)
    if result.status not in (Status.CONVERGED, Status.STALLED):
        return result, verdict
    doubt = 0.0
    if verdict.multipliers is not None and problem.uses_differences:
        error = problem.gradient_error(result.x, verdict.multipliers)
        doubt = max_norm(error) / max(1.0, max_norm(problem.evaluate_derivatives(result.x)[0]))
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
