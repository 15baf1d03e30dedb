"""The problem as one run sees it."""

from collections import deque

import numpy as np

from algorithms.algebra.vectors import canonical, is_finite
from algorithms.sqp.point import Point
from problems.least_squares import DENSE_ENTRIES
from problems.problem import Array, Matrix, Problem

_REMEMBERED = 3  # points: a search may go back to the one before its last trial


class Evaluator:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.is_sparse: bool | None = None  # settled by the first Jacobian
        self.target: Array | None = None  # t, once the run solves c(x) = t
        self.limits = problem.limits
        self.undefined_at: Array | None = None  # the last such trial point
        self.noise = 0.0  # what comparisons of f allow for, once a run has had cause to measure it
        self._recent: deque[tuple[Array, Array]] = deque(maxlen=_REMEMBERED)

    def inside(self, x: Array) -> Array:
        return self.limits.inside(x) if self.limits else x

    def values(self, x: Array) -> tuple[float, Array]:
        """f, and what is violated of each row. Nothing is ever evaluated outside the bounds."""
        if self.limits:
            objective, rows = self.problem.values(self.limits.inside(x))
            self._recent.appendleft(
                (x, rows := rows if self.target is None else rows - self.target)
            )
            return objective, self.limits.excess(rows)
        objective, residual = self.problem.values(x)
        return objective, residual if self.target is None else residual - self.target

    def rows_at(self, x: Array) -> Array:
        """With limits: c itself, less any target, at an x that `values` has as a rule just seen."""
        if not any(seen is x for seen, _ in self._recent):
            self.values(x)
        return next(rows for seen, rows in self._recent if seen is x)

    def derivatives(self, x: Array) -> tuple[Array, Matrix]:
        """g, and the Jacobian in this run's one form: an ndarray, or canonical CSC."""
        gradient, jacobian = self.problem.derivatives(self.inside(x))
        given_sparse = not isinstance(jacobian, np.ndarray)
        if self.is_sparse is None:
            self.is_sparse = given_sparse and self.problem.m * self.problem.n > DENSE_ENTRIES
        if not self.is_sparse:
            jacobian = jacobian.toarray() if given_sparse else jacobian
            return gradient, jacobian.astype(x.dtype, copy=False)
        return gradient, canonical(jacobian)

    def point(self, x: Array, objective: float, residual: Array) -> Point | None:
        """Complete f and c with their derivatives; None if those are not finite."""
        gradient, jacobian = self.derivatives(x)
        if not (is_finite(gradient) and is_finite(jacobian)):
            return None
        point = Point(x, objective, residual, gradient, jacobian, self.target)
        if self.limits:
            point.limits, point.rows = self.limits, self.rows_at(x)
        return point
