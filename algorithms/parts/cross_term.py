"""The ways to treat the cross term w ≈ ZᵀWY p_Y, each with the y_k that goes with it."""

import numpy as np

from algorithms.algebra.vectors import is_finite, norm
from algorithms.basis.keeper import BasisChange
from algorithms.parts.broyden import BroydenMatrix, LimitedBroyden
from algorithms.parts.context import Context
from algorithms.parts.criterion import Criterion, is_mostly_normal
from algorithms.parts.hessian import ReducedHessian
from algorithms.state import Point, Step, lagrangian_gradient
from algorithms.trace import Update
from problems.problem import Array
from problems.referee import max_norm


class CrossTerm:
    """Ignores the cross term: w = w̄ = 0. The other parts override what they add."""

    def __init__(self, context: Context, hessian: ReducedHessian) -> None:
        self._context, self._settings = context, context.settings
        self._hessian = hessian

    def restart(self, here: Point) -> None:
        """Forget what was learned."""

    def carry(self, change: BasisChange) -> None:
        """Express what was learned in the new basis."""

    def estimate(self, here: Point, step: Step) -> None:
        """Step 4."""
        step.cross = np.zeros_like(here.reduced_gradient)

    def refine(self, here: Point, step: Step) -> bool:
        """Step 6: whether w was replaced, now that p_Z is known."""
        return False

    def bend(self, here: Point, step: Step) -> Array | None:
        """The curvature of the search path, if it is not a line."""
        return None

    def update(self, here: Point, step: Step, there: Point) -> Update:
        """Step 13."""
        return Update.NONE

    def secant(self, here: Point, step: Step, there: Point) -> Array:
        """The y_k of step 14. Asked for only if the criterion allows an update."""
        return reduced_change(here, there)

    def secant_needs_gradient(self, step: Step) -> bool:
        return step.cross_source == "finite-diff" and step.alpha != 1


def reduced_change(here: Point, there: Point) -> Array:
    """ȳ = Z_kᵀ[∇L(x_{k+1}, λ_{k+1}) − ∇L(x_k, λ_{k+1})]: (3.10)."""
    return here.basis.reduce(there.dual_residual - here.lagrangian_gradient(there.multipliers))


class BroydenCrossTerm(CrossTerm):
    """§3.2."""

    broyden: BroydenMatrix | LimitedBroyden

    def restart(self, here: Point) -> None:
        self.broyden = self._new_matrix(here, self._context.first_curvature(here))

    def carry(self, change: BasisChange) -> None:
        self.broyden.carry(change)

    def estimate(self, here: Point, step: Step) -> None:
        cross = self.broyden.times(here.basis, step.range_step)  # (3.12)
        bound = self._settings.big_gamma * step.range_norm**0.5
        step.cross, step.cross_source = _clipped(cross, bound, step, "(3.13)"), "broyden"

    def update(self, here: Point, step: Step, there: Point) -> Update:
        s_bar = there.x - here.x  # (3.11)
        self._y_bar = reduced_change(here, there)
        if not s_bar @ s_bar > 0:
            return Update.NONE
        self.broyden.update(here.basis, s_bar, self._y_bar)
        return Update.APPLIED

    def secant(self, here: Point, step: Step, there: Point) -> Array:
        w_bar = step.alpha * self.broyden.times(here.basis, step.range_step)  # (3.12)
        bound = step.alpha * step.range_norm / step.gamma
        return self._y_bar - _clipped(w_bar, bound, step, "(3.14)")  # (3.49)

    def _new_matrix(self, here: Point, scale: float) -> BroydenMatrix | LimitedBroyden:
        if self._context.limited_memory:
            return LimitedBroyden(scale, self._settings.pairs)
        return BroydenMatrix(here.basis, scale, here.x.dtype)


class DifferenceCrossTerm(CrossTerm):
    """§3.1."""

    def estimate(self, here: Point, step: Step) -> None:
        step.cross = np.zeros_like(here.reduced_gradient)
        self.difference(here, step)

    def difference(self, here: Point, step: Step) -> bool:
        """Set w by (3.1), unless the derivatives at x + Y p_Y are not finite."""
        self._probe = self._derivatives_along(here, step.range_step)
        cross = _probe_change(here, self._probe, here.multipliers)  # (3.1)
        if not is_finite(cross):
            step.safeguards.append("non-finite")
            return False
        step.cross, step.cross_source = cross, "finite-diff"
        return True

    def secant(self, here: Point, step: Step, there: Point) -> Array:
        probe = self._probe
        if step.alpha != 1:
            probe = self._derivatives_along(here, step.alpha * step.range_step)
        w_bar = _probe_change(here, probe, there.multipliers)  # (3.2)
        return reduced_change(here, there) - w_bar  # (3.49)

    def _derivatives_along(self, here: Point, move: Array) -> tuple[Array, Array]:
        x = here.x + move
        if (x == here.x).all():  # as on linear constraints, once they hold
            return here.gradient, here.jacobian
        return self._context.derivatives(x)


class HybridCrossTerm(BroydenCrossTerm):
    """Algorithm II: Broyden's method, and finite differences in the region R2."""

    def __init__(self, context: Context, hessian: ReducedHessian) -> None:
        super().__init__(context, hessian)
        self._differences = DifferenceCrossTerm(context, hessian)
        self._criterion = Criterion(context.settings)

    def refine(self, here: Point, step: Step) -> bool:
        if self._criterion.is_far(here) or self._criterion.region(here, step) != "R2":
            return False
        return self._differences.difference(here, step)

    def secant(self, here: Point, step: Step, there: Point) -> Array:
        if step.cross_source == "finite-diff":
            return self._differences.secant(here, step, there)
        return super().secant(here, step, there)


class ColemanConn(CrossTerm):
    """(3.3)–(3.5): the constraints are evaluated again after the null-space step."""

    def bend(self, here: Point, step: Step) -> Array | None:
        # With d = Z p_Z + Y p_Y from c(z), this is the rest of (3.4).
        _, residual = self._context.values(here.x + step.alpha * step.null_step)
        rest = here.basis.range_step(residual - here.residual)
        if not is_finite(rest):
            step.safeguards.append("non-finite")
        elif max_norm(rest) > self._settings.step_cap * (1 + max_norm(here.x)):
            step.safeguards.append("step cap")
        else:
            return rest / step.alpha**2
        return None

    def secant(self, here: Point, step: Step, there: Point) -> Array:
        probe = self._context.derivatives(here.x + step.alpha * step.null_step)
        return _probe_change(here, probe, here.multipliers)  # the y_k of §3.1

    def secant_needs_gradient(self, step: Step) -> bool:
        return True


class Gurwitz(BroydenCrossTerm):
    """The two updates of §3.2. D ≈ ZᵀWY is held as DYᵀ, so that it acts on Y p_Y.

    The paper does not give her skip rules. Updating D on mostly normal steps and B on mostly
    tangential ones is a reconstruction. On the steps between, both are skipped.
    """

    def restart(self, here: Point) -> None:
        self.broyden = self._new_matrix(here, 0.0)

    def carry(self, change: BasisChange) -> None:
        if isinstance(self.broyden, BroydenMatrix) and self._settings.basis == "coordinate":
            # The new Y has a part in the old null space, where ZᵀW is B: complete D to all of ZᵀW.
            old, matrix = change.old, self.broyden.matrix
            missing = self._hessian.formed() - matrix @ old.null_matrix
            matrix[:, old.factors.partition.nonbasic] += missing
        super().carry(change)

    def estimate(self, here: Point, step: Step) -> None:
        step.cross, step.cross_source = self.broyden.times(here.basis, step.range_step), "broyden"

    def update(self, here: Point, step: Step, there: Point) -> Update:
        s_bar = step.alpha * step.range_step
        if not (is_mostly_normal(step) and s_bar @ s_bar > 0):
            return Update.SKIPPED_CRITERION
        y_bar = reduced_change(here, there) - step.alpha * step.b_times_p_z(here)
        self.broyden.update(here.basis, s_bar, y_bar)
        return Update.APPLIED

    def secant(self, here: Point, step: Step, there: Point) -> Array:
        return reduced_change(here, there)


class HessianCrossTerm(CrossTerm):
    """w from the same model of W that gives B."""

    def estimate(self, here: Point, step: Step) -> None:
        step.cross = self._hessian.cross(here, step)
        step.cross_source = self._hessian.source


CROSS_TERMS: dict[str, type[CrossTerm]] = {
    "none": CrossTerm,
    "broyden": BroydenCrossTerm,
    "finite-diff": DifferenceCrossTerm,
    "hybrid": HybridCrossTerm,
    "coleman-conn": ColemanConn,
    "gurwitz": Gurwitz,
    "hessian": HessianCrossTerm,
}


def _probe_change(here: Point, probe: tuple[Array, Array], multipliers: Array) -> Array:
    """Z_kᵀ[∇L(probe, λ) − ∇L(x_k, λ)]."""
    moved = lagrangian_gradient(*probe, multipliers)
    return here.basis.reduce(moved - here.lagrangian_gradient(multipliers))


def _clipped(cross: Array, bound: float, step: Step, safeguard: str) -> Array:
    size = norm(cross)
    if not size > bound:
        return cross
    if step.range_norm > 0:
        step.safeguards.append(safeguard)
    return cross * (bound / size)
