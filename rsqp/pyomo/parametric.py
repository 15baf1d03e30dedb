"""A solved model posed again, with some of its constants as variables that equal bounds fix.

Pyomo writes a fixed variable or a Param as a number, which has no derivative. The copy shares the
user's variables and expressions where it can, and changes none of them.
"""

from collections.abc import Iterator, Sequence
from math import inf
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.core.expr.visitor import ExpressionReplacementVisitor

from problems.referee import judge
from problems.units import Units
from problems.wrappers.free_variables import is_free, without_fixed
from rsqp.pyomo.nl_file import Names, write_nl
from rsqp.pyomo.run import Run

_LOWER, _BOTH, _UPPER = -1, 0, 1  # for one side, the sign of its multiplier in L = f + λᵀc


class _Substitution(ExpressionReplacementVisitor):
    """Pyomo's own would either overwrite a named expression or repeat it at each use."""

    def __init__(self, home: Any) -> None:
        super().__init__()
        self._home = home

    def exitNode(self, node: Any, data: Any) -> Any:
        replaced = super().exitNode(node, data)
        if not node.is_named_expression_type():
            return replaced
        if replaced is node.arg(0):
            replaced = node
        else:
            self._home[len(self._home)] = replaced
            replaced = self._home[len(self._home) - 1]
        self.substitute[id(node)] = replaced
        return replaced


class ParametricModel:
    """`problem` has the run's solution at `x`, and `places` has each component's index there."""

    def __init__(self, run: Run, parameters: Sequence[Any]) -> None:
        file, answer = run.file, run.answer
        self._copy = copy = pyo.ConcreteModel()
        copy.variables, copy.rows = pyo.VarList(), pyo.ConstraintList()
        copy.named = pyo.Expression(pyo.Any)
        self._substitution = _Substitution(copy.named)
        self._originals, self._multipliers = ComponentMap(), ComponentMap()

        constants = [self._stand_in(each, *[pyo.value(each)] * 2) for each in parameters]
        for variable, multiplier in zip(file.variables, answer.bound_multipliers, strict=True):
            self._add_moving_bounds(variable, multiplier)
        for row, multiplier in zip(file.constraints, answer.multipliers, strict=True):
            lower, body, upper = row.to_bounded_expression()
            self._add_rows(row, self._replaced(body), lower, upper, multiplier)
        for objective in file.objectives[:1]:
            copy.f = pyo.Objective(expr=self._replaced(objective.expr), sense=objective.sense)

        stand_ins = [self._replaced(variable) for variable in file.variables]
        posed = write_nl(copy, {"export_nonlinear_variables": constants + stand_ins})
        self.problem = problem = posed.read().problem
        variables = [self._originals.get(each, each) for each in posed.variables]
        rows = [self._originals[each] for each in posed.constraints]
        problem.variable_names, problem.row_names = Names(variables), Names(rows)
        self.places = ComponentMap((each, place) for place, each in enumerate(variables))

        if given := run.model.problem.given_sizes:
            sizes = ComponentMap(zip(file.variables, given.x, strict=True))
            sizes.update(zip(file.constraints, given.rows, strict=True))
            found = (np.array([sizes.get(c, np.nan) for c in each]) for each in (variables, rows))
            problem.given_sizes = Units(next(found), next(found), given.objective)
        # The start has a part in the typical sizes, so it too is the run's.
        start = ComponentMap(zip(file.variables, run.model.problem.x0, strict=True))
        solution = ComponentMap(zip(file.variables, answer.x, strict=True))
        problem.x0, self.x = (
            np.array(list(map(known.get, variables, problem.x0))) for known in (start, solution)
        )
        multipliers = np.array([self._multipliers[each] for each in posed.constraints])
        self.verdict = judge(without_fixed(problem), self.x[is_free(problem)], multipliers, run.tol)

    def _replaced(self, expression: Any) -> Any:
        return self._substitution.walk_expression(expression)

    def _moves(self, limit: Any) -> bool:
        return self._replaced(limit) is not limit

    def _stand_in(self, original: Any, lower: float, upper: float) -> Any:
        variable = self._copy.variables.add()
        variable.bounds = lower, upper
        self._substitution.substitute[id(original)] = variable
        self._originals[variable] = original
        return variable

    def _add_moving_bounds(self, variable: Any, multiplier: float) -> None:
        """A bound that depends on a parameter becomes a row."""
        lower, upper = variable.lower, variable.upper
        if (self._moves(lower) or self._moves(upper)) and not self._moves(variable):
            self._add_rows(variable, self._stand_in(variable, -inf, inf), lower, upper, multiplier)

    def _add_rows(self, origin: Any, body: Any, lower: Any, upper: Any, multiplier: float) -> None:
        """The multiplier goes to the tightest limit on its side."""
        for side, limit in _limits(lower, upper):
            moving = self._replaced(limit)
            # A limit that stays is kept apart, since it tells the row's typical size.
            row, at = (body, pyo.value(limit)) if moving is limit else (body - moving, 0)
            sides = None if side == _UPPER else at, None if side == _LOWER else at
            row = self._copy.rows.add((sides[0], row, sides[1]))
            share = multiplier if side * multiplier >= 0 else 0.0
            self._originals[row], self._multipliers[row] = origin, share
            multiplier -= share


def _limits(lower: Any, upper: Any) -> Iterator[tuple[int, Any]]:
    """The finite ones with their sides, the tightest first."""
    if lower is not None and upper is not None and _is_one_limit(lower, upper):
        yield _BOTH, upper
        return
    for side, limit, tighter in ((_LOWER, lower, MaxExpression), (_UPPER, upper, MinExpression)):
        # Pyomo gives a variable's bound as the tighter of its own and its domain's.
        parts = limit.args if isinstance(limit, tighter) else [limit]
        signed = [(side * pyo.value(part), part) for part in parts if part is not None]
        yield from ((side, part) for at, part in sorted(signed, key=lambda p: p[0]) if at < inf)


def _is_one_limit(lower: Any, upper: Any) -> bool:
    return pyo.value(lower) == pyo.value(upper) and str(lower) == str(upper)
