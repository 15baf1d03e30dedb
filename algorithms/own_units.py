"""Going on from a point that passes only because some variables are very large.

The slope along a pressure of 10⁶ Pa is tiny, however much a change of 10% would gain.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from algorithms.sequel import with_sequel
from algorithms.solver import Result, Solver, Status, Stopping
from problems.problem import Array, Problem
from problems.referee import judge, max_norm
from problems.wrappers.scaled import Scaled

_LARGE = 100
_SLACK = 100  # tolerances: the gain that a slope promises is of its square
_MOST_ROUNDS = 3


def in_own_units(solver: Solver, problem: Problem, stopping: Stopping, result: Result) -> Result:
    for _ in range(_MOST_ROUNDS):
        if result.status is not Status.CONVERGED or max_norm(result.x) < _LARGE:
            break
        sizes, before = np.exp2(np.floor(np.log2(np.maximum(1, abs(result.x))))), result.x
        scaled = Scaled(problem, sizes, before)
        verdict = judge(scaled, scaled.x0, result.multipliers, _SLACK * stopping.tol)
        if verdict.solved:
            break
        is_better = partial(_is_lower, problem, stopping.tol, verdict.objective)
        run = partial(_solve_scaled, solver, scaled, problem, sizes)
        result = with_sequel(result, run, stopping, "own units", is_better, sizes)
        if result.x is before:
            break
    return result


def _solve_scaled(
    solver: Solver, scaled: Problem, problem: Problem, sizes: Array, stopping: Stopping
) -> Result:
    """With the tolerance that lets the result pass in the user's units too."""
    with problem.uncharged():
        gradient = problem.derivatives(scaled.x0 * sizes)[0]
    share = max(1, max_norm(gradient)) / max(1, max_norm(gradient * sizes))
    tol = stopping.tol * max(share, 1e-4)
    return solver.solve(scaled, replace(stopping, tol=tol, scale_aware=False))


def _is_lower(problem: Problem, tol: float, objective: float, result: Result) -> bool:
    verdict = judge(problem, result.x, result.multipliers, tol)
    if is_lower := verdict.solved and verdict.objective < objective:
        result.status, result.message = Status.CONVERGED, ""  # it was asked for more than that
    return is_lower
