"""A primal–dual barrier in the place of the QP, for problems with many degrees of freedom.

It follows Wächter and Biegler, "On the implementation of an interior-point filter line-search
algorithm for large-scale nonlinear programming" (2006), whose equations are cited as (WB n).
"""

from typing import Any

import numpy as np

from algorithms.algebra.primal_dual import PrimalDualSystem, Regularization
from algorithms.algebra.saddle import SaddlePattern
from algorithms.algebra.vectors import norm
from algorithms.basis.bases import Basis
from algorithms.basis.projection import WeightedProjection
from algorithms.solver import WarmStart
from algorithms.sqp.context import RunContext
from algorithms.sqp.hessian import ReducedHessian
from algorithms.sqp.inequalities import Inequalities
from algorithms.sqp.interior import BarrierStep, Mismatch, PrimalDual, Sides
from algorithms.sqp.part import Partners
from algorithms.sqp.point import Point
from algorithms.sqp.values import Estimate, Thresholds
from problems.least_squares import largest_in_rows
from problems.names import InputError
from problems.problem import Array
from problems.referee import max_norm
from problems.relative_test import LENIENCY

_STEEP = 100  # f and each row count as divided down to this largest slope (WB §3.8)
_PUSH = 0.01  # of its size, that a start keeps from each limit (WB §3.6)
_MARGIN = 0.01  # of the tolerance, by which each limit is moved outwards (WB §3.5)
_FIRST_BARRIER, _WARM_BARRIER = 0.1, 0.01  # the second is a share of the error at a warm start
_SOLVED, _FALL, _POWER = 10, 0.2, 1.5  # κ_ε, κ_μ and θ_μ of (WB 7)
_CENTRED = 0.5  # the α that the slacks must have allowed: a lower μ would jam a run that lags
_TO_BOUNDARY = 0.99
_LARGEST_FIRST_MULTIPLIER = 1e3
_NEGLIGIBLE = 0.1  # of the tolerance: the pull of an inactive row, that is reported as 0
_MOST_POLISHES, _POLISHING_FALL = 4, 0.01
_NO_LIMIT = 1e-30  # the Σ of a row that has none


class Barrier(Inequalities):
    name = "barrier"
    is_interior = True

    _hessian: ReducedHessian
    _pattern: SaddlePattern

    def check_partners(self, partners: Partners) -> None:
        if not partners["hessian"].models_all_of_w:
            raise InputError(
                "inequalities=barrier needs hessian=by-size, secant or exact, as in "
                f"auto:inequalities=barrier; not hessian={partners['hessian'].name}"
            )

    def copy_for_run(self, run: RunContext, partners: Partners) -> Any:
        pattern = SaddlePattern(run.meter)
        return self._copy({"run": run, "_hessian": partners["hessian"], "_pattern": pattern})

    def admitted(self, point: Point, is_start: bool) -> Point:
        limits, push = point.limits, _PUSH if is_start else self._push
        assert limits
        widths = (limits.x_upper - limits.x_lower).clip(max=1e300)
        lower, upper = (
            side + sign * push * np.minimum(np.maximum(1, abs(side)), widths)
            for side, sign in ((limits.x_lower, 1), (limits.x_upper, -1))
        )
        x = point.x.clip(lower, upper)
        return (self.run.evaluator.point_at(x) if (x != point.x).any() else None) or point

    def begin(self, start: Point, warm: WarmStart | None) -> None:
        assert start.limits
        self._unit = max(1.0, start.gradient_size / _STEEP)
        self._weights = 1 / np.maximum(1, largest_in_rows(start.jacobian) / _STEEP)
        margins = np.full(start.x.size + start.rows.size, self.run.users_tol)
        if start.units:  # the absolute tolerance may ask for more of a row
            margins[start.x.size :] = np.minimum(
                self.run.tol, self.run.users_tol / start.units.rows
            )
        self._sides = Sides(start.limits, self._weights, _MARGIN * margins)
        self._polishes_left = _MOST_POLISHES
        self._memory = Regularization(self._pattern, self._unit)
        self._barrier, self._last_alpha, self._was_convex = _FIRST_BARRIER * self._unit, 1.0, False
        duals = np.full(self._sides.count, self._unit)
        self._fresh = self._warm_state(start, warm) if warm else self._new_state(start, duals)
        start.interior = self._fresh

    def restart(self, here: Point) -> None:
        if here.interior is not self._fresh:
            here.interior = None
            self.set_multipliers(here, self.own_basis(here))

    def own_basis(self, point: Point) -> Basis:
        if point.interior is None:  # it was not reached by a step of ours
            self._fresh = point.interior = self._new_state(point, None)
        return self._basis(point, point.interior)

    def set_multipliers(self, point: Point, basis: Basis) -> None:
        state, sides, n = point.interior, self._sides, point.x.size
        forces = -sides.totals(sides.slopes * (state.duals - self._barrier * sides.pulls))
        point.basis, point.multipliers = basis, state.multipliers + forces[n:]
        point.dual_residual = point.lagrangian_gradient(point.multipliers)
        self._dual_error = max_norm(point.dual_residual + forces[:n])

        is_held = sides.totals(state.duals > self._unit * state.slacks) > 0
        point.active_count, scale = int(is_held.sum()), max(1, point.gradient_size)
        negligible = _NEGLIGIBLE * self.run.tol * scale
        if self._barrier < negligible:  # as from the QP, an inactive row has no multiplier
            is_idle = ~is_held[n:] & (abs(forces[n:]) * point.row_norms < negligible)
            point.multipliers = point.multipliers - is_idle * forces[n:]
            point.dual_residual = point.lagrangian_gradient(point.multipliers)
        point.reduced_gradient = point.dual_residual + forces[:n]
        point.sigma = norm(point.reduced_gradient) + norm(point.residual)
        products = state.slacks * state.duals
        # Their sum is what f may still gain, which no single product shows in a large problem.
        gap = products.sum() / max(1, abs(point.objective)) / LENIENCY
        # x is off by the root of a product where a limit is only weakly active, so ask for more.
        complementarity = max(max_norm(products) / _MARGIN, gap * scale)
        point.dual_error = max(max_norm(point.reduced_gradient), complementarity)
        if point.dual_error <= self.run.tol * scale and self._polishes_left:
            is_apart = sides.distances(point.x, point.rows) > 2 * _MARGIN * self.run.users_tol
            if (is_apart & (state.duals > negligible)).any():
                # Go on, until each limit is plainly active or plainly not.
                self._polishes_left -= 1
                self._barrier *= _POLISHING_FALL
                point.dual_error = 2 * self.run.tol * scale

    def convex_directions(self, here: Point, hessian: ReducedHessian) -> Array | None:
        return None if self._was_convex else np.zeros((0, here.x.size))

    def interior_step(self, here: Point, thresholds: Thresholds) -> BarrierStep:
        state, sides, n = here.interior, self._sides, here.x.size
        mismatch = sides.mismatch(here.x, here.rows, state.slacks, state.shortfalls)
        if self._last_alpha >= _CENTRED:
            self._lower_barrier(here, mismatch)
        barrier, ratios = self._barrier, state.duals / state.slacks
        (curvatures, damping), least = self._diagonals(state), self._unit / (1 + abs(here.x)) ** 2
        hessian = self._hessian.whole(here, thresholds.k)
        system = PrimalDualSystem(self._memory, hessian, here.jacobian, curvatures, damping, least)
        if system.shift:
            self.run.note("convexified")
        self._was_convex = hessian.matrix is not None and not system.shift
        is_tight = (damping * self._unit * self._weights**2 < 1) & (damping > 0)

        def newton(mismatch: Mismatch) -> PrimalDual:
            """(WB 11), with the slacks and the duals eliminated."""
            aims = barrier / state.slacks - ratios * mismatch.sides
            forces = sides.totals(sides.slopes * (aims - barrier * sides.pulls))
            offsets = damping * (forces[n:] + here.multipliers)
            move, change = system.solve(forces[:n] - here.dual_residual, offsets - mismatch.rows)
            # Beside its limit, a row's change is lost in the rounding of Aᵀd, and λ tells it.
            of_rows = np.where(is_tight, offsets + damping * change, here.jacobian @ move)
            nearing = sides.slopes * np.append(move, of_rows).take(sides.places)
            duals = aims - ratios * nearing - state.duals
            return PrimalDual(move, nearing + mismatch.sides, duals, change * (damping == 0))

        step = BarrierStep.at(
            here,
            thresholds,
            Estimate(np.zeros(0), source=hessian.source),
            sides=sides,
            barrier=barrier,
            mismatch=mismatch,
            newton=newton(mismatch),
            for_mismatch=newton,
            to_boundary=max(_TO_BOUNDARY, 1 - barrier / self._unit),  # (WB 8)
        )
        self._last_alpha = step.longest(state.slacks, step.newton.slacks)
        return step

    @property
    def _push(self) -> float:
        return min(_PUSH, self._barrier / self._unit)

    def _new_state(self, point: Point, duals: Array | None) -> PrimalDual:
        """With slacks that are not too small, by default the duals μ/t, and λ by least squares."""
        sides, equalities = self._sides, self._sides.limits.equalities
        slacks = sides.distances(point.x, point.rows)
        least = self._push * np.minimum(sides.sizes, sides.widths)
        least[: sides.bounds] = _MARGIN * self.run.users_tol  # which rounding may have lost
        slacks = np.maximum(abs(slacks), least)  # as large as a violation, to leave steps room
        duals = self._barrier / slacks if duals is None else duals
        state = PrimalDual(point.x, slacks, duals, np.zeros(point.rows.size))
        if equalities.size:
            forces = -sides.totals(sides.slopes * duals)
            slopes = point.lagrangian_gradient(forces[sides.n :]) + forces[: sides.n]
            fitted = self._basis(point, state).multipliers(slopes)[equalities]
            size = max_norm(fitted / self._weights[equalities]) / self._unit
            state.multipliers[equalities] = fitted if size <= _LARGEST_FIRST_MULTIPLIER else 0
        return state

    def _warm_state(self, point: Point, warm: WarmStart) -> PrimalDual:
        """The earlier duals, centred for a μ that suits how far the solution seems to have moved.

        x stays where it is. A bound's slack may then exceed its distance, until a step mends that.
        """
        sides, unit = self._sides, self._unit
        pulls = np.append(warm.bound_multipliers, warm.multipliers).take(sides.places)
        duals, distances = (-pulls / sides.slopes).clip(0), sides.distances(point.x, point.rows)
        residual = point.lagrangian_gradient(warm.multipliers) + warm.bound_multipliers
        error = max(
            max_norm(residual) / unit,
            max_norm(point.residual * self._weights),
            max_norm(np.minimum(duals / unit, distances)) ** 2,
        )
        barrier = max(_WARM_BARRIER * error * unit, _POLISHING_FALL**2 * self._final_barrier(point))
        self._barrier = barrier = min(barrier, self._barrier)
        slacks = np.maximum(distances, barrier / np.maximum(duals, (barrier * unit) ** 0.5))
        equalities = warm.multipliers * (sides.limits.c_lower == sides.limits.c_upper)
        shortfalls = (distances - slacks)[: sides.bounds]
        return PrimalDual(
            point.x, slacks, np.maximum(duals, barrier / slacks), equalities, shortfalls
        )

    def _basis(self, point: Point, state: PrimalDual) -> Basis:
        curvatures, damping = self._diagonals(state)
        weights = curvatures / self._unit, damping * self._unit
        return WeightedProjection(self.run.saddles, point.jacobian, *weights)

    def _diagonals(self, state: PrimalDual) -> tuple[Array, Array]:
        """Σ = z/t of the variables; and D, which is 1/Σ for an inequality and 0 for an equality."""
        sides = self._sides
        curvatures = sides.totals(sides.slopes**2 * state.duals / state.slacks)
        damping = 1 / curvatures[sides.n :].clip(_NO_LIMIT)
        damping[sides.limits.equalities] = 0
        return curvatures[: sides.n], damping

    def _lower_barrier(self, here: Point, mismatch: Mismatch) -> None:
        """For as long as the point solves the barrier problem well enough: (WB 5) and (WB 7)."""
        state, unit, count = here.interior, self._unit, max(self._sides.count, 1)
        total = abs(state.multipliers / self._weights).sum() + state.duals.sum()
        scale = max(1, total / (count + state.multipliers.size) / unit / _STEEP)
        violation = max(max_norm(mismatch.rows * self._weights), max_norm(mismatch.sides))
        error, products = (
            max(self._dual_error / scale, violation * unit),
            state.slacks * state.duals,
        )
        final = self._final_barrier(here)
        while max(error, max_norm(products - self._barrier) / scale) <= _SOLVED * self._barrier:
            was_final = self._barrier <= final  # and yet the run has not ended
            fall = _FALL if was_final else min(_FALL, (self._barrier / unit) ** (_POWER - 1))
            self._barrier = max(fall * self._barrier, final * (1e-6 if was_final else 1))
            if self._barrier <= final:
                break

    def _final_barrier(self, here: Point) -> float:
        """At this μ the gap passes, and a variable with a fair multiplier is within its margin."""
        for_the_gap = LENIENCY * max(1, abs(here.objective)) / max(self._sides.count, 1) / 2
        return self.run.tol * min(_MARGIN * max(1, here.gradient_size) / 4, for_the_gap)
