"""A long term as many short ones, joined by nodes of their own.

A node is always evaluated, and a branch that is not taken may be undefined. So each piece of a
branch is "if guard then piece else 0", where the guard is a node that tells whether it is taken.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

from problems.frontends.nl import operators as op

# In prefix order: an operator and its arity; a literal; None for a number; or an input's place.
Form: TypeAlias = tuple[tuple[int, int] | str | int | None, ...]
HELD = "held"  # begins a form that serves only a condition, and so has no derivatives

_SHORT = 12  # tokens, up to which a piece stays whole
_FOLDED = {op.MIN, op.MAX, op.ALL, op.ANY}  # these can take their operands two at a time
_SIGNS = {op.PLUS: (1, 1), op.MINUS: (1, -1), op.NEGATIVE: (-1,)}

# A form's token, except that an input is its node and a number is itself.
_Token: TypeAlias = tuple[int, int] | str | int | float
_Steps: TypeAlias = Iterator["_Steps"]  # each one yielded is finished first: recursion on the heap


class _Context(NamedTuple):
    guard: int | None = None
    is_held: bool = False


class Splitter:
    def __init__(
        self,
        new_nodes: Callable[[int], int],
        add: Callable[[int, float, Form, list[int], list[float]], None],
        form: list[Any],
        inputs: list[int],
        numbers: list[float],
    ) -> None:
        """`add` takes a piece's owner, weight, form, inputs and numbers, after its inputs' own."""
        self._new_nodes, self._add = new_nodes, add
        number = iter(numbers).__next__
        self._tokens: list[Any] = [
            number() if each is None else inputs[each] if type(each) is int else each
            for each in form
        ]
        self._ends = list(range(1, len(form) + 1))  # of the expression that begins at each token
        for start in reversed(range(len(form))):
            if type(form[start]) is tuple:
                for _ in range(form[start][1]):
                    self._ends[start] = self._ends[self._ends[start]]

    def split(self, owner: int, weight: float) -> None:
        stack = [self._expression(owner, weight, 0, _Context())]
        while stack:
            if inner := next(stack[-1], None):
                stack.append(inner)
            else:
                stack.pop()

    def _expression(self, owner: int, weight: float, start: int, context: _Context) -> _Steps:
        if self._ends[start] - start <= _SHORT:
            self._piece(owner, weight, self._tokens[start : self._ends[start]], context)
            return
        (code, arity), operands = self._tokens[start], [start + 1]
        for _ in range(arity - 1):
            operands.append(self._ends[operands[-1]])
        if code == op.SUM or code in _SIGNS:
            for sign, operand in zip(_SIGNS.get(code, [1] * arity), operands, strict=True):
                yield self._expression(owner, sign * weight, operand, context)
        elif code == op.IF:
            taken, not_taken, held = (
                self._new_nodes(1),
                self._new_nodes(1),
                _Context(context.guard, True),
            )
            yield self._expression(taken, 1.0, operands[0], held)
            self._piece(not_taken, 1.0, [(op.NOT, 1), taken], held)
            yield self._expression(owner, weight, operands[1], _Context(taken, context.is_held))
            yield self._expression(owner, weight, operands[2], _Context(not_taken, context.is_held))
        else:
            leaves = [self._tokens[operand] for operand in operands]
            for place, operand in enumerate(operands):
                if type(leaves[place]) is tuple:
                    leaves[place] = self._new_nodes(1)
                    yield self._expression(leaves[place], 1.0, operand, context)
            if code in _FOLDED and arity > 2:
                so_far = leaves[0]
                for leaf in leaves[1:-1]:
                    node = self._new_nodes(1)
                    self._piece(node, 1.0, [(code, 2), so_far, leaf], context)
                    so_far = node
                leaves = [so_far, leaves[-1]]
            self._piece(owner, weight, [(code, len(leaves)), *leaves], context)

    def _piece(self, owner: int, weight: float, tokens: list[_Token], context: _Context) -> None:
        if context.guard is not None:
            tokens = [(op.IF, 3), context.guard, *tokens, "0"]
        form: list[Any] = [HELD] * context.is_held
        inputs: dict[int, int] = {}
        numbers = []
        for token in tokens:
            if isinstance(token, int):
                form.append(inputs.setdefault(token, len(inputs)))
            elif isinstance(token, float):
                form.append(None)
                numbers.append(token)
            else:
                form.append(token)
        self._add(owner, weight, tuple(form), [*inputs], numbers)
