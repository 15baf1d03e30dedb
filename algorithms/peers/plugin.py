"""CasADi's solvers: how they differ, and how one is called."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import casadi
import numpy as np

from problems.limits import Limits
from problems.problem import Array, Problem

_NO_EXTRAS = {
    # After the solve, CasADi would evaluate again for figures that nobody reads.
    "calc_f": False,
    "calc_g": False,
    "calc_lam_x": False,
    "calc_lam_p": False,
    "bound_consistency": False,
    "inputs_check": False,
    "print_time": False,
    "show_eval_warnings": False,
    "error_on_fail": False,
}


class Curvature(Enum):
    """The form in which a solver asks for the Hessian of the Lagrangian."""

    NONE = auto()
    MATRIX = auto()
    PRODUCTS = auto()


@dataclass(frozen=True)
class Plugin:
    """One of CasADi's solvers, and how it differs from the others in what it asks."""

    name: str
    curvature: Curvature
    repeats_values: bool  # whether f and c are outputs of their derivatives' functions too
    multiplier_sign: int  # −1 if, as it goes, it reports the λ of f − λᵀc
    iteration_limit: str  # the name of that setting


class BoundSolver:
    """Bound to NumPy arrays, so that `call` is the solver's work alone. It fills `x`."""

    def __init__(
        self,
        plugin: Plugin,
        model: Mapping[str, Any],
        options: Mapping[str, Any],
        problem: Problem,
        start: Array,
    ) -> None:
        solver = casadi.nlpsol("peer", plugin.name, dict(model), {**_NO_EXTRAS, **options})
        self._buffer, self.call = solver.buffer()
        limits = problem.limits or Limits.none(problem.n, problem.m)
        self._arguments = {
            "x0": start.copy(),
            "lbx": limits.x_lower.copy(),
            "ubx": limits.x_upper.copy(),
            "lbg": limits.c_lower.copy(),
            "ubg": limits.c_upper.copy(),
        }
        for name, array in self._arguments.items():
            self._buffer.set_arg(solver.index_in(name), array.data)
        self.x = np.full(problem.n, np.nan)
        self._buffer.set_res(solver.index_out("x"), self.x.data)

    def stats(self) -> dict[str, Any]:
        return self._buffer.stats()

    def evaluating_seconds(self) -> float:
        """Of the last call, by CasADi's timers."""
        timers = self.stats().items()
        return sum(value for key, value in timers if key.startswith("t_wall_") and "nlp_" in key)
