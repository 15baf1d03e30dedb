"""Running one of S2MPJ's element or group functions on symbols, to learn its formula."""

import builtins
import operator
from collections import defaultdict
from collections.abc import Callable
from copy import copy
from types import FunctionType, SimpleNamespace
from typing import Any

import casadi as ca
import numpy as np

from problems.problem import Array
from problems.sources.s2mpj.paths import Path, TraceError, explore


class Symbol:
    """A scalar expression that NumPy can hold in an object array.

    A bare `casadi.SX` turns into NaN when asked for a float. This refuses instead.
    """

    def __init__(self, expression: Any, path: Path) -> None:
        self.expression, self.path = expression, path

    def item(self) -> "Symbol":
        return self

    def __abs__(self) -> "Symbol":
        self.path.seams.append(self.expression)
        return Symbol(ca.fabs(self.expression), self.path)

    def __bool__(self) -> bool:
        return bool(self != 0)


def _comparison(function: Callable[..., Any]) -> Callable[..., Any]:
    def method(symbol: Symbol, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        left, right = symbol.expression, _expression(other)
        symbol.path.seams.append(left - right)
        return np.bool_(symbol.path.decide(function(left, right)))

    return method


def _method(function: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        if any(isinstance(operand, np.ndarray) for operand in operands):
            return NotImplemented
        expressions = map(_expression, operands[:: -1 if reflected else 1])
        return Symbol(function(*expressions), operands[0].path)

    return method


for _name in ("lt", "le", "gt", "ge", "eq", "ne"):
    setattr(Symbol, f"__{_name}__", _comparison(getattr(operator, _name)))
for _name in ("add", "sub", "mul", "truediv", "pow"):
    setattr(Symbol, f"__{_name}__", _method(getattr(operator, _name)))
    setattr(Symbol, f"__r{_name}__", _method(getattr(operator, _name), reflected=True))
# For an object, np.sin(v) calls v.sin(), and so on.
for _name, _function in {
    "__neg__": operator.neg,
    "__pos__": lambda value: value,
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


def _erf(value: Any) -> Any:
    return _method(ca.erf)(value) if isinstance(value, Symbol) else ca.erf(float(value))


_MODULES: dict[str, Any] = {
    "numpy": _SymbolicNumpy(),
    "scipy": SimpleNamespace(special=SimpleNamespace(erf=_erf)),
}


class FunctionOfType:
    """An element or group type. Column k of `table` holds the parameters of `uses[k]`."""

    def __init__(
        self, instance: Any, name: str, width: int, uses: list[int], table: Array, *, is_group: bool
    ) -> None:
        self.name, self.uses, self.table = name, uses, table
        self.variables, self.parameters = ca.SX.sym("v", width), ca.SX.sym("p", len(table))
        self._instance, self._is_group = instance, is_group

    def evaluate(self, outputs: int, point: Array, use: int) -> Array:
        """By S2MPJ itself: the entries of the value, and of its derivatives if `outputs` is 3."""
        original = getattr(self._instance, self.name)
        with np.errstate(all="ignore"):
            results = original(self._instance, outputs, self._argument(point), self.uses[use])
        return np.concatenate([np.ravel(each) for each in ([results] if outputs == 1 else results)])

    def paths(self, outputs: int, row: Array | None = None) -> list[Path]:
        """With symbols for the parameters, or else for the case that they equal `row`."""
        stand_in = _with_symbolic_functions(self._instance)

        def run(path: Path) -> None:
            parameters = _symbols(self.parameters, path) if row is None else row
            stand_in.elpar = stand_in.grpar = defaultdict(lambda: parameters)
            argument = self._argument(_symbols(self.variables, path))
            try:
                # No index is passed, so a function that depends on its own index cannot be traced.
                results = getattr(stand_in, self.name)(stand_in, outputs, argument, None)
            except UnboundLocalError:  # no branch has set the value, as when x < 0 and x ≥ 0 fail
                return
            for each in [results] if outputs == 1 else results:
                path.outputs.append(ca.vcat([ca.SX(_expression(e)) for e in np.ravel(each)]))

        try:
            paths = list(explore(run))
        except Exception as error:
            raise TraceError(f"{self.name}: {error}") from error
        if row is not None:
            for path in paths:
                path.conditions += (self.parameters == row).nonzeros()
        return paths

    def _argument(self, point: Array) -> Any:
        return point[0] if self._is_group else point.reshape(-1, 1)


def _with_symbolic_functions(instance: Any) -> Any:
    """A copy whose functions take symbols: all of them, since one may call another."""

    def importer(module: str, *rest: Any, **options: Any) -> Any:
        return _MODULES.get(module) or __import__(module, *rest, **options)

    replaced = {
        "np": _MODULES["numpy"],
        "to_scalar": lambda value: np.ravel(value)[0],
        "__builtins__": {**vars(builtins), "__import__": importer},
    }
    stand_in = copy(instance)
    for name in vars(type(instance)):
        if isinstance(original := getattr(instance, name), FunctionType):
            setattr(
                stand_in, name, FunctionType(original.__code__, original.__globals__ | replaced)
            )
    return stand_in


def _symbols(vector: Any, path: Path) -> Array:
    return np.array([Symbol(entry, path) for entry in vector.nonzeros()], dtype=object)


def _expression(value: Any) -> Any:
    return value.expression if isinstance(value, Symbol) else float(value)
