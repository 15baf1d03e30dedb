"""A traced problem's own CasADi functions, with its wrappers written into them.

Each product is taken in the order that the wrappers use, so that the numbers are the same.
"""

from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

import casadi
import numpy as np

from problems.frontends.casadi_problem import _EXPANDED_HESSIAN_ENTRIES, TracedProblem
from problems.problem import Array, Problem
from problems.units import Units
from problems.wrappers.free_variables import FreeVariables
from problems.wrappers.other_start import FromOtherStart
from problems.wrappers.other_units import InOtherUnits
from problems.wrappers.perturbed import Perturbed
from problems.wrappers.view import View

_WRAPPERS = (FreeVariables, FromOtherStart, InOtherUnits, Perturbed)
_HESSIANS: WeakKeyDictionary[Problem, Any] = WeakKeyDictionary()


def graphs_of(problem: Any) -> "Graphs | None":
    """None if the problem is evaluated in Python, as any subclass may be."""
    if type(problem) is TracedProblem:
        return _Traced(problem)
    if type(problem) not in _WRAPPERS:
        return None
    view = problem.view()
    inner = graphs_of(view.inner)
    return inner and _Wrapped(problem, view, inner)


class _Traced:
    """Each method takes and returns symbols of the `kind` for that part: SX or MX."""

    def __init__(self, problem: TracedProblem) -> None:
        self.problem = problem

    def kind(self, part: str) -> Any:
        return casadi.SX if self._function(part).is_a("SXFunction") else casadi.MX

    def values(self, x: Any) -> list[Any]:
        return self._inlined("values", x)

    def derivatives(self, x: Any) -> list[Any]:
        return self._inlined("derivatives", x)

    def hessian(self, x: Any, multipliers: Any, weight: Any) -> Any:
        return self._inlined("hessian", x, multipliers, weight)[0]

    def _inlined(self, part: str, *arguments: Any) -> list[Any]:
        """So that a solver that asks for f alone does not pay for c."""
        function = self._function(part)
        if not function.is_a("SXFunction"):
            return function.call(list(arguments), function.is_a("MXFunction"), False)
        if isinstance(arguments[0], casadi.SX):
            return function.call(list(arguments))
        inputs = function.sx_in()
        return [casadi.Function(part, inputs, [each])(*arguments) for each in function.call(inputs)]

    def _function(self, part: str) -> Any:
        problem = self.problem
        if part != "hessian":
            return problem.graph if part == "values" else problem._derivative_graph
        if problem not in _HESSIANS:
            function = problem._make_hessian()
            with suppress(RuntimeError):
                is_small = function.nnz_out(0) <= _EXPANDED_HESSIAN_ENTRIES
                function = function.expand() if is_small else function
            _HESSIANS[problem] = function
        return _HESSIANS[problem]


class _Wrapped:
    def __init__(self, problem: Problem, view: View, inner: "Graphs") -> None:
        self._problem, self._view, self._inner = problem, view, inner
        n, m = problem.n, problem.m
        self._variables = list(range(n)) if view.variables is None else view.variables.tolist()
        self._rows = list(range(m)) if view.rows is None else view.rows.tolist()
        self._units: Units | None = view.units

    def kind(self, part: str) -> Any:
        # SX would multiply our factors into the model's constants, which rounds differently.
        return casadi.MX if self._units else self._inner.kind(part)

    def values(self, x: Any) -> list[Any]:
        objective, rows = self._inner.values(self._inner_x(x))
        rows = rows[self._rows, 0]
        if units := self._units:
            return [_divided(objective, units.objective), _divided(rows, units.rows)]
        return [objective, rows]

    def derivatives(self, x: Any) -> list[Any]:
        gradient, jacobian = self._inner.derivatives(self._inner_x(x))
        gradient, jacobian = gradient[self._variables, 0], jacobian[self._rows, self._variables]
        if units := self._units:
            gradient = _divided(gradient * units.x, units.objective)
            jacobian = _scaled(jacobian, 1 / units.rows, units.x, self._has_dense_jacobian())
        return [gradient, jacobian]

    def hessian(self, x: Any, multipliers: Any, weight: Any) -> Any:
        if units := self._units:
            multipliers = _divided(multipliers * float(units.objective), units.rows)
        multipliers = multipliers[np.argsort(self._rows).tolist(), 0]
        hessian = self._inner.hessian(self._inner_x(x), multipliers, weight)
        hessian = hessian[self._variables, self._variables]
        return _scaled(hessian, units.x / units.objective, units.x, False) if units else hessian

    def _inner_x(self, x: Any) -> Any:
        ours, inner = self._problem.limits, self._view.inner
        theirs, point = inner.limits, x * self._units.x if self._units else x
        if self._units and ours and theirs:  # a variable at a bound is at that bound exactly
            for bound, exact in (ours.x_lower, theirs.x_lower), (ours.x_upper, theirs.x_upper):
                # Added, since a choice between the two would have no slope there.
                finite = np.isfinite(bound)
                rounding = np.zeros(bound.size)
                rounding[finite] = exact[finite] - (bound * self._units.x)[finite]
                point = point + casadi.eq(x, bound) * rounding
        whole = type(x)(casadi.DM(theirs.x_lower if theirs else np.zeros(inner.n)))
        whole[self._variables] = point
        return whole

    def _has_dense_jacobian(self) -> bool:
        return isinstance(self._problem.evaluate_derivatives(self._problem.x0)[1], np.ndarray)


Graphs = _Traced | _Wrapped


def _divided(numerators: Any, denominators: Array | float) -> Any:
    return numerators / casadi.DM(denominators)


def _scaled(matrix: Any, rows: Array, columns: Array, rows_first: bool) -> Any:
    """As `problems.units.scaled_matrix`, which takes the rows of a dense matrix first."""
    pattern = matrix.sparsity()
    by_row, by_column = rows[pattern.row()], columns[pattern.get_col()]
    first, second = (by_row, by_column) if rows_first else (by_column, by_row)
    return matrix * casadi.DM(pattern, first.tolist()) * casadi.DM(pattern, second.tolist())
