"""What the forms of B that come from a model of W share: they may be indefinite."""

from abc import abstractmethod
from math import inf

from algorithms.algebra.spectrum import Spectrum
from algorithms.algebra.vectors import norm
from algorithms.parts.hessian import ReducedHessian
from algorithms.state import Point, Step
from algorithms.trace import Update
from problems.problem import Array


class ModelledHessian(ReducedHessian):
    """B is ZᵀWZ made positive definite, then shifted to keep p_Z within a trust radius.

    Without the radius, an eigenvalue near zero makes p_Z so long that the line search cuts the
    range-space step down with it.
    """

    def restart(self, here: Point) -> None:
        self._radius = inf

    def learn(self, here: Point, step: Step, there: Point) -> Update:
        length = step.alpha * norm(step.direction)
        self._radius = max(self._radius, 2 * length) if step.alpha == 1 else length
        return Update.NONE

    def prepare(self, here: Point, step: Step) -> None:
        self._spectrum = self._model(here, step)
        radius = self._radius
        if self._spectrum.convexify():  # the model has no minimizer to set the step's length
            step.safeguards.append("convexified")
            radius = min(radius, 1 + norm(here.x))
        self._cross = self._cross_term(here, step.range_step)
        radius = max(radius, step.range_norm)
        if self._spectrum.shift_until_within(here.reduced_gradient + self._cross, radius):
            step.safeguards.append("trust radius")

    def formed(self) -> Array:
        return self._spectrum.matrix()

    def solve(self, right: Array) -> Array:
        return self._spectrum.solve(right)

    def cross(self, here: Point, step: Step) -> Array:
        return self._cross

    @abstractmethod
    def _model(self, here: Point, step: Step) -> Spectrum:
        """ZᵀWZ."""

    @abstractmethod
    def _cross_term(self, here: Point, range_step: Array) -> Array:
        """ZᵀW·range_step, from the same model."""
