"""SciPy's forms of constraints, as blocks of rows with limits."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint, OptimizeWarning

from algorithms.scipy_api.functions import Declaration, Function
from algorithms.scipy_api.objective import derivative_or_none
from algorithms.scipy_api.returns import as_matrix, real_array
from algorithms.scipy_api.variables import Variables
from problems.limits import refuse_crossed
from problems.names import InputError
from problems.problem import Array, Matrix

_KEYS = ("type", "fun", "jac", "args")
Sides = tuple[Array, Array]


@dataclass(frozen=True)
class Block:
    """The rows of a function that have a limit. An equality's target is taken off its value."""

    function: Function
    rows: Array
    target: Array
    lower: Array  # of the value less the target
    upper: Array

    def residual(self, x: Array) -> Array:
        return self.keep(self.function.values(x)) - self.target

    def keep(self, matrix: Matrix) -> Matrix:
        return matrix if self.rows.size == self.function.size else matrix[self.rows]

    def spread(self, multipliers: Array) -> Array:
        """One multiplier for each of the caller's rows."""
        whole = np.zeros(self.function.size)
        whole[self.rows] = multipliers
        return whole


def convert_constraints(constraints: Any, variables: Variables, step: Any) -> list[Block]:
    if constraints is None:
        return []
    if isinstance(constraints, Mapping | str) or not isinstance(constraints, Iterable):
        constraints = [constraints]
    # Every one is read before any is called, so that a mistake is refused at once.
    declared = [
        _declare(constraint, f"constraints[{index}]", variables, step)
        for index, constraint in enumerate(constraints)
    ]
    return [_block(Function(declaration, variables), *sides) for declaration, sides in declared]


def _declare(given: Any, name: str, variables: Variables, step: Any) -> tuple[Declaration, Sides]:
    if isinstance(given, Mapping):
        upper = np.inf if str(given.get("type")).lower() == "ineq" else 0.0
        return _from_dict(given, name, step), (np.zeros(1), np.full(1, upper))
    if np.any(getattr(given, "keep_feasible", False)):
        message = (
            f"{name}.keep_feasible is ignored: iterates keep to bounds, but may leave a constraint"
        )
        warnings.warn(message, OptimizeWarning, stacklevel=2)
    if isinstance(given, LinearConstraint):
        return _from_linear(given, name, variables.size), _sides(given, name)
    if isinstance(given, NonlinearConstraint):
        return _from_nonlinear(given, name, step), _sides(given, name)
    raise InputError(
        f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint, "
        f"not {type(given).__name__}"
    )


def _from_dict(given: Mapping[str, Any], name: str, step: Any) -> Declaration:
    kind = given.get("type")
    if str(kind).lower() not in ("eq", "ineq"):
        raise InputError(f"{name}['type'] must be 'eq' or 'ineq', not {kind!r}")
    if not callable(given.get("fun")):
        raise InputError(f"{name}['fun'] must be a function")
    for key in given:
        if key not in _KEYS:
            message = f"{name}[{key!r}] is ignored; the keys are {', '.join(_KEYS)}"
            warnings.warn(message, OptimizeWarning, stacklevel=2)
    args = given.get("args", ())
    return Declaration(
        name=f"{name}['fun']",
        fun=given["fun"],
        jac_name=f"{name}['jac']",
        jac=derivative_or_none(given.get("jac"), f"{name}['jac']"),
        args=tuple(args) if np.iterable(args) else (args,),  # SciPy unpacks any sequence here
        relative_step=step,
    )


def _from_linear(given: LinearConstraint, name: str, size: int) -> Declaration:
    name = f"{name}.A"
    rows = given.A.shape[0] if given.A.ndim == 2 else 1
    if given.A.shape[-1] != size:
        raise InputError(f"{name} has {given.A.shape[-1]} columns, but x0 has {size} entries")
    matrix = as_matrix(given.A, (rows, size), name)
    product = matrix.tocsr() if sparse.issparse(matrix) else matrix
    return Declaration(name, lambda x: product @ x, name, lambda x: matrix, is_linear=True)


def _from_nonlinear(given: NonlinearConstraint, name: str, step: Any) -> Declaration:
    if not callable(given.fun):
        raise InputError(f"{name}.fun must be a function")
    own_step = given.finite_diff_rel_step
    return Declaration(
        name=f"{name}.fun",
        fun=given.fun,
        jac_name=f"{name}.jac",
        jac=derivative_or_none(given.jac, f"{name}.jac"),
        hess=given.hess if callable(given.hess) else None,
        relative_step=step if own_step is None else own_step,
        sparsity=given.finite_diff_jac_sparsity,
    )


def _sides(given: LinearConstraint | NonlinearConstraint, name: str) -> Sides:
    lower = real_array(given.lb, f"{name}.lb").ravel()
    upper = real_array(given.ub, f"{name}.ub").ravel()
    if lower.size != upper.size and 1 not in (lower.size, upper.size):
        raise InputError(f"{name} has {lower.size} entries in lb, but {upper.size} in ub")
    lower, upper = np.broadcast_arrays(lower, upper)
    refuse_crossed(lower, upper, lambda row: f"row {row} of {name}")
    return lower, upper


def _block(function: Function, lower: Array, upper: Array) -> Block:
    if lower.size not in (1, function.size):
        raise InputError(
            f"{function.declared.name} returned {function.size} numbers, "
            f"but its lb and ub have {lower.size}"
        )
    lower, upper = (np.broadcast_to(side, function.size) for side in (lower, upper))
    rows = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
    target = np.where(lower == upper, lower, 0)[rows]
    return Block(function, rows, target, lower[rows] - target, upper[rows] - target)
