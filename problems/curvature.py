"""The least curvature of the Lagrangian along the constraints, which reveals a saddle."""

from collections.abc import Callable
from math import nan
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from problems.least_squares import AugmentedSystem, row_norms
from problems.problem import Array, Matrix, Problem

Operator = Callable[[Array], Array]

_EXHAUSTED = 1e-7  # of a vector, that is left once the earlier ones are taken out
_REFEREES_STEPS = 300
_MOST_ROUNDS = 4
_MOST_DENSE_ENTRIES = 2_000_000
_DIFFERENCE = 1e-6  # relative to 1 + |x|
_NOISE = 1e-6  # of the largest curvature


class Curvature(NamedTuple):
    least: float
    largest_size: float
    direction: Array  # of the least, with the norm 1


def lanczos(
    times: Operator, project: Operator, size: int, steps: int, enough: float = 0.0
) -> tuple[Array, Array]:
    """Orthonormal rows V within the range of `project`, and V·W·Vᵀ, from at most `steps` products.

    It ends early once its random first vector can have no more than the share `enough` along any
    direction of negative curvature. That share is at most the residual of conjugate gradients.
    """
    random, count = np.random.default_rng(0), 0
    vectors, products = np.empty((2, min(steps, size), size))

    def new_part(vector: Array) -> Array | None:
        length = np.linalg.norm(vector)
        for _ in range(2):  # once leaves too much of the earlier vectors
            vector = project(vector)
            vector = vector - (vectors[:count] @ vector) @ vectors[:count]
        left = np.linalg.norm(vector)
        return vector / left if left > _EXHAUSTED * length else None

    while count < len(vectors):
        vector = new_part(products[count - 1]) if count else None
        if vector is None and (vector := new_part(random.standard_normal(size))) is None:
            break
        vectors[count], products[count] = vector, times(vector)
        if not np.isfinite(products[count]).all():
            break
        count += 1
        if enough:
            values, weights = np.linalg.eigh(vectors[:count] @ products[:count].T)
            if values[0] > 0:
                residual = (weights @ (weights[0] / values)) @ products[:count] - vectors[0]
                if np.linalg.norm(project(residual)) <= enough:
                    break
    small = vectors[:count] @ products[:count].T
    return vectors[:count], (small + small.T) / 2


def least_curvature(vectors: Array, small: Array) -> Curvature | None:
    """Within the span of what `lanczos` has returned. None if that is empty."""
    if not len(vectors):
        return None
    values, weights = np.linalg.eigh(small)
    return Curvature(values[0], abs(values).max(), weights[:, 0] @ vectors)


def second_order(problem: Problem, x: Array, multipliers: Array, tol: float) -> tuple[float, bool]:
    """The referee's: the least curvature over max(1, ‖g‖∞), and whether it is above −√tol.

    Limits within √tol that have a multiplier are held. One that has none may be left, inwards.
    The curvature is NaN if no direction is left.
    """
    with problem.uncharged(), np.errstate(all="ignore"):
        rows, (gradient, jacobian) = problem.values(x)[1], problem.derivatives(x)
        scale, residual = max(1.0, abs(gradient).max()), gradient + multipliers @ jacobian
        normals, is_held = sparse.csr_array(jacobian), np.ones(problem.m, bool)
        if limits := problem.limits:
            normals = sparse.vstack([normals, sparse.eye_array(x.size)], format="csr")
            norms, values = row_norms(normals), np.append(rows, x)
            at_lower = values - np.append(limits.c_lower, limits.x_lower) <= tol**0.5 * norms
            at_upper = np.append(limits.c_upper, limits.x_upper) - values <= tol**0.5 * norms
            pulls = abs(np.append(multipliers, residual)) * norms
            is_near = at_lower | at_upper
            is_held = (at_lower & at_upper) | (pulls > tol**0.5 * scale)
            inward = sparse.diags_array(np.where(at_upper, -1, 1) / norms) @ normals
            normals, is_held = sparse.csr_array(inward)[is_near], is_held[is_near]
        times = _products(problem, x, multipliers, residual)

        def least_within(held: Matrix) -> Curvature | None:
            return least_curvature(*lanczos(times, _projection(held), x.size, _REFEREES_STEPS))

        found = least_in_cone(least_within, normals, is_held)
    if found is None:
        return nan, True
    is_minimum = found.least >= -max(tol**0.5 * scale, _NOISE * found.largest_size)
    return float(found.least / scale), bool(is_minimum)


def least_in_cone(
    least_within: Callable[[Matrix], Curvature | None], inward: Matrix, is_held: Array
) -> Curvature | None:
    """Rows that a direction of negative curvature would cross are held too, round by round."""
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        is_held = is_held | (not rounds_left)
        found = least_within(inward[is_held])
        if found is None or found.least >= 0:
            break
        slopes = np.where(is_held, 0, inward @ found.direction)
        is_crossed = min(slopes < -1e-8, slopes > 1e-8, key=np.count_nonzero)
        if not is_crossed.any():
            break
        is_held = is_held | is_crossed
    return found


def _products(problem: Problem, x: Array, multipliers: Array, at_x: Array) -> Operator:
    if problem.has_hessian:
        hessian = problem.hessian(x, multipliers)
        return lambda vector: hessian @ vector

    def gradient_at(point: Array) -> Array:
        limits = problem.limits
        gradient, jacobian = problem.derivatives(limits.inside(point) if limits else point)
        return gradient + multipliers @ jacobian

    def by_differences(vector: Array) -> Array:
        length = _DIFFERENCE / abs(vector / (1 + abs(x))).max()
        move, limits = length * vector, problem.limits
        end = limits.inside(x + move) if limits else x + move
        # Beside a bound, the whole difference is moved inside.
        start = at_x if (end == x + move).all() else gradient_at(end - move)
        return (gradient_at(end) - start) / length

    return by_differences


def _projection(rows: Matrix) -> Operator:
    """On their null space."""
    m, n = rows.shape
    scaled = sparse.csc_array(sparse.diags_array(1 / row_norms(rows)) @ rows)
    if m * n <= _MOST_DENSE_ENTRIES:
        span = linalg.orth(scaled.toarray().T, 1e-9) if m else np.zeros((n, 0))
        return lambda vector: vector - span @ (vector @ span)
    system, zero = AugmentedSystem(scaled, damping=1e-14), np.zeros(m)
    return lambda vector: system.solve(system.solve(vector, zero)[0], zero)[0]
