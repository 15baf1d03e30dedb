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


class Merit(Part, ABC):
    """f plus a weighted ℓ1 norm of c."""

    @abstractmethod
    def begin(self) -> None:
        """Go back to the first weights."""

    @abstractmethod
    def damping(self, here: Point, w: Array, b_inverse_r: Array, b_inverse_w: Array) -> float:
        """The ζ with which the step descends. r is Zᵀg."""

    @abstractmethod
    def adapt(self, step: Step) -> None:
        """Set the weights for this step."""

    @abstractmethod
    def violation(self, residual: Array) -> float: ...

    @abstractmethod
    def largest_weight(self) -> float: ...

    def value(self, objective: float, residual: Array) -> float:
        return objective + self.violation(residual)  # (1.7)

    def slope(self, step: Step) -> float:
        slope = step.here.gradient @ step.direction - self.violation(step.here.residual)  # (3.27)
        if step.leftover is not None:  # by convexity, this is still an upper bound
            slope += self.violation(step.leftover)
        return slope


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


@dataclass(eq=False)
class Trial:
    alpha: float
    x: Array
    objective: float
    residual: Array
    merit: float  # infinite at a point that may not be accepted
    is_finite: bool
    is_corrected: bool = False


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
        objective, residual = self.run.evaluator.values(x)
        merit = self._merit.value(objective, residual)
        if abs(merit) < inf and is_finite(x):
            return Trial(alpha, x, objective, residual, merit, is_finite=True)
        self._note_nonfinite(x)
        return Trial(alpha, x, objective, residual, inf, is_finite=False)

    def _move_to(self, step: Step, trial: Trial) -> Move | None:
        """None if the derivatives there are not finite."""
        there = self.run.evaluator.point(trial.x, trial.objective, trial.residual)
        if there is None:
            self._note_nonfinite(trial.x)
            return None
        return Move(step, trial.alpha, there, is_corrected=trial.is_corrected)

    def _note_nonfinite(self, x: Array) -> None:
        self.run.evaluator.undefined_at = x
        if not self.nonfinite_backtrack:
            raise Halt(Status.EVALUATION_ERROR, "a value at a trial point is not finite")
        self.run.note("non-finite")
