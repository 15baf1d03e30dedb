"""A model in CasADi's symbols, as its `nlpsol` takes one."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property, partial
from typing import Any

import casadi as ca
import numpy as np

from problems.frontends.casadi_problem import TracedProblem
from problems.least_squares import is_dense
from problems.limits import checked_sides
from problems.names import InputError, match_name
from problems.problem import Array, Problem


def from_casadi(
    nlp: Mapping[str, Any],
    x0: Any = 0,
    *,
    lbx: Any = None,
    ubx: Any = None,
    lbg: Any = None,
    ubg: Any = None,
    p: Any = None,
    name: str = "casadi",
) -> Problem:
    """Make a `Problem` of a CasADi model: min f subject to lbg ≤ g ≤ ubg and lbx ≤ x ≤ ubx.

    The arguments and the signs of the multipliers are those of `nlpsol`, with one difference: if
    neither `lbg` nor `ubg` is given, the constraints are g = 0. A matrix goes column by column.

    Args:
        nlp: A dict of SX or MX with the keys `"x"`, `"f"`, `"g"` and `"p"`. Only `"x"` is required.
        x0: The start: one number, or one for each variable.
        lbx, ubx: The bounds on x. An absent one is infinite.
        lbg, ubg: The bounds on g.
        p: The values of `nlp["p"]`. A result's `sensitivity` takes its symbols.
        name: The name under which `run_sweep` stores its runs.

    Returns:
        The problem, with exact sparse derivatives. A copy or a pickle of it loses the symbols.

    Raises:
        ValueError: For a wrong shape, crossed bounds, or a symbol that is in neither x nor p.
    """
    x, objective, rows = _expressions(nlp, p)
    n, m = x.numel(), rows.numel()
    start = _vector(x0, "x0")
    if start.size not in (1, n) or start.dtype == object or not np.isfinite(start).all():
        raise InputError(f"x0 must hold one finite number, or {n}")
    bounds = checked_sides((_vector(lbx, "lbx"), _vector(ubx, "ubx")), n, "lbx and ubx", "x")
    sides = (0, 0) if lbg is None and ubg is None else (_vector(lbg, "lbg"), _vector(ubg, "ubg"))
    lower, upper = checked_sides(sides, m, "lbg and ubg", "g")
    targets = np.where(lower == upper, lower, 0)
    rows = ca.densify(rows - targets) if m else rows
    values = ca.Function("values", [x], [objective, rows], {"allow_free": True})
    if values.has_free():
        raise InputError(f"f or g depends on {', '.join(values.get_free()[:5])}, not in x or p")
    gradient = ca.densify(ca.gradient(objective, x))
    derivatives = ca.Function("derivatives", [x], [gradient, _jacobian(rows, x)])
    problem = TracedProblem(
        name,
        np.broadcast_to(start, n),
        values,
        derivatives,
        partial(_hessian, values),
        {"bounds": bounds, "row_bounds": (lower - targets, upper - targets)},
    )
    problem.variable_names = _names_of(x)
    problem.row_names = [f"g[{row}]" for row in range(m)]
    vars(problem)["symbols"] = Symbols(nlp, p)
    return problem


class Symbols:
    """The model before numbers took the place of p. Nothing is built until a result asks."""

    def __init__(self, nlp: Mapping[str, Any], values: Any) -> None:
        # A caller may go on to change the dict, a list in it, or an entry of a matrix.
        self._nlp = {key: copy(each) for key, each in _by_key(nlp).items()}
        self._kind = type(self._nlp["x"])
        self._p = self._nlp.pop("p", self._kind(0, 1))
        self.parameter_values = _vector([] if values is None else values, "p").astype(float)

    @cached_property
    def parameter_names(self) -> list[str]:
        return _names_of(self._p) if self.parameter_values.size else []

    @cached_property
    def problem_in_x_and_p(self) -> Problem:
        """For its derivatives. Its limits are not the model's, nor are the rows' targets."""
        return from_casadi(self._nlp | {"x": self._x_and_p})

    def places_of(self, symbols: Any) -> list[int]:
        """In x followed by p, column by column."""
        if isinstance(symbols, self._kind):
            entries, every = ca.vec(symbols), self._x_and_p
            picks = ca.Function("picks", [every], [ca.densify(entries)], {"allow_free": True})
            pattern = ca.jacobian_sparsity(entries, every).T
            places = pattern.row()
            if not picks.has_free() and pattern.colind() == list(range(entries.numel() + 1)):
                probe = np.pi + np.arange(every.numel())
                if np.array_equal(picks(probe).full().ravel(), probe[places]):
                    return places
        raise InputError(f"{str(symbols)[:60]} is not made of entries of the model's x or p")

    @cached_property
    def _x_and_p(self) -> Any:
        return ca.veccat(self._nlp["x"], self._p)


def _by_key(nlp: Mapping[str, Any]) -> dict[str, Any]:
    return {match_name(str(key), "xfgp", "key of the model"): each for key, each in nlp.items()}


def _expressions(nlp: Mapping[str, Any], parameters: Any) -> tuple[Any, Any, Any]:
    if not isinstance(nlp, Mapping):
        raise InputError(
            f'the model must be a dict with "x", "f" and "g", not {type(nlp).__name__}'
        )
    given = _by_key(nlp)
    x = given.get("x")
    if not isinstance(x, ca.SX | ca.MX) or not (x.is_valid_input() and x.numel()):
        raise InputError('"x" must be SX or MX symbols, as from SX.sym or a vertcat of such')
    kind, outputs = type(x), []
    for key, absent in (("f", 0), ("g", [])):
        value = given.get(key, absent)
        try:
            parts = value if isinstance(value, list | tuple) else [value]
            outputs.append(ca.densify(ca.vcat([kind(0, 1), *(ca.vec(kind(e)) for e in parts)])))
        except (NotImplementedError, TypeError):
            raise InputError(f'"{key}" must be of {kind.__name__}, as "x" is') from None
    if outputs[0].numel() != 1:
        raise InputError(f'"f" must be one number, not {outputs[0].numel()}')
    symbols = given.get("p", kind(0, 1))
    numbers = _vector([] if parameters is None else parameters, "p")
    if numbers.size != symbols.numel():
        raise InputError(f'p must give the {symbols.numel()} values of "p", not {numbers.size}')
    if numbers.size:
        outputs = ca.substitute(outputs, [symbols], [kind(symbols.sparsity(), kind(numbers))])
    if not x.is_column():
        matrix, x = x, kind.sym("x", x.numel())
        outputs = ca.substitute(outputs, [matrix], [ca.reshape(x, matrix.shape)])
    return x, *outputs


def _vector(given: Any, what: str) -> Any:
    """A matrix goes column by column, as in CasADi."""
    try:
        array = np.asarray(given)
        return (array if array.dtype == object else array.astype(float)).ravel(order="F")
    except (TypeError, ValueError):
        raise InputError(f"{what} must hold numbers; for an Opti, give opti.value(...)") from None


def _jacobian(rows: Any, x: Any) -> Any:
    """With both a dense row and a dense column, one colouring would take a sweep a variable."""
    pattern = ca.jacobian_sparsity(rows, x)
    is_full: Array = is_dense(np.bincount(np.array(pattern.row(), int), minlength=rows.numel()))
    if not is_full.any() or is_full.all():
        return ca.jacobian(rows, x)
    groups = np.flatnonzero(is_full), np.flatnonzero(~is_full)
    stacked = ca.vcat([ca.jacobian(rows[group.tolist(), 0], x) for group in groups])
    return stacked[np.concatenate(groups).argsort().tolist(), :]


def _hessian(values: Any) -> Any:
    kind = ca.SX if values.is_a("SXFunction") else ca.MX
    x, multipliers = kind.sym("x", values.nnz_in(0)), kind.sym("lam", values.nnz_out(1))
    weight, (objective, rows) = kind.sym("weight"), values(x)
    lagrangian = weight * objective + ca.dot(multipliers, rows)
    gradient = ca.densify(ca.gradient(lagrangian, x))
    # CasADi's symmetric colouring takes quadratic time on a dense row, as a fitted constant gives.
    is_full = is_dense(np.diff(ca.jacobian_sparsity(gradient, x).colind()))
    is_arrow = is_full.any() and not is_full.all()
    hessian = _jacobian(gradient, x) if is_arrow else ca.hessian(lagrangian, x)[0]
    return ca.Function("lagrangian_hessian", [x, multipliers, weight], [hessian])


def _names_of(x: Any) -> list[str]:
    if isinstance(x, ca.SX):
        return [each.name() for each in x.nonzeros()]
    return [
        f"{part.name()}[{place}]" if part.numel() > 1 else part.name()
        for part in x.primitives()
        for place in range(part.numel())
    ]
