"""Leaving a saddle point or a maximum, which passes the first-order test."""

import numpy as np

from algorithms.algebra.vectors import DOUBLE_EPSILON, is_finite, norm
from algorithms.sqp.context import RunContext
from algorithms.sqp.point import Point
from problems.curvature import Curvature, extreme_curvature
from problems.least_squares import shortest_solution
from problems.problem import Array
from problems.referee import max_norm

_ALL_DIRECTIONS = 20  # up to this n − m, each gets a gradient
_FEW_DIRECTIONS = 10  # and beyond it
_DIFFERENCE = 1e-5  # relative to 1 + |x|: long enough for gradients that are differences
_NEGLIGIBLE = 1e-9  # of the largest curvature
_LENGTHS = 0.5 * 4.0 ** -np.arange(8)  # relative to 1 + |x|
_CORRECTIONS = 5
_SHARE = 0.1  # of the decrease that the curvature promises


def negative_curvature_step(run: RunContext, here: Point) -> Point | None:
    """A lower point along negative curvature, if that is found and the functions bear it out."""
    basis, normals = here.basis, here.active_normals
    held = np.linalg.qr(normals.T)[0] if normals is not None and len(normals) else None

    def project(p_z: Array) -> Array:
        if held is not None:
            return p_z - held @ (p_z @ held)
        return basis.coordinates(basis.expand(p_z)) if basis.size == here.x.size else p_z

    def times(p_z: Array) -> Array:
        move = basis.expand(p_z)
        for length in np.array([_DIFFERENCE, -_DIFFERENCE]) / _relative_size(here, move):
            if is_finite(product := run.probe(here, length * move).change() / length):
                break
        return product

    steps = _ALL_DIRECTIONS if run.freedom <= _ALL_DIRECTIONS else _FEW_DIRECTIONS
    found = extreme_curvature(times, project, basis.size, steps)
    if found is None or not found.least < -_NEGLIGIBLE * found.largest_size:
        return None
    return _search(run, here, found)


def _search(run: RunContext, here: Point, found: Curvature) -> Point | None:
    move = here.basis.expand(found.direction)
    weights = 2 * abs(here.multipliers)
    rounding = 100 * DOUBLE_EPSILON * abs(here.objective) + run.evaluator.noise
    sign = -1 if here.gradient @ move > 0 else 1
    for length in _LENGTHS / _relative_size(here, move):
        for signed in (sign * length, -sign * length):
            x, objective, residual = _on_the_constraints(run, here, here.x + signed * move)
            # The first-order test leaves a slope, and what that gains is no sign of a saddle.
            needed = (
                _SHARE * -found.least * length**2 / 2 + 2 * norm(here.reduced_gradient) * length
            )
            added = (abs(residual) - abs(here.residual)).clip(
                0
            )  # violation, which can buy a lower f
            is_lower = objective + weights @ added < here.objective - needed - rounding
            is_near = max_norm(added / here.row_norms) <= max(run.tol, 1e-3 * norm(x - here.x))
            if is_lower and is_near and (there := run.evaluator.point(x, objective, residual)):
                return there
    return None


def _on_the_constraints(run: RunContext, here: Point, x: Array) -> tuple[Array, float, Array]:
    """By second-order corrections, for as long as they gain."""
    evaluator, best, least = run.evaluator, None, np.inf
    for _ in range(_CORRECTIONS):
        x = evaluator.inside(x)
        objective, residual = evaluator.values(x)
        misses = residual - here.residual
        if here.limits:  # a row with a multiplier is to stay at its limit, from either side
            misses = np.where(here.multipliers != 0, evaluator.rows_at(x) - here.rows, misses)
        if best and not norm(misses) < least:
            break
        best, least = (x, objective, residual), norm(misses)
        if not 1e-3 * run.tol < least < np.inf:
            break
        x = x + _correction(here, misses)
    assert best
    return best


def _correction(here: Point, misses: Array) -> Array:
    if not (limits := here.limits):
        return here.basis.range_step(misses)
    # The shortest move that mends those rows too, and keeps each variable at its bound.
    rows = np.flatnonzero((misses != 0) | (limits.c_lower == limits.c_upper))
    is_free = (limits.x_lower < here.x) & (here.x < limits.x_upper)
    block = here.jacobian[rows] * is_free
    return shortest_solution(block, -misses[rows])


def _relative_size(here: Point, move: Array) -> float:
    return max_norm(move / (1 + abs(here.x)))
