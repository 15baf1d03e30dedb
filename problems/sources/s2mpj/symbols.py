"""Running one of S2MPJ's element or group functions on symbols, to learn its formula."""

import builtins
import operator
from collections import defaultdict
from collections.abc import Callable
from copy import copy
from types import FunctionType
from typing import Any

import casadi as ca
import numpy as np

from problems.problem import Array


class TraceError(Exception):
    """The function does something that an expression graph cannot record."""


class Symbol:
    """A scalar expression that NumPy can hold in an object array.

    A bare `casadi.SX` turns into NaN when asked for a float. This refuses instead.
    """

    def __init__(self, expression: Any) -> None:
        self.expression = expression

    def item(self) -> "Symbol":
        return self

    def _refuse(self, *_: object) -> Any:
        raise TraceError("it branches on its variables")

    __bool__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _refuse


def _method(function: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        if any(isinstance(operand, np.ndarray) for operand in operands):
            return NotImplemented
        return Symbol(function(*map(_expression, operands[:: -1 if reflected else 1])))

    return method


for _name in ("add", "sub", "mul", "truediv", "pow"):
    setattr(Symbol, f"__{_name}__", _method(getattr(operator, _name)))
    setattr(Symbol, f"__r{_name}__", _method(getattr(operator, _name), reflected=True))
# For an object, np.sin(v) calls v.sin(), and so on.
for _name, _function in {
    "__neg__": operator.neg,
    "__pos__": lambda value: value,
    "__abs__": ca.fabs,
    **{name: getattr(ca, name) for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan")},
    **{name: getattr(ca, name) for name in ("sinh", "cosh", "tanh")},
    **{f"arc{name}": getattr(ca, f"a{name}") for name in ("sin", "cos", "tan", "tan2")},
}.items():
    setattr(Symbol, _name, _method(_function))


class _SymbolicNumpy:
    """NumPy, except that its fresh arrays can hold symbols."""

    def zeros(self, shape: Any) -> Array:
        return np.full(shape, 0.0, dtype=object)

    def __getattr__(self, name: str) -> Any:
        return getattr(np, name)


def trace_type(
    instance: Any, type_name: str, variables: Any, parameters: Any, *, is_group: bool
) -> Any:
    """The value of an element or group type, as an expression in the given symbols."""
    symbolic_numpy = _SymbolicNumpy()

    def importer(module: str, *rest: Any, **options: Any) -> Any:
        return symbolic_numpy if module == "numpy" else __import__(module, *rest, **options)

    original = getattr(instance, type_name)
    namespace = original.__globals__ | {
        "np": symbolic_numpy,
        "to_scalar": lambda value: np.ravel(value)[0],
        "__builtins__": {**vars(builtins), "__import__": importer},
    }
    stand_in = copy(instance)
    stand_in.elpar = stand_in.grpar = defaultdict(lambda: _symbols(parameters))
    argument = Symbol(variables) if is_group else _symbols(variables).reshape(-1, 1)
    try:
        # No index is passed, so a function that depends on its own index cannot be traced.
        value = FunctionType(original.__code__, namespace)(stand_in, 1, argument, None)
        return ca.SX(_expression(np.ravel(value)[0]))
    except Exception as error:
        raise TraceError(f"{type_name}: {error}") from error


def _symbols(vector: Any) -> Array:
    return np.array([Symbol(entry) for entry in vector.nonzeros()], dtype=object)


def _expression(value: Any) -> Any:
    return value.expression if isinstance(value, Symbol) else float(value)
