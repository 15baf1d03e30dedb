"""From S2MPJ's group-partially-separable form to CasADi functions.

Group i has the value γ_i(u_i) / scale_i, where u = Lx − b + W·e(x), and each element e_j is one
of a few types, applied to a few variables. Each type is traced and differentiated once, and
the chain rule is applied to whole sparse matrices: colouring would be slow on dense rows.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from problems.frontends.casadi_problem import constant
from problems.problem import Array
from problems.sources.s2mpj import library
from problems.sources.s2mpj.formulas import formulas
from problems.sources.s2mpj.symbols import FunctionOfType


@dataclass
class _Elements:
    """The elements, sorted by type. A slot is one argument of one element."""

    order: list[int]
    values: Any  # elements × 1
    gradients: Any  # elements × slots
    hessians: Any  # slots × slots, block diagonal
    slot_variables: Array
    slot_elements: Array


def trace(instance: Any) -> dict[str, Any]:
    """The functions `values`, `derivatives` and `hessian` of the free variables."""
    free, start = library.free_variables(instance), library.full_start(instance)
    x = ca.MX.sym("x", free.size)
    to_full = sparse.eye_array(instance.n, format="csc")[:, free]
    start[free] = 0
    full = constant(to_full) @ x + start

    objective_groups = np.asarray(getattr(instance, "objgrps", []), dtype=int)
    groups = [*objective_groups.tolist(), *map(int, getattr(instance, "congrps", []))]
    is_objective = np.arange(len(groups)) < objective_groups.size
    summing = constant(sparse.csc_array(is_objective[None, :] * 1.0))
    picking = constant(sparse.eye_array(len(groups), format="csr")[~is_objective])

    elements = _trace_elements(instance, full)
    weights = constant(_element_weights(instance, groups, elements.order))
    slots = constant(to_full.tocsr()[elements.slot_variables])
    linear = _linear_part(instance, groups)
    offsets = np.array([_number(instance, "gconst", group, 0.0) for group in groups])
    inner = ca.densify(constant(linear) @ full - offsets + weights @ elements.values)
    inner_jacobian = constant(linear @ to_full) + weights @ elements.gradients @ slots

    value, slope, curvature = _trace_groups(instance, groups, inner)
    jacobian = ca.diag(slope) @ inner_jacobian
    quadratic = _padded(getattr(instance, "H", None), (instance.n, instance.n))
    objective = summing @ value + ca.dot(full, constant(quadratic) @ full) / 2
    gradient = (summing @ jacobian).T + constant(to_full.T @ quadratic) @ full

    multipliers, objective_weight = ca.MX.sym("lam", picking.size1()), ca.MX.sym("weight")
    duals = ca.densify(summing.T * objective_weight + picking.T @ multipliers)
    slot_duals = ca.densify(weights.T @ (duals * slope))[elements.slot_elements.tolist(), 0]
    hessian = (
        inner_jacobian.T @ (ca.diag(duals * curvature) @ inner_jacobian)
        + slots.T @ (ca.diag(slot_duals) @ elements.hessians) @ slots
        + objective_weight * constant(to_full.T @ quadratic @ to_full)
    )
    values = [ca.densify(objective), ca.densify(picking @ value)]
    derivatives = [ca.densify(gradient), picking @ jacobian]
    return {
        "values": ca.Function("values", [x], values).expand(),
        "derivatives": ca.Function("derivatives", [x], derivatives).expand(),
        # Left as matrix operations: written out, a dense Hessian can take gigabytes.
        "hessian": ca.Function("lagrangian_hessian", [x, multipliers, objective_weight], [hessian]),
    }


def _trace_elements(instance: Any, full: Any) -> _Elements:
    uses_by_type = defaultdict(list)
    for element, type_name in enumerate(getattr(instance, "elftype", [])):
        uses_by_type[type_name].append(element)
    order: list[int] = []
    values, gradients, hessians = [ca.MX(0, 1)], [ca.MX(0, 0)], [ca.MX(0, 0)]
    slot_variables, slot_elements = [np.zeros(0, int)], [np.zeros(0, int)]
    for type_name, uses in uses_by_type.items():
        variables = np.array([instance.elvar[use] for use in uses], dtype=int)
        count, width = variables.shape
        arguments = ca.reshape(full[variables.ravel().tolist(), 0], width, count)
        value, gradient, hessian = _apply_type(instance, type_name, uses, arguments, is_group=False)
        values.append(value.T)
        gradients.append(_block_diagonal(gradient, count).T)
        hessians.append(_block_diagonal(hessian, count))
        slot_variables.append(variables.ravel())
        slot_elements.append(len(order) + np.repeat(np.arange(count), width))
        order += uses
    return _Elements(
        order,
        ca.vcat(values),
        ca.diagcat(*gradients),
        ca.diagcat(*hessians),
        np.concatenate(slot_variables),
        np.concatenate(slot_elements),
    )


def _trace_groups(instance: Any, groups: list[int], inner: Any) -> list[Any]:
    """Each group's value, and its first and second derivative with respect to u."""
    rows_by_type = defaultdict(list)
    for row, group in enumerate(groups):
        rows_by_type[_entry(instance, "grftype", group) or "TRIVIAL"].append(row)
    order, parts = [], []
    for type_name, rows in rows_by_type.items():
        argument = inner[rows, 0].T
        if type_name == "TRIVIAL":
            parts.append([argument, ca.MX.ones(1, len(rows)), ca.MX(1, len(rows))])
        else:
            uses = [groups[row] for row in rows]
            parts.append(_apply_type(instance, type_name, uses, argument, is_group=True))
        order += rows
    scales = np.array([_number(instance, "gscale", group, 1.0) for group in groups])
    scales[abs(scales) <= 1e-15] = 1.0  # S2MPJ's way of saying "no scale"
    unsort = np.argsort(order).tolist()
    return [ca.hcat([part[i] for part in parts]).T[unsort, 0] / scales for i in range(3)]


def _apply_type(
    instance: Any, type_name: str, uses: list[int], arguments: Any, *, is_group: bool
) -> list[Any]:
    """Value, gradient and Hessian of one type at each column of `arguments`, side by side."""
    listed = [_entry(instance, "grpar" if is_group else "elpar", use) for use in uses]
    table = np.array([[] if row is None else row for row in listed], dtype=float).T
    width = arguments.size1()
    function = formulas(FunctionOfType(instance, type_name, width, uses, table, is_group=is_group))
    return list(function.map(len(uses))(arguments, table if table.size else ca.DM(0, len(uses))))


def _block_diagonal(side_by_side: Any, count: int) -> Any:
    height, width = side_by_side.size1(), side_by_side.size2() // count
    block = side_by_side.sparsity().sub(list(range(height)), list(range(width)))[0]
    return ca.sparsity_cast(side_by_side, ca.kron(ca.Sparsity.diag(count), block))


def _element_weights(instance: Any, groups: list[int], order: list[int]) -> sparse.csc_array:
    rows, columns, weights = [], [], []
    for row, group in enumerate(groups):
        members, given = _entry(instance, "grelt", group), _entry(instance, "grelw", group)
        for position, element in enumerate([] if members is None else members):
            rows.append(row)
            columns.append(int(element))
            weights.append(1.0 if given is None else float(given[position]))
    matrix = sparse.csc_array((weights, (rows, columns)), shape=(len(groups), len(order)))
    return matrix[:, order]


def _linear_part(instance: Any, groups: list[int]) -> sparse.csr_array:
    return _padded(getattr(instance, "A", None), (max(groups) + 1, instance.n))[groups]


def _padded(matrix: Any, shape: tuple[int, int]) -> sparse.csr_array:
    padded = sparse.csr_array(shape if matrix is None else matrix, dtype=float, copy=True)
    padded.resize(shape)
    return padded


def _entry(instance: Any, attribute: str, index: int) -> Any:
    """S2MPJ's lists can be absent, too short, or hold None."""
    entries = getattr(instance, attribute, ())
    return entries[index] if index < len(entries) else None


def _number(instance: Any, attribute: str, index: int, default: float) -> float:
    entry = _entry(instance, attribute, index)
    value = None if entry is None else np.ravel(entry)[0]
    return default if value is None else float(value)
