"""A traced problem on mpmath numbers, derivatives included."""

from functools import cached_property
from typing import Any

import numpy as np
from mpmath import mpf

from problems.names import InputError
from problems.problem import Array, Problem
from problems.wrappers.precise_tape import Replay, Tape

to_precise = np.frompyfunc(mpf, 1, 1)


class PreciseProblem(Problem):
    """Evaluates at mpmath's current precision, into dense object arrays.

    The problem's data are the doubles in its graph, taken as exact.
    """

    def __init__(self, traced: Problem) -> None:
        if not hasattr(traced, "graph"):
            raise InputError(f"{traced.name} is not traced, so it has double precision only")
        if traced.limits:
            raise InputError(f"{traced.name} has bounds or inequalities, which the theory has not")
        super().__init__(traced.name, to_precise(traced.x0), traced.m)
        self._tape = tape = Tape()
        objective, residual = tape.copy_graph(_as_scalar_operations(traced))
        self._functions = [*objective, *residual]
        self._values = Replay(tape, self._functions)
        partials = [term for each in self._functions for term in tape.gradient(each, self.n)]
        self._derivatives = Replay(tape, partials)

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        values = self._values(list(x))
        return values[0], values[1:]

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Array]:
        rows = self._derivatives(list(x)).reshape(self.m + 1, self.n)
        return rows[0], rows[1:]

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Array:
        return self._hessian([*x, objective_weight, *multipliers]).reshape(self.n, self.n)

    @cached_property
    def _hessian(self) -> Replay:
        tape = self._tape
        weighted = (each * tape.input(self.n + i) for i, each in enumerate(self._functions))
        rows = [
            tape.gradient(term, self.n) for term in tape.gradient(sum(weighted, tape.zero), self.n)
        ]
        indices = range(self.n)
        return Replay(tape, [rows[max(i, j)][min(i, j)] for i in indices for j in indices])


def _as_scalar_operations(traced: Any) -> Any:
    try:
        return traced.graph if traced.graph.is_a("SXFunction") else traced.graph.expand()
    except RuntimeError:
        raise InputError(f"{traced.name} has a function of double precision only") from None
