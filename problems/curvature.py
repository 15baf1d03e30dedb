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
_MOST_DENSE_ENTRIES = 2_000_000
_DIFFERENCE = 1e-6  # relative to 1 + |x|
_NOISE = 1e-6  # of the largest curvature


class Curvature(NamedTuple):
    least: float
    largest_size: float
    direction: Array  # of the least, with the norm 1


def extreme_curvature(
    times: Operator, project: Operator, size: int, steps: int
) -> Curvature | None:
    """By Lanczos's method, within the range of `project`, from at most `steps` products.

    `least` is exact if that space has no more dimensions, and else an upper bound. None if the
    space is empty, or the first product is not finite.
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
    if not count:
        return None
    small = vectors[:count] @ products[:count].T
    values, weights = np.linalg.eigh(small + small.T)
    return Curvature(values[0] / 2, abs(values).max() / 2, weights[:, 0] @ vectors[:count])


def second_order(problem: Problem, x: Array, multipliers: Array, tol: float) -> tuple[float, bool]:
    """The referee's: the least curvature over max(1, ‖g‖∞), and whether it is above −√tol.

    Each limit within √tol of being active is held. The curvature is NaN if no direction is left.
    """
    with problem.uncharged(), np.errstate(all="ignore"):
        rows, (gradient, jacobian) = problem.values(x)[1], problem.derivatives(x)
        held = sparse.csr_array(jacobian)
        if limits := problem.limits:
            row_gaps = np.minimum(rows - limits.c_lower, limits.c_upper - rows)
            is_held = np.minimum(x - limits.x_lower, limits.x_upper - x) <= tol**0.5
            at_bounds = sparse.eye_array(x.size, format="csr")[is_held]
            held = sparse.vstack([held[row_gaps <= tol**0.5 * row_norms(jacobian)], at_bounds])
        times = _products(problem, x, multipliers, gradient + multipliers @ jacobian)
        found = extreme_curvature(times, _projection(held), x.size, _REFEREES_STEPS)
    if found is None:
        return nan, True
    scale = max(1.0, abs(gradient).max())
    is_minimum = found.least >= -max(tol**0.5 * scale, _NOISE * found.largest_size)
    return float(found.least / scale), bool(is_minimum)


def _products(problem: Problem, x: Array, multipliers: Array, at_x: Array) -> Operator:
    if problem.has_hessian:
        hessian = problem.hessian(x, multipliers)
        return lambda vector: hessian @ vector

    def by_differences(vector: Array) -> Array:
        length = _DIFFERENCE / abs(vector / (1 + abs(x))).max()
        moved = x + length * vector
        gradient, jacobian = problem.derivatives(
            problem.limits.inside(moved) if problem.limits else moved
        )
        return (gradient + multipliers @ jacobian - at_x) / length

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
