"""The one test of `solved`, in two halves that must both pass.

The absolute half is ‖c‖∞ ≤ tol and ‖g + Aλ‖∞ ≤ tol·max(1, ‖g‖∞). With bounds or inequalities, the
errors are those of `problems.kkt`, against the same two limits. A choice of units can meet that at
a wrong point, so the other half is `problems.relative_test`.
"""

from dataclasses import dataclass, replace
from math import nan

import numpy as np
from scipy import sparse

from problems.kkt import Conditions
from problems.least_squares import least_squares_multipliers
from problems.problem import Array, Matrix, Problem
from problems.relative_test import RelativeTest
from problems.sizes import Derivatives, typical_sizes
from problems.units import Evaluation, Units

TEST = "absolute and relative"  # its name in a store's provenance
HUGE_MULTIPLIERS = 1e8  # of `multiplier_ratio`: half the digits of f's slopes are then rounding


@dataclass(frozen=True)
class Judgement:
    solved: bool
    objective: float
    feasibility: float  # ‖c‖∞
    stationarity: float  # ‖g + Aλ‖∞ / max(1, ‖g‖∞); NaN where it was not measured
    multipliers: Array | None  # the λ that gave `stationarity`
    complementarity: float = nan  # on the same scale; NaN without bounds and inequalities
    bound_multipliers: Array | None = None
    relative_error: float = nan  # measured only where the absolute half passes
    multiplier_ratio: float = nan  # at a solution: see `RelativeTest.multiplier_ratio`

    @property
    def optimality(self) -> float:
        return float(np.fmax(self.stationarity, self.complementarity))


def max_norm(vector: Array) -> float:
    sizes = abs(vector)
    return sizes[sizes.argmax()] if sizes.size else 0.0  # faster than max, and NaN still wins


def all_finite(*arrays: Matrix) -> bool:
    """For dense arrays, and sparse ones of any format."""
    return all(np.isfinite(a.tocsc().data if sparse.issparse(a) else a).all() for a in arrays)


def excess(problem: Problem, rows: Array) -> Array:
    """What is violated of each row."""
    return problem.limits.excess(rows) if problem.limits else rows


def violation(problem: Problem, x: Array, rows: Array) -> float:
    """The largest, of rows and bounds."""
    if not problem.limits:
        return float(max_norm(rows))
    return float(max_norm(np.append(problem.limits.excess(rows), x - problem.limits.inside(x))))


def defined_start(problem: Problem) -> Array:
    """x0; or if something is undefined there, as log x is at a bound of 0, a point just inside."""
    inside = problem.limits.strictly_inside(problem.x0) if problem.limits else problem.x0
    if inside is problem.x0 or (inside == problem.x0).all():
        return problem.x0

    def is_defined(x: Array) -> bool:
        try:
            return all_finite(*problem.values(x.copy()), *problem.derivatives(x.copy()))
        except (ArithmeticError, ValueError):
            return False

    with problem.uncharged(), np.errstate(all="ignore"):
        return inside if not is_defined(problem.x0) and is_defined(inside) else problem.x0


def stationarity(gradient: Array, jacobian: Matrix, multipliers: Array) -> float:
    return max_norm(gradient + multipliers @ jacobian) / max(1.0, max_norm(gradient))


def judge(problem: Problem, x: Array, multipliers: Array | None, tol: float) -> Judgement:
    """Judge x on fresh evaluations, with the solver's λ or else a fitted one."""
    if np.shape(x) != (problem.n,) or not np.isfinite(x).all():
        return Judgement(False, nan, nan, nan, None)
    with problem.uncharged(), np.errstate(all="ignore"):
        problem, x, multipliers = problem.as_judged(x, multipliers)
        at = _evaluate(problem, x)
        return judge_evaluation(problem, at, multipliers, tol)


def passes(problem: Problem, x: Array, multipliers: Array | None, tol: float) -> bool:
    """`judge(...).solved`, without the least-squares solve where x is infeasible anyway."""
    with problem.uncharged(), np.errstate(all="ignore"):
        judged, point, _ = problem.as_judged(x, None)
        if not np.isfinite(x).all():
            return False
        feasible = violation(judged, point, judged.evaluate_values(point)[1]) <= tol
        return feasible and judge(problem, x, multipliers, tol).solved


def judge_evaluation(
    problem: Problem,
    at: Evaluation,
    own: Array | None,
    tol: float,
    sizes: Units | None = None,
    may_fit: bool = True,
) -> Judgement:
    """`judge`, for a solver that has the evaluations, and perhaps the `typical_sizes` too.

    Without `may_fit`, its own λ must pass. Fitting another takes many factorizations.
    """
    feasibility = violation(problem, at.x, at.rows)
    if not all_finite(at.rows, at.gradient, at.jacobian):
        return Judgement(False, at.objective, feasibility, nan, None)
    own = own if own is not None and np.shape(own) == at.rows.shape and all_finite(own) else None
    verdict = _absolute_half(problem, at, own, feasibility, tol, may_fit)
    if not verdict.solved:
        return verdict
    assert verdict.multipliers is not None
    test = RelativeTest(at, problem.limits, sizes or _sizes_of(problem, at))
    multipliers, error = verdict.multipliers, test.feasibility()
    if error <= tol:
        optimality = test.optimality(multipliers)
        if not optimality <= tol:
            test.measure_curvature(problem.evaluate_derivatives, multipliers)
            optimality = test.optimality(multipliers)
        if may_fit and not optimality <= tol:
            optimality = min(optimality, test.optimality(test.fitted(multipliers, tol)))
        error = max(error, optimality)
    ratio = test.multiplier_ratio(multipliers)
    if (
        may_fit and ratio > HUGE_MULTIPLIERS and multipliers is own
    ):  # of dependent rows, by the solver's choice
        refitted = judge_evaluation(problem, at, None, tol, sizes)
        ratio = min(ratio, refitted.multiplier_ratio) if refitted.solved else ratio
    return replace(verdict, solved=error <= tol, relative_error=error, multiplier_ratio=ratio)


def _evaluate(problem: Problem, x: Array) -> Evaluation:
    objective, rows = problem.evaluate_values(x)
    return Evaluation(x, float(objective), rows, *problem.evaluate_derivatives(x))


def sizes_from(problem: Problem, start: Evaluation, derivatives: Derivatives) -> Units:
    """The `typical_sizes`, which are kept with the problem, since a run is judged many times."""
    return with_known_sizes(problem, typical_sizes(problem, start, derivatives))


def with_known_sizes(problem: Problem, sizes: Units) -> Units:
    vars(problem)["_known_sizes"] = problem.x0.copy(), problem.given_sizes, sizes
    return sizes


def _sizes_of(problem: Problem, fallback: Evaluation) -> Units:
    x0, given, sizes = vars(problem).get("_known_sizes", (None, None, None))
    if given is problem.given_sizes and np.array_equal(x0, problem.x0):
        return sizes
    start = _evaluate(problem, defined_start(problem).copy())
    is_defined = all_finite(start.objective, start.rows, start.gradient, start.jacobian)
    return sizes_from(problem, start if is_defined else fallback, problem.evaluate_derivatives)


def _absolute_half(
    problem: Problem,
    at: Evaluation,
    own: Array | None,
    feasibility: float,
    tol: float,
    may_fit: bool,
) -> Judgement:
    x, objective, rows, gradient, jacobian = at
    offers, at_bounds, complementarity = [] if own is None else [own], None, nan
    if problem.limits:
        jacobian = jacobian if isinstance(jacobian, np.ndarray) else sparse.csr_array(jacobian)
        conditions = Conditions.at(problem.limits, x, rows, gradient, jacobian)
        scale = max(1.0, max_norm(gradient))
        if own is None or (not max(errors := conditions.errors(own)) <= tol * scale and may_fit):
            offers.append(conditions.fitted(tol * scale, own))
            errors = min(map(conditions.errors, offers), key=max)
            offers.sort(key=lambda each: max(conditions.errors(each)))
        error, complementarity = errors[0] / scale, errors[1] / scale
        at_bounds = conditions.bound_multipliers(offers[0], tol * scale)
    elif own is None or (not (error := stationarity(gradient, jacobian, own)) <= tol and may_fit):
        offers.append(least_squares_multipliers(gradient, jacobian))
        offers.sort(key=lambda each: stationarity(gradient, jacobian, each))
        error = stationarity(gradient, jacobian, offers[0])
    solved = (
        np.isfinite(objective) and feasibility <= tol and np.fmax(error, complementarity) <= tol
    )
    return Judgement(
        bool(solved), objective, feasibility, float(error), offers[0], complementarity, at_bounds
    )
