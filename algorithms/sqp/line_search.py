"""What a merit function and a line search must do: steps 9 and 10."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import inf
from typing import ClassVar, Self

from algorithms.algebra.vectors import is_finite
from algorithms.solver import Status
from algorithms.sqp.context import RunContext
from algorithms.sqp.domain import bent
from algorithms.sqp.options import option
from algorithms.sqp.part import Part, Partners
from algorithms.sqp.point import Halt, Point
from algorithms.sqp.step_control import Funnel
from algorithms.sqp.values import Move, NoMove, Step
from problems.problem import Array


@dataclass(eq=False)
class Trial:
    alpha: float
    x: Array
    objective: float
    residual: Array
    merit: float  # infinite at a point that may not be accepted
    is_finite: bool
    is_corrected: bool = False
    point: Point | None = None  # with its derivatives, if the merit function has needed them


class Merit(Part, ABC):
    """φ, which a step must lower."""

    needs_derivatives: ClassVar[bool] = False  # whether φ(x) takes g and A, besides f and c

    @abstractmethod
    def begin(self) -> None:
        """Go back to the first weights."""

    def room(self, here: Point) -> float | None:
        """ρ‖c‖₁ of (3.38); or None if this function wants no damping."""
        return None

    @abstractmethod
    def adapt(self, step: Step) -> None:
        """Set the weights for this step."""

    def adapt_to_trial(self, step: Step, trial: Trial) -> None:
        """Set the weights and the slope by what a trial's derivatives show."""

    @abstractmethod
    def at(self, point: Point | Trial) -> float:
        """φ. It is given a `Trial` only if it needs no derivatives."""

    @abstractmethod
    def foreseen(self, step: Step, trial: Trial, excess: Array, planned: Array) -> float:
        """φ after a correction that takes this excess of c from the trial, and leaves `planned`."""

    @abstractmethod
    def slope(self, step: Step) -> float: ...

    @abstractmethod
    def sensitivity(self, here: Point, errors: Array) -> float:
        """The most that errors of these sizes in c change φ."""

    @abstractmethod
    def largest_weight(self) -> float: ...


class L1Merit(Merit):
    """f plus a weighted ℓ1 norm of c."""

    @abstractmethod
    def violation(self, residual: Array) -> float: ...

    def at(self, point: Point | Trial) -> float:
        return point.objective + self.violation(point.residual)  # (1.7)

    def foreseen(self, step: Step, trial: Trial, excess: Array, planned: Array) -> float:
        # By (3.28) the correction changes f by about λᵀ·excess.
        return trial.objective + step.multipliers @ excess + self.violation(planned)

    def slope(self, step: Step) -> float:
        slope = step.here.gradient.dot(step.direction) - self.violation(
            step.here.residual
        )  # (3.27)
        if step.leftover is not None:  # by convexity, this is still an upper bound
            slope += self.violation(step.leftover)
        return slope

    def sensitivity(self, here: Point, errors: Array) -> float:
        return self.violation(errors)


@dataclass(eq=False)
class SearchPath:
    """x + αd + α²·bend."""

    step: Step
    bend: Array | None
    gaps: Array | None = None  # to the edge of the domain, which the path then keeps clear of

    def at(self, alpha: float) -> Array:
        if self.gaps is not None:
            return self.step.here.x + bent(alpha * self.step.direction, self.gaps)
        x = self.step.here.x + alpha * self.step.direction  # (3.46)
        return x if self.bend is None else x + alpha**2 * self.bend


class LineSearch(Part, ABC):
    compares_merits: ClassVar[bool] = True

    nonfinite_backtrack: bool = option(True)  # step 10 cuts α wherever (3.45) is not met

    _merit: Merit

    def copy_for_run(self, run: RunContext, partners: Partners) -> Self:
        clone = super().copy_for_run(run, partners)
        clone._merit = partners["merit"]
        return clone

    def begin(self, start: Point) -> None:
        """See the run's first point, or the first in new units."""
        self.run.funnel = Funnel(start, inf)

    def restart(self, here: Point) -> None:
        """The next search does not continue from the last one."""

    def first_alpha(self, step: Step) -> float:
        return 1.0  # step 8

    @abstractmethod
    def search(self, path: SearchPath, alpha: float) -> Move | NoMove:
        """The point reached has its derivatives, but no basis yet."""

    def _evaluate(self, alpha: float, x: Array) -> Trial:
        x = self.run.evaluator.inside(x)
        trial = Trial(alpha, x, *self.run.evaluator.values(x), merit=inf, is_finite=False)
        if self._merit.needs_derivatives:
            merit = self._merit_with_derivatives(trial)
        else:
            merit = self._merit.at(trial)
        if abs(merit) < inf and is_finite(x):
            trial.is_finite = True
            if self._is_beyond_cap(trial):
                self.run.note("violation cap")
            else:
                trial.merit = merit
        else:
            self._note_nonfinite(x)
        return trial

    def _merit_with_derivatives(self, trial: Trial) -> float:
        """No gradient is spent on a trial that its values rule out; f then stands in for φ."""
        if not (abs(trial.objective) < inf and is_finite(trial.residual) and is_finite(trial.x)):
            return inf
        if self._is_beyond_cap(trial):
            return trial.objective
        trial.point = self.run.evaluator.point(trial.x, trial.objective, trial.residual)
        return self._merit.at(trial.point) if trial.point else inf

    def _is_beyond_cap(self, trial: Trial) -> bool:
        return False

    def _move_to(self, step: Step, trial: Trial) -> Move | None:
        """None if the derivatives there are not finite."""
        there = trial.point or self.run.evaluator.point(trial.x, trial.objective, trial.residual)
        if there is None:
            self._note_nonfinite(trial.x)
            return None
        return Move(step, trial.alpha, there, is_corrected=trial.is_corrected)

    def _note_nonfinite(self, x: Array) -> None:
        self.run.evaluator.undefined_at = x
        if not self.nonfinite_backtrack:
            raise Halt(Status.EVALUATION_ERROR, "a value at a trial point is not finite")
        self.run.note("non-finite")
