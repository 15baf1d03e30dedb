"""What to do when an SQP step fails: start the matrices afresh, and then restore feasibility."""

from collections.abc import Callable

from algorithms.algebra.dense import Singular
from algorithms.parts.safeguards.progress import Progress
from algorithms.parts.safeguards.relaxation import Relaxation
from algorithms.parts.safeguards.restoration import Restoration
from algorithms.solver import Status
from algorithms.sqp.loop import Sqp
from algorithms.sqp.options import option
from algorithms.sqp.point import Halt, Point
from algorithms.sqp.run import Recovery
from algorithms.sqp.termination import Termination
from algorithms.sqp.values import Iteration, NoMove

_FAR_FROM_STATIONARY = 1e-2  # a run that stalls closer than this has as a rule found its answer


class RestartAndRestore(Recovery):
    """A run is in one of two phases: SQP, or a `Restoration` until that has reached its goal."""

    restart: bool = option(True, as_printed=False)
    restoration: bool = option(True, as_printed=False)
    relaxation: bool = option(True, as_printed=False)

    def begin(self, sqp: Sqp, start: Point, termination: Termination) -> None:
        self._sqp = sqp
        self._progress = Progress(start, termination.is_feasible)
        self._relaxation = Relaxation(self.run.evaluator, termination)
        self._restoration = Restoration(self.run, self._progress, sqp.parts.acceptance, start)

    def advance(self, here: Point, k: int) -> Iteration:
        try:
            must_restore = self._restoration.is_under_way or self._is_stuck(here)
            iteration = None if must_restore else self._optimize(here, k)
            iteration = iteration or self._restore(here, self._restoration.step)
        except Halt as halt:
            is_far = here.dual_error > _FAR_FROM_STATIONARY * max(1, here.gradient_size)
            if not (halt.status is Status.STALLED and self.restoration and is_far):
                raise
            iteration = self._restore(here, lambda _: self._restoration.start_over())
            if iteration is None:
                raise
        assert iteration is not None
        self._progress.note(iteration)
        return iteration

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
        outcome = self._attempt(here, k, afresh=self.restart and self._progress.is_crawling())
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

    def _restore(self, here: Point, step: Callable[[Point], Point | None]) -> Iteration | None:
        self.run.notes[:] = ["restoration"]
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
