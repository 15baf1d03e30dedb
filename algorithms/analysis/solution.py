"""The covariance and the sensitivities of one result, in the user's variables and words."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeWarning

from algorithms.algebra.dense import Singular
from algorithms.algebra.vectors import is_finite, symmetric_part
from algorithms.analysis.differences import OF_GRADIENTS, OF_HESSIAN, OF_VALUES
from algorithms.analysis.measure import Measurement, measure
from algorithms.analysis.model import Model
from algorithms.analysis.point import LONGEST_STEP, Point, evaluation
from algorithms.analysis.selection import Selector
from algorithms.basis.keeper import NoBasis
from problems.names import InputError, some_of
from problems.problem import Array, Problem
from problems.referee import Judgement, max_norm, violation

_UNDETERMINED, _DOUBTFUL = 0.2, 1e-3  # relative errors: for an error, and for a warning
_INVOLVED = 1e-4  # of the largest entry of a flat direction
_FELT = 1e-5  # a relative change in a limit or a multiplier, that is more than an error
_CHANGED = 1e-8  # relative: a difference between two evaluations, that is more than rounding


class Undetermined(InputError):
    """ZᵀWZ is not positive definite. `variables` has the indices at fault, the freest first."""

    variables: tuple[int, ...] = ()


class OneSidedWarning(OptimizeWarning):
    """A limit is only weakly active, so x* is not differentiable."""


class Solution:
    """Nothing is evaluated before the first question, and what that measures serves the rest."""

    def __init__(self, model: Model, x: Array, verdict: Judgement) -> None:
        self._model, self._x, self._verdict = model, x.copy(), verdict
        assert verdict.multipliers is not None
        self._multipliers = verdict.multipliers.copy()
        self._selector = Selector(model)

    def covariance(self, variables: Any) -> Array:
        places = self._selector.places(variables)
        if (outside := places[places >= self._x.size]).size:
            raise InputError(f"covariance takes variables, but p holds {self._names(outside)}")
        block = np.zeros((places.size, places.size))
        if not self._free.size:
            return block
        with np.errstate(all="ignore"):
            found = self._measurement
            system = found.system
            moving, sizes = self._free[system.free], system.point.sizes[system.free]
            asked = np.flatnonzero(np.isin(places, moving))
            among = np.searchsorted(moving, places[asked])
            scaled = symmetric_part(system.inverse_block(among))
        block[np.ix_(asked, asked)] = scaled * np.outer(sizes[among], sizes[among])
        self._conclude(self._weak, "covariance")
        return block

    def sensitivity(self, parameters: Any) -> Array:
        places, n = self._selector.places(parameters), self._x.size
        if (loose := places[np.isin(places, self._free)]).size:
            raise InputError(
                f"a parameter must be fixed by equal bounds, but {self._names(loose)} can move"
            )
        columns = np.zeros((n, places.size))
        columns[places[places < n], np.flatnonzero(places < n)] = 1
        if not (self._free.size and places.size):
            return columns
        with np.errstate(all="ignore"):
            system, is_kink = self._measurement.system, np.zeros_like(self._weak)
            for column, place, shifts in zip(columns.T, places, self._shifts(places), strict=True):
                if place >= n and not any(np.any(shift) for shift in shifts):
                    message = (
                        f"f and g do not change with {self._names(np.array([place]))} here; "
                        "if an Opti has moved it into the limits, write x - p == 0 for x == p"
                    )
                    warnings.warn(message, OptimizeWarning, stacklevel=3)
                step, kinks = self._response(place, *shifts)
                column[self._free], is_kink = system.point.sizes * step, is_kink | kinks
        self._conclude(is_kink, "derivative")
        return columns

    @cached_property
    def _free(self) -> Array:
        return np.flatnonzero(self._model.is_free)

    @property
    def _measurement(self) -> Measurement:
        is_first, found = "_measured" not in vars(self), self._measured
        point = found.system.point
        if not is_first:
            now = self._model.restricted(self._x, self._free).evaluate_values(self._x[self._free])
            self._refuse_changed(point.problem, *now, point.at.jacobian)
        self._refuse_undetermined()
        return found

    def _refuse_undetermined(self) -> None:
        found = self._measured
        if flat := found.system.reduced.flat:
            raise self._undetermined(list(map(found.system.embedded, flat)))
        if not found.error < _UNDETERMINED:
            raise self._undetermined([found.doubtful])

    @cached_property
    def _measured(self) -> Measurement:
        problem = self._model.restricted(self._x, self._free)
        at = evaluation(problem, self._x[self._free])
        self._refuse_changed(problem, at.objective, at.rows, at.jacobian)
        kind = OF_HESSIAN if problem.has_hessian else OF_GRADIENTS
        kind = OF_VALUES if self._model.uses_differences else kind
        try:
            return measure(problem, at, self._multipliers, kind)
        except (NoBasis, Singular):
            raise InputError("the active constraints are too nearly dependent to factor") from None

    def _refuse_changed(self, problem: Problem, f: float, rows: Array, jacobian: Any) -> None:
        """As when a user has put new data into an array that the functions read."""
        verdict, x = self._verdict, self._x[self._free]
        terms = max_norm(abs(jacobian) @ abs(x))
        is_same = abs(f - verdict.objective) <= _CHANGED * abs(f) + _CHANGED**2
        if not (is_same and violation(problem, x, rows) <= verdict.feasibility + _CHANGED * terms):
            raise InputError(
                "the model no longer has the values at x that it had in the solve; solve it again"
            )

    @cached_property
    def _weak(self) -> Array:
        """The weakly active limits that make a difference."""
        found = self._measured
        is_weak = found.working_set.is_weak
        if is_weak.any() and not found.system.basis.full_rank:
            return is_weak & ~found.working_set.implied(found.system.point)
        return is_weak

    def _shifts(self, places: Array) -> list[tuple[Array, Array]]:
        """∂(∇L)/∂p in the scaled variables, and ∂c/∂p, for each of these parameters."""
        here, symbols = self._measured.system.point, self._model.symbols
        x = np.append(self._x, symbols.parameter_values if symbols else [])
        moving = np.union1d(self._free, places)
        problem, free = self._model.restricted(x, moving), np.searchsorted(moving, self._free)
        solved = x[moving]
        sizes = np.where(solved != 0, abs(solved), 1)
        sizes[free], solved[free] = here.sizes, here.at.x
        point = Point(problem, evaluation(problem, solved), here.multipliers, sizes, here.precision)
        shifts = []
        for place in np.searchsorted(moving, places):
            size, sign = sizes[place], -1 if solved[place] < 0 else 1
            outward = sign * np.eye(1, moving.size, place)[0]
            # A tiny value may stand for 0, and then only a step beyond its own size is felt.
            pulls = sign * point.times(outward, LONGEST_STEP / min(size, 1))[free] / size
            column = point.jacobian[:, [place]]
            rows = (column.toarray() if sparse.issparse(column) else column)[:, 0] / size
            if not (is_finite(pulls) and is_finite(rows)):
                raise InputError(f"the model has no derivative in {self._names([moving[place]])}")
            shifts.append((pulls, rows))
        return shifts

    def _response(self, place: int, pulls: Array, rows: Array) -> tuple[Array, Array]:
        """The scaled dx*/dp, and the limits that make it one-sided."""
        system, limits = self._measured.system, self._measured.working_set
        step = system.solve(-pulls, -rows)
        shifts = np.append(rows, 0 * pulls)
        size = max(max_norm(step.x), max_norm((shifts / limits.norms)[limits.is_held]))
        # Dependent rows agree on the step only if p moves them alike.
        misses = abs(limits.crossings(system.point, step.x) + shifts) / limits.norms
        is_missed = limits.is_held & (misses > _FELT * size)
        if is_missed.any() and not (limits.is_held & ~limits.is_equality).any():
            raise InputError(
                f"no derivative exists: a change in {self._names([place])} makes "
                f"{self._limit_names(is_missed)} contradict the rows that it depends on"
            )
        shares = abs(np.append(step.multipliers, step.pulls + pulls)) * limits.weights
        is_felt = shares > _FELT * max(size, max_norm(pulls * limits.weights[rows.size :]))
        return step.x, is_missed | (self._weak & is_felt)

    def _conclude(self, is_weak: Array, what: str) -> None:
        self._refuse_undetermined()  # the solves may have met a flat direction
        error = self._measured.error
        if is_weak.any():
            message = (
                f"the {what} is one-sided, and is given with the weakly active limits held: "
                f"{self._limit_names(is_weak)}"
            )
            warnings.warn(message, OneSidedWarning, stacklevel=4)
        if error > _DOUBTFUL:
            message = (
                f"the {what} has a relative error of about {error:.0e}: the reduced Hessian is "
                "nearly singular, or the derivatives are noisy"
            )
            warnings.warn(message, OptimizeWarning, stacklevel=4)

    def _undetermined(self, directions: list[Array]) -> Undetermined:
        shares = np.max([abs(each) / max_norm(each) for each in directions], axis=0)
        order = np.argsort(-shares.round(3), kind="stable")
        places = self._free[order[shares[order] > _INVOLVED]]
        if self._measured.system.reduced.is_indefinite:
            cause = "indefinite, so x is no minimum"
        else:
            cause = "singular, as far as it can be measured"
        error = Undetermined(
            f"the data do not determine {self._names(places)}: the reduced Hessian is {cause}"
        )
        error.variables = tuple(places.tolist())
        return error

    def _names(self, places: Any) -> str:
        return some_of(list(places), self._selector.names, "x", most=10)

    def _limit_names(self, is_named: Array) -> str:
        problem = self._measured.system.point.problem
        rows, bounds = np.flatnonzero(is_named[: problem.m]), self._free[is_named[problem.m :]]
        parts = [some_of(rows.tolist(), self._model.row_names(), "c")] * bool(rows.size)
        return ", ".join(parts + [f"the bound on {self._names(bounds)}"] * bool(bounds.size))
