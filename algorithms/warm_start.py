"""From an earlier result to the `WarmStart` of a problem."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from algorithms.solver import WarmStart
from problems.names import InputError
from problems.problem import Array


def checked_warm_start(given: Any, n: int, m: int) -> WarmStart:
    """`given` is a `WarmStart`, or a result of `minimize` or `solve`."""
    fields = vars(given) if isinstance(given, WarmStart) else given
    keys = "x", "multipliers", "bound_multipliers"
    if not (isinstance(fields, Mapping) and all(key in fields for key in keys)):
        raise InputError(
            f"warm_start must be a result of minimize or solve, not {type(given).__name__}"
        )
    x, multipliers, at_bounds = (np.array(fields[key], float).ravel() for key in keys)
    if (x.size, multipliers.size, at_bounds.size) != (n, m, n):
        raise InputError(
            f"warm_start has {x.size} variables and {multipliers.size} rows, "
            f"but this problem has {n} and {m}"
        )
    if not np.isfinite(x).all():
        raise InputError("warm_start has an x that is not finite")
    known = (np.nan_to_num(each, posinf=0, neginf=0) for each in (multipliers, at_bounds))
    return WarmStart(x, next(known), next(known), fields.get("state"))


def in_free_variables(warm: WarmStart, is_free: Array) -> WarmStart:
    return replace(warm, x=warm.x[is_free], bound_multipliers=warm.bound_multipliers[is_free])
