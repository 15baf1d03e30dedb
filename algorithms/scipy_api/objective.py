"""SciPy's forms of the objective and its gradient."""

from collections.abc import Callable
from typing import Any

import numpy as np

from algorithms.scipy_api.functions import Declaration
from algorithms.scipy_api.returns import real_array
from problems.names import InputError
from problems.problem import Array

_DIFFERENCE_WORDS = ("2-point", "3-point", "cs")


def declare_objective(fun: Any, args: Any, jac: Any, hess: Any, step: Any) -> Declaration:
    if type(fun).__name__ == "MemoizeJac" and jac == fun.derivative:
        # SciPy's wrapper for jac=True answers with stale values after `fun` has raised.
        fun, jac = fun.fun, True
    if not callable(fun):
        raise InputError(f"fun must be a function, not {type(fun).__name__}")
    jac_name, both = "jac", None
    if isinstance(jac, bool | np.bool_) and jac:
        both = _ValueAndGradient(fun)
        fun, jac, jac_name = both.value, both.gradient, "fun (its gradient)"
    return Declaration(
        name="fun",
        fun=fun,
        jac_name=jac_name,
        jac=derivative_or_none(jac, jac_name),
        args=args if isinstance(args, tuple) else (args,),
        size=1,
        hess=hess if callable(hess) else None,
        relative_step=step,
        hidden_calls=lambda: both.calls_for_gradients if both else 0,
    )


def derivative_or_none(jac: Any, name: str) -> Callable[..., Any] | None:
    """None for each of SciPy's ways to ask for finite differences."""
    if callable(jac):
        return jac
    if jac is None or jac is False or (isinstance(jac, str) and jac in _DIFFERENCE_WORDS):
        return None
    given = repr(jac) if isinstance(jac, str | bool) else type(jac).__name__
    raise InputError(f"{name} must be a function, or None for finite differences, not {given}")


class _ValueAndGradient:
    """Splits a function that returns (f, g), calling it once for each point."""

    def __init__(self, fun: Callable[..., Any]) -> None:
        self._fun = fun
        self._point, self.calls_for_gradients = b"", 0

    def value(self, x: Array, *args: Any) -> Any:
        point = x.tobytes()  # before the function can overwrite x
        pair = self._fun(x, *args)
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError("with jac=True, fun must return the pair (value, gradient)")
        self._point, self._gradient = point, real_array(pair[1], "the gradient from fun")
        return pair[0]

    def gradient(self, x: Array, *args: Any) -> Array:
        if x.tobytes() != self._point:
            self.calls_for_gradients += 1
            self.value(x, *args)
        return self._gradient
