"""From `method`, `tol` and `options` to a solver and its limits."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from numbers import Real
from typing import Any

import numpy as np

from algorithms.catalog import make_solver
from algorithms.peers.peer import Peer
from algorithms.scipy_api.demands import Demands, Level
from algorithms.scipy_api.ipopt_names import NAMES
from algorithms.scipy_api.ipopt_options import (
    as_number,
    gathered,
    is_ipopts,
    not_negative,
    translated,
)
from algorithms.scipy_api.returns import real_array
from algorithms.scipy_api.supervised import supervised
from algorithms.solver import Solver, Stopping
from algorithms.variants.variant import Variant
from problems.names import InputError, OptionWarning, match_name
from problems.problem import Array

_OWN = (
    *("variant", "tol", "maxiter", "time_limit", "disp", "outlev"),
    *("check_derivatives", "finite_diff_rel_step", "x_scale"),
)
# Those of SLSQP and trust-constr, which a call written for them may still carry.
_SCIPYS = {
    **dict.fromkeys(("ftol", "gtol", "xtol", "barrier_tol"), "; tol sets the accuracy"),
    **dict.fromkeys(("iprint", "verbose"), "; disp prints the iterations"),
    "eps": "; finite_diff_rel_step sets the differences",
    **dict.fromkeys(("workers", "sparse_jacobian", "factorization_method"), ""),
    **dict.fromkeys(("initial_tr_radius", "initial_constr_penalty"), ""),
    **dict.fromkeys(("initial_barrier_parameter", "initial_barrier_tolerance"), ""),
}


@dataclass(frozen=True)
class Options:
    solver: Solver
    stopping: Stopping
    demands: Demands  # for the caller to review the answer by
    disp: bool
    outlev: float | None  # how much of a log is asked for: 0, 1 or more
    starts_warm: bool  # from the multipliers that came with the model
    check_derivatives: bool
    relative_step: Any
    x_scale: Array  # of all the variables; NaN where it is left to us


def read_options(method: Any, tol: Any, options: Any, is_free: Array) -> Options:
    """`is_free` tells the variables that the solver will see from the fixed ones."""
    if not isinstance(options, Mapping | None):
        raise InputError(f"options must be a dict, not {type(options).__name__}")
    given = gathered(options or {})
    if "variant" in given and method not in (None, "auto", given["variant"]):
        raise InputError("name the solver in method or in options['variant'], not in both")
    solver = _solver(given.pop("variant", method))
    own, changes, ipopts = _sorted_by_owner(given, solver)
    ipopt = translated(ipopts, solver)
    solver = _changed(solver, ipopt.changes | changes, is_free)
    stopping = _stopping(own.get("tol", tol), own.get("maxiter"))
    seconds = not_negative("time_limit", own.get("time_limit", inf))
    outlev = not_negative("outlev", own["outlev"]) if "outlev" in own else ipopt.outlev
    if ipopt.ignored:
        message = f"{solver.name} ignores these options of IPOPT: {', '.join(ipopt.ignored)}"
        warnings.warn(OptionWarning(message, "ipopt"), stacklevel=3)
    return Options(
        solver=supervised(solver, ipopt.limits, seconds, ipopt.cpu_limit),
        stopping=stopping,
        demands=Demands(Level(stopping.tol, ipopt.limits), ipopt.acceptable),
        disp=bool(own.get("disp", outlev)),
        outlev=outlev,
        starts_warm=ipopt.starts_warm,
        check_derivatives=bool(own.get("check_derivatives")),
        relative_step=own.get("finite_diff_rel_step"),
        x_scale=_x_scale(own.get("x_scale", np.nan), is_free.size),
    )


def _sorted_by_owner(given: dict[str, Any], solver: Solver) -> tuple[dict[str, Any], ...]:
    """Those of the call itself, those of the solver, and IPOPT's."""
    offered = solver.option_keys if isinstance(solver, Variant) else list(solver.options)
    own, changes, ipopts = (dict[str, Any]() for _ in range(3))
    ours = {key.casefold(): key for key in (*_OWN, *offered)}
    for typed, value in given.items():
        if key := ours.get(typed.strip()):
            if key in _OWN and key in offered:
                _warn(f"option {key} goes to minimize; set that of {solver.name} by with_options")
            is_text = isinstance(value, str) and key in ("tol", "maxiter")
            (own if key in _OWN else changes)[key] = as_number(key, value) if is_text else value
        elif typed in _SCIPYS:
            _warn(f"option {typed} is ignored by {solver.name}{_SCIPYS[typed]}")
        elif is_ipopts(typed):
            ipopts[typed] = value
        else:
            ipopts[match_name(typed, [*ours, *sorted(NAMES)], "option")] = value
    # Our tau_min must be below tau_max. IPOPT's is the fraction to the boundary, near 1.
    is_alone = isinstance(solver, Variant) and "tau_min" in changes and "tau_max" not in changes
    if is_alone and solver.options["tau_max"] < as_number("tau_min", changes["tau_min"]) < 1:
        ipopts["tau_min"] = changes.pop("tau_min")
    return own, changes, ipopts


def _x_scale(given: Any, size: int) -> Array:
    is_list = isinstance(given, list | tuple)
    entries = [np.nan if each is None else each for each in given] if is_list else given
    sizes = real_array(entries, "x_scale").ravel()
    if sizes.size not in (1, size):
        raise InputError(f"x_scale has {sizes.size} entries, but there are {size} variables")
    for index in np.flatnonzero((sizes <= 0) | (sizes == inf))[:1]:
        raise InputError(
            f"x_scale[{index}] is {sizes[index]:g}; a size must be positive and finite"
        )
    return np.broadcast_to(sizes, size)


def _warn(message: str) -> None:
    from scipy.optimize import OptimizeWarning  # here, since it is slow to import

    warnings.warn(message, OptimizeWarning, stacklevel=5)


def _among_the_free(controls: list[int], is_free: Array) -> tuple[int, ...]:
    for index in controls:
        if index >= is_free.size:
            raise InputError(f"controls: {index} is no index from 0 to {is_free.size - 1}")
        if not is_free[index]:
            raise InputError(f"controls: x[{index}] is fixed by its bounds")
    return tuple((is_free.cumsum() - 1)[controls].tolist())


def _solver(method: Any) -> Solver:
    if isinstance(method, Solver):
        return method
    if isinstance(method, str | None):
        return make_solver("auto" if method is None else method)
    raise InputError(f"method must be a solver's name or a Solver, not {method!r:.60}")


def _changed(solver: Solver, changes: dict[str, Any], is_free: Array) -> Solver:
    if isinstance(solver, Variant):  # assembling one takes a quarter of a tiny solve
        solver = solver.with_options(solver.name, **changes) if changes else solver
        if not solver.controls:
            return solver
        controls = _among_the_free(list(solver.controls), is_free)
        return solver.with_options(solver.name, controls=controls)
    if changes and isinstance(solver, Peer):
        return type(solver)(solver.name.partition(":")[0], {**solver.options, **changes})
    if changes:
        raise InputError(f"option {next(iter(changes))} of {solver.name} cannot be set from here")
    return solver


def _stopping(tol: Any, maxiter: Any) -> Stopping:
    tol = Stopping.tol if tol is None else tol
    maxiter = Stopping.max_iter if maxiter is None else maxiter
    if not (isinstance(tol, Real) and 0 < float(tol) < inf):
        raise InputError(f"tol must be a positive number, not {tol!r}")
    if not (isinstance(maxiter, Real) and float(maxiter) >= 0 and float(maxiter).is_integer()):
        raise InputError(f"maxiter must be a whole number from 0, not {maxiter!r}")
    return Stopping(float(tol), int(float(maxiter)))
