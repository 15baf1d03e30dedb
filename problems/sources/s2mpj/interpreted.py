"""A problem evaluated by S2MPJ's own code: slow, but it needs no tracing."""

from typing import Any

import numpy as np
from scipy import sparse

from problems.problem import Array, Matrix, Problem
from problems.sources.s2mpj import library


class InterpretedProblem(Problem):
    def __init__(self, name: str, instance: Any) -> None:
        self._instance = instance
        self._free = library.free_variables(instance)
        self._full_start = library.full_start(instance)
        self._has_objective = library.has_objective(instance)
        start, m = self._full_start[self._free], int(getattr(instance, "m", 0))
        super().__init__(name, start, m, **library.sides(instance))

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        full = self._with_fixed(x)
        objective = self._instance.fx(full) if self._has_objective else 0.0
        return float(objective), self._instance.cx(full).ravel() if self.m else np.zeros(0)

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        full = self._with_fixed(x)
        gradient = self._instance.fgx(full)[1] if self._has_objective else np.zeros(full.size)
        jacobian = self._instance.cJx(full)[1] if self.m else (0, full.size)
        return gradient.ravel()[self._free], sparse.csc_array(jacobian)[:, self._free]

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        full = self._with_fixed(x)
        total = sparse.csc_array((full.size, full.size))
        if self._has_objective:
            total += objective_weight * sparse.csc_array(self._instance.fgHx(full)[2])
        if self.m:
            for multiplier, hessian in zip(multipliers, self._instance.cJHx(full)[2], strict=True):
                total += multiplier * sparse.csc_array(hessian)
        return total[self._free][:, self._free]

    def _with_fixed(self, x: Array) -> Array:
        full = self._full_start.copy()
        full[self._free] = x
        return full
