"""Covariance and sensitivities, asked for by Pyomo's components and labelled with their names."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from pandas import DataFrame
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.common.gc_manager import PauseGC

from algorithms.analysis.model import ProblemModel
from algorithms.analysis.solution import Solution
from problems.names import InputError
from problems.problem import Array
from rsqp.pyomo.nl_file import Names
from rsqp.pyomo.parametric import ParametricModel
from rsqp.pyomo.run import Run


def covariance(run: Run, variables: Any) -> DataFrame:
    """A fixed variable has none: its row and column are 0."""
    chosen = _variables(run, variables)
    places = ComponentMap((each, place) for place, each in enumerate(run.file.variables))
    free = [row for row, each in enumerate(chosen) if not each.fixed]
    matrix = np.zeros((len(chosen), len(chosen)))
    if free:
        solution = Solution(ProblemModel(run.model.problem), run.answer.x, run.answer.verdict)
        matrix[np.ix_(free, free)] = solution.covariance([places[chosen[row]] for row in free])
    return _table(matrix, chosen, chosen)


def sensitivity(run: Run, parameters: Any, variables: Any) -> DataFrame:
    columns = _parameters(run, parameters)
    rows = run.file.variables if variables is None else _variables(run, variables)
    with PauseGC():  # the copy makes many objects, and no garbage
        posed = ParametricModel(run, columns)
    solution = Solution(ProblemModel(posed.problem), posed.x, posed.verdict)
    slopes = solution.sensitivity([posed.places[each] for each in columns])
    still = np.zeros(len(columns))  # of a fixed variable that is no parameter
    matrix = [slopes[posed.places[each]] if each in posed.places else still for each in rows]
    return _table(np.array(matrix), rows, columns)


def _variables(run: Run, given: Any) -> list[Any]:
    chosen, seen = _members(given, "variables"), ComponentSet(run.file.variables)
    for each in chosen:
        if not each.is_variable_type():
            raise InputError(f"{each.name} is not a variable")
        if each not in seen and not (each.fixed and _shares_the_model(each, run)):
            raise InputError(f"{each.name} is in no active constraint or objective of this solve")
    return chosen


def _parameters(run: Run, given: Any) -> list[Any]:
    chosen = _members(given, "parameters")
    for each in chosen:
        if not (each.is_variable_type() or _is_mutable(each)):
            raise InputError(f"{each.name} is neither a Param with mutable=True nor a variable")
        if each.is_variable_type() and not (each.fixed or each.lb == each.ub is not None):
            raise InputError(f"{each.name} is free; fix it and solve again to make it a parameter")
        if not _shares_the_model(each, run):
            raise InputError(f"{each.name} is not part of the model that was solved")
    return chosen


def _is_mutable(each: Any) -> bool:
    """By what it does, since the parameters of `pyomo.kernel` are no Params."""
    return each.is_numeric_type() and not (each.is_expression_type() or each.is_constant())


def _shares_the_model(component: Any, run: Run) -> bool:
    """A block may be solved alone, with components from elsewhere in its model."""
    return _root(component) in ComponentSet(map(_root, [run.file.block, *run.file.variables[:1]]))


def _root(component: Any) -> Any:
    while True:
        is_kernel = not hasattr(component, "parent_block")
        if (parent := component.parent if is_kernel else component.parent_block()) is None:
            return component
        component = parent


def _members(given: Any, what: str) -> list[Any]:
    """Each once, in the order given."""
    if not (members := list(ComponentSet(_flattened(given, what)))):
        raise InputError(f"no {what} are given")
    return members


def _flattened(given: Any, what: str) -> Iterator[Any]:
    """A slice of components answers to any attribute, so it is the type that is asked."""
    if (hasattr(type(given), "is_indexed") and given.is_indexed()) or isinstance(given, Mapping):
        if not getattr(given, "mutable", True):
            raise InputError(f"{given.name} is neither a Param with mutable=True nor a variable")
        given = given.values()
    elif hasattr(type(given), "is_variable_type"):
        yield given
        return
    if isinstance(given, str) or not isinstance(given, Iterable):
        hint = "; a Param needs mutable=True" * isinstance(given, float | int)
        raise InputError(f"{what} must be components of the model, not {given!r:.40}{hint}")
    for each in given:
        yield from _flattened(each, what)


def _table(matrix: Array, rows: list[Any], columns: list[Any]) -> DataFrame:
    return DataFrame(matrix + 0.0, list(Names(rows)), list(Names(columns)))
