"""What the caller sees during a run: the callback, in each of SciPy's forms, and the log."""

import inspect
import re
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from algorithms.solver import Iterate, Result, Solver
from problems.names import InputError
from problems.problem import Array, Problem
from problems.referee import judge, max_norm

Listener = Callable[[OptimizeResult], None]

_STATE_NAME = re.compile(r"stat|res|info|opt|solver|^_*s?t?$|^r$", re.IGNORECASE)
_WRONG_COUNT = re.compile(r"positional arguments? but|takes exactly one argument")


def listeners_for(callback: Any, disp: bool) -> list[Listener]:
    printing: list[Listener] = [_print_iteration] if disp else []
    return printing if callback is None else [*printing, _adapt(callback)]


class Standing(NamedTuple):
    objective: float
    violation: float
    stationarity: float
    multipliers: Array


class Announcer:
    """Numbers the iterations straight through, however often the solver is started."""

    def __init__(
        self,
        problem: Problem,
        listeners: list[Listener],
        all_variables: Callable[[Array], Array] = np.copy,
        all_multipliers: Callable[[Array], Array] = np.copy,
    ) -> None:
        self._problem, self.listeners = problem, listeners
        self._all_variables, self._all_multipliers = all_variables, all_multipliers
        self.iterations = 0

    def warn_if_unused(self, solver: Solver, result: Result) -> None:
        if self.listeners and result.iterations and not self.iterations:
            message = f"{solver.name} never calls stopping.report, so callback and disp saw nothing"
            warnings.warn(message, RuntimeWarning, stacklevel=2)

    def announce(self, iterate: Iterate) -> Standing:
        self.iterations += 1
        if iterate.row is not None:
            iterate.row["iteration"] = self.iterations
        standing = self._standing(iterate)
        for listener in self.listeners:
            state = OptimizeResult(
                x=self._all_variables(iterate.x),
                fun=standing.objective,
                nit=self.iterations,
                multipliers=self._all_multipliers(standing.multipliers),
                constr_violation=standing.violation,
                optimality=standing.stationarity,
            )
            listener(state)
        return standing

    def _standing(self, iterate: Iterate) -> Standing:
        """The referee fills in what the solver has not said."""
        row, multipliers = iterate.row or {}, iterate.multipliers
        is_told = row.keys() >= {"objective", "stationarity"}
        if is_told and multipliers is not None and iterate.constraints is not None:
            violation = float(max_norm(iterate.constraints))
            return Standing(row["objective"], violation, row["stationarity"], multipliers)
        seen = judge(self._problem, np.asarray(iterate.x, float), multipliers, tol=0.0)
        found = np.full(self._problem.m, np.nan) if seen.multipliers is None else seen.multipliers
        return Standing(seen.objective, seen.feasibility, seen.optimality, found)


def _adapt(callback: Any) -> Listener:
    if not callable(callback):
        raise InputError(f"callback must be a function, not {type(callback).__name__}")
    try:
        signature = inspect.signature(callback)
    except ValueError:  # some built-in functions have none
        return lambda state: callback(state.x)
    if set(signature.parameters) == {"intermediate_result"}:
        return lambda state: callback(intermediate_result=state)
    takes_one, takes_two = _takes(signature, 1), _takes(signature, 2)
    if not (takes_one or takes_two):
        raise InputError("callback must take (xk), (intermediate_result) or (xk, state)")
    if not takes_two or (takes_one and not _has_room_for_the_state(signature)):
        return lambda state: callback(state.x)

    def as_trust_constr_does(state: OptimizeResult) -> None:
        try:
            answer = callback(state.x.copy(), state)
        except TypeError as error:  # (*args) may be a wrapper round a function of x alone
            if not (takes_one and _WRONG_COUNT.search(str(error))):
                raise
            answer = callback(state.x)
        # A callback that also suits SLSQP may return anything, and mean nothing by it.
        if (answer is True or answer is np.True_) if takes_one else answer:
            raise StopIteration

    return as_trust_constr_does


def _has_room_for_the_state(signature: inspect.Signature) -> bool:
    """A second argument with a default may instead be the caller's own, as in `log=log`."""
    second = [*signature.parameters.values()][:2]
    if any(each.kind is each.VAR_POSITIONAL for each in second):
        return True
    return bool(_STATE_NAME.search(second[1].name)) and second[1].default is None


def _takes(signature: inspect.Signature, count: int) -> bool:
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True


def _print_iteration(state: OptimizeResult) -> None:
    if state.nit == 1:
        print(f"{'iteration':>9} {'objective':>16} {'violation':>10} {'optimality':>10}")
    print(
        f"{state.nit:9d} {state.fun:16.8e} {state.constr_violation:10.2e} {state.optimality:10.2e}"
    )
