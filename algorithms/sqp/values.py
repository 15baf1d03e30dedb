"""What the steps of one iteration hand to each other.

No value is changed once it is made. They are not frozen only because that slows a small solve.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from algorithms.algebra.lazy import lazy
from algorithms.algebra.vectors import norm
from algorithms.sqp.point import Point
from algorithms.trace import Update
from problems.problem import Array


@dataclass
class Thresholds:
    """The constants that divide the paper's Figure 2, at one iteration."""

    k: int  # counted from 1
    gamma: float  # γ_k
    gamma_fd: float  # γ_fd
    far_sigma: float


@dataclass(eq=False)
class RangeStep:
    """What is known after step 3, which finds the range-space step.

    Every Y has orthonormal columns, so ‖p_Y‖ = ‖Y p_Y‖, and p_Y itself is never needed.

    Attributes:
        here: x_k, as a `Point`.
        k: The iteration, counted from 1.
        y_p_y: Y p_Y, of length n.
        p_y_norm: ‖p_Y‖.
        gamma: γ_k of (3.14) and (3.18).
        is_far: Whether σ_k is above `far_sigma`.
    """

    here: Point
    thresholds: Thresholds
    y_p_y: Array  # Y p_Y, of length n
    p_y_norm: float
    leftover: Array | None  # c + AᵀY p_Y, where that may not be 0
    is_newton: bool  # whether p_Y solves (3.42) on the independent rows
    unit_length: float  # the step cap counts in multiples of this

    @property
    def k(self) -> int:
        return self.thresholds.k

    @property
    def gamma(self) -> float:
        """γ_k of (3.14) and (3.18)."""
        return self.thresholds.gamma

    @property
    def summable_share(self) -> float:
        """k^−1.01: about the loosest bound on ‖p_Y‖/‖p_Z‖, or its inverse, with a finite sum."""
        return self.k**-1.01

    @property
    def is_far(self) -> bool:
        """Whether σ_k is above `far_sigma`, where the paper's asymptotic rules say little."""
        return bool(self.here.sigma > self.thresholds.far_sigma)


@dataclass(eq=False)
class Estimate:
    """A cross term w, and how it was found.

    Attributes:
        w: A reduced vector.
        by_differences: Whether it is a finite difference. Update Criterion I then uses (3.19).
        source: The trace's `cross_source`. The default is `finite-diff` for a difference, and
            otherwise the part's name.
        is_exact: Whether it is as accurate as a difference without being one. That too selects
            (3.19).
    """

    w: Array
    by_differences: bool = False  # the paper's findiff: Update Criterion I then uses (3.19)
    source: str = ""  # the trace's word for it; by default "finite-diff", or the part's name
    is_exact: bool = False  # as good as a difference, so (3.19) too, but it is not called one


@dataclass(eq=False)
class DampingTerms:
    """What is known when step 5 or 7 chooses ζ.

    Attributes:
        step: The `RangeStep`.
        w: The cross term.
        b_inverse_r: B⁻¹Zᵀg.
        b_inverse_w: B⁻¹w.
        room: ρ‖c‖₁, the right side of (3.38).
    """

    step: RangeStep
    w: Array
    b_inverse_r: Array
    b_inverse_w: Array
    room: float  # ρ‖c‖₁, the right side of (3.38)

    def p_z(self, zeta: float) -> Array:
        """Return the null-space step that this `zeta` would give."""
        return -(self.b_inverse_r + zeta * self.b_inverse_w)  # (3.43)


class ActiveSet(Protocol):
    """The bounds and inequalities that a step holds at their limits."""

    count: int
    multipliers: Array  # of every row, by the QP

    def excess(self, x: Array, residual: Array, alpha: float) -> Array:
        """Of the equalities and the active rows at x, over their linearization at α."""

    def correction(self, excess: Array) -> Array:
        """A short move that takes that away, and keeps the active bounds."""


@dataclass(eq=False)
class Step(RangeStep):
    """What is known after step 5 or 7: a `RangeStep`, and the rest of the search direction.

    Attributes:
        w, by_differences, is_exact: Those of the `Estimate` in use.
        zeta: The damping ζ.
        p_z: p_Z. With bounds or inequalities it comes from a quadratic program.
        p_z_norm: ‖p_Z‖.
        z_p_z: Z p_Z, of length n.
        b_p_z: B p_Z.
        direction: d = Y p_Y + Z p_Z.
        within_broyden_bound: Whether (3.18) holds.
        within_difference_bound: Whether (3.19) holds.
        region: `"R1"`, `"R2"` or `"R3"`, of the paper's Figure 2.
    """

    estimate: Estimate
    zeta: float  # ζ
    p_z: Array
    p_z_norm: float
    b_p_z: Array  # B p_Z
    active: ActiveSet | None = None  # None without bounds and inequalities

    @property
    def w(self) -> Array:
        return self.estimate.w

    @property
    def by_differences(self) -> bool:
        return self.estimate.by_differences

    @property
    def is_exact(self) -> bool:
        return self.estimate.is_exact

    @lazy
    def z_p_z(self) -> Array:
        """Z p_Z, of length n."""
        return self.here.basis.expand(self.p_z)

    @lazy
    def direction(self) -> Array:
        """d."""
        return self.y_p_y + self.z_p_z  # (3.44)

    @property
    def within_broyden_bound(self) -> bool:
        return bool(self.p_y_norm <= self.gamma**2 * self.p_z_norm)  # (3.18)

    @property
    def within_difference_bound(self) -> bool:
        scaled = self.p_y_norm * self.here.sigma**0.5
        return bool(scaled <= self.thresholds.gamma_fd * self.p_z_norm)  # (3.19)

    @property
    def region(self) -> str:
        """Of Figure 2. Where its two curves have crossed, (3.18) decides, as in steps 6 and 14."""
        if self.within_broyden_bound:
            return "R1"
        return "R2" if self.within_difference_bound else "R3"

    @property
    def multipliers(self) -> Array:
        """The λ that the merit function's weights must exceed."""
        return self.active.multipliers if self.active else self.here.multipliers

    def correction(self, excess: Array) -> Array:
        """A range-space step for this excess of c, with the same factors."""
        return self.active.correction(excess) if self.active else self.here.basis.range_step(excess)

    def planned_residual(self, alpha: float) -> Array:
        """c + αAᵀd."""
        planned = (1 - alpha) * self.here.residual
        return planned if self.leftover is None else planned + alpha * self.leftover


@dataclass(eq=False)
class Move:
    """What is known after step 12: the step, its length, and the point that it reached.

    Attributes:
        step: The `Step`.
        alpha: The step length α.
        here, there: x_k and x_{k+1}, each as a `Point`.
        s: α·p_Z.
        b_s: B s, for the B that gave the step.
        s_bar: s̄ = x_{k+1} − x_k.
        y_bar: ȳ = Z_kᵀ[∇L(x_{k+1}, λ_{k+1}) − ∇L(x_k, λ_{k+1})].
    """

    step: Step
    alpha: float  # α
    there: Point  # x_{k+1}
    follows_step: bool = True  # false if the search went back to an earlier iterate instead
    is_corrected: bool = False  # whether range-space steps have moved x_{k+1} on from x_k + αd

    @property
    def here(self) -> Point:
        return self.step.here

    @property
    def s(self) -> Array:
        return self.alpha * self.step.p_z  # (3.48)

    @property
    def b_s(self) -> Array:
        """B s, for the B that gave the step."""
        return self.alpha * self.step.b_p_z

    @lazy
    def s_bar(self) -> Array:
        return self.there.x - self.here.x  # (3.11)

    @property
    def range_move(self) -> Array:
        """The part of s̄ along Y: αY p_Y, and any second-order correction."""
        if self.is_corrected:
            return self.s_bar - self.alpha * self.step.z_p_z
        return self.alpha * self.step.y_p_y

    @lazy
    def y_bar(self) -> Array:
        """ȳ = Z_kᵀ[∇L(x_{k+1}, λ_{k+1}) − ∇L(x_k, λ_{k+1})]: (3.10)."""
        before = self.here.lagrangian_gradient(self.there.multipliers)
        return self.here.basis.reduce(self.there.dual_residual - before)

    @property
    def length(self) -> float:
        return self.alpha * norm(self.step.direction)


@dataclass(eq=False)
class Pair:
    """The s and y with which step 14 updates B.

    Attributes:
        move: The `Move`.
        step: Its `Step`.
        s: α·p_Z.
        y: The cross term's y. It is computed when it is first read, since it may cost a gradient.
    """

    move: Move
    _find_y: Callable[[Move], Array] = field(repr=False)

    @property
    def step(self) -> Step:
        return self.move.step

    @property
    def s(self) -> Array:
        return self.move.s

    @lazy
    def y(self) -> Array:
        return self._find_y(self.move)  # (3.49)

    @property
    def known_y(self) -> Array | None:
        """y, if it has been read."""
        return vars(self).get("y")


@dataclass
class NoMove:
    """No step length was accepted."""

    found_nothing_finite: bool = False


@dataclass(eq=False)
class Iteration:
    here: Point
    there: Point
    basis_changed: bool
    move: Move | None = None  # None for a restoration step
    s_update: Update = Update.NONE  # step 13
    b_update: Update = Update.NONE  # step 14
    pair: Pair | None = None  # that step 14 was offered


def read_only(value: Any) -> Any:
    """Replace the arrays in a value, and in the values within it, by views that refuse writes."""
    for name, member in vars(value).items():
        if isinstance(member, np.ndarray) and member.flags.writeable:
            view = member.view()
            view.flags.writeable = False
            setattr(value, name, view)
        elif isinstance(member, Point | RangeStep | Estimate | Move):
            read_only(member)
    return value
