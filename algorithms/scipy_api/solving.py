"""Running the solver, and making sure that `converged` is true of the caller's functions."""

from dataclasses import replace

import numpy as np

from algorithms.driver import REJECTED, joined, run_solver
from algorithms.scipy_api.problem import CallersProblem
from algorithms.scipy_api.progress import Announcer
from algorithms.scipy_api.returns import dense
from algorithms.solver import Iterate, Result, Solver, Status, Stopping
from problems.kkt import Conditions
from problems.problem import Array
from problems.referee import Judgement, judge, max_norm

# Each of these can be the work of an inaccurate derivative.
_DOUBTFUL = (Status.CONVERGED, Status.STALLED, Status.INFEASIBLE)
_PATIENCE = 6  # iterations that gain little, after which the functions are tested for noise
_AT_BOUND = 1e-12
_NEAR = 1e-2  # an error, that noise may keep from falling further


def solve_and_judge(
    solver: Solver, problem: CallersProblem, stopping: Stopping, announcer: Announcer
) -> tuple[Result, Judgement]:
    result = _run(solver, problem, stopping, announcer)
    if problem.uses_differences and problem.n and result.status in _DOUBTFUL:
        multipliers = np.ones(problem.m) if result.multipliers is None else result.multipliers
        if problem.objective.differences and not dense(problem.objective.jacobian(result.x)).all():
            problem.measure_noise(result.x)  # a slope of exactly 0 may be that of a rounded value
        problem.refine_differences(stopping.tol, multipliers)
        claimed = result.status is Status.CONVERGED
        confirmed, verdict = _confirm(result, problem, stopping.tol)
        if confirmed.status is Status.CONVERGED:
            return confirmed, verdict
        problem.measure_noise(result.x)
        # Go on with the better differences, and leave half of tol for their error.
        problem.x0 = result.x
        rest = Stopping(stopping.tol / 2, stopping.max_iter - result.iterations)
        more = _run(solver, problem, rest, announcer)
        if claimed and more.status is Status.STALLED:
            more.status = Status.CONVERGED  # short of tol/2, but `_confirm` judges by tol
        if (result.status, more.status) == (Status.INFEASIBLE, Status.ITERATION_LIMIT):
            is_still = judge(problem, more.x, None, 0).feasibility >= verdict.feasibility / 2
            more = (
                replace(result, trace=more.trace, iterations=more.iterations) if is_still else more
            )
        result = joined(result, more)
    return _confirm(result, problem, stopping.tol)


def _run(
    solver: Solver,
    problem: CallersProblem,
    stopping: Stopping,
    announcer: Announcer,
) -> Result:
    in_the_noise, least_error, idle = False, np.inf, 0

    def watch(iterate: Iterate) -> None:
        nonlocal in_the_noise, least_error, idle
        state = announcer.announce(iterate)
        error = max(state.violation, state.stationarity)
        idle, least_error = (0, error) if error < least_error / 2 else (idle + 1, least_error)
        is_found = (
            idle >= _PATIENCE and problem.uses_differences and problem.measure_noise(iterate.x)
        )
        if is_found or (problem.is_noisy and idle >= 3 * _PATIENCE and error < _NEAR):
            in_the_noise = True
            raise StopIteration
        if problem.uses_differences and state.violation <= stopping.tol:
            # Further iterations would only follow the error of the differences.
            level = max(stopping.tol, state.stationarity)
            in_the_noise = _doubt(problem, iterate.x, state.multipliers, ignored=level) > level
            if in_the_noise:
                raise StopIteration

    is_watched = announcer.listeners or problem.uses_differences
    asked = replace(stopping, callback=watch if is_watched else None)
    result = run_solver(solver, problem, asked)
    announcer.warn_if_unused(solver, result)
    if in_the_noise:
        return replace(result, status=Status.STALLED, message="the differences are too inaccurate")
    return result


def _doubt(problem: CallersProblem, x: Array, multipliers: Array, ignored: float = 0.0) -> float:
    """The error that differences put in the referee's measure of stationarity."""
    errors, at_bounds = problem.gradient_error(x, multipliers), 0.0
    if (limits := problem.limits) and max_norm(errors) > ignored:
        # At a bound only the sign of a slope matters, and an infinite one is never accurate. So
        # there the slope is taken at its worst. Elsewhere the referee weighs it by the gap.
        below, above = (x - limits.x_lower).clip(0, 1), (limits.x_upper - x).clip(0, 1)
        sides = np.where(errors < np.inf, (above <= _AT_BOUND) * 1.0 - (below <= _AT_BOUND), 0)
        if (worst := np.where(sides != 0, sides * errors, 0)).any():
            rows, (gradient, jacobian) = (
                problem.evaluate_values(x)[1],
                problem.evaluate_derivatives(x),
            )
            conditions = Conditions.at(limits, x, rows, gradient + worst, jacobian)
            measured = Conditions.at(limits, x, rows, gradient, jacobian).errors(multipliers)
            at_bounds = max(conditions.errors(conditions.fitted(0.0, multipliers))) - max(measured)
        errors = np.where(sides != 0, 0, errors * np.maximum(below, above))
    error = max(max_norm(errors), at_bounds)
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
    if verdict.solved and verdict.optimality + doubt <= tol:
        return result, verdict
    if verdict.feasibility <= tol and not doubt <= tol / 2:
        message = (
            f"finite differences give the optimality only to about {doubt:.0e}; "
            "supply the derivatives, or raise tol"
        )
    elif result.status is Status.CONVERGED:
        message = REJECTED
    else:
        message = result.message
    return replace(result, status=Status.STALLED, message=message), verdict
