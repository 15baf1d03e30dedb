"""The one test of `solved`: ‖c‖∞ ≤ tol and ‖g + Aλ‖∞ ≤ tol·max(1, ‖g‖∞)."""

from dataclasses import dataclass
from math import nan

import numpy as np
from scipy import sparse

from problems.least_squares import least_squares_multipliers
from problems.problem import Array, Matrix, Problem


@dataclass(frozen=True)
class Judgement:
    solved: bool
    objective: float
    feasibility: float  # ‖c‖∞
    stationarity: float  # ‖g + Aλ‖∞ / max(1, ‖g‖∞); NaN where it was not measured
    multipliers: Array | None  # the λ that gave `stationarity`


def max_norm(vector: Array) -> float:
    sizes = abs(vector)
    return sizes[sizes.argmax()] if sizes.size else 0.0  # faster than max, and NaN still wins


def all_finite(*arrays: Matrix) -> bool:
    """For dense arrays, and sparse ones of any format."""
    return all(np.isfinite(a.tocsc().data if sparse.issparse(a) else a).all() for a in arrays)


def stationarity(gradient: Array, jacobian: Matrix, multipliers: Array) -> float:
    return max_norm(gradient + multipliers @ jacobian) / max(1.0, max_norm(gradient))


def judge(problem: Problem, x: Array, multipliers: Array | None, tol: float) -> Judgement:
    """Judge x on fresh evaluations, with the solver's λ or else the least-squares λ."""
    if np.shape(x) != (problem.n,) or not np.isfinite(x).all():
        return Judgement(False, nan, nan, nan, None)
    with problem.uncharged(), np.errstate(all="ignore"):
        objective, residual = problem.values(x)
        feasibility = float(max_norm(residual))
        error, multipliers = _best_stationarity(problem, x, multipliers, tol)
    solved = bool(np.isfinite(objective) and feasibility <= tol and error <= tol)
    return Judgement(solved, float(objective), feasibility, error, multipliers)


def passes(problem: Problem, x: Array, multipliers: Array | None, tol: float) -> bool:
    """`judge(...).solved`, without the least-squares solve where x is infeasible anyway."""
    with problem.uncharged(), np.errstate(all="ignore"):
        feasible = np.isfinite(x).all() and max_norm(problem.values(x)[1]) <= tol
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
