"""The caller's objective and constraints, as one `Problem` in the free variables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds
from scipy.sparse.linalg import LinearOperator

from algorithms.analysis.model import Model
from algorithms.scipy_api.constraints import Block
from algorithms.scipy_api.functions import Function
from algorithms.scipy_api.returns import as_matrix, dense
from algorithms.scipy_api.variables import Variables
from algorithms.solver import WarmStart
from algorithms.warm_start import checked_warm_start, in_free_variables
from problems.least_squares import DENSE_ENTRIES
from problems.problem import Array, Matrix, Problem
from problems.sizes import with_x_scale

_MOST_REFINED = 50  # variables: refined differences take at least three times the calls
_REFINED_ACCURACY = 1e-10


class CallersProblem(Problem):
    def __init__(self, variables: Variables, objective: Function, blocks: list[Block]) -> None:
        sizes = [block.rows.size for block in blocks]
        lower, upper = ([getattr(each, side) for each in blocks] for side in ("lower", "upper"))
        rows = np.concatenate([[], *lower]), np.concatenate([[], *upper])
        super().__init__(
            "the problem", variables.x0, sum(sizes), bounds=variables.bounds, row_bounds=rows
        )
        self.given_sizes = with_x_scale(self, variables.sizes)
        self.variables, self.objective, self._blocks = variables, objective, blocks
        self._active = [block for block in blocks if block.rows.size]
        self.functions = [objective, *(block.function for block in self._active)]
        self._ends = np.cumsum(sizes, dtype=int)
        # Settled once, since the solver chooses its linear algebra by the first Jacobian.
        self._is_sparse = self.m * self.n > DENSE_ENTRIES and any(
            sparse.issparse(block.function.jacobian(self.x0)) for block in self._active
        )
        self.is_noisy: bool | None = None
        self._parts: list[Matrix] = []
        self._stacked: Matrix = np.zeros((0, self.n))

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        residuals = [block.residual(x) for block in self._active]
        return self.objective.values(x)[0], np.concatenate([np.empty(0), *residuals])

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        gradient = dense(self.objective.jacobian(x))[0].copy()
        parts = [block.function.jacobian(x) for block in self._active]
        if list(map(id, parts)) != list(map(id, self._parts)):  # linear rows are stacked once
            self._parts, self._stacked = parts, self._stack(parts)
        return gradient, self._stacked

    @property
    def has_hessian(self) -> bool:
        return not self.lacking_hessians()

    def lacking_hessians(self) -> list[str]:
        declared = [function.declared for function in self.functions]
        return [one.name for one in declared if not (one.hess or one.is_linear)]

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        total = objective_weight * self._hessian(self.objective, x, *self.objective.declared.args)
        for block, weights in self._by_block(multipliers):
            if block.rows.size and not block.function.declared.is_linear:
                total = total + self._hessian(block.function, x, weights)
        return self.variables.free_columns(self.variables.free_columns(total).T)

    def all_multipliers(self, multipliers: Array) -> Array:
        """One for each of the caller's rows, in the caller's order."""
        return np.concatenate([np.empty(0), *(part for _, part in self._by_block(multipliers))])

    def own_warm_start(self, given: Any) -> WarmStart:
        """From one in the caller's variables and rows."""
        ends = np.cumsum([0, *(block.function.size for block in self._blocks)])
        warm = checked_warm_start(given, self.variables.size, int(ends[-1]))
        rows = [start + block.rows for start, block in zip(ends, self._blocks, strict=False)]
        kept = warm.multipliers[np.concatenate([np.zeros(0, int), *rows])]
        return in_free_variables(replace(warm, multipliers=kept), self.variables.is_free)

    def whole_gradient(self, x: Array) -> Array:
        """With the fixed variables' entries: NaN, where finding them would move the variable."""
        gradient = np.full(self.variables.size, np.nan)
        free = dense(self.objective.jacobian(x))[0]
        if self.objective.declared.jac:
            gradient[:] = dense(self.objective.whole_jacobian)[0]
        gradient[self.variables.free] = free
        return gradient

    def all_bound_multipliers(self, x: Array, multipliers: Array, free: Array | None) -> Array:
        """With the fixed variables' entries: NaN, where finding them would move the variable."""
        whole = -self.whole_gradient(x)
        for block, weights in self._by_block(multipliers) if self.n < whole.size else ():
            block.function.jacobian(x)
            is_known = block.function.declared.jac is not None
            whole -= weights @ block.function.whole_jacobian if is_known else np.nan
        whole[self.variables.free] = 0 if free is None else free
        return whole

    @property
    def uses_differences(self) -> bool:
        return any(function.declared.jac is None for function in self.functions)

    def measure_noise(self, x: Array) -> bool:
        """Whether any differences have noise to allow for. A later call measures nothing."""
        if self.is_noisy is None:
            self.is_noisy = max(function.measure_noise(x) for function in self.functions)
            return self.is_noisy
        return False

    def name_the_rows(self) -> None:
        """As the caller numbers them. Only a failure needs this."""
        self.variable_names = [f"x[{index}]" for index in self.variables.free]
        self.row_names = [
            f"constraints[{index}]" + (f" row {row}" if block.function.size > 1 else "")
            for index, block in enumerate(self._blocks)
            for row in block.rows
        ]

    def refine_differences(self, tol: float, multipliers: Array) -> None:
        """Make the error of g + Aλ small beside tol, as far as rounding allows."""
        self.objective.refine(0.01 * tol)
        for block in self._active:
            block.function.refine(0.01 * tol / max(1.0, abs(multipliers).sum()))

    def gradient_error(self, x: Array, multipliers: Array) -> Array:
        """How far differences may have put each entry of g + Aλ from the truth.

        Until they are refined, all that is known is the rounding error of the objective.
        """
        objective, error = self.objective, np.zeros(self.n)
        if objective.differences and objective.accuracy is None:
            return objective.differences.rounding_error(x, objective.values(x)[0])
        weighted = [(block.function, weights) for block, weights in self._by_block(multipliers)]
        for function, weights in [(objective, np.ones(1)), *weighted]:
            if function.accuracy is not None:
                function.jacobian(x)
                used = np.flatnonzero(weights)
                error += abs(weights[used]) @ function.errors[used]
        return error

    def _by_block(self, multipliers: Array) -> list[tuple[Block, Array]]:
        parts = np.split(multipliers, self._ends)[:-1]
        return [(b, b.spread(part)) for b, part in zip(self._blocks, parts, strict=True)]

    def _stack(self, parts: list[Matrix]) -> Matrix:
        kept = [block.keep(part) for block, part in zip(self._active, parts, strict=True)]
        if not self._is_sparse:
            return np.vstack([dense(part) for part in kept])
        kept = [sparse.csc_array(part) for part in kept]
        return kept[0] if len(kept) == 1 else sparse.vstack(kept, format="csc")

    def _hessian(self, function: Function, x: Array, *arguments: Any) -> Matrix:
        declared, size = function.declared, self.variables.size
        assert declared.hess is not None
        returned = declared.hess(self.variables.expand(x), *arguments)
        if isinstance(returned, LinearOperator):
            returned = returned @ np.eye(size)
        return as_matrix(returned, (size, size), f"the hess of {declared.name}")


class CallersModel(Model):
    """Each restriction wraps the caller's functions afresh, so the run's own counts stay."""

    def __init__(self, problem: CallersProblem) -> None:
        variables = problem.variables
        self._problem, self._start = problem, variables.expand(variables.x0)
        lower, upper = self._start.copy(), self._start.copy()
        lower[variables.free], upper[variables.free] = variables.bounds
        super().__init__(lower, upper)
        self.uses_differences = problem.uses_differences

    def row_names(self) -> Sequence[str]:
        self._problem.name_the_rows()
        return self._problem.row_names

    def restricted(self, x: Array, places: Array) -> Problem:
        solved, lower, upper, sizes = self._problem, x.copy(), x.copy(), np.full(x.size, np.nan)
        lower[places], upper[places] = self.bounds_of(x, places)
        sizes[solved.variables.free] = solved.variables.sizes
        variables = Variables(x, Bounds(lower, upper))  # so differences fit their steps at x
        variables.sizes = sizes[places]
        blocks = [
            replace(block, function=Function(block.function.declared, variables))
            for block in solved._blocks
        ]
        problem = CallersProblem(variables, Function(solved.objective.declared, variables), blocks)
        problem.x0 = self._start[places]
        if solved.is_noisy:
            problem.measure_noise(x[places])
        for function in problem.functions if places.size <= _MOST_REFINED else ():
            function.refine(_REFINED_ACCURACY)
        return problem
