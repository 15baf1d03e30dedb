"""A CasADi graph as a tape of operations, differentiated and replayed on mpmath numbers.

CasADi's own derivatives fold constants in double precision (3 · 0.1, say). They would disagree
with f and c at 1e-16, and put a floor under every error ratio. Here nothing is folded.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from mpmath import mp, mpf

from problems.names import InputError
from problems.problem import Array


@dataclass(frozen=True)
class Term:
    """One place on a tape, with the arithmetic that appends to it."""

    tape: "Tape"
    place: int

    def apply(self, operation: str, *others: "Term | float") -> "Term":
        return self.tape.apply(operation, self, *others)

    def __add__(self, other: "Term | float") -> "Term":
        return self.apply("ADD", other)

    def __sub__(self, other: "Term | float") -> "Term":
        return self.apply("SUB", other)

    def __mul__(self, other: "Term | float") -> "Term":
        return self.apply("MUL", other)

    def __truediv__(self, other: "Term | float") -> "Term":
        return self.apply("DIV", other)

    def __neg__(self) -> "Term":
        return self.apply("NEG")

    @property
    def inverse(self) -> "Term":
        return self.apply("INV")


def _inverse_root(term: Term) -> Term:
    return term.apply("SQRT").inverse


# By CasADi's name: the function, then its derivative by each argument, in the result r and these.
_RULES: dict[str, tuple[Callable[..., Any], ...]] = {
    "ADD": (operator.add, lambda r, x, y: 1, lambda r, x, y: 1),
    "SUB": (operator.sub, lambda r, x, y: 1, lambda r, x, y: -1),
    "MUL": (operator.mul, lambda r, x, y: y, lambda r, x, y: x),
    "DIV": (operator.truediv, lambda r, x, y: y.inverse, lambda r, x, y: -r / y),
    "POW": (
        operator.pow,
        lambda r, x, y: y * x.apply("POW", y - 1),
        lambda r, x, y: r * x.apply("LOG"),
    ),
    "ATAN2": (
        mp.atan2,
        lambda r, x, y: y / (x * x + y * y),
        lambda r, x, y: -x / (x * x + y * y),
    ),
    "NEG": (operator.neg, lambda r, x: -1),
    "TWICE": (lambda x: x + x, lambda r, x: 2),
    "SQ": (lambda x: x * x, lambda r, x: x + x),
    "INV": (lambda x: 1 / x, lambda r, x: -r * r),
    "SQRT": (mp.sqrt, lambda r, x: (r + r).inverse),
    "EXP": (mp.exp, lambda r, x: r),
    "LOG": (mp.log, lambda r, x: x.inverse),
    "SIN": (mp.sin, lambda r, x: x.apply("COS")),
    "COS": (mp.cos, lambda r, x: -x.apply("SIN")),
    "TAN": (mp.tan, lambda r, x: r * r + 1),
    "ASIN": (mp.asin, lambda r, x: _inverse_root(-x * x + 1)),
    "ACOS": (mp.acos, lambda r, x: -_inverse_root(-x * x + 1)),
    "ATAN": (mp.atan, lambda r, x: (x * x + 1).inverse),
    "SINH": (mp.sinh, lambda r, x: x.apply("COSH")),
    "COSH": (mp.cosh, lambda r, x: x.apply("SINH")),
    "TANH": (mp.tanh, lambda r, x: -r * r + 1),
    "FABS": (abs, lambda r, x: x.apply("SIGN")),
    "SIGN": (mp.sign, lambda r, x: 0),
}
_RULES["CONSTPOW"] = _RULES["POW"]
# Refused: the reverse sweep would carry a NaN out of a branch that is not taken.
_BRANCHING = {"LT", "LE", "EQ", "NE", "NOT", "AND", "OR", "IF_ELSE_ZERO"}
_CASADI_NAMES = {getattr(ca, name): name[3:] for name in dir(ca) if name.startswith("OP_")}


class Tape:
    """Each entry is an input, a constant, or an operation on earlier entries, and is kept once."""

    def __init__(self) -> None:
        self.entries: list[tuple[Any, ...]] = []
        self._places: dict[tuple[Any, ...], int] = {}
        self._varies: list[bool] = []
        self.zero, self._one = self._constant(0), self._constant(1)

    def input(self, index: int) -> Term:
        return self._record(("INPUT", index), varies=True)

    def apply(self, operation: str, *operands: Term | float) -> Term:
        terms = [each if isinstance(each, Term) else self._constant(each) for each in operands]
        if operation == "MUL" and self.zero in terms:
            return self.zero
        neutral = {"ADD": self.zero, "MUL": self._one}.get(operation)
        if neutral in terms:
            return terms[1] if terms[0] == neutral else terms[0]
        places = [term.place for term in terms]
        return self._record((operation, *places), any(self._varies[place] for place in places))

    def copy_graph(self, graph: Any) -> list[list[Term]]:
        """The outputs of a CasADi SX function of one dense vector."""
        outputs = [[self.zero] * graph.numel_out(i) for i in range(graph.n_out())]
        work: dict[int, Term] = {}
        for k in range(graph.n_instructions()):
            name = _CASADI_NAMES[graph.instruction_id(k)]
            sources, targets = graph.instruction_input(k), graph.instruction_output(k)
            if name == "OUTPUT":
                position = graph.sparsity_out(targets[0]).find()[targets[1]]
                outputs[targets[0]][position] = work[sources[0]]
            elif name == "INPUT":
                work[targets[0]] = self.input(sources[1])
            elif name == "CONST":
                work[targets[0]] = self._constant(graph.instruction_constant(k))
            elif name in _RULES:
                work[targets[0]] = self.apply(name, *(work[source] for source in sources))
            elif name in _BRANCHING:
                raise InputError(
                    f"a branch (the operation {name}) cannot be evaluated in high precision"
                )
            else:
                raise InputError(f"the operation {name} cannot be evaluated in high precision")
        return outputs

    def gradient(self, output: Term, n: int) -> list[Term]:
        """By the first n inputs, in reverse mode."""
        adjoints, gradient = {output.place: self._one}, [self.zero] * n
        for place in range(output.place, -1, -1):
            if place not in adjoints or not self._varies[place]:
                continue
            name, *arguments = self.entries[place]
            if name == "INPUT":
                if arguments[0] < n:
                    gradient[arguments[0]] = adjoints[place]
                continue
            terms = [Term(self, each) for each in (place, *arguments)]
            for argument, partial in zip(arguments, _RULES[name][1:], strict=True):
                if self._varies[argument]:
                    share = adjoints[place] * partial(*terms)
                    adjoints[argument] = adjoints.get(argument, self.zero) + share
        return gradient

    def _constant(self, value: float) -> Term:
        return self._record(("CONST", value), varies=False)

    def _record(self, entry: tuple[Any, ...], varies: bool) -> Term:
        if entry not in self._places:
            self._places[entry] = len(self.entries)
            self.entries.append(entry)
            self._varies.append(varies)
        return Term(self, self._places[entry])


class Replay:
    """Evaluates some terms of a tape at mpmath's current precision, and only what they need."""

    def __init__(self, tape: Tape, outputs: Sequence[Term]) -> None:
        self._outputs = [term.place for term in outputs]
        self._constants: dict[int, mpf] = {}
        self._inputs: dict[int, int] = {}
        self._operations: list[tuple[int, Callable[..., Any], list[int]]] = []
        needed = set(self._outputs)
        for place in range(max(needed), -1, -1):
            if place not in needed:
                continue
            name, *arguments = tape.entries[place]
            if name == "CONST":
                self._constants[place] = mpf(arguments[0], prec=53)
            elif name == "INPUT":
                self._inputs[place] = arguments[0]
            else:
                self._operations.append((place, _RULES[name][0], arguments))
                needed.update(arguments)
        self._operations.reverse()

    def __call__(self, inputs: Sequence[Any]) -> Array:
        """Outside a function's domain the value is NaN, as in double precision."""
        values = self._constants | {place: mpf(inputs[i]) for place, i in self._inputs.items()}
        for place, function, arguments in self._operations:
            try:
                value = function(*[values[argument] for argument in arguments])
            except (ArithmeticError, ValueError):
                value = mp.nan
            values[place] = value if isinstance(value, mpf) else mp.nan  # mpmath goes complex
        return np.array([values[place] for place in self._outputs], dtype=object)
