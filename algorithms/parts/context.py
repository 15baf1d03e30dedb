"""What every part of one run shares."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from algorithms.algebra.meter import Meter
from algorithms.algebra.vectors import is_finite
from algorithms.settings import Settings
from algorithms.state import Point
from problems.least_squares import DENSE_ENTRIES
from problems.problem import Array, Matrix, Problem

_MOST_FREEDOM_IN_FULL = 200  # beyond this, forming Z and factoring B outweigh the rest
_MOST_ENTRIES_OF_Z = 20_000_000
_FLAT_GRADIENT = 1e-4


@dataclass
class Context:
    problem: Problem
    settings: Settings
    tol: float
    meter: Meter = field(default_factory=Meter)
    is_sparse: bool | None = None  # settled by the first Jacobian
    target: Array | None = None  # the t of `Relaxation`
    _first_curvature: float | None = None

    @property
    def freedom(self) -> int:
        return max(self.problem.n - self.problem.m, 0)

    @property
    def limited_memory(self) -> bool:
        if self.settings.memory != "by-size":
            return self.settings.memory == "limited"
        too_large = self.freedom * self.problem.n > _MOST_ENTRIES_OF_Z
        return self.freedom > _MOST_FREEDOM_IN_FULL or too_large

    def first_curvature(self, start: Point) -> float:
        """The multiple of I that B₁ is. On a very flat f, a step from B₁ = I would not move x."""
        if self._first_curvature is None:
            flatness = min(1, start.gradient_size / _FLAT_GRADIENT) if self.settings.scale_b else 1
            self._first_curvature = self.settings.b_initial * (flatness or 1)
        return self._first_curvature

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
        is_csc = isinstance(jacobian, sparse.csc_array) and jacobian.dtype == float
        if not (is_csc and jacobian.has_canonical_format):
            jacobian = sparse.csc_array(jacobian, dtype=float, copy=True)
            jacobian.sum_duplicates()
        return gradient, jacobian

    def point(self, x: Array, objective: float, residual: Array) -> Point | None:
        """Complete f and c with their derivatives; None if those are not finite."""
        gradient, jacobian = self.derivatives(x)
        if not (is_finite(gradient) and is_finite(jacobian)):
            return None
        return Point(x, objective, residual, gradient, jacobian, self.target)
