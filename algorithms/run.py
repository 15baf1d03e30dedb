"""One variant on one problem: when to iterate, when to recover, and when to stop."""

from collections import deque
from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.algebra.vectors import is_finite
from algorithms.loop import Sqp
from algorithms.parts.context import Context
from algorithms.parts.progress import Progress
from algorithms.parts.relaxation import Relaxation
from algorithms.parts.restoration import Restoration
from algorithms.recording import trace_row
from algorithms.settings import Settings
from algorithms.solver import TAIL_LENGTH, Result, Status, Stopping
from algorithms.state import Halt, Point, Step, Transition
from algorithms.termination import Termination
from problems.problem import Array, Problem

Observer = Callable[[Transition], None]


class Run:
    def __init__(
        self, problem: Problem, settings: Settings, stopping: Stopping, observe: Observer | None
    ) -> None:
        self._problem, self._settings = problem, settings
        self._stopping, self._observe = stopping, observe
        self._context = Context(problem, settings, stopping.tol)
        self._trace: list[dict[str, Any]] = []

    @np.errstate(all="ignore")  # non-finite values are looked for where they matter
    def solve(self, scale_aware: bool) -> Result:
        here = self._start()
        if here is None:
            message = "a value or a derivative at the start is not finite"
            return Result(self._problem.x0.copy(), Status.EVALUATION_ERROR, 0, message=message)
        self._termination = termination = Termination(here, self._stopping.tol, scale_aware)
        self._progress = Progress(here, termination.is_feasible)
        self._restoration = Restoration(self._context, self._progress)
        self._relaxation = Relaxation(self._context)
        tail = deque([here.x], maxlen=TAIL_LENGTH)
        status, message = Status.CONVERGED, ""
        try:
            self._sqp = Sqp(self._context, here, termination)
            while (multipliers := self._certificate(here, tail)) is None:
                termination.check_bounded(here)
                if (done := len(self._trace)) >= self._stopping.max_iter:
                    raise Halt(Status.ITERATION_LIMIT, f"not solved in {done} iterations")
                previous, (step, here) = here, self._advance(here)
                tail.append(here.x)
                self._record(previous, step, here)
                del previous, step  # they hold factors, and several n-vectors
        except Halt as halt:
            status, message = halt.status, str(halt)
            multipliers = getattr(here, "multipliers", None)
            if multipliers is not None and status is Status.STALLED:
                # A scale-aware stop can ask for more than the arithmetic gives.
                passing = termination.certificate(here, strict=False)
                if passing is not None:
                    status, message, multipliers = Status.CONVERGED, "", passing
        meter = self._context.meter
        return Result(
            here.x,
            status,
            len(self._trace),
            multipliers,
            message,
            self._trace,
            list(tail),
            meter.factorizations,
            meter.seconds,
        )

    def _start(self) -> Point | None:
        x = self._problem.x0.copy()
        objective, residual = self._problem.values(x)
        if not (abs(objective) < inf and is_finite(residual)):
            return None
        return self._context.point(x, objective, residual)

    def _certificate(self, here: Point, tail: deque[Array]) -> Array | None:
        return self._termination.certificate(here, strict=not self._termination.has_settled(tail))

    def _advance(self, here: Point) -> tuple[Step | None, Point]:
        """An SQP step if one succeeds, if need be with fresh matrices; else a restoration step."""
        restoration, is_crawling = self._restoration, self._progress.is_crawling()
        # With no freedom left and rows to spare, only least squares uses every equation.
        overdetermined = not here.basis.size and not here.basis.full_rank
        if self._progress.is_lost_in_rounding() and not restoration.begin(here):
            raise Halt(Status.STALLED, "the changes in f are down to rounding errors")
        if is_crawling or overdetermined or self._progress.stays_infeasible():
            restoration.begin(here)
        if not restoration.active:
            is_relaxed = self._relaxation.consider(here, self._termination.violation(here))
            step, there = self._try_sqp(here, afresh=is_crawling and self._settings.restart)
            if there is None and self._settings.restart and self._trace:
                step, there = self._try_sqp(here, afresh=True)
            if step is not None and there is not None:
                if is_relaxed:
                    step.safeguards.append("relaxation")
                return step, there
            if step is not None and step.found_nothing_finite:
                raise Halt(Status.EVALUATION_ERROR, "no trial point along the step is finite")
            if not restoration.begin(here):
                raise Halt(Status.STALLED, "no step lowers the merit function")
        there = restoration.step(here)
        self._sqp.give_basis(there)
        self._sqp.restart(there)
        return None, there

    def _try_sqp(self, here: Point, afresh: bool) -> tuple[Step | None, Point | None]:
        if afresh:
            self._sqp.restart(here)
        try:
            step, there = self._sqp.iterate(here, len(self._trace) + 1)
        except Singular:  # a model of the Hessian has overflowed
            return None, None
        if afresh:
            step.safeguards.append("restart")
        return step, there

    def _record(self, here: Point, step: Step | None, there: Point) -> None:
        self._progress.note(here, step, there)
        parts = self._sqp.parts
        row = trace_row(len(self._trace) + 1, here, step, there, parts, self._problem.counts)
        self._trace.append(row)
        if self._observe is not None:
            try:
                self._observe(Transition(here, there, step, row, parts.hessian, parts.cross_term))
            except StopIteration:
                raise Halt(Status.STOPPED, "the callback raised StopIteration") from None
