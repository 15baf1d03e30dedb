"""One form of term as CasADi functions of its inputs and its numbers."""

from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from problems.frontends.nl.branches import Branch, Tracer
from problems.frontends.nl.splitting import HELD, Form
from problems.problem import Array


class TracedForm:
    def __init__(self, form: Form, numbers: Array) -> None:
        """`numbers` has a row for each term."""
        self._is_held = form[0] == HELD
        self._form = form[self._is_held :]
        width = len({token for token in self._form if isinstance(token, int)})
        self._inputs, self._numbers = ca.SX.sym("u", width), ca.SX.sym("p", numbers.shape[1])
        places = np.flatnonzero(((numbers > 1) & (numbers < 2)).any(axis=0))
        self._fractions = [self._numbers[place] for place in places.tolist()]
        self._tracer, self._traced = self._trace(for_hessian=False)
        self.may_curve_infinitely = self._tracer.may_curve_infinitely

    @cached_property
    def value(self) -> Any:
        return self._function(ca.densify(self._traced.value))

    @cached_property
    def gradient(self) -> tuple[Any, list[int]]:
        """The function that gives its entries, and their rows. A condition's inputs have none."""
        gradient = self._tracer.released(self._gradient)
        return self._function(gradient.nz[:]), gradient.row()

    @cached_property
    def hessian(self) -> tuple[Any, list[int], list[int]]:
        """The function that gives its entries, and their rows and columns."""
        tracer, gradient = self._tracer, self._gradient
        if self.may_curve_infinitely:
            tracer, traced = self._trace(for_hessian=True)
            gradient = tracer.gradient(traced.smooth, self._inputs)
        hessian = tracer.released(tracer.jacobian(gradient, self._inputs))
        return self._function(hessian.nz[:]), *hessian.sparsity().get_triplet()

    @cached_property
    def _gradient(self) -> Any:
        return self._tracer.gradient(self._traced.smooth, self._inputs)

    def _function(self, output: Any) -> Any:
        return ca.Function("form", [self._inputs, self._numbers], [output])

    def _trace(self, *, for_hessian: bool) -> tuple[Tracer, Branch]:
        tracer = Tracer(self._fractions, for_hessian=for_hessian)
        inputs, numbers = self._inputs.nonzeros(), self._numbers.nonzeros()
        stack: list[Branch] = []
        for token in reversed(self._form):
            if isinstance(token, tuple):
                code, arity = token
                stack.append(tracer.apply(code, [stack.pop() for _ in range(arity)]))
            elif isinstance(token, int):
                stack.append(Branch(inputs[token], inputs[token], varies=True))
            else:
                number = numbers.pop() if token is None else ca.SX(float(token))
                stack.append(Branch(number, number, varies=False, is_number=True))
        return tracer, stack[0]._replace(smooth=ca.SX(0)) if self._is_held else stack[0]
