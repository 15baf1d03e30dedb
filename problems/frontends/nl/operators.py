"""The values of an .nl file's operators by their codes, as operations on CasADi's symbols."""

import operator
from collections.abc import Callable, Iterator
from functools import reduce
from math import inf
from typing import Any, NamedTuple

import casadi as ca

from problems.frontends.nl.rounding import rounded, to_precision, truncated, whole_part

PLUS, MINUS, TIMES, DIVIDE, LESS, MIN, MAX, ABS, NEGATIVE = 0, 1, 2, 3, 6, 11, 12, 15, 16
NOT, IF, SUM, PIECEWISE, ALL, ANY, LOGISTIC, SIGNED_POWER = 34, 35, 54, 64, 70, 71, 79, 80
POWERS, SQUARE = (5, 76, 78), 77
LISTED = 0  # the arity of an operator whose next record gives the number of its operands


class Operator(NamedTuple):
    arity: int
    apply: Callable[..., Any]


def side(x: Any) -> Any:
    """The sign, with 0 on the positive side. It has no branch, which high precision refuses."""
    return ca.sign(ca.sign(x) + 0.5)


def segments(table: list[Any]) -> Iterator[tuple[Any, Any, Any]]:
    """From slopes and breakpoints in turn, each slope with its two ends."""
    return zip(table[::2], [-inf, *table[1::2]], [*table[1::2], inf], strict=True)


def where_defined(result: Any, *operands: Any) -> Any:
    """The result, or NaN if an operand is. A comparison or a max would pass over that."""
    for operand in operands:
        if not operand.is_constant() or not operand.is_regular():
            result = result * ca.sign(ca.sign(operand) + 2)
    return result


def _strict(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: where_defined(function(*operands), *operands)


def _folded(pairwise: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *operands: reduce(pairwise, operands)


def _if(condition: Any, then: Any, otherwise: Any) -> Any:
    return where_defined(ca.if_else(condition, then, otherwise), condition)


def _and(x: Any, y: Any) -> Any:
    """If x decides, y may be undefined."""
    return _if(x, where_defined(y != 0, y), 0)


def _or(x: Any, y: Any) -> Any:
    return _if(x, 1, where_defined(y != 0, y))


def _piecewise_linear(*operands: Any) -> Any:
    """The table of `segments`, and then x. The function is 0 at 0."""
    *table, x = operands
    total = sum(
        slope * (ca.fmin(ca.fmax(x, start), end) - ca.fmin(ca.fmax(0, start), end))
        for slope, start, end in segments(table)
    )
    return where_defined(total, x)


_COMPARISONS = {
    22: ca.lt, 23: ca.le, 24: ca.eq, 28: ca.ge, 29: ca.gt, 30: ca.ne,
    62: ca.le, 63: ca.ge, 66: ca.eq, 67: ca.gt, 68: ca.lt, 69: ca.ne,  # of a number and a count
    73: lambda x, y: ca.eq(ca.logic_not(x), ca.logic_not(y)),
}  # fmt: skip
_STEPS = {
    13: Operator(1, ca.floor),
    14: Operator(1, ca.ceil),
    55: Operator(2, lambda x, y: whole_part(x / y)),
    56: Operator(2, _strict(to_precision)),
    57: Operator(2, _strict(rounded)),
    58: Operator(2, _strict(truncated)),
    **{code: Operator(2, _strict(compare)) for code, compare in _COMPARISONS.items()},
    20: Operator(2, _or),
    21: Operator(2, _and),
    NOT: Operator(1, _strict(ca.logic_not)),
    59: Operator(LISTED, _strict(lambda *conditions: sum(each != 0 for each in conditions))),
    60: Operator(LISTED, _strict(lambda value, *others: sum(value == each for each in others))),
    ALL: Operator(LISTED, _folded(_and)),
    ANY: Operator(LISTED, _folded(_or)),
    72: Operator(3, _if),  # of three conditions
}
_UNARY = {
    ABS: ca.fabs, NEGATIVE: operator.neg,
    37: ca.tanh, 38: ca.tan, 39: ca.sqrt, 40: ca.sinh, 41: ca.sin, 42: ca.log10, 43: ca.log,
    44: ca.exp, 45: ca.cosh, 46: ca.cos, 47: ca.atanh, 49: ca.atan, 50: ca.asinh, 51: ca.asin,
    52: ca.acosh, 53: ca.acos,
    SQUARE: lambda x: x**2,
    LOGISTIC: lambda x: 1 / (1 + ca.exp(-x)),
}  # fmt: skip
_BINARY = {
    PLUS: operator.add, MINUS: operator.sub, TIMES: operator.mul, DIVIDE: operator.truediv,
    4: ca.fmod, 48: ca.atan2,
    **dict.fromkeys(POWERS, operator.pow),
    LESS: lambda x, y: where_defined(ca.fmax(x - y, 0), x - y),
    SIGNED_POWER: lambda x, y: side(x) * ca.fabs(x) ** y,
}  # fmt: skip

OPERATORS = {
    **_STEPS,
    **{code: Operator(1, apply) for code, apply in _UNARY.items()},
    **{code: Operator(2, apply) for code, apply in _BINARY.items()},
    IF: Operator(3, _if),
    SUM: Operator(LISTED, _folded(operator.add)),
    MIN: Operator(LISTED, _strict(_folded(ca.fmin))),
    MAX: Operator(LISTED, _strict(_folded(ca.fmax))),
    PIECEWISE: Operator(LISTED, _piecewise_linear),
}
REFUSED = {61: "a symbolic numberof", 65: "a symbolic if", 74: "alldiff", 75: "!alldiff"}
STEPS = set(_STEPS)  # constant between their jumps
KINKED = {LESS, MIN, MAX, ABS, IF, PIECEWISE}
