"""One form of term as CasADi functions of its inputs and its numbers."""

from functools import cached_property
from typing import Any

import casadi as ca

from problems.frontends.nl.operators import IF, OPERATORS
from problems.frontends.nl.splitting import HELD, Form


class TracedForm:
    def __init__(self, form: Form) -> None:
        self._is_held = form[0] == HELD
        form = form[self._is_held :]
        width = len({token for token in form if isinstance(token, int)})
        self._inputs, self._numbers = ca.SX.sym("u", width), ca.SX.sym("p", form.count(None))
        self._value = ca.densify(_traced(form, self._inputs.nonzeros(), self._numbers.nonzeros()))
        # In reverse mode, a branch that is undefined and not taken would give 0·NaN.
        self._mode = {"allow_reverse": False} if (IF, 3) in form else {}

    @cached_property
    def value(self) -> Any:
        return self._function(self._value)

    @cached_property
    def gradient(self) -> tuple[Any, list[int]]:
        """The function that gives its entries, and their rows. A condition's inputs have none."""
        return self._function(self._gradient.nz[:]), self._gradient.row()

    @cached_property
    def hessian(self) -> tuple[Any, list[int], list[int]]:
        """The function that gives its entries, and their rows and columns."""
        hessian = ca.sparsify(ca.jacobian(self._gradient, self._inputs, self._mode))
        return self._function(hessian.nz[:]), *hessian.sparsity().get_triplet()

    @cached_property
    def _gradient(self) -> Any:
        if self._is_held:
            return ca.SX(*self._inputs.shape)
        if self._mode:
            return ca.sparsify(ca.jacobian(self._value, self._inputs, self._mode).T)
        return ca.sparsify(ca.gradient(self._value, self._inputs))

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
