"""The two phases of a run: optimality, and restoration of feasibility."""

from collections.abc import Iterable
from math import inf

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.parts.globalization.negative_curvature import negative_curvature_step
from algorithms.parts.globalization.progress import Progress
from algorithms.parts.globalization.relaxation import Relaxation
from algorithms.parts.globalization.rescaling import Rescaling
from algorithms.parts.globalization.restoration import Restoration
from algorithms.solver import FAILURES, Status
from algorithms.sqp.loop import Sqp
from algorithms.sqp.options import option
from algorithms.sqp.part import Partners
from algorithms.sqp.point import Halt, Point
from algorithms.sqp.run import Phases
from algorithms.sqp.termination import Termination
from algorithms.sqp.values import Iteration, NoMove
from problems.noise import noise_of
from problems.referee import max_norm
from problems.units import Units

_NEAR_STATIONARY = 1e-2  # a run that stalls closer than this has as a rule found its answer
_CUTS_BEFORE_NOISE = 2  # shortened steps near a solution, where steps should be whole
_NOISE_MARGIN = 6  # standard deviations, by which two values of f may differ for nothing


class TwoPhases(Phases):
    restart: bool = option(True, as_printed=False)
    restoration: bool = option(True, as_printed=False)
    relaxation: bool = option(True, as_printed=False)
    # Programs may still set `alone`, which means `on`; and `last_resort`, which nothing reads.
    saddle_check: str = option("off", choices=("off", "alone", "on"), as_printed="off")
    last_resort: str = option("domain", choices=("off", "domain", "always"))

    def idle_options(self, partners: Partners) -> Iterable[str]:
        return ("last_resort",)

    def begin(self, sqp: Sqp, start: Point, termination: Termination) -> None:
        self._sqp, self._termination = sqp, termination
        self._cuts_until_noise = _CUTS_BEFORE_NOISE if self.restart else inf
        search = sqp.parts.acceptance  # an experiment with unit steps wants no help
        may_scale = self.scaling == "auto" and search.compares_merits and search.nonfinite_backtrack
        self._rescaling = (
            Rescaling(self.run.evaluator) if may_scale and start.x.dtype == float else None
        )
        self._progress = Progress(start, self.run.funnel, termination.is_feasible)
        self._begin_safeguards()

    def advance(self, here: Point, k: int) -> Iteration:
        self.run.notes.clear()
        rescaling, is_restoring = self._rescaling, self._restoration.is_under_way
        if self.run.is_interior:  # new units would cost it its duals, so only a failure earns them
            rescaling = None
        if rescaling and k == 1 and not here.basis.full_rank and here.basis.size < here.x.size:
            here = self._if_rank_rises(here, rescaling.for_rank(here))
        elif rescaling and (rescaling.is_along_the_edge or not is_restoring):
            here = self._rescaled(here, rescaling.before_step(here, k, self._termination.stagnates))
            if is_restoring and not self._restoration.is_under_way:  # new units have reset it
                self._restoration.begin(here)
        rescaling = self._rescaling
        while True:
            try:
                iteration = self._in_either_phase(here, k)
                break
            except Halt as halt:
                if not (rescaling and halt.status in FAILURES):
                    raise
                is_feasible = max_norm(here.original_constraints) <= self.run.users_tol
                is_feasible &= self._progress.is_feasible(here)
                if not (units := rescaling.after_failure(here, is_feasible)):
                    raise
                here = self._rescaled(here, units)
        if rescaling:
            rescaling.note(iteration)
        self._progress.note(iteration)
        return iteration

    def leave_saddle(self, here: Point) -> Iteration | None:
        if self.saddle_check == "off" or here.x.dtype != float:
            return None
        self.run.notes[:] = ["negative curvature"]
        self._restoration.is_under_way, parts = False, self._sqp.parts
        there = negative_curvature_step(self.run, here, parts.hessian, parts.inequalities)
        if there is None:
            return None
        iteration = self._outside_sqp(here, there)
        self._progress.note(iteration)
        return iteration

    def _in_either_phase(self, here: Point, k: int) -> Iteration:
        must_restore = self._restoration.is_under_way or self._is_stuck(here)
        if not must_restore and (iteration := self._optimize(here, k)):
            return iteration
        self._termination.check_bounded(here, is_stuck=True)
        self.run.note("restoration")
        return self._outside_sqp(here, self._restoration.step(here))

    def _begin_safeguards(self) -> None:
        self._relaxation = Relaxation(self.run.evaluator, self._termination)
        self._restoration = Restoration(self.run, self._progress)

    def _in_units(self, here: Point, units: Units | None) -> Point:
        """The same point, from which the loop begins afresh. None is for the user's units."""
        here = self.run.evaluator.change_units(here, units)
        self._termination.adopt_units(here)
        self._sqp.begin(here)
        self._progress.adopt_units(self.run.funnel)
        self._begin_safeguards()
        return here

    def _rescaled(self, here: Point, units: Units | None) -> Point:
        if units is None:
            return here
        self.run.note("rescaled")
        return self._in_units(here, units)

    def _if_rank_rises(self, here: Point, units: Units | None) -> Point:
        if (there := self._rescaled(here, units)) is here or there.basis.size < here.basis.size:
            return there
        self.run.notes.clear()
        return self._in_units(there, here.units)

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
        if self.relaxation and not self.run.is_interior and self._relaxation.consider(here):
            self.run.note("relaxation")
        is_afresh = self._finds_noise(here) or (self.restart and self._progress.is_crawling())
        outcome = self._attempt(here, k, is_afresh)
        if not here.dual_error > _NEAR_STATIONARY * max(1, here.gradient_size):
            is_lost = isinstance(outcome, NoMove)
            is_cut = isinstance(outcome, Iteration) and outcome.move and outcome.move.alpha < 1
            self._cuts_until_noise -= _CUTS_BEFORE_NOISE if is_lost else bool(is_cut)
            if is_lost and self._finds_noise(here):
                outcome = self._attempt(here, k, afresh=True)
        # A barrier's fresh slacks would only hide that the constraints cannot be met.
        may_restart = self.restart and not (self.run.is_interior and self._can_restore(here))
        if isinstance(outcome, NoMove) and may_restart and k > 1:
            outcome = self._attempt(here, k, afresh=True)
        if isinstance(outcome, Iteration):
            return outcome
        if outcome.found_nothing_finite:
            raise Halt(Status.EVALUATION_ERROR, "no trial point along the step is finite")
        self._halt_unless_restorable(here, "no step lowers the merit function")
        return None

    def _finds_noise(self, here: Point) -> bool:
        """Near a solution, noise hides what a step gains. It is measured once, and allowed for."""
        if self._cuts_until_noise > 0 or here.x.dtype != float:
            return False
        evaluator, self._cuts_until_noise = self.run.evaluator, inf
        levels = noise_of(
            lambda x: np.append(*evaluator.objective_and_rows(x)), here.x, here.limits
        )
        evaluator.noise = _NOISE_MARGIN * float(levels[0] + abs(here.multipliers) @ levels[1:])
        return bool(evaluator.noise)

    def _attempt(self, here: Point, k: int, afresh: bool) -> Iteration | NoMove:
        notes, earlier = self.run.notes, len(self.run.notes)
        if afresh:
            self._sqp.restart(here)
            self.run.note("restart")
        try:
            outcome = self._sqp.iterate(here, k)
        except Singular:  # a model of the Hessian has overflowed
            outcome = NoMove()
        if isinstance(outcome, NoMove):
            del notes[earlier:]
        return outcome

    def _outside_sqp(self, here: Point, there: Point) -> Iteration:
        if not self._restoration.is_under_way:
            there = self._sqp.parts.inequalities.admitted(there, is_start=False)
        change = self._sqp.give_basis(there)
        self._sqp.restart(there)
        return Iteration(here, there, basis_changed=change is not None)

    def _can_restore(self, here: Point) -> bool:
        return self.restoration and not self._progress.is_feasible(here)

    def _halt_unless_restorable(self, here: Point, cause: str) -> None:
        if not self._can_restore(here):
            self._termination.check_bounded(here, is_stuck=True)
            raise Halt(Status.STALLED, cause)
