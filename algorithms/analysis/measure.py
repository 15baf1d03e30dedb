"""Measuring the optimality conditions at a solution, and how far that can be trusted.

A solver's x is right only to its tolerance, and there a singular ZᵀWZ has small eigenvalues and
not zero ones. So the conditions are measured again one Newton step further, with other
differences. What changes by much is not determined; what changes a little gives the error.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from algorithms.algebra.vectors import norm
from algorithms.analysis.differences import Precision
from algorithms.analysis.point import Point, evaluation
from algorithms.analysis.system import System
from algorithms.analysis.working_set import WorkingSet
from algorithms.scaling import in_powers_of_two
from problems.problem import Array, Matrix, Problem
from problems.referee import all_finite, defined_start, max_norm
from problems.sizes import typical_sizes
from problems.units import Evaluation, Units

_MOST_CORRECTIONS = 30  # of the working set
_MOST_NEWTON_STEPS = 3
_LONGEST_NEWTON_STEP = 0.1  # in sizes
_POWER_ITERATIONS = 3
_ACCURATE = 1e-5  # a relative error that is not worth another Newton step
_SMALL = 100  # variables, for which x is always refined: rows may be dependent only at x* itself
_MOST_RESIZINGS = 4
_CANCELLING = 1e3  # times the multipliers that would do
_SIZE_MARGIN = 100  # times the move that changes f by its own size: no variable is larger


@dataclass
class Measurement:
    system: System
    working_set: WorkingSet
    error: float  # relative, of a solve with the system
    doubtful: Array  # the direction of that error


def measure(problem: Problem, at: Evaluation, multipliers: Array, kind: Precision) -> Measurement:
    point = _scaled_point(problem, at, multipliers, kind)
    working_set, m = WorkingSet(point), problem.m
    colouring = cache(point.colouring)
    corrections, steps, last_error, is_refitted = 0, 0, np.inf, False

    @cache
    def hessian_at(here: Point) -> Matrix | None:
        return here.coloured_hessian(found) if (found := colouring()) else None

    while True:
        is_held = working_set.is_held
        if point.multipliers[~is_held[:m]].any():
            kept = np.where(is_held[:m], point.multipliers, 0)
            point = Point(problem, point.at, kept, point.sizes, point.precision)
        system = System(point, is_held, lambda: hessian_at(point))  # noqa: B023 (called at once)
        if not is_refitted and (fitted := _moderate_multipliers(system)) is not None:
            point, is_refitted = Point(problem, point.at, fitted, point.sizes, kind), True
            continue
        misses = working_set.misses(point)
        step = system.solve(-point.residual, misses[:m], misses[m:])
        if (changed := working_set.correct(point, step)).any():
            if (corrections := corrections + 1) < _MOST_CORRECTIONS:
                continue
            working_set.is_held = is_held
            working_set.is_weak |= changed
        length = max_norm(step.x)
        share = _LONGEST_NEWTON_STEP / max(length, _LONGEST_NEWTON_STEP)
        further = point.moved(share * step.x, point.multipliers + share * step.multipliers)
        error, doubtful = _discrepancy(system, further) if share == 1 else (np.inf, step.x)
        if system.reduced.flat:
            error = np.inf
        # After a step of this length, what is left of a gap or a multiplier is about its square.
        enough = kind.negligible**0.5 / 10 if working_set.is_near.any() else np.inf
        is_there = length <= (kind.negligible if problem.n <= _SMALL else enough)
        is_stuck = last_error / 2 < error < np.inf
        if steps == _MOST_NEWTON_STEPS or (is_there and (error <= _ACCURATE or is_stuck)):
            return Measurement(system, working_set, error, doubtful)
        point, steps, last_error = further, steps + 1, error


def _moderate_multipliers(system: System) -> Array | None:
    """If the solver gave dependent rows huge ones, which cancel but magnify every error in W."""
    if system.basis.full_rank:
        return None
    point, fitted = system.point, np.zeros(system.point.problem.m)
    fitted[system.rows] = system.basis.multipliers((point.sizes * point.at.gradient)[system.free])
    needed, given = (abs(each) @ abs(point.jacobian) for each in (fitted, point.multipliers))
    return fitted if max_norm(given) > _CANCELLING * max_norm(needed) else None


def _discrepancy(system: System, other: Point) -> tuple[float, Array]:
    """The largest eigenvalue of I − K⁻¹K′ and its vector, where K′ is K at the other point."""
    n, m = other.problem.n, other.problem.m
    top, bottom = np.random.default_rng(0).standard_normal(n), np.zeros(m)
    step, error = system.solve(top, bottom), 0.0
    for _ in range(_POWER_ITERATIONS if step.x.any() else 0):
        top = top - other.times(step.x) - step.multipliers @ other.jacobian
        bottom = bottom - other.jacobian @ step.x
        if not all_finite(top, bottom):
            return np.inf, step.x
        last, step = step, system.solve(top, bottom)
        if (error := norm(step.x) / norm(last.x)) <= _ACCURATE:
            break
    return error, step.x


def _scaled_point(problem: Problem, at: Evaluation, multipliers: Array, kind: Precision) -> Point:
    """In the referee's sizes, but for variables in which f is far too sharp for those."""
    start = at
    with suppress(ArithmeticError, ValueError):
        found = evaluation(problem, defined_start(problem))
        start = found if all_finite(*found) else at
    sizes = np.maximum(abs(at.x), typical_sizes(problem, start, problem.evaluate_derivatives).x)
    if limits := problem.limits:
        sizes = np.minimum(sizes, limits.x_upper - limits.x_lower)
    for _ in range(_MOST_RESIZINGS):
        sizes = in_powers_of_two(Units(sizes, np.zeros(0), 1.0)).x
        point = Point(problem, at, multipliers, sizes, kind)
        of_f = abs(at.objective) + abs(start.objective - at.objective)
        of_f += max_norm(point.curvatures * (at.x / sizes) ** 2)
        shares = np.maximum(_SIZE_MARGIN * np.sqrt(of_f / point.curvatures), abs(at.x) / sizes)
        if not (is_sharp := (shares > 0) & (shares < 1 / 4)).any():
            break
        sizes = np.where(is_sharp, shares * sizes, sizes)
    return point
