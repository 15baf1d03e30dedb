"""Leaving a saddle point or a maximum, which passes the first-order test."""

import numpy as np
from scipy.linalg import null_space, orth

from algorithms.algebra.vectors import DOUBLE_EPSILON, is_finite, norm
from algorithms.sqp.context import RunContext
from algorithms.sqp.hessian import ReducedHessian
from algorithms.sqp.inequalities import Inequalities
from algorithms.sqp.point import Point
from problems.curvature import Curvature, Operator, lanczos, least_curvature, least_in_cone
from problems.problem import Array
from problems.referee import max_norm
from problems.sizes import irregular

_ALL_DIRECTIONS = 20  # up to this n − m, each may get a gradient
_FEW_DIRECTIONS = 10  # and beyond it
_DIFFERENCE = 1e-5  # relative to 1 + |x|: long enough for gradients that are differences
_NEGLIGIBLE = 1e-9  # of the largest curvature
_LENGTHS = 0.5 * 4.0 ** -np.arange(8)  # relative to 1 + |x|
_CORRECTIONS = 5
_SHARE = 0.1  # of the decrease that the curvature promises
_OVERLOOKED = 0.2  # of its usual share in a random vector, below which a direction can be missed
_ACROSS = 0.1  # a cosine with the normals of the working set, from which a direction leaves it
_TILT = 0.5  # of a direction, towards an irregular one


def negative_curvature_step(
    run: RunContext, here: Point, hessian: ReducedHessian, inequalities: Inequalities
) -> Point | None:
    """A lower point along negative curvature, if that is found and the functions bear it out.

    Gradients are spent only on the directions that the model of W does not vouch for.
    """
    basis = here.basis
    if not basis.size or (known := inequalities.convex_directions(here, hessian)) is None:
        return None
    held, inward = inequalities.critical_cone(here)
    if len(held):  # of the known directions, only those along these constraints count
        held = orth(held.T, 1e-9).T
        known = _along(known, held)
    settled = np.vstack([held, known])
    if len(settled) >= basis.size:
        return None

    def project(p_z: Array) -> Array:
        if basis.null_matrix is None and basis.size == here.x.size:
            p_z = basis.reduce(p_z)
        return p_z - (settled @ p_z) @ settled

    exact = run.lagrangian_hessian(here) if run.has_hessian else None

    def times(p_z: Array) -> Array:
        move = basis.expand(p_z)
        if exact is not None:
            return basis.reduce(exact @ move)
        for length in np.array([_DIFFERENCE, -_DIFFERENCE]) / _relative_size(here, move):
            if is_finite(product := run.probe(here, length * move).change() / length):
                break
        return product

    steps = _ALL_DIRECTIONS if run.freedom <= _ALL_DIRECTIONS else _FEW_DIRECTIONS
    enough = _OVERLOOKED / max(basis.size - len(settled), 1) ** 0.5
    guess = hessian.inherited(here)
    if guess is not None and _is_as_convex(times, guess, settled, enough):
        return None
    vectors, small = lanczos(times, project, basis.size, steps, enough)

    def least_within(crossed: Array) -> Curvature | None:
        free = null_space(crossed @ vectors.T, 1e-9).T if len(crossed) else np.eye(len(vectors))
        return least_curvature(free @ vectors, free @ small @ free.T)

    if (anywhere := least_curvature(vectors, small)) is None or not _is_negative(anywhere):
        return None
    # If no direction of the cone is found, the search still has the bounds to project on.
    found = least_in_cone(least_within, inward, np.zeros(len(inward), bool))
    found = found if found and _is_negative(found) else anywhere
    there = _search(run, here, found.direction, found.least, inequalities)
    if there is None and len(inward):
        # Where active constraints are dependent, λ is one of many, and speaks for only some.
        tilt = irregular(len(vectors)) @ vectors
        tilted = found.direction + _TILT * tilt / norm(tilt)
        there = _search(run, here, tilted / norm(tilted), _SHARE * found.least, inequalities)
    return there


def _is_as_convex(times: Operator, guess: Array, settled: Array, enough: float) -> bool:
    """Lanczos, preconditioned by a guess of the matrix. If that is good, a step or two will do."""
    free = null_space(settled) if len(settled) else np.eye(len(guess))
    values, axes = np.linalg.eigh(free.T @ guess @ free)
    if not values[0] > 0:
        return False
    frame = free @ axes / values**0.5
    found = lanczos(
        lambda v: times(frame @ v) @ frame, np.copy, values.size, _FEW_DIRECTIONS, enough
    )
    has_ended = len(found[0]) < _FEW_DIRECTIONS or values.size <= _FEW_DIRECTIONS
    return has_ended and len(found[0]) > 0 and np.linalg.eigvalsh(found[1])[0] > 0


def _along(known: Array, held: Array) -> Array:
    """Orthonormal rows for what `known` spans of the null space of `held`."""
    left, values, _ = np.linalg.svd(known @ held.T)
    along = left[:, np.count_nonzero(values > _ACROSS) :].T @ known
    return np.linalg.qr((along - along @ held.T @ held).T)[0].T


def _is_negative(found: Curvature) -> bool:
    return found.least < -_NEGLIGIBLE * found.largest_size


def _search(
    run: RunContext, here: Point, direction: Array, curvature: float, inequalities: Inequalities
) -> Point | None:
    move = here.basis.expand(direction)
    weights = 2 * abs(here.multipliers)
    rounding = 100 * DOUBLE_EPSILON * abs(here.objective) + run.evaluator.noise
    if here.interior:  # this much is gained by merely closing in on the limits
        rounding += 2 * here.interior.slacks @ here.interior.duals
    sign = -1 if here.gradient @ move > 0 else 1
    for length in _LENGTHS / _relative_size(here, move):
        for signed in (sign * length, -sign * length):
            x, objective, residual = _on_the_constraints(
                run, here, here.x + signed * move, inequalities
            )
            # The first-order test leaves a slope, and what that gains is no sign of a saddle.
            needed = _SHARE * -curvature * length**2 / 2 + 2 * norm(here.reduced_gradient) * length
            added = (abs(residual) - abs(here.residual)).clip(0)  # violation can buy a lower f
            is_lower = objective + weights @ added < here.objective - needed - rounding
            is_near = max_norm(added / here.row_norms) <= max(run.tol, 1e-3 * norm(x - here.x))
            if is_lower and is_near and (there := run.evaluator.point(x, objective, residual)):
                return there
    return None


def _on_the_constraints(
    run: RunContext, here: Point, x: Array, inequalities: Inequalities
) -> tuple[Array, float, Array]:
    """By second-order corrections, for as long as they get shorter."""
    evaluator, last_length = run.evaluator, np.inf
    for corrections_left in range(_CORRECTIONS, -1, -1):
        x = evaluator.inside(x)
        objective, residual = evaluator.values(x)
        if not (corrections_left and is_finite(residual)):
            break
        correction = inequalities.correction(here, x, residual)
        if not 1e-3 * run.tol < (length := norm(correction)) < last_length:
            break
        x, last_length = x + correction, length
    return x, objective, residual


def _relative_size(here: Point, move: Array) -> float:
    return max_norm(move / (1 + abs(here.x)))
