"""The one SQP iteration: steps 3 to 14 of the paper's Algorithm II, over a variant's parts."""

from dataclasses import dataclass
from typing import Any

from algorithms.algebra.dense import Singular
from algorithms.algebra.vectors import is_finite, norm
from algorithms.basis.change import BasisChange
from algorithms.basis.keeper import BasisKeeper, NoBasis
from algorithms.solver import Status, WarmStart
from algorithms.sqp.b_start import BStart
from algorithms.sqp.context import RunContext
from algorithms.sqp.criterion import UpdateCriterion
from algorithms.sqp.cross_term import CrossTerm
from algorithms.sqp.damping import Damping
from algorithms.sqp.hessian import ReducedHessian
from algorithms.sqp.inequalities import Inequalities
from algorithms.sqp.line_search import LineSearch, Merit, SearchPath
from algorithms.sqp.point import Halt, Point
from algorithms.sqp.range_space import RangeSpace
from algorithms.sqp.shared import BasisChoice, Regions
from algorithms.sqp.state import LoopState
from algorithms.sqp.step_control import TrustRadius
from algorithms.sqp.termination import Termination
from algorithms.sqp.values import (
    DampingTerms,
    Estimate,
    Iteration,
    NoMove,
    Pair,
    RangeStep,
    Step,
    Thresholds,
)
from algorithms.trace import Update
from problems.problem import Array
from problems.units import Units


@dataclass(frozen=True)
class Parts:
    """One run's copies, in the order in which they are made."""

    regions: Regions
    basis: BasisChoice
    range_step: RangeSpace
    b_start: BStart
    hessian: ReducedHessian
    cross_term: CrossTerm
    criterion: UpdateCriterion
    damping: Damping
    merit: Merit
    acceptance: LineSearch
    inequalities: Inequalities


class Sqp:
    def __init__(self, run: RunContext, parts: Parts, stop: Termination) -> None:
        self._run, self.parts, self._termination = run, parts, stop
        run.b_start = parts.b_start.first_matrix

    def begin(
        self, start: Point, warm: WarmStart | None = None, state: LoopState | None = None
    ) -> None:
        """Steps 1 and 2; again after each change of units."""
        parts = self.parts
        is_smooth = parts.cross_term.keeps_coordinates or parts.hessian.keeps_coordinates
        self._keeper = BasisKeeper(parts.basis.rules(is_smooth), self._run.saddles)
        parts.merit.begin()
        parts.acceptance.begin(start)
        parts.inequalities.begin(start, warm and _in_units(warm, start.units))
        has_basis = state is not None and self._keeper.resume(state.basis)
        change = self.give_basis(start)
        self.restart(start)
        if state and state.hessian[0] is type(parts.hessian):
            is_usable = has_basis and change is None
            if is_usable or not parts.hessian.keeps_coordinates:
                parts.hessian.resume(state.hessian[1], start)

    def saved(self, last: Point) -> tuple[Any, tuple[type, Any]]:
        """For a `LoopState`."""
        return self._keeper.saved(), (type(self.parts.hessian), self.parts.hessian.saved(last))

    def iterate(self, here: Point, k: int) -> Iteration | NoMove:
        parts, cross_term = self.parts, self.parts.cross_term

        take_step = (
            parts.inequalities.interior_step if self._run.is_interior else self._reduced_step
        )
        step = take_step(here, parts.regions.thresholds(k))  # 3 to 7
        if not is_finite(step.direction):  # 8
            return NoMove()
        alpha = parts.acceptance.first_alpha(step)
        path = SearchPath(step, cross_term.search_bend(step, alpha))
        if not self._run.is_interior:  # a filter has no penalty
            parts.merit.adapt(step)  # (3.40): the μ_k that step 12 left for this iteration

        move = parts.acceptance.search(path, alpha)  # 9, 10
        if isinstance(move, NoMove):
            return move
        is_last = self._termination.passes_on_old_factors(move)
        change = None if is_last else self.give_basis(move.there)  # 11, 12

        self._run.radius.learn(move)
        s_update = b_update = Update.NONE
        pair = Pair(move, cross_term.checked_y)
        if move.follows_step:
            s_update = cross_term.checked_update(move)  # 13
            if here.basis.size:
                b_update = parts.hessian.learn(move, lambda _: self._if_allowed(pair))  # 14
        if change and not self._carry(change, move.there) and b_update:
            b_update = Update.RESET
        return Iteration(here, move.there, change is not None, move, s_update, b_update, pair)

    def _reduced_step(self, here: Point, thresholds: Thresholds) -> Step:
        parts, cross_term = self.parts, self.parts.cross_term
        range_step = parts.range_step.step(here, thresholds)  # 3
        parts.hessian.prepare(range_step)
        w = cross_term.estimate(cross_term.shown(range_step))  # 4
        step = self._with_null_step(range_step, w, "estimate")  # 5
        if (better_w := cross_term.refine(cross_term.shown(step))) is not None:  # 6
            step = self._with_null_step(range_step, better_w, "refine")  # 7
        return step

    def _with_null_step(self, range_step: RangeStep, w: Array | Estimate, hook: str) -> Step:
        here, hessian = range_step.here, self.parts.hessian
        estimate = self.parts.cross_term.checked_estimate(hook, w, here)
        r, w = here.reduced_gradient, estimate.w
        if (room := self.parts.merit.room(here)) is None:  # with no ζ to choose, one solve will do
            zeta, b_p_z = 1.0, -(r + w)
            p_z = hessian.solve(b_p_z)  # (3.43)
        else:
            terms = DampingTerms(range_step, w, hessian.solve(r), hessian.solve(w), room)
            zeta = self.parts.damping.checked_zeta(terms)  # (3.39)
            p_z, b_p_z = terms.p_z(zeta), -(r + zeta * w)
        step = Step(
            **vars(range_step),
            estimate=estimate,
            zeta=zeta,
            p_z=p_z,
            p_z_norm=norm(p_z),
            b_p_z=b_p_z,
        )
        return self.parts.inequalities.constrain(step)

    def _if_allowed(self, pair: Pair) -> Pair | Update:
        """The s and y of step 14, or why B is to do without them."""
        cross_term, move = self.parts.cross_term, pair.move
        if not self.parts.criterion.checked_allows(pair):
            return Update.SKIPPED_CRITERION
        if cross_term.y_costs_gradient(move) and self._termination.passes(move.there):
            return Update.NONE  # no variant is charged for an update that it will never use
        return pair

    def give_basis(self, point: Point) -> BasisChange | None:
        try:
            basis, change = self.parts.inequalities.own_basis(point), None
            if basis is None:
                basis, change = self._keeper.basis_at(point.equalities[0])
            self.parts.inequalities.set_multipliers(point, basis)
        except NoBasis as cause:
            raise Halt(Status.STALLED, str(cause)) from None
        except Singular:
            raise Halt(Status.STALLED, "the basis is too ill-conditioned to use") from None
        return change

    def restart(self, point: Point) -> None:
        """Go back to B₁ and S₁."""
        parts = self.parts
        self._run.radius = TrustRadius()
        parts.inequalities.restart(point)
        for part in (parts.hessian, parts.cross_term, parts.criterion, parts.acceptance):
            part.restart(point)

    def _carry(self, change: BasisChange, point: Point) -> bool:
        """Take B and S into the point's basis. False if they had to start afresh instead."""
        try:
            self.parts.cross_term.carry(change, point)
            self.parts.hessian.carry(change)
        except Singular:
            self.restart(point)
            return False
        return True


def _in_units(warm: WarmStart, units: Units | None) -> WarmStart:
    if units is None:
        return warm
    at_bounds = warm.bound_multipliers * units.x / units.objective
    return WarmStart(
        warm.x / units.x, units.inverse.original_multipliers(warm.multipliers), at_bounds
    )
