"""One variant on one problem: from the start to the first iterate that passes."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from algorithms.scaling import first_units
from algorithms.solver import FAILURES, TAIL_LENGTH, Result, Status, Stopping
from algorithms.sqp.context import RunContext
from algorithms.sqp.evaluator import Evaluator
from algorithms.sqp.loop import Parts, Sqp
from algorithms.sqp.options import option
from algorithms.sqp.part import Part
from algorithms.sqp.point import Halt, Point
from algorithms.sqp.recording import Transition, trace_row
from algorithms.sqp.state import LoopState
from algorithms.sqp.termination import Termination
from algorithms.sqp.values import Iteration
from problems.problem import Problem, equality_count
from problems.referee import sizes_from, with_known_sizes
from problems.sizes import function_sizes
from problems.units import Units

Observer = Callable[[Transition], None]

_LOOP_SLOTS = tuple(field.name for field in fields(Parts))


class Phases(Part, ABC):
    """Decides what each iteration is: the loop's, or something else where that cannot go on."""

    scaling: str = option("auto", choices=("auto", "off"), as_printed="off")

    @abstractmethod
    def begin(self, sqp: Sqp, start: Point, termination: Termination) -> None: ...

    @abstractmethod
    def advance(self, here: Point, k: int) -> Iteration:
        """Raises `Halt` if there is no way on."""

    @abstractmethod
    def leave_saddle(self, here: Point) -> Iteration | None:
        """At a point that passes the first-order test. None lets the run end there."""


@np.errstate(all="ignore")  # non-finite values are looked for where they matter
def run_variant(
    parts_for: Callable[[Point], Mapping[str, Any]],
    problem: Problem,
    stopping: Stopping,
    observe: Observer | None,
) -> Result:
    """`parts_for` gives a part for each slot, by the start. The result is in the user's units."""
    evaluator, warm = Evaluator(problem), stopping.warm_start
    start = warm.x if warm else problem.x0
    if (here := evaluator.point_at(start.copy())) is None:
        message = "a value or a derivative at the start is not finite"
        return Result(start.copy(), Status.EVALUATION_ERROR, 0, message=message)
    shape = problem.n, problem.m, equality_count(problem)
    state = warm.state if warm and getattr(warm.state, "shape", None) == shape else None
    sizes = _sizes(evaluator, here, state) if here.x.dtype == float else None
    termination, declared = Termination(problem, here, sizes, stopping.tol), parts_for(here)
    is_interior = declared["inequalities"].is_interior
    if sizes and declared["phases"].scaling == "auto":
        if not (warm or is_interior or termination.is_feasible(here)):  # a barrier does it itself
            here = _off_the_bounds(evaluator, here, sizes)
        if units := state.units if state else first_units(problem, sizes):
            here = evaluator.change_units(here, units)
            termination.adopt_units(here)
    memory = declared["matrices"].memory_for(here, declared["b_start"].needs_scaling)
    run = RunContext(evaluator, here, memory, stopping.tol)
    run.is_interior = is_interior
    run.has_hessian = any(part.needs_hessian for part in declared.values())
    trace: list[dict[str, Any]] = []
    tail = deque([evaluator.original(here.x)], maxlen=TAIL_LENGTH)
    status, message = Status.CONVERGED, ""
    try:
        parts, phases = _copies(declared, run)
        here = here if warm else parts.inequalities.admitted(here, is_start=True)
        sqp = Sqp(run, parts, termination)
        is_alike = state is not None and state.units is evaluator.units
        sqp.begin(here, warm, state if is_alike else None)
        phases.begin(sqp, here, termination)
        while True:
            is_final = termination.is_final(here, tail[-2 if trace else -1])
            iteration = None
            if not is_final:
                if len(trace) >= max(stopping.max_iter, 1):
                    termination.check_bounded(here, is_stuck=True)
                _check_count(trace, stopping)
                try:
                    iteration = phases.advance(here, len(trace) + 1)
                except Halt as halt:
                    if halt.status is not Status.STALLED or not termination.accepts_stall(here):
                        raise
            if iteration is None:
                if (iteration := phases.leave_saddle(here)) is None:
                    break
                termination.reject_solution()
                _check_count(trace, stopping)
            here = iteration.there
            tail.append(evaluator.original(here.x))
            trace.append(trace_row(len(trace) + 1, iteration, parts, run))
            if stopping.callback or observe:
                _show(iteration, trace[-1], parts, stopping, observe)
            del iteration  # it holds the last point's factors, and several n-vectors
    except Halt as halt:
        if termination.solution is None or halt.status is Status.STOPPED:
            status, message = halt.status, str(halt)
    if trace:  # the look for a saddle point comes after the last step
        trace[-1].update(evaluator.spent())
    x, multipliers = tail[-1], here.original_multipliers if hasattr(here, "multipliers") else None
    if status is Status.CONVERGED and termination.solution:
        x, multipliers = termination.solution
    x = np.require(x, requirements="W")  # a user's part has seen it read-only
    work = run.meter.factorizations, run.meter.seconds
    result = Result(x, status, len(trace), multipliers, message, trace, list(tail), *work)
    if sizes and status not in FAILURES and hasattr(here, "multipliers"):
        result.state = LoopState(shape, sizes.x, evaluator.units, *sqp.saved(here))
    if status is Status.EVALUATION_ERROR and evaluator.undefined_at is not None:
        result.undefined_at = evaluator.original(evaluator.undefined_at)
    return result


def _sizes(evaluator: Evaluator, start: Point, state: LoopState | None) -> Units:
    """A solution tells less of the variables' sizes than a start does, so a warm run keeps them."""
    problem = evaluator.problem
    if state is None:
        return sizes_from(problem, start.original, evaluator.derivatives)
    given = problem.given_sizes.x if problem.given_sizes else np.nan
    sizes = np.where(np.isnan(given), state.sizes, given)
    return with_known_sizes(problem, function_sizes(problem, start.original, sizes))


def _off_the_bounds(evaluator: Evaluator, start: Point, sizes: Units) -> Point:
    """There, products of variables that are all 0 have no slope, and the linearized constraints can
    have no solution where the constraints have one.
    """
    inside = start.limits.strictly_inside(start.x, sizes.x) if start.limits else start.x
    return (evaluator.point_at(inside) if (inside != start.x).any() else None) or start


def _check_count(trace: list[dict[str, Any]], stopping: Stopping) -> None:
    if len(trace) >= stopping.max_iter:
        raise Halt(Status.ITERATION_LIMIT, f"not solved in {len(trace)} iterations")


def _copies(declared: Mapping[str, Any], run: RunContext) -> tuple[Parts, Phases]:
    copies: dict[str, Any] = {}
    for slot in _LOOP_SLOTS:
        copies[slot] = declared[slot].copy_for_run(run, copies)
    return Parts(**copies), declared["phases"].copy_for_run(run, copies)


def _show(
    iteration: Iteration,
    row: dict[str, Any],
    parts: Parts,
    stopping: Stopping,
    observe: Observer | None,
) -> None:
    here, there = iteration.here, iteration.there
    is_stopped = stopping.report(
        there.original.x, there.original_multipliers, row, there.original_constraints
    )
    try:
        if observe is not None:
            y = iteration.pair.known_y if iteration.pair else None
            observe(
                Transition(here, there, iteration.move, row, parts.hessian, parts.cross_term, y)
            )
    except StopIteration:
        is_stopped = True
    if is_stopped:
        raise Halt(Status.STOPPED, "the callback raised StopIteration")
