"""Any solver, held to a time limit and to absolute tolerances."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from time import monotonic, process_time
from typing import Any

import numpy as np

from algorithms.driver import joined
from algorithms.scipy_api.demands import UNFINISHED, Assessment, Level
from algorithms.solver import Iterate, Result, Solver, Status, Stopping, WarmStart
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
        self.takes_warm_start = solver.takes_warm_start

    @property
    def options(self) -> Mapping[str, Any]:
        return self._solver.options

    def dense_bytes(self, n: int, m: int) -> int:
        return self._solver.dense_bytes(n, m)

    def solve(self, problem: Problem, stopping: Stopping) -> Result:
        """`CONVERGED` speaks of `stopping.tol` alone. `Demands.reviewed` judges the limits."""
        level, tol = Level(stopping.tol, self._limits), min([stopping.tol, *self._limits.values()])
        result = self._run(problem, replace(stopping, tol=tol))
        if not (self._limits and isinstance(result, Result)):  # the driver refuses what is none
            return result
        found = level.assess(problem, result.x, result.multipliers)
        if result.status == Status.CONVERGED and found.misses:
            return self._refined(problem, stopping, result, level, found)
        if result.status in UNFINISHED and tol < stopping.tol and found.verdict.solved:
            return replace(result, status=Status.CONVERGED, message="")
        return result

    def _refined(
        self, problem: Problem, stopping: Stopping, first: Result, level: Level, found: Assessment
    ) -> Result:
        """The solver's test divides the dual errors by ‖g‖∞, which is known only now.

        So strict a tol may be out of the rows' reach, and the run ends once the level is met.
        """
        verdict, is_met = found.verdict, False
        assert verdict.multipliers is not None

        def watch(iterate: Iterate) -> None:
            nonlocal is_met
            if iterate.row and "iteration" in iterate.row:
                iterate.row["iteration"] += first.iterations
            if stopping.callback:
                stopping.callback(iterate)
            if is_met := level.assess(problem, iterate.x, iterate.multipliers).is_met:
                raise StopIteration

        x = np.array(first.x, float)
        at_bounds = (
            np.zeros(x.size) if verdict.bound_multipliers is None else verdict.bound_multipliers
        )
        rest = Stopping(
            _MARGIN * min(self._limits[name] for name in found.misses) / found.scale,
            stopping.max_iter - first.iterations,
            callback=watch,
            warm_start=WarmStart(x, verdict.multipliers, at_bounds, first.state),
        )
        start, problem.x0 = problem.x0, problem.x0 if self.takes_warm_start else x.copy()
        try:
            both = joined(first, self._run(problem, rest))
        finally:
            problem.x0 = start
        if both.status == Status.STOPPED and not is_met:
            return both
        if level.assess(problem, both.x, both.multipliers).verdict.solved:
            return replace(both, status=Status.CONVERGED, message="")
        return replace(first, iterations=both.iterations, trace=both.trace)

    def _run(self, problem: Problem, stopping: Stopping) -> Result:
        is_late = False

        def watch(iterate: Iterate) -> None:
            nonlocal is_late
            if stopping.callback:
                stopping.callback(iterate)
            if is_late := any(clock() >= deadline for clock, deadline in self._deadlines):
                raise StopIteration

        result = self._solver.solve(problem, replace(stopping, callback=watch))
        is_stopped = is_late and isinstance(result, Result) and result.status == Status.STOPPED
        return replace(result, message=TIME_LIMIT) if is_stopped else result
