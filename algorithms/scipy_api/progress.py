"""What the caller sees during a run: the callback, in each of SciPy's forms, and the log."""

import inspect
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from algorithms.scipy_api.problem import CallersProblem
from problems.names import InputError
from problems.problem import Array
from problems.referee import max_norm

Listener = Callable[[OptimizeResult], None]


def listeners_for(callback: Any, disp: bool) -> list[Listener]:
    printing: list[Listener] = [_print_iteration] if disp else []
    return printing if callback is None else [*printing, _adapt(callback)]


class Progress:
    """Numbers the iterations straight through, however often the solver is started."""

    def __init__(self, problem: CallersProblem, listeners: list[Listener]) -> None:
        self._problem, self.listeners = problem, listeners
        self._iterations = 0

    def __call__(self, x: Array, residual: Array, multipliers: Array, row: dict[str, Any]) -> None:
        self._iterations += 1
        row["iteration"] = self._iterations
        for listener in self.listeners:
            state = OptimizeResult(
                x=self._problem.variables.expand(x),
                fun=row["objective"],
                nit=self._iterations,
                multipliers=self._problem.all_multipliers(multipliers),
                constr_violation=float(max_norm(residual)),
                optimality=row["stationarity"],
            )
            listener(state)


def _adapt(callback: Any) -> Listener:
    if not callable(callback):
        raise InputError(f"callback must be a function, not {type(callback).__name__}")
    try:
        signature = inspect.signature(callback)
    except ValueError:  # some built-in functions have none
        return lambda state: callback(state.x)
    if set(signature.parameters) == {"intermediate_result"}:
        return lambda state: callback(intermediate_result=state)
    if _takes(signature, 1):
        return lambda state: callback(state.x)
    if not _takes(signature, 2):
        raise InputError("callback must take (xk), (intermediate_result) or (xk, state)")

    def as_trust_constr_does(state: OptimizeResult) -> None:
        if callback(state.x.copy(), state):
            raise StopIteration

    return as_trust_constr_does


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
