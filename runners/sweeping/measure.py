"""One run in this process: solve, time, referee, and fill in the record."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import import_module
from math import isnan
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

from algorithms.catalog import make_solver
from algorithms.driver import explained, run_solver
from algorithms.peers.run import PeerResult
from algorithms.solver import Result, Solver, Status, Stopping
from algorithms.trace import Update
from problems.curvature import second_order
from problems.problem import Array, Matrix, Problem, equality_count
from problems.referee import Judgement, judge
from problems.wrappers.other_start import started_near
from problems.wrappers.other_units import InOtherUnits
from problems.wrappers.perturbed import START_SPREAD, Perturbed
from results.rates import tail_rates
from results.record import REJECTED, SOLVED, Run, decode_solution, encode_solution, encode_trace
from runners.solvers import SolverSpec
from runners.sweeping.job import Conditions

# The solvers import these on first use, which would be on some run's clock.
for _library in ("scipy.sparse.linalg", "scipy.sparse.csgraph", "daqp", "qdldl"):
    import_module(_library)


def as_posed(
    problem: Problem, conditions: Conditions, start: int, centre: bytes | None = None
) -> Problem:
    """From that start, and in the units that the conditions ask for. `near` needs the `centre`."""
    seed = conditions.seed_of(start)
    if conditions.near:
        assert centre is not None
        problem = started_near(problem, decode_solution(centre), conditions.near, seed or 0)
    if seed is not None:
        problem = Perturbed(problem, seed, 0 if conditions.near else START_SPREAD)
    if conditions.units:
        problem = InOtherUnits(problem, conditions.units, seed or 0)
    return problem


def describe(problem: Problem, run: Run) -> None:
    run.n, run.m, run.note = int(problem.n), int(equality_count(problem)), str(problem.note)
    run.inequalities = int(problem.m) - run.m
    run.bounded = problem.limits.bounded.size if problem.limits else 0


def warm_up_solver(spec: SolverSpec) -> None:
    """Pay for lazy imports and plugins now. A user's own code only ever runs on the clock."""
    _solve_tiny_problem("algorithm2" if spec.origin else spec.text)


def warm_up_problem(problem: Problem) -> None:
    """The first evaluation fills buffers, which the first solver should not be charged for."""
    with suppress(Exception), problem.uncharged():  # the solver will meet the same exception
        problem.values(problem.x0.copy())
        problem.derivatives(problem.x0.copy())


def measure(
    problem: Problem,
    solver: Solver,
    stopping: Stopping,
    run: Run,
    on_return: Callable[[], None] = lambda: None,
    tests_curvature: bool = False,
    explains: bool = False,
) -> Result:
    """Fill in `run`. If the solver raises, its time and counts so far are still there.

    `explains` asks for the rows at fault even where the model has no names for them.
    """
    problem.reset_counts()
    started = perf_counter()
    try:
        result = run_solver(solver, problem, stopping)
    finally:
        run.wall_seconds, counts = perf_counter() - started, problem.counts
        run.seconds = run.wall_seconds - counts.uncharged_seconds
        run.f_evals, run.grad_evals = counts.f_evals, counts.grad_evals
        run.hess_evals, run.eval_seconds = counts.hess_evals, counts.seconds
    on_return()
    if isinstance(result, PeerResult) and result.rerun:  # outside the time limit
        run.seconds, run.eval_seconds = result.rerun.timed(problem, run.seconds, counts.seconds)
    problem, x, multipliers = problem.as_judged(result.x, result.multipliers)
    verdict = judge(problem, x, multipliers, stopping.tol)
    judged = replace(result, x=x)
    _record(problem, judged, verdict, run)
    if verdict.solved or explains or problem.row_names:
        run.message = explained(problem, judged, verdict, stopping.tol) or run.message
    if tests_curvature and verdict.solved and verdict.multipliers is not None:
        run.curvature, is_minimum = second_order(problem, x, verdict.multipliers, stopping.tol)
        run.second_order = int(is_minimum)
    return result


def _record(problem: Problem, result: Result, verdict: Judgement, run: Run) -> None:
    run.iterations, run.message = int(result.iterations), str(result.message)
    run.objective, run.feasibility = verdict.objective, verdict.feasibility
    run.stationarity, run.complementarity = verdict.stationarity, verdict.complementarity
    run.relative_error = verdict.relative_error
    if result.factorizations is not None:
        run.factorizations = int(result.factorizations)
    if result.factor_seconds is not None:
        run.factor_seconds = float(result.factor_seconds)
    _count_events(result.trace, run)
    run.median_z_norm = _median(result.trace, "z_norm")
    if verdict.solved:
        run.rate_1step, run.rate_2step = tail_rates(result.tail)
    run.trace = encode_trace(result.trace)
    run.solution = encode_solution(
        problem.original_order(result.x) if isinstance(problem, Perturbed) else result.x
    )
    claim = result.status
    run.status = SOLVED if verdict.solved else REJECTED if claim == Status.CONVERGED else str(claim)
    if run.status == REJECTED and not run.message:
        run.message = "it claimed success, but the referee's test fails"


def _median(trace: list[dict[str, Any]], column: str) -> float | None:
    values = (row.get(column) for row in trace)
    known = [value for value in values if isinstance(value, float) and not isnan(value)]
    return median(known) if known else None


def _count_events(trace: list[dict[str, Any]], run: Run) -> None:
    """A solver that does not report a kind of event gets an empty cell for it, not a zero."""

    def count(column: str, counts: Callable[[Any], bool]) -> int | None:
        values = [row[column] for row in trace if column in row]
        return sum(map(counts, values)) if values else None

    run.bfgs_updates = count("bfgs_update", lambda word: word in (Update.APPLIED, Update.DAMPED))
    run.bfgs_skips = count("bfgs_update", lambda word: str(word).startswith("skipped"))
    run.findiff_steps = count("cross_source", lambda word: word == "finite-diff")
    run.basis_changes = count("basis_change", bool)


@cache
def _solve_tiny_problem(solver: str) -> None:
    with suppress(Exception):  # only a real run may fail
        make_solver(solver).solve(_Circle("warm-up", [-0.5, -1.5], m=1), Stopping(max_iter=8))


class _Circle(Problem):
    """min x₁ + x₂ subject to ‖x‖² = 2."""

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        return x.sum(), np.array([x @ x - 2])

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        return np.ones(2), 2 * x[None, :]

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        return 2 * multipliers[0] * np.eye(2)
