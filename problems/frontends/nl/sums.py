"""Expressions as sums of small terms, sorted by their form.

A model repeats a few forms, such as p·exp(a)·b, many times. So each form is differentiated once,
and the work grows in proportion to the model, whatever its sparsity.
"""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from problems.frontends.nl import operators as op
from problems.frontends.nl.records import Records
from problems.frontends.nl.splitting import Form, Splitter

_LITERALS = {0.0: "0", 1.0: "1", 2.0: "2"}  # as exponents, these must be known to be simplified
_LONG_SUM = 8  # operands, from where a sum within a term becomes a node of its own
_MOST_NESTED_SUMS = 30
_LONG_FORM = 200  # tokens; differentiating a form can take its length times its inputs
_FIXED_ARITY = {code: (code, each.arity) for code, each in op.OPERATORS.items() if each.arity}

_whole_numbers, _numbers = partial(array, "q"), partial(array, "d")


@dataclass
class Terms:
    """Of one form. `inputs` and `numbers` hold those of each term in turn."""

    owners: Any = field(default_factory=_whole_numbers)
    weights: Any = field(default_factory=_numbers)
    inputs: Any = field(default_factory=_whole_numbers)
    numbers: Any = field(default_factory=_numbers)


class Sums:
    """Each node after the variables is a constant, plus multiples of other nodes and of terms.

    A node's level is above those of its inputs. The variables have the level 0.
    """

    def __init__(self, variables: int, defined: int) -> None:
        self.variables, self._readable = variables, variables + defined
        self.levels = [0] * variables + [-1] * defined
        self.constants = [0.0] * self._readable
        self.linear = Terms()
        self.terms: defaultdict[Form, Terms] = defaultdict(Terms)

    def new_nodes(self, count: int) -> int:
        """The index of the first."""
        self.levels += [1] * count
        self.constants += [0.0] * count
        return len(self.levels) - count

    def add_linear(self, records: Records, owner: int, index: int, weight: float) -> None:
        if not 0 <= index < self.variables:
            self._depend(records, owner, index)
        self.linear.owners.append(owner)
        self.linear.inputs.append(index)
        self.linear.weights.append(weight)

    def read(self, records: Records, owner: int, weights: list[float], depth: int = 0) -> None:
        """Add the next expressions to a node: one for each of the weights."""
        node = records.node
        while weights:
            weight = weights.pop()
            key, value = node()
            if key == "n":
                self.constants[owner] += weight * value
            elif key == "v":
                self.add_linear(records, owner, value, weight)
            elif value == op.PLUS:
                weights += weight, weight
            elif value == op.MINUS:
                weights += -weight, weight
            elif value == op.NEGATIVE:
                weights.append(-weight)
            elif value == op.SUM:
                weights += [weight] * _arity(records, value)
            elif value != op.TIMES:
                self._read_term(records, owner, weight, [(key, value)], depth)
            elif (first := node())[0] == "n":
                weights.append(weight * first[1])
            else:
                self._read_term(records, owner, weight, [first, (key, value)], depth)

    def _read_term(
        self, records: Records, owner: int, weight: float, ahead: list[tuple[str, Any]], depth: int
    ) -> None:
        """`ahead` has the nodes that are read already, the first one last."""
        form: list[Any] = []
        inputs: dict[int, int] = {}
        numbers, awaited, node = [], 1, records.node
        may_split = depth < _MOST_NESTED_SUMS
        while awaited:
            key, value = ahead.pop() if ahead else node()
            awaited -= 1
            if key == "v":
                if not 0 <= value < self.variables:
                    self._depend(records, owner, value)
                form.append(inputs.setdefault(value, len(inputs)))
            elif key == "n":
                form.append(_LITERALS.get(value))
                if form[-1] is None:
                    numbers.append(value)
            elif token := _FIXED_ARITY.get(value):
                form.append(token)
                awaited += token[1]
                if value == op.IF:  # a sum in a branch needs a guard, which only `Splitter` gives
                    may_split = False
            elif (arity := _arity(records, value)) >= _LONG_SUM and value == op.SUM and may_split:
                inner = self.new_nodes(1)
                self.read(records, inner, [1.0] * arity, depth + 1)
                self.levels[owner] = max(self.levels[owner], self.levels[inner] + 1)
                form.append(inputs.setdefault(inner, len(inputs)))
            else:
                form.append((value, arity))
                awaited += arity
        if len(form) > _LONG_FORM:
            Splitter(self.new_nodes, self._add_piece, form, [*inputs], numbers).split(owner, weight)
        else:
            self._add_term(owner, weight, tuple(form), inputs, numbers)

    def _add_piece(
        self, owner: int, weight: float, form: Form, inputs: list[int], numbers: list[float]
    ) -> None:
        for index in inputs:
            self.levels[owner] = max(self.levels[owner], self.levels[index] + 1)
        self._add_term(owner, weight, form, inputs, numbers)

    def _add_term(
        self, owner: int, weight: float, form: Form, inputs: Iterable[int], numbers: list[float]
    ) -> None:
        terms = self.terms[form]
        terms.owners.append(owner)
        terms.weights.append(weight)
        terms.inputs.extend(inputs)
        terms.numbers.extend(numbers)

    def _depend(self, records: Records, owner: int, index: int) -> None:
        if not 0 <= index < self._readable:
            raise records.fault(f"there is no variable {index}: they end at {self._readable - 1}")
        if self.levels[index] < 0 or index == owner:
            raise records.fault(f"the defined variable {index} is used before its definition")
        self.levels[owner] = max(self.levels[owner], self.levels[index] + 1)


def _arity(records: Records, code: int) -> int:
    if code in op.REFUSED:
        raise records.fault(f"{op.REFUSED[code]} is not supported")
    if code not in op.OPERATORS:
        raise records.fault(f"there is no operator o{code}")
    count = records.count(records.plain("i")[0], "operands")
    if not count:
        raise records.fault(f"the operator o{code} has no operand")
    return 2 * count if code == op.PIECEWISE else count
