"""SciPy's forms of constraints, as blocks of rows c(x) = 0."""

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
from problems.names import InputError
from problems.problem import Array, Matrix

_KEYS = ("type", "fun", "jac", "args")
_ONLY_EQUALITIES = "only equality constraints are supported"


@dataclass(frozen=True)
class Block:
    """function(x) = target, in the rows that have one: a row from −inf to inf asks nothing."""

    function: Function
    rows: Array
    target: Array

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
    # Every one is read before any is called, so that an inequality is refused at once.
    declared = [
        _declare(constraint, f"constraints[{index}]", variables, step)
        for index, constraint in enumerate(constraints)
    ]
    return [_block(Function(declaration, variables), target) for declaration, target in declared]


def _declare(given: Any, name: str, variables: Variables, step: Any) -> tuple[Declaration, Array]:
    if isinstance(given, Mapping):
        return _from_dict(given, name, step), np.zeros(1)
    if isinstance(given, LinearConstraint):
        return _from_linear(given, name, variables.size), _target(given, name)
    if isinstance(given, NonlinearConstraint):
        return _from_nonlinear(given, name, step), _target(given, name)
    raise InputError(
        f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint, "
        f"not {type(given).__name__}"
    )


def _from_dict(given: Mapping[str, Any], name: str, step: Any) -> Declaration:
    kind = given.get("type")
    if str(kind).lower() == "ineq":
        raise InputError(f"{name} is an inequality (type 'ineq'); {_ONLY_EQUALITIES}")
    if str(kind).lower() != "eq":
        raise InputError(f"{name}['type'] must be 'eq', not {kind!r}")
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


def _target(given: LinearConstraint | NonlinearConstraint, name: str) -> Array:
    """The common value of lb and ub, and NaN where both are infinite."""
    lower = real_array(given.lb, f"{name}.lb").ravel()
    upper = real_array(given.ub, f"{name}.ub").ravel()
    if lower.size != upper.size and 1 not in (lower.size, upper.size):
        raise InputError(f"{name} has {lower.size} entries in lb, but {upper.size} in ub")
    lower, upper = np.broadcast_arrays(lower, upper)
    equal = (lower == upper) & np.isfinite(lower)
    for row in np.flatnonzero(~equal & ~((lower == -np.inf) & (upper == np.inf)))[:1]:
        kind = "is an inequality" if lower[row] < upper[row] else "has impossible limits"
        limits = f"lb = {lower[row]}, ub = {upper[row]}"
        raise InputError(f"{name} {kind} in row {row} ({limits}); {_ONLY_EQUALITIES}")
    return np.where(equal, lower, np.nan)


def _block(function: Function, target: Array) -> Block:
    if target.size not in (1, function.size):
        raise InputError(
            f"{function.declared.name} returned {function.size} numbers, "
            f"but its lb and ub have {target.size}"
        )
    target = np.broadcast_to(target, function.size)
    rows = np.flatnonzero(~np.isnan(target))
    return Block(function, rows, target[rows])
