"""Any solver, held to a time limit and to absolute tolerances."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from time import monotonic, process_time
from typing import Any

from algorithms.driver import run_solver
from algorithms.scipy_api.demands import UNFINISHED, Level
from algorithms.solver import Iterate, Result, Solver, Status, Stopping
from problems.problem import Problem

TIME_LIMIT = "time limit"  # the message of a run that is `STOPPED` by it
_MARGIN = 0.5  # of the tolerance that would just do, since ‖g‖∞ changes on the way


def supervised(solver: Solver, limits: Mapping[str, float], wall: float, cpu: float) -> Solver:
    """The solver itself, if nothing is asked of it. The seconds count from now."""
    return _Supervised(solver, limits, wall, cpu) if limits or min(wall, cpu) < inf else solver


class _Supervised(Solver):
    """It serves one call of `minimize` or `solve`, which may start it twice."""

    def __init__(
        self, solver: Solver, limits: Mapping[str, float], wall: float, cpu: float
    ) -> None:
        self._solver, self._limits = solver, limits
        self._deadlines = (monotonic, monotonic() + wall), (process_time, process_time() + cpu)
        self.name, self.needs_hessian = solver.name, solver.needs_hessian
        self.takes_inequalities = solver.takes_inequalities

    @property
    def options(self) -> Mapping[str, Any]:
        return self._solver.options

    def dense_bytes(self, n: int, m: int) -> int:
        return self._solver.dense_bytes(n, m)

    def solve(self, problem: Problem, stopping: Stopping) -> Result:
        """`CONVERGED` speaks of `stopping.tol` alone. `Demands.reviewed` judges the limits."""
        level, tol = Level(stopping.tol, self._limits), min([stopping.tol, *self._limits.values()])
        result = self._run(problem, replace(stopping, tol=tol))
        if not self._limits or result.status not in (Status.CONVERGED, *UNFINISHED):
            return result
        found = level.assess(problem, result)
        if result.status is Status.CONVERGED and found.misses:
            # The solver's test divides the dual errors by ‖g‖∞, which is known only now.
            tol = _MARGIN * min(map(self._limits.__getitem__, found.misses)) / found.scale
            return self._refined(problem, replace(stopping, tol=tol), result, level)
        if result.status in UNFINISHED and tol < stopping.tol and found.verdict.solved:
            return replace(result, status=Status.CONVERGED, message="")
        return result

    def _refined(self, problem: Problem, stopping: Stopping, first: Result, level: Level) -> Result:
        start, problem.x0 = problem.x0, first.x
        try:
            rest = replace(stopping, max_iter=stopping.max_iter - first.iterations)
            more = self._run(problem, rest, first.iterations)
        finally:
            problem.x0 = start
        if more.status is Status.STOPPED:
            last = more
        elif level.assess(problem, more).verdict.solved:
            last = replace(more, status=Status.CONVERGED, message="")
        else:
            last = first
        iterations = first.iterations + more.iterations
        return replace(last, iterations=iterations, trace=first.trace + more.trace)

    def _run(self, problem: Problem, stopping: Stopping, done: int = 0) -> Result:
        is_late = False

        def watch(iterate: Iterate) -> None:
            nonlocal is_late
            if done and iterate.row and "iteration" in iterate.row:
                iterate.row["iteration"] += done
            if stopping.callback:
                stopping.callback(iterate)
            if is_late := any(clock() >= deadline for clock, deadline in self._deadlines):
                raise StopIteration

        result = run_solver(self._solver, problem, replace(stopping, callback=watch))
        is_stopped = is_late and result.status is Status.STOPPED
        return replace(result, message=TIME_LIMIT) if is_stopped else result
