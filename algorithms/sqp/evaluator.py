"""The problem as one run sees it."""

import numpy as np

from algorithms.algebra.vectors import canonical, is_finite
from algorithms.sqp.point import Point
from problems.least_squares import DENSE_ENTRIES
from problems.problem import Array, Matrix, Problem


class Evaluator:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.is_sparse: bool | None = None  # settled by the first Jacobian
        self.target: Array | None = None  # t, once the run solves c(x) = t

    def values(self, x: Array) -> tuple[float, Array]:
        objective, residual = self.problem.values(x)
        return objective, residual if self.target is None else residual - self.target

    def derivatives(self, x: Array) -> tuple[Array, Matrix]:
        """g, and the Jacobian in this run's one form: an ndarray, or canonical CSC."""
        gradient, jacobian = self.problem.derivatives(x)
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
        return Point(x, objective, residual, gradient, jacobian, self.target)
