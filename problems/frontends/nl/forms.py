"""One form of term as CasADi functions of its inputs and its numbers."""

from functools import cached_property
from typing import Any

import casadi as ca

from problems.frontends.nl.operators import IF, OPERATORS
from problems.frontends.nl.sums import Form


class TracedForm:
    def __init__(self, form: Form) -> None:
        self.width = len({token for token in form if isinstance(token, int)})
        self._inputs, self._numbers = ca.SX.sym("u", self.width), ca.SX.sym("p", form.count(None))
        self._value = ca.densify(_traced(form, self._inputs.nonzeros(), self._numbers.nonzeros()))
        # In reverse mode, a branch that is undefined and not taken would give 0·NaN.
        self._mode = {"allow_reverse": False} if (IF, 3) in form else {}

    @cached_property
    def value(self) -> Any:
        return self._function(self._value)

    @cached_property
    def gradient(self) -> Any:
        return self._function(ca.densify(self._gradient))

    @cached_property
    def hessian(self) -> tuple[Any, list[int], list[int]]:
        """The function that gives its entries, and their rows and columns."""
        hessian = ca.jacobian(self._gradient, self._inputs, self._mode)
        return self._function(hessian.nz[:]), *hessian.sparsity().get_triplet()

    @cached_property
    def _gradient(self) -> Any:
        if self._mode:
            return ca.jacobian(self._value, self._inputs, self._mode).T
        return ca.gradient(self._value, self._inputs)

    def _function(self, output: Any) -> Any:
        return ca.Function("form", [self._inputs, self._numbers], [output])


def _traced(form: Form, inputs: list[Any], numbers: list[Any]) -> Any:
    stack: list[Any] = []
    for token in reversed(form):
        if isinstance(token, tuple):
            code, arity = token
            stack.append(ca.SX(OPERATORS[code].apply(*(stack.pop() for _ in range(arity)))))
        elif isinstance(token, int):
            stack.append(inputs[token])
        else:
            stack.append(numbers.pop() if token is None else ca.SX(float(token)))
    return stack.pop()
