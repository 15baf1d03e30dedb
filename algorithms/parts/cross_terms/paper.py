"""The paper's own ways to the cross term: none, §3.1, §3.2, and Algorithm II's mix of the two."""

from collections.abc import Iterable
from math import inf
from typing import ClassVar

from algorithms.algebra.vectors import is_finite, norm
from algorithms.basis.change import BasisChange
from algorithms.sqp.context import RunContext
from algorithms.sqp.cross_term import CrossTerm
from algorithms.sqp.options import option
from algorithms.sqp.part import Partners
from algorithms.sqp.point import Point
from algorithms.sqp.shared import GAMMA_K, pairs_unless_limited
from algorithms.sqp.values import Estimate, Move, RangeStep, Step
from algorithms.trace import Update
from problems.problem import Array


class NoCrossTerm(CrossTerm):
    name = "none"


class _Correctable(CrossTerm):
    """A second-order correction moves x₊ along Y, and so enters ȳ. The paper has none."""

    correction_in_w_bar: bool = option(False)

    def _follows_correction(self, move: Move) -> bool:
        return self.correction_in_w_bar and move.is_corrected

    def y_costs_gradient(self, move: Move) -> bool:
        return move.step.by_differences and (move.alpha != 1 or self._follows_correction(move))


class BroydenCrossTerm(_Correctable):
    """The cross term of §3.2: w and w̄ come from a Broyden approximation S ≈ ZᵀW.

    `restart` makes S and keeps it in `self.broyden`, so call `super()` in hooks that you extend.
    """

    name = "broyden"
    shared_options_read: ClassVar[tuple[str, ...]] = (*GAMMA_K, "b_start", "pairs")

    big_gamma: float = option(20.0, above=0, at_most=inf)  # Γ of (3.13)

    def idle_options(self, partners: Partners) -> Iterable[str]:
        return pairs_unless_limited(partners)

    def restart(self, here: Point) -> None:
        self.broyden = self.run.broyden_matrix(here)

    def carry(self, change: BasisChange, there: Point) -> None:
        self.broyden.carry(change)

    def estimate(self, step: RangeStep) -> Estimate:
        w = self.broyden.times(step.here.basis, step.y_p_y)  # (3.12)
        bound = self.big_gamma * step.p_y_norm**0.5
        return Estimate(self._clipped(w, bound, step, "(3.13)"), source="broyden")

    def update(self, move: Move) -> Update | None:
        if not move.s_bar @ move.s_bar > 0:
            return None
        self.broyden.update(move.here.basis, move.s_bar, move.y_bar)
        return Update.APPLIED

    def w_bar(self, move: Move) -> Array:
        step = move.step
        if self._follows_correction(move):
            w_bar = self.broyden.times(move.here.basis, move.range_move)
            return self._clipped(w_bar, norm(move.range_move) / step.gamma, step, "(3.14)")
        w_bar = move.alpha * self.broyden.times(move.here.basis, step.y_p_y)  # (3.12)
        return self._clipped(w_bar, move.alpha * step.p_y_norm / step.gamma, step, "(3.14)")

    def _clipped(self, vector: Array, bound: float, step: RangeStep, equation: str) -> Array:
        size = norm(vector)
        if not size > bound:
            return vector
        if step.p_y_norm > 0:
            self.run.note(equation)
        return vector * (bound / size)


class _Differences:
    """(3.1) and (3.2) for one step. They share their evaluation if α = 1."""

    def __init__(self, run: RunContext, step: RangeStep) -> None:
        self._run, self._probe = run, run.probe(step.here, step.y_p_y)
        self._length = step.p_y_norm  # which the limits may yet cut

    def estimate(self) -> Estimate | None:
        """None if the derivatives at x + Y p_Y are not finite."""
        w = self._probe.change()  # (3.1)
        if not is_finite(w):
            self._run.note("non-finite")
            return None
        return Estimate(w, by_differences=True, source="finite-diff")

    def w_bar(self, move: Move, follows_correction: bool) -> Array:
        probe = self._probe
        if follows_correction:
            probe = self._run.probe(move.here, move.range_move)
        elif move.alpha != 1 or move.step.p_y_norm != self._length:
            probe = self._run.probe(move.here, move.alpha * move.step.y_p_y)
        return probe.change(move.there)  # (3.2)


class DifferenceCrossTerm(_Correctable):
    """The cross term of §3.1: w and w̄ come from a difference of gradients along Y p_Y."""

    name = "finite-diff"

    def estimate(self, step: RangeStep) -> Estimate:
        self._differences = _Differences(self.run, step)
        return self._differences.estimate() or Estimate(step.here.zero, source="none")

    def w_bar(self, move: Move) -> Array:
        return self._differences.w_bar(move, self._follows_correction(move))


class HybridCrossTerm(BroydenCrossTerm):
    """Algorithm II's cross term: that of `BroydenCrossTerm`, with finite differences in R2."""

    name = "hybrid"
    shared_options_read = (*BroydenCrossTerm.shared_options_read, "gamma_fd", "far_sigma")

    def refine(self, step: Step) -> Estimate | None:
        if step.is_far or step.within_broyden_bound or not step.within_difference_bound:
            return None
        self._differences: _Differences | None = _Differences(self.run, step)
        return self._differences.estimate()

    def estimate(self, step: RangeStep) -> Estimate:
        self._differences = None
        return super().estimate(step)

    def w_bar(self, move: Move) -> Array:
        if self._differences and move.step.by_differences:
            return self._differences.w_bar(move, self._follows_correction(move))
        return super().w_bar(move)
