"""The one test of `solved`: ‖c‖∞ ≤ tol and ‖g + Aλ‖∞ ≤ tol·max(1, ‖g‖∞).

With bounds or inequalities, the errors are those of `problems.kkt`, against the same two limits.
"""

from dataclasses import dataclass
from math import nan

import numpy as np
from scipy import sparse

from problems.kkt import Conditions
from problems.least_squares import least_squares_multipliers
from problems.problem import Array, Matrix, Problem


@dataclass(frozen=True)
class Judgement:
    solved: bool
    objective: float
    feasibility: float  # ‖c‖∞
    stationarity: float  # ‖g + Aλ‖∞ / max(1, ‖g‖∞); NaN where it was not measured
    multipliers: Array | None  # the λ that gave `stationarity`
    complementarity: float = nan  # on the same scale; NaN without bounds and inequalities
    bound_multipliers: Array | None = None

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
    """Judge x on fresh evaluations, with the solver's λ or else the least-squares λ."""
    if np.shape(x) != (problem.n,) or not np.isfinite(x).all():
        return Judgement(False, nan, nan, nan, None)
    with problem.uncharged(), np.errstate(all="ignore"):
        objective, residual = problem.values(x)
        if problem.limits:
            return _judge_with_limits(problem, x, float(objective), residual, multipliers, tol)
        feasibility = float(max_norm(residual))
        error, multipliers = _best_stationarity(problem, x, multipliers, tol)
    solved = bool(np.isfinite(objective) and feasibility <= tol and error <= tol)
    return Judgement(solved, float(objective), feasibility, error, multipliers)


def passes(problem: Problem, x: Array, multipliers: Array | None, tol: float) -> bool:
    """`judge(...).solved`, without the least-squares solve where x is infeasible anyway."""
    with problem.uncharged(), np.errstate(all="ignore"):
        feasible = np.isfinite(x).all() and violation(problem, x, problem.values(x)[1]) <= tol
        return bool(feasible) and judge(problem, x, multipliers, tol).solved


def _best_stationarity(
    problem: Problem, x: Array, multipliers: Array | None, tol: float
) -> tuple[float, Array | None]:
    gradient, jacobian = problem.derivatives(x)
    if not all_finite(gradient, jacobian):
        return nan, None
    own_error = nan
    if multipliers is not None and np.shape(multipliers) == (problem.m,):
        own_error = float(stationarity(gradient, jacobian, multipliers))
        if own_error <= tol:
            return own_error, multipliers
    fitted = least_squares_multipliers(gradient, jacobian)
    fitted_error = float(stationarity(gradient, jacobian, fitted))
    return (own_error, multipliers) if own_error < fitted_error else (fitted_error, fitted)


def _judge_with_limits(
    problem: Problem, x: Array, objective: float, rows: Array, own: Array | None, tol: float
) -> Judgement:
    assert problem.limits
    feasibility, (gradient, jacobian) = violation(problem, x, rows), problem.derivatives(x)
    if not all_finite(rows, gradient, jacobian):
        return Judgement(False, objective, feasibility, nan, None)
    jacobian = jacobian if isinstance(jacobian, np.ndarray) else sparse.csr_array(jacobian)
    conditions = Conditions.at(problem.limits, x, rows, gradient, jacobian)
    scale = max(1.0, max_norm(gradient))
    offers = [own] if own is not None and np.shape(own) == rows.shape and all_finite(own) else []
    if not (offers and max(conditions.errors(offers[0])) <= tol * scale):
        offers.append(conditions.fitted(tol * scale, next(iter(offers), None)))
    multipliers = min(offers, key=lambda each: max(conditions.errors(each)))
    error, complementarity = (each / scale for each in conditions.errors(multipliers))
    solved = bool(np.isfinite(objective) and max(feasibility, error, complementarity) <= tol)
    at_bounds = conditions.bound_multipliers(multipliers, tol * scale)
    return Judgement(solved, objective, feasibility, error, multipliers, complementarity, at_bounds)
