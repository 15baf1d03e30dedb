"""The problem as one run sees it: in the run's units, and never outside the bounds."""

from collections import deque
from dataclasses import replace
from math import inf

import numpy as np

from algorithms.algebra.vectors import is_finite, transposed
from algorithms.sqp.point import Point, lagrangian_gradient
from problems.least_squares import DENSE_ENTRIES
from problems.patterns import canonical
from problems.problem import Array, Matrix, Problem
from problems.units import Units

_REMEMBERED = 3  # points: a search may go back to the one before its last trial


class Evaluator:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._before = replace(problem.counts)  # what earlier runs have asked of it
        self.units: Units | None = None  # None while they are the user's
        self.is_sparse: bool | None = None  # settled by the first Jacobian
        self.target: Array | None = None  # t, once the run solves c(x) = t
        self.limits = problem.limits
        self.undefined_at: Array | None = None  # the last such trial point
        # Once such points keep cutting steps short: each variable's distance from them, or ∞.
        self.edge_gaps: Array | None = None
        self.noise = 0.0  # what comparisons of f allow for, once a run has had cause to measure it
        self._recent: deque[tuple[Array, Array]] = deque(maxlen=_REMEMBERED)

    def spent(self) -> dict[str, int]:
        """This run's evaluations so far, under the trace's keys."""
        now, before = self.problem.counts, self._before
        return {
            "f_evals": now.f_evals - before.f_evals,
            "grad_evals": now.grad_evals - before.grad_evals,
        }

    def inside(self, x: Array) -> Array:
        return self.limits.inside(x) if self.limits else x

    def original(self, x: Array) -> Array:
        """x in the user's units."""
        return x if self.units is None else x * self.units.x

    def values(self, x: Array) -> tuple[float, Array]:
        """f, and what is violated of each row."""
        objective, rows = self.objective_and_rows(x)
        if self.target is not None:
            rows = rows - self.target
        if not self.limits:
            return objective, rows
        self._recent.appendleft((x, rows))
        return objective, self.limits.excess(rows)

    def objective_and_rows(self, x: Array) -> tuple[float, Array]:
        values = self.problem.values(self.original(self.inside(x)))
        return values if self.units is None else self.units.of_values(*values)

    def rows_at(self, x: Array) -> Array:
        """With limits: c itself, less any target, at an x that `values` has as a rule just seen."""
        if not any(seen is x for seen, _ in self._recent):
            self.values(x)
        return next(rows for seen, rows in self._recent if seen is x)

    def derivatives(self, x: Array) -> tuple[Array, Matrix]:
        """g, and the Jacobian in this run's one form: an ndarray, or canonical CSC."""
        gradient, jacobian = self.problem.derivatives(self.original(self.inside(x)))
        given_sparse = not isinstance(jacobian, np.ndarray)
        if self.is_sparse is None:
            self.is_sparse = given_sparse and self.problem.m * self.problem.n > DENSE_ENTRIES
        if self.is_sparse:
            jacobian = canonical(jacobian)
        else:
            jacobian = (jacobian.toarray() if given_sparse else jacobian).astype(
                x.dtype, copy=False
            )
        if self.units is None:
            return gradient, jacobian
        return self.units.of_derivatives(gradient, jacobian)

    def lagrangian_gradient(self, x: Array, multipliers: Array) -> Array:
        """One evaluation of the derivatives, which spares the Jacobian its scaling."""
        if (units := self.units) is None:
            return lagrangian_gradient(*self.derivatives(x), multipliers)
        gradient, jacobian = self.problem.derivatives(self.original(self.inside(x)))
        jacobian = canonical(jacobian) if self.is_sparse else jacobian
        pulls = units.original_multipliers(multipliers)
        pulls = transposed(jacobian) @ pulls if self.is_sparse else pulls @ jacobian
        return (gradient + pulls) * units.x / units.objective

    def hessian(self, x: Array, multipliers: Array) -> Matrix:
        if (units := self.units) is None:
            return self.problem.hessian(x, multipliers)
        original = self.original(x), units.original_multipliers(multipliers)
        return units.of_hessian(self.problem.hessian(*original))

    def point(self, x: Array, objective: float, residual: Array) -> Point | None:
        """Complete f and c with their derivatives; None if those are not finite."""
        gradient, jacobian = self.derivatives(x)
        if not (is_finite(gradient) and is_finite(jacobian)):
            return None
        point = Point(x, objective, residual, gradient, jacobian, self.target, units=self.units)
        if self.limits:
            point.limits, point.rows = self.limits, self.rows_at(x)
        return point

    def point_at(self, x: Array) -> Point | None:
        """None if anything there is not finite."""
        x = self.inside(x)
        objective, residual = self.values(x)
        is_defined = abs(objective) < inf and is_finite(residual)
        return self.point(x, objective, residual) if is_defined else None

    def change_units(self, here: Point, units: Units | None) -> Point:
        """The same point in these units, which hold from now on. Nothing is evaluated."""
        at, limits = here.original, self.problem.limits
        self.noise *= self.units.objective if self.units else 1
        gaps = None if self.edge_gaps is None else self.original(self.edge_gaps)
        if units:
            at, limits = units.of_evaluation(at), units.of_limits(limits)
            self.noise, gaps = (
                self.noise / units.objective,
                None if gaps is None else gaps / units.x,
            )
        self.units, self.limits, self.edge_gaps = units, limits, gaps
        self.target = self.undefined_at = None
        residual = limits.excess(at.rows) if limits else at.rows
        derivatives = at.gradient, at.jacobian
        return Point(at.x, at.objective, residual, *derivatives, None, limits, at.rows, units=units)
