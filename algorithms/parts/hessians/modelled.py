"""What the forms of B that come from a model of W share."""

from abc import abstractmethod
from typing import Any, ClassVar, Protocol, cast

import numpy as np

from algorithms.algebra.spectrum import Spectrum
from algorithms.algebra.vectors import DOUBLE_EPSILON, is_finite, norm
from algorithms.sqp.hessian import HessianModel
from algorithms.sqp.point import Point
from algorithms.sqp.values import Estimate, RangeStep
from problems.problem import Array
from problems.referee import max_norm

_NEARBY = 0.01  # relative to 1 + |x|: within this distance, W is taken to be the same


class Curvature(Protocol):
    """A symmetric matrix on the null space that can be made positive definite."""

    def convexify(self) -> bool: ...

    def shift_until_within(self, right: Array, radius: float) -> bool: ...

    def solve(self, right: Array) -> Array: ...


class ModelledHessian(HessianModel):
    """B is ZᵀWZ made positive definite, then shifted to keep p_Z within a trust radius.

    Without the radius, an eigenvalue near zero makes p_Z so long that the line search cuts the
    range-space step down with it.
    """

    source: ClassVar[str]  # the trace's word for its cross term

    _base: tuple[Any, Any, Any] = (None, None, None)

    def restart(self, here: Point) -> None:
        self._convex_near: Array | None = None  # the last point, if the model was convex there

    def convex_directions(self, here: Point) -> Array | None:
        """The last model still holds if the step from it was short."""
        x = self._convex_near
        if x is not None and max_norm((here.x - x) / (1 + abs(x))) <= _NEARBY:
            return None
        return super().convex_directions(here)

    def prepare(self, step: RangeStep) -> None:
        here, radius = step.here, self.run.radius.length
        self._curvature, self._convex_near = self._model(here), here.x
        if isinstance(self._curvature, Spectrum) and not self._curvature.is_positive:
            self._curvature.convexify_across(here.active_normals)
            self._convex_near = None
        if self._curvature.convexify():  # the model has no minimizer to set the step's length
            self.run.note("convexified")
            radius, self._convex_near = min(radius, 1 + norm(here.x)), None
        self._w = self._times(here, step.y_p_y)
        self._trusted = max(radius, step.p_y_norm)
        if here.limits:
            return
        if self._curvature.shift_until_within(-(here.reduced_gradient + self._w), self._trusted):
            self.run.note("trust radius")

    @property
    def trusted_length(self) -> float:
        return self._trusted

    def formed(self) -> Array | None:
        is_formed = isinstance(self._curvature, Spectrum) and not self.run.memory.is_limited
        return cast(Spectrum, self._curvature).matrix() if is_formed else None

    def solve(self, right: Array) -> Array:
        return self._curvature.solve(right)

    def cross_term(self, step: RangeStep) -> Estimate:
        return Estimate(self._w, source=self.source)

    def _slope(self, here: Point, direction: Array, length: float) -> Array:
        """W·direction, by a difference of that length: backwards at the edge of the domain."""
        base, at_base = self._base_of_differences(here)
        for signed in (length, -length):
            moved = self.run.evaluator.lagrangian_gradient(
                base + signed * direction, here.multipliers
            )
            slope = (moved - at_base) / signed
            if is_finite(slope):
                break
            self.run.note("non-finite")
        return slope

    def _base_of_differences(self, here: Point) -> tuple[Array, Array]:
        """x and ∇L there: the point itself, or the nearest that has room on both sides."""
        if here.limits is None:
            return here.x, here.dual_residual
        if self._base[0] is not here.x:
            lower, upper = here.limits.x_lower, here.limits.x_upper
            room = np.minimum(2 * DOUBLE_EPSILON**0.5 * (1 + abs(here.x)), (upper - lower) / 2)
            base, gradient = here.x.clip(lower + room, upper - room), here.dual_residual
            if (base != here.x).any():
                gradient = self.run.evaluator.lagrangian_gradient(base, here.multipliers)
            self._base = here.x, base, gradient
        return self._base[1:]

    @abstractmethod
    def _model(self, here: Point) -> Curvature:
        """ZᵀWZ."""

    @abstractmethod
    def _times(self, here: Point, y_p_y: Array) -> Array:
        """ZᵀW·Y p_Y, from the same model."""
