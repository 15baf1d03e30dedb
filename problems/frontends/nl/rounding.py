"""AMPL's round, trunc and precision, on CasADi's symbols.

They round the exact value of a double in decimal, with ties to even. So round(2.5) is 2, and
round(0.15, 1) is 0.1, because that double is a little below 0.15, though ten times it gives 1.5.
"""

import sys
from typing import Any

import casadi as ca

_EXACT_PLACES = 22  # 10²² is the last power of ten that is a double
_SLACK = 4 * sys.float_info.epsilon  # beyond those places, the relative error of a result
_ALL_WHOLE = 2.0**53  # from here on, a double has no digit to lose
_HALVING = 2.0**27 + 1  # Veltkamp's factor, which splits a double into two of 26 bits


def whole_part(x: Any) -> Any:
    return ca.sign(x) * ca.floor(ca.fabs(x))


def rounded(x: Any, places: Any) -> Any:
    size, places = ca.fabs(x), whole_part(places)
    scale = 10 ** ca.fmin(ca.fabs(places), sys.float_info.max_10_exp)
    scaled = ca.if_else(places < 0, size / scale, size * scale)
    lost = ca.if_else(places < 0, -_excess(scaled, scale, size), _excess(size, scale, scaled))
    below = ca.floor(scaled)
    tie_goes_up = ca.if_else(ca.fabs(lost) > 0, lost > 0, ca.fmod(below, 2))
    units = below + ca.if_else(scaled - below == 0.5, tie_goes_up, scaled - below > 0.5)
    result = ca.if_else(places < 0, units * scale, units / scale)
    is_near = ca.logic_and(ca.fabs(places) > _EXACT_PLACES, ca.fabs(result - size) <= _SLACK * size)
    return ca.if_else(ca.logic_or(scaled >= _ALL_WHOLE, is_near), x, ca.sign(x) * result)


def truncated(x: Any, places: Any) -> Any:
    """What rounding leaves alone stays: 0.29 has two places, though its double is below 0.29."""
    half = 0.5 * 10 ** -whole_part(places)
    lowered = ca.sign(x) * rounded(ca.fmax(ca.fabs(x) - half, 0), places)
    return ca.if_else(places == 0, whole_part(x), ca.if_else(rounded(x, places) == x, x, lowered))


def to_precision(x: Any, digits: Any) -> Any:
    """No digits means all of them, and fewer means one."""
    size, digits = ca.fabs(x), whole_part(digits)
    nearest = ca.floor(ca.log10(size) + 0.5)  # the logarithm is too coarse to tell the side
    exponent = nearest - (size < 10**nearest)
    result = rounded(x, ca.fmax(digits, 1) - 1 - exponent)
    return ca.if_else(ca.logic_or(x == 0, digits == 0), x, result)


def _excess(a: Any, b: Any, near: Any) -> Any:
    """a·b − near without the product's rounding error, by Dekker's method; a and b are ≥ 0."""
    (a_high, a_low), (b_high, b_low) = _halves(a), _halves(b)
    return a_high * b_high - near + a_high * b_low + a_low * b_high + a_low * b_low


def _halves(x: Any) -> tuple[Any, Any]:
    spread = _HALVING * x
    high = spread - ca.fabs(spread - x)  # without fabs, CasADi would simplify this to x
    return high, x - high
