"""One variant on one problem: from the start to the first iterate that passes."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import fields
from math import inf
from typing import Any

import numpy as np

from algorithms.algebra.vectors import is_finite
from algorithms.solver import TAIL_LENGTH, Result, Status, Stopping
from algorithms.sqp.context import RunContext
from algorithms.sqp.evaluator import Evaluator
from algorithms.sqp.line_search import LineSearch
from algorithms.sqp.loop import Parts, Sqp
from algorithms.sqp.part import Part
from algorithms.sqp.point import Halt, Point
from algorithms.sqp.recording import Transition, trace_row
from algorithms.sqp.termination import Termination
from algorithms.sqp.values import Iteration
from problems.problem import Problem

Observer = Callable[[Transition], None]

_LOOP_SLOTS = tuple(field.name for field in fields(Parts))


class Recovery(Part, ABC):
    """Decides what each iteration is: the loop's, or something else where that cannot go on."""

    @abstractmethod
    def begin(self, sqp: Sqp, start: Point, termination: Termination) -> None: ...

    @abstractmethod
    def advance(self, here: Point, k: int) -> Iteration:
        """Raises `Halt` if there is no way on."""

    @abstractmethod
    def improve(self, here: Point) -> Iteration | None:
        """At a point that passes the first-order test. None lets the run end there."""

    @abstractmethod
    def may_change_method(self, search: LineSearch) -> bool:
        """Whether a run that has failed is to be followed by a plainer variant's."""


@np.errstate(all="ignore")  # non-finite values are looked for where they matter
def run_variant(
    declared: Mapping[str, Any], problem: Problem, stopping: Stopping, observe: Observer | None
) -> Result:
    """`declared` has a part for each slot."""
    evaluator = Evaluator(problem)
    here = _start(evaluator)
    if here is None:
        message = "a value or a derivative at the start is not finite"
        return Result(problem.x0.copy(), Status.EVALUATION_ERROR, 0, message=message)
    run = RunContext(evaluator, here, declared["matrices"].memory_for(here), stopping.tol)
    run.is_alone = stopping.is_alone
    run.has_hessian = any(part.needs_hessian for part in declared.values())
    termination = Termination(here, stopping.tol, stopping.scale_aware)
    trace: list[dict[str, Any]] = []
    tail = deque([here.x], maxlen=TAIL_LENGTH)
    status, message = Status.CONVERGED, ""
    try:
        parts, recovery = _copies(declared, run)
        recovery.begin(Sqp(run, parts, here, termination), here, termination)
        while True:
            iteration = None
            if (multipliers := termination.certificate_along(tail, here)) is None:
                termination.check_bounded(here)
            elif (iteration := recovery.improve(here)) is None:
                break
            if len(trace) >= stopping.max_iter:
                raise Halt(Status.ITERATION_LIMIT, f"not solved in {len(trace)} iterations")
            iteration = iteration or recovery.advance(here, len(trace) + 1)
            here = iteration.there
            tail.append(here.x)
            trace.append(trace_row(len(trace) + 1, iteration, parts, run))
            if stopping.callback or observe:
                _show(iteration, trace[-1], parts, stopping, observe)
            del iteration  # it holds the last point's factors, and several n-vectors
    except Halt as halt:
        status, message = halt.status, str(halt)
        multipliers = getattr(here, "multipliers", None)
        if multipliers is not None and status is Status.STALLED:
            # A scale-aware stop can ask for more than the arithmetic gives.
            passing = termination.certificate(here, strict=False)
            if passing is not None:
                status, message, multipliers = Status.CONVERGED, "", passing
    work = run.meter.factorizations, run.meter.seconds
    x = np.require(here.x, requirements="W")  # a user's part has seen it read-only
    result = Result(x, status, len(trace), multipliers, message, trace, list(tail), *work)
    if status is Status.EVALUATION_ERROR:
        result.undefined_at = evaluator.undefined_at
    return result


def _start(evaluator: Evaluator) -> Point | None:
    x = evaluator.inside(evaluator.problem.x0.copy())
    objective, residual = evaluator.values(x)
    if not (abs(objective) < inf and is_finite(residual)):
        return None
    return evaluator.point(x, objective, residual)


def _copies(declared: Mapping[str, Any], run: RunContext) -> tuple[Parts, Recovery]:
    copies: dict[str, Any] = {}
    for slot in _LOOP_SLOTS:
        copies[slot] = declared[slot].copy_for_run(run, copies)
    return Parts(**copies), declared["recovery"].copy_for_run(run, copies)


def _show(
    iteration: Iteration,
    row: dict[str, Any],
    parts: Parts,
    stopping: Stopping,
    observe: Observer | None,
) -> None:
    here, there = iteration.here, iteration.there
    is_stopped = stopping.report(there.x, there.multipliers, row, there.constraints)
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
