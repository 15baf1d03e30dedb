"""The operators of an .nl file by their codes, as operations on CasADi's symbols."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import casadi as ca

PLUS, MINUS, TIMES, NEGATIVE, IF, SUM, PIECEWISE = 0, 1, 2, 16, 35, 54, 64
LISTED = 0  # the arity of an operator whose next record gives the number of its operands


class Operator(NamedTuple):
    arity: int
    apply: Callable[..., Any]


def _folded(pairwise: Callable[[Any, Any], Any]) -> Operator:
    return Operator(LISTED, lambda *operands: reduce(pairwise, operands))


def _truncated(x: Any, places: Any = 0, lift: float = 0) -> Any:
    return ca.sign(x) * ca.floor(ca.fabs(x) * 10**places + lift) / 10**places


def _to_precision(x: Any, digits: Any) -> Any:
    places = digits - 1 - ca.floor(ca.log10(ca.fabs(x)))
    return ca.if_else(x == 0, 0, _truncated(x, places, 0.5))


def _piecewise_linear(*operands: Any) -> Any:
    """Slopes and breakpoints in turn, and then x. The function is 0 at 0."""
    *table, x = operands
    bends = zip(table[::2], table[1::2], table[2::2], strict=False)
    return table[0] * x + sum(
        (after - before) * (ca.fmax(x, place) - ca.fmax(0, place)) for before, place, after in bends
    )


_UNARY = {
    13: ca.floor, 14: ca.ceil, 15: ca.fabs, NEGATIVE: operator.neg, 34: ca.logic_not,
    37: ca.tanh, 38: ca.tan, 39: ca.sqrt, 40: ca.sinh, 41: ca.sin, 42: ca.log10, 43: ca.log,
    44: ca.exp, 45: ca.cosh, 46: ca.cos, 47: ca.atanh, 49: ca.atan, 50: ca.asinh, 51: ca.asin,
    52: ca.acosh, 53: ca.acos,
    77: lambda x: x**2,
    79: lambda x: (1 + ca.tanh(x / 2)) / 2,  # the logistic function, without overflow
}  # fmt: skip
_BINARY = {
    PLUS: operator.add, MINUS: operator.sub, TIMES: operator.mul, 3: operator.truediv, 4: ca.fmod,
    5: operator.pow, 76: operator.pow, 78: operator.pow, 48: ca.atan2,
    20: ca.logic_or, 21: ca.logic_and,
    22: ca.lt, 23: ca.le, 24: ca.eq, 28: ca.ge, 29: ca.gt, 30: ca.ne,
    62: ca.le, 63: ca.ge, 66: ca.eq, 67: ca.gt, 68: ca.lt, 69: ca.ne,  # of a number and a count
    6: lambda x, y: ca.fmax(x - y, 0),
    55: lambda x, y: _truncated(x / y),
    56: _to_precision,
    57: lambda x, places: _truncated(x, places, 0.5),
    58: _truncated,
    73: lambda x, y: ca.eq(ca.logic_not(x), ca.logic_not(y)),
    80: lambda x, y: ca.sign(x) * ca.fabs(x) ** y,
}  # fmt: skip

OPERATORS = {
    **{code: Operator(1, apply) for code, apply in _UNARY.items()},
    **{code: Operator(2, apply) for code, apply in _BINARY.items()},
    **dict.fromkeys((IF, 72), Operator(3, ca.if_else)),
    **dict.fromkeys((SUM, 59), _folded(operator.add)),
    11: _folded(ca.fmin),
    12: _folded(ca.fmax),
    70: _folded(ca.logic_and),
    71: _folded(ca.logic_or),
    60: Operator(LISTED, lambda value, *others: sum(ca.eq(value, each) for each in others)),
    PIECEWISE: Operator(LISTED, _piecewise_linear),
}
REFUSED = {61: "a symbolic numberof", 65: "a symbolic if", 74: "alldiff", 75: "!alldiff"}
KINKED = {6, 11, 12, 15, IF, PIECEWISE}
