"""What is differentiated in a term's place: the smooth branch that holds at the point.

The chain rule on the term itself would form 0·∞, as in 0^y and √max(x, 0), and would average the
slopes at a kink. Here a kink has the derivatives of one side, the one that AMPL's library takes.
A term of smooth operators is its own branch, and costs no more.
"""

from collections.abc import Collection
from functools import reduce
from typing import Any, NamedTuple

import casadi as ca

from problems.frontends.nl import operators as op

# For 1 < p < 2 the curvature of uᵖ at 0 is infinite, and yet (x² + y²)ᵖ has the Hessian 0 there.
# So a number stands for ∞ until the chain rule is done, and what is still huge then is infinite.
_INFINITE_CURVATURE = 1e250
LARGEST_CURVATURE = 1e200
_POWERS = *op.POWERS, op.SIGNED_POWER
# These have a value at a point where they have no slope: √, atan2, asin, acosh, acos, the powers.
_STEEP = {39, 48, 51, 52, 53, *_POWERS}


class Branch(NamedTuple):
    value: Any
    smooth: Any  # equal to the value, and with the right derivatives
    varies: Any  # False or True, or a condition that fails where it is constant in a neighbourhood
    is_number: bool = False


class Tracer:
    """Applies the operators of one term, and differentiates the result."""

    def __init__(self, fractions: Collection[Any], *, for_hessian: bool) -> None:
        """`fractions` are the symbols of numbers that may be between 1 and 2."""
        self._fractions, self._for_hessian = fractions, for_hessian
        self._symbols: list[Any] = []
        self._held_values: list[Any] = []
        self._stand_ins: list[Any] = []
        self._has_branches = self.may_curve_infinitely = False

    def apply(self, code: int, operands: list[Branch]) -> Branch:
        value = _value(code, operands)
        varies = code not in op.STEPS and _any(*(each.varies for each in operands))
        # A constant 0 makes a product constant, and a quotient or a power if it comes first.
        if code in (op.TIMES, op.DIVIDE, *_POWERS):
            factors = operands if code == op.TIMES else operands[:1]
            varies = _all(varies, *map(_is_alive, factors))
        if varies is False:
            is_fixed = all(each.smooth is each.value and each.varies is False for each in operands)
            return Branch(value, value if is_fixed else self._held(value), False)
        if code in (op.IF, op.MIN, op.MAX, op.LESS, op.PIECEWISE):
            return self._selected(code, operands)._replace(value=value)
        smooth = self._smooth(code, value, operands)
        if code in _STEEP and varies is not True:
            smooth = self._if(varies, smooth, self._held(value))
        return Branch(value, smooth, varies)

    def gradient(self, expression: Any, inputs: Any) -> Any:
        if self._has_branches:
            return self.jacobian(expression, inputs).T
        return ca.sparsify(ca.gradient(expression, inputs))

    def jacobian(self, expression: Any, inputs: Any) -> Any:
        # In reverse mode, a branch that is undefined and not taken would give 0·NaN.
        mode = {"allow_reverse": not self._has_branches}
        return ca.sparsify(ca.jacobian(expression, inputs, mode))

    def released(self, derivative: Any) -> Any:
        """With the values that were held in the place of their symbols."""
        if self._has_branches:
            # This changes no number. Without it, CasADi moves each later factor inside the branch,
            # which takes quadratic work along a chain of them, such as a long max.
            derivative = ca.copysign(derivative, derivative)
        if not self._symbols:
            return derivative
        return ca.cse(ca.substitute([derivative], self._symbols, self._held_values)[0])

    def _selected(self, code: int, operands: list[Branch]) -> Branch:
        if code == op.IF:
            return self._either(operands[0].value, *operands[1:])
        if code == op.LESS:
            x, y = operands
            difference = self.apply(op.MINUS, operands)
            return self._either(x.value < y.value, Branch(0, 0, False), difference)
        if code == op.PIECEWISE:
            return self._segment(operands)
        best, *others = operands
        for other in others:  # the first wins a tie
            is_better = other.value > best.value if code == op.MAX else other.value < best.value
            best = self._either(is_better, other, best)
        return best

    def _segment(self, operands: list[Branch]) -> Branch:
        """A breakpoint belongs to the segment below it, except that 0 belongs to the one above."""
        *table, x = (each.value for each in operands)
        slope = sum(
            each * ca.if_else(x != 0, (start < x) * (x <= end), (start <= x) * (x < end))
            for each, start, end in op.segments(table)
        )
        value, slope = op.OPERATORS[op.PIECEWISE].apply(*table, x), ca.SX(slope)
        smooth = self._held(value) + self._held(slope) * (operands[-1].smooth - self._held(x))
        return Branch(value, smooth, _all(operands[-1].varies, slope != 0))

    def _smooth(self, code: int, value: Any, operands: list[Branch]) -> Any:
        x = operands[0]
        if code in op.POWERS:
            return self._power(*operands)
        if code == op.ABS:
            return op.side(x.value) * x.smooth
        if code == op.SIGNED_POWER:
            size = x._replace(smooth=op.side(x.value) * x.smooth)
            return op.side(x.value) * self._power(size, operands[1])
        if code == op.LOGISTIC:  # so that no exponential overflows
            small = ca.exp(-op.side(x.value) * x.smooth)
            return self._if(x.value < 0, small, 1) / (1 + small)
        if all(each.smooth is each.value for each in operands):
            return value
        return op.OPERATORS[code].apply(*(each.smooth for each in operands))

    def _power(self, base: Branch, exponent: Branch) -> Any:
        u, y, p = base.smooth, exponent.smooth, exponent.value
        if base.is_number:
            return u**y
        if exponent.is_number:
            is_fraction = any(ca.is_equal(p, each) for each in self._fractions)
            return self._held_power(base, p) if is_fraction else u**p
        # At the base 0 the exponent has no effect, though the formula of its slope has log 0.
        at_zero = self._if(p == 0, 1, self._if(p == 1, u, self._held_power(base, p)))
        return self._if(base.value == 0, at_zero, u**y)

    def _held_power(self, base: Branch, p: Any) -> Any:
        """For a Hessian at u = 0, with p between 1 and 2, uᵖ is a huge multiple of u²."""
        u, self.may_curve_infinitely = base.smooth, True
        # A second stand-in would hide the ∞ of (x^1.2)^1.2.
        if not self._for_hessian or any(ca.depends_on(u, each) for each in self._stand_ins):
            return u ** self._held(p)
        is_infinite = (base.value == 0) * (p > 1) * (p < 2)
        self._stand_ins.append(self._held(1 + is_infinite * _INFINITE_CURVATURE))
        return self._stand_ins[-1] * u ** self._held(p + is_infinite * (2 - p))

    def _either(self, condition: Any, then: Branch, otherwise: Branch) -> Branch:
        both_vary = then.varies is True and otherwise.varies is True
        return Branch(
            ca.if_else(condition, then.value, otherwise.value),
            self._if(self._held(condition), then.smooth, otherwise.smooth),
            both_vary or ca.if_else(condition, then.varies, otherwise.varies),
        )

    def _if(self, condition: Any, then: Any, otherwise: Any) -> Any:
        self._has_branches = True
        return ca.if_else(condition, then, otherwise)

    def _held(self, value: Any) -> Any:
        """A symbol for it, so that it has no derivatives."""
        if value.is_constant():
            return value
        self._symbols.append(ca.SX.sym("held"))
        self._held_values.append(value)
        return self._symbols[-1]


def _value(code: int, operands: list[Branch]) -> Any:
    values = [each.value for each in operands]
    value = ca.SX(op.OPERATORS[code].apply(*values))
    if code in _POWERS and not any(each.is_number for each in operands):
        return op.where_defined(value, *values)  # in C, NaN⁰ is 1, and so is 1 to the NaN
    if values[0].is_op(ca.OP_SQRT) and ca.is_equal(value, values[0].dep(0)):
        return op.where_defined(value, values[0])  # CasADi has made x of (√x)²
    return value


def _is_alive(branch: Branch) -> Any:
    """Not constantly 0. The number 0 is never a symbol."""
    if branch.is_number:
        return not branch.value.is_zero()
    return branch.varies is True or _any(branch.varies, branch.value != 0)


def _any(*conditions: Any) -> Any:
    open_ones = [each for each in conditions if each is not False]
    return any(each is True for each in open_ones) or reduce(ca.logic_or, open_ones or [False])


def _all(*conditions: Any) -> Any:
    open_ones = [each for each in conditions if each is not True]
    return all(each is not False for each in open_ones) and reduce(
        ca.logic_and, open_ones or [True]
    )
