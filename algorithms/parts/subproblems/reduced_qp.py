"""(3.43) with bounds and inequalities: a QP in p_Z, whose rows are their linearizations.

    min (Zᵀg + ζw)ᵀp + ½pᵀBp   subject to   l ≤ x + d ≤ u,   h_l ≤ h + ∇hᵀd ≤ h_u,

where d = Y p_Y + Z p. The basis covers the equalities alone.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from algorithms.algebra.dense import Singular
from algorithms.algebra.qp import Solution, solve_qp
from algorithms.algebra.vectors import is_finite, norm
from algorithms.basis.bases import Basis
from algorithms.parts.subproblems.reduced_constraints import ReducedConstraints
from algorithms.parts.subproblems.working_set import WorkingSet
from algorithms.solver import Status, WarmStart
from algorithms.sqp.context import RunContext
from algorithms.sqp.inequalities import Inequalities
from algorithms.sqp.part import Partners
from algorithms.sqp.point import Halt, Point
from algorithms.sqp.values import Step
from problems.limits import Limits
from problems.problem import Array
from problems.referee import max_norm

MOST_FREEDOM = 2000
MOST_ENTRIES = 300_000_000  # of Z and of the QP's rows: 2.4 GB, of which there are a few copies

_FARTHEST_MINIMUM = 1e8  # of the unconstrained QP, in units of 1 + ‖x‖: beyond it, rounding wins
_RADIUS_SLACK = 1.5
_MOST_SHIFTS = 5
_LEAST_SHARE = 1e-6  # of the violation that a step must be able to remove
_MARGIN = 0.9  # of the largest share that can be removed: at that one, the rows leave no room
_ROUNDING = 1e-13  # relative to 1 + |x|, of a row that no p_Z moves


def is_too_large(limits: Limits) -> bool:
    freedom = limits.x_lower.size - limits.equalities.size
    entries = freedom * (limits.x_lower.size + limits.inequalities.size)
    return freedom > MOST_FREEDOM or entries > MOST_ENTRIES


class ReducedQp(Inequalities):
    name = "active-set"

    def copy_for_run(self, run: RunContext, partners: Partners) -> Any:
        assert run.evaluator.limits
        if is_too_large(run.evaluator.limits):
            raise Halt(
                Status.TOO_LARGE,
                f"under inequalities=active-set, n − m may be {MOST_FREEDOM:,} at most, and times "
                f"the number of variables and inequalities {MOST_ENTRIES:,}; here it is "
                f"{run.freedom:,}. The solver auto has no such limit",
            )
        clone = super().copy_for_run(run, partners)
        clone._hessian, clone._held = partners["hessian"], None
        return clone

    _hessian: Any
    _held: Solution | None  # of the last QP

    def begin(self, start: Point, warm: WarmStart | None) -> None:
        """The first working set is the limits that are reached, or are near with a multiplier."""
        if warm is None or (limits := start.limits) is None:
            return
        places = np.append(limits.bounded, start.x.size + limits.inequalities)
        own = np.append(warm.bound_multipliers, warm.multipliers)[places]
        ends = (limits.x_upper, limits.c_upper), (limits.x_lower, limits.c_lower)
        upper, lower = (np.append(*each)[places] for each in ends)
        values = np.append(start.x, start.rows)[places]
        signs = np.sign(own) * (abs(own) > abs(np.where(own > 0, upper, lower) - values))
        signs = np.select([values <= lower, values >= upper], [-1, 1], signs)  # x may be shifted
        if (active := np.flatnonzero(signs)).size:
            self._held = Solution(np.zeros(0), active, signs[active])

    def set_multipliers(self, point: Point, basis: Basis) -> None:
        """By least squares with the right signs, on the rows that are or were to be active."""
        self._rows, self._rows_of = ReducedConstraints(point, basis), point.x
        rows, tol = self._rows, self.run.tol
        held = self._held
        active, signs = (held.active, np.sign(held.multipliers)) if held else _at_their_limits(rows)
        own = np.zeros(active.size)
        if active.size and basis.size:
            own = _signed_fit(rows.normals[active], signs, basis.reduce(point.gradient), bool(held))
        active, own = active[own != 0], own[own != 0] / rows.norms[active[own != 0]]
        multipliers, at_bounds = rows.all_multipliers(active, own)
        point.set_multipliers(basis, multipliers, at_bounds)
        point.active_normals = rows.normals[active]
        # A multiplier counts in full unless its row is within the tolerance of its limit.
        gaps = np.where(own > 0, rows.upper[active], -rows.lower[active]).clip(0)
        products = abs(own) * np.where(gaps > tol, np.maximum(gaps, rows.sizes[active]), gaps)
        point.dual_error = max(max_norm(point.dual_residual + at_bounds), max_norm(products))

    def constrain(self, step: Step) -> Step:
        here, limits = step.here, step.here.limits
        assert limits is not None
        rows = self._rows_at(here)
        gradient, cross = here.basis.reduce(here.gradient), step.zeta * step.w
        b = np.array(self._hessian.positive(), dtype=float)
        if not (is_finite(b) and is_finite(cross) and is_finite(step.y_p_y)):
            raise Singular
        floor = norm(gradient + cross) / (_FARTHEST_MINIMUM * (1 + norm(here.x)))
        b[np.diag_indices_from(b)] += floor
        share, along = 1.0, rows.change(step.y_p_y)
        found = self._solved(b, gradient + cross, rows, along, share, here)
        if found is None:
            self.run.note("relaxed rows")
            share = _MARGIN * self._largest_share(rows, along, here)
            found = self._solved(b, gradient + share * cross, rows, along, share, here)
        if found is None or share < _LEAST_SHARE:
            raise Singular
        self._held = found
        step = replace(step, p_z=found.x, p_z_norm=norm(found.x), b_p_z=b @ found.x)
        if share < 1:
            estimate = replace(step.estimate, w=share * step.w)
            step = replace(
                step,
                y_p_y=share * step.y_p_y,
                p_y_norm=share * step.p_y_norm,
                estimate=estimate,
                is_newton=False,
            )
        slopes = here.jacobian @ step.direction
        step.leftover = limits.excess(here.rows + slopes)
        own = found.multipliers / rows.norms[found.active]
        step.active = WorkingSet(self.run.evaluator, here, rows, found.active, own, slopes)
        return step

    def critical_cone(self, point: Point) -> tuple[Array, Array]:
        rows, near = self._rows_at(point), self.run.tol**0.5
        pulls = rows.picked(-point.dual_residual, point.multipliers) * rows.norms
        at_lower, at_upper = rows.lower >= -near * rows.sizes, rows.upper <= near * rows.sizes
        is_active = (at_lower | at_upper) & ~rows.is_flat
        is_held = is_active & (
            abs(pulls) > near * min(1, point.gradient_size) + 10 * point.dual_error
        )
        inward = rows.normals * np.where(at_upper, -1, 1)[:, None]
        return rows.normals[is_held], inward[is_active & ~is_held]

    def correction(self, here: Point, x: Array, residual: Array) -> Array:
        """A QP chooses the limits to hold, since a degenerate point's multipliers mislead."""
        rows, limits = self._rows_at(here), here.limits
        assert limits is not None
        move = here.basis.range_step(residual[limits.equalities])
        reached = rows.picked(x - here.x, self.run.evaluator.rows_at(x) - here.rows) + rows.change(
            move
        )
        lower, upper = (rows.lower - reached) / rows.norms, (rows.upper - reached) / rows.norms
        lower[rows.is_flat], upper[rows.is_flat] = -np.inf, np.inf
        gradient = here.basis.reduce(here.gradient)
        gradient = gradient * (norm(x - here.x) / (norm(gradient) or 1))
        found = solve_qp(np.eye(gradient.size), gradient, rows.normals, lower, upper)
        return move if found is None else move + here.basis.expand(found.x)

    def _rows_at(self, point: Point) -> ReducedConstraints:
        return self._rows if self._rows_of is point.x else ReducedConstraints(point, point.basis)

    def _solved(
        self,
        b: Array,
        gradient: Array,
        rows: ReducedConstraints,
        along: Array,
        share: float,
        here: Point,
    ) -> Solution | None:
        """With this share of Y p_Y and of each violation. Shifts `b` to keep to a trust radius."""
        kept = (1 - share) * (rows.lower.clip(0) + rows.upper.clip(None, 0)) + share * along
        lower, upper = (rows.lower - kept) / rows.norms, (rows.upper - kept) / rows.norms
        rounding = _ROUNDING * (1 + max_norm(here.x))
        if (np.maximum(lower, -upper)[rows.is_flat] > rounding).any():
            return None
        lower[rows.is_flat], upper[rows.is_flat] = -np.inf, np.inf
        if not gradient.size:
            return Solution(gradient, np.zeros(0, int), np.zeros(0))
        radius = self._hessian.trusted_length
        found = solve_qp(b, gradient, rows.normals, lower, upper, self._held)
        for _ in range(_MOST_SHIFTS):
            if found is None or not (length := norm(found.x)) > _RADIUS_SLACK * radius:
                break
            # The shift that would put the minimum along this step at the radius.
            shift = -(gradient @ found.x) / (length * radius) - found.x @ b @ found.x / length**2
            if not shift > 0:  # it is the rows that make the step long
                break
            self.run.note("trust radius")
            b[np.diag_indices_from(b)] += shift
            found = solve_qp(b, gradient, rows.normals, lower, upper, found) or found
            if norm(found.x) > 0.99 * length:
                break
        return found

    def _largest_share(self, rows: ReducedConstraints, along: Array, here: Point) -> float:
        """With which the rows can be met by a step of moderate length (Powell, 1978)."""
        violations = rows.lower.clip(0) + rows.upper.clip(None, 0)
        reach = 1 + norm(here.x)
        wider = np.column_stack([rows.normals, (along - violations) / (reach * rows.norms)])
        sizes = np.linalg.norm(wider, axis=1) * rows.norms
        sizes[sizes == 0] = 1
        wider *= (rows.norms / sizes)[:, None]
        lower, upper = (rows.lower - violations) / sizes, (rows.upper - violations) / sizes
        # The last unknown is the share, times `reach`. It costs a thousand times what p_Z does.
        weights = np.append(np.full(here.basis.size, 1e-3), 1.0)
        gradient = np.append(np.zeros(here.basis.size), -reach)
        found = solve_qp(np.diag(weights), gradient, wider, lower, upper)
        return 0.0 if found is None else min(found.x[-1] / reach, 1.0)


def _signed_fit(normals: Array, signs: Array, gradient: Array, is_likely: bool) -> Array:
    """The μ with those signs that minimizes ‖g + μ·normals‖: the multipliers of a projection."""
    own, size = np.zeros(signs.size), max_norm(gradient)
    sides = np.where(signs < 0, 0, -np.inf), np.where(signs > 0, 0, np.inf)
    unit, every = (
        np.eye(gradient.size),
        Solution(gradient, np.arange(signs.size), signs * is_likely),
    )
    if size > 0 and (found := solve_qp(unit, gradient / size, normals, *sides, every)):
        own[found.active] = size * found.multipliers
    return own


def _at_their_limits(rows: ReducedConstraints) -> tuple[Array, Array]:
    at_lower, at_upper = np.flatnonzero(rows.lower >= 0), np.flatnonzero(rows.upper <= 0)
    return np.append(at_lower, at_upper), np.repeat([-1.0, 1.0], [at_lower.size, at_upper.size])
