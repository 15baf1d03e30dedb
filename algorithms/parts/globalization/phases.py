"""What to do when an SQP step fails: fresh matrices, restoration, and then another method."""

from collections.abc import Callable, Iterable
from functools import partial
from math import inf

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.parts.globalization.last_resort import LastResort, is_flattered_by_units
from algorithms.parts.globalization.negative_curvature import negative_curvature_step
from algorithms.parts.globalization.progress import Progress
from algorithms.parts.globalization.relaxation import Relaxation
from algorithms.parts.globalization.restoration import Restoration
from algorithms.solver import FAILURES, Status
from algorithms.sqp.line_search import LineSearch
from algorithms.sqp.loop import Sqp
from algorithms.sqp.options import option
from algorithms.sqp.part import Partners
from algorithms.sqp.point import Halt, Point
from algorithms.sqp.run import Recovery
from algorithms.sqp.termination import Termination
from algorithms.sqp.values import Iteration, NoMove
from problems.noise import noise_of

_FAR_FROM_STATIONARY = 1e-2  # a run that stalls closer than this has as a rule found its answer
_CUTS_AT_THE_EDGE = 4.8  # steps that an undefined trial has shortened: five, if in a row
_MEMORY = 0.99  # of that count, from one iteration to the next
_MOST_LAST_RESORTS = 2
_CUTS_BEFORE_NOISE = 2  # shortened steps near a solution, where steps should be whole
_NOISE_MARGIN = 6  # standard deviations, by which two values of f may differ for nothing


class TwoPhases(Recovery):
    """A run is in one of three phases: SQP, a `Restoration`, or the `LastResort`."""

    restart: bool = option(True, as_printed=False)
    restoration: bool = option(True, as_printed=False)
    relaxation: bool = option(True, as_printed=False)
    last_resort: str = option("domain", choices=("off", "domain", "always"), as_printed="off")
    saddle_check: str = option("off", choices=("off", "alone", "on"), as_printed="off")

    def begin(self, sqp: Sqp, start: Point, termination: Termination) -> None:
        self._sqp, self._termination = sqp, termination
        self._progress = Progress(start, termination.is_feasible)
        self._relaxation = Relaxation(self.run.evaluator, termination)
        self._restoration = Restoration(self.run, self._progress, sqp.parts.acceptance, start)
        self._newton: LastResort | None = None
        has_resort = self.last_resort != "off" and _steps_back(sqp.parts.acceptance)
        self._resorts_left = _MOST_LAST_RESORTS * has_resort
        self._cuts_at_the_edge = 0.0
        self._cuts_until_noise = _CUTS_BEFORE_NOISE if self.run.is_alone and self.restart else inf

    def idle_options(self, partners: Partners) -> Iterable[str]:
        return () if _steps_back(partners["acceptance"]) else ("last_resort",)

    def may_change_method(self, search: LineSearch) -> bool:
        return self.last_resort == "always" and _steps_back(search)

    def improve(self, here: Point) -> Iteration | None:
        iteration, is_alone, self._restoration.is_under_way = None, self.run.is_alone, False
        if is_alone and self.last_resort == "always" and is_flattered_by_units(here, self.run.tol):
            if not self._newton:
                self._begin_last_resort(here)
            iteration = self._by_last_resort(here)
        is_wanted = self.saddle_check == "on" or (self.saddle_check == "alone" and is_alone)
        if not iteration and is_wanted and here.x.dtype == float:
            self._newton = None
            iteration = self._outside_sqp(
                here, partial(negative_curvature_step, self.run), "negative curvature"
            )
        if iteration:
            self._progress.note(iteration)
        return iteration

    def advance(self, here: Point, k: int) -> Iteration:
        undefined_before = self.run.evaluator.undefined_at
        try:
            if self._cuts_at_the_edge >= _CUTS_AT_THE_EDGE:
                self._begin_last_resort(here)
            iteration = self._by_last_resort(here) or self._as_usual(here, k)
        except Halt as halt:
            if (rescued := self._rescue(here, halt)) is None:
                raise
            iteration = rescued
        was_cut = self.run.evaluator.undefined_at is not undefined_before
        self._cuts_at_the_edge = _MEMORY * self._cuts_at_the_edge + was_cut
        self._progress.note(iteration)
        return iteration

    def _as_usual(self, here: Point, k: int) -> Iteration:
        must_restore = self._restoration.is_under_way or self._is_stuck(here)
        iteration = None if must_restore else self._optimize(here, k)
        iteration = iteration or self._outside_sqp(here, self._restoration.step, "restoration")
        assert iteration is not None
        return iteration

    def _rescue(self, here: Point, halt: Halt) -> Iteration | None:
        met_the_edge = self.run.evaluator.undefined_at is not None
        is_stalled = halt.status is Status.STALLED
        is_good_enough = self._termination.certificate(here, strict=False) is not None
        if halt.status not in FAILURES or is_good_enough:
            return None
        if met_the_edge or (is_stalled and self.last_resort == "always"):
            self._begin_last_resort(here)
            if iteration := self._by_last_resort(here):
                return iteration
        if is_stalled and self.restoration and not _is_near_solution(here):
            return self._outside_sqp(here, lambda _: self._restoration.start_over(), "restoration")
        return None

    def _begin_last_resort(self, here: Point) -> None:
        if self._resorts_left and LastResort.suits(here):
            self._resorts_left, self._cuts_at_the_edge = self._resorts_left - 1, 0.0
            self._newton = LastResort(self.run.evaluator, here)
            self._restoration.is_under_way = False

    def _by_last_resort(self, here: Point) -> Iteration | None:
        if self._newton and (
            iteration := self._outside_sqp(here, self._newton.step, "last resort")
        ):
            return iteration
        self._newton = None
        return None

    def _is_stuck(self, here: Point) -> bool:
        """Whether to restore without trying an SQP step first."""
        progress = self._progress
        if progress.is_lost_in_rounding():
            self._halt_unless_restorable(here, "the changes in f are down to rounding errors")
            return True
        # With no freedom left and rows to spare, only least squares uses every equation.
        is_overdetermined = not here.basis.size and not here.basis.full_rank
        in_trouble = is_overdetermined or progress.is_crawling() or progress.stays_infeasible()
        return in_trouble and self._can_restore(here)

    def _optimize(self, here: Point, k: int) -> Iteration | None:
        """An SQP step, if need be with fresh matrices. None calls for restoration."""
        is_relaxed = self.relaxation and self._relaxation.consider(here)
        is_afresh = self._finds_noise(here) or (self.restart and self._progress.is_crawling())
        outcome = self._attempt(here, k, is_afresh)
        if _is_near_solution(here):
            is_lost = isinstance(outcome, NoMove)
            is_cut = isinstance(outcome, Iteration) and outcome.move and outcome.move.alpha < 1
            self._cuts_until_noise -= _CUTS_BEFORE_NOISE if is_lost else bool(is_cut)
            if is_lost and self._finds_noise(here):
                outcome = self._attempt(here, k, afresh=True)
        if isinstance(outcome, NoMove) and self.restart and k > 1:
            outcome = self._attempt(here, k, afresh=True)
        if isinstance(outcome, Iteration):
            if is_relaxed:
                self.run.note("relaxation")
            return outcome
        if outcome.found_nothing_finite:
            raise Halt(Status.EVALUATION_ERROR, "no trial point along the step is finite")
        self._halt_unless_restorable(here, "no step lowers the merit function")
        return None

    def _finds_noise(self, here: Point) -> bool:
        """Near a solution, noise hides what a step gains. It is measured once, and allowed for."""
        if self._cuts_until_noise > 0:
            return False
        evaluator, self._cuts_until_noise = self.run.evaluator, inf
        levels = noise_of(lambda x: np.append(*evaluator.problem.values(x)), here.x, here.limits)
        evaluator.noise = _NOISE_MARGIN * float(levels[0] + abs(here.multipliers) @ levels[1:])
        return bool(evaluator.noise)

    def _attempt(self, here: Point, k: int, afresh: bool) -> Iteration | NoMove:
        self.run.notes.clear()
        if afresh:
            self._sqp.restart(here)
        try:
            outcome = self._sqp.iterate(here, k)
        except Singular:  # a model of the Hessian has overflowed
            return NoMove()
        if afresh:
            self.run.note("restart")
        return outcome

    def _outside_sqp(
        self, here: Point, step: Callable[[Point], Point | None], word: str
    ) -> Iteration | None:
        self.run.notes[:] = [word]
        if (there := step(here)) is None:
            return None
        change = self._sqp.give_basis(there)
        self._sqp.restart(there)
        return Iteration(here, there, basis_changed=change is not None)

    def _can_restore(self, here: Point) -> bool:
        return self.restoration and not self._progress.is_feasible(here)

    def _halt_unless_restorable(self, here: Point, cause: str) -> None:
        if not self._can_restore(here):
            raise Halt(Status.STALLED, cause)


def _is_near_solution(here: Point) -> bool:
    return not here.dual_error > _FAR_FROM_STATIONARY * max(1, here.gradient_size)


def _steps_back(search: LineSearch) -> bool:
    """An experiment with unit steps, or one that is to end at an undefined point, wants no help."""
    return search.compares_merits and search.nonfinite_backtrack
