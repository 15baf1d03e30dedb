"""A problem evaluated through CasADi functions."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from problems.least_squares import DENSE_ENTRIES
from problems.patterns import with_entries
from problems.problem import Array, Matrix, Problem

_EXPANDED_HESSIAN_ENTRIES = 200_000  # above this, writing it out costs more than it saves


class BufferedCall:
    """A CasADi function bound to NumPy buffers, which avoids converting to and from DM."""

    def __init__(self, function: Any) -> None:
        self._buffer, self._run = function.buffer()
        self._inputs = [np.zeros(function.nnz_in(i)) for i in range(function.n_in())]
        self._outputs = [np.zeros(function.nnz_out(i)) for i in range(function.n_out())]
        for i, array in enumerate(self._inputs):
            self._buffer.set_arg(i, array.data)
        for i, array in enumerate(self._outputs):
            self._buffer.set_res(i, array.data)

    def __call__(self, *arguments: Any) -> list[Array]:
        """The nonzeros of each output, valid until the next call."""
        for array, argument in zip(self._inputs, arguments, strict=True):
            array[:] = argument
        self._run()
        if self._buffer.ret():  # as when an integrator gives up
            for array in self._outputs:
                array[:] = np.nan
        return self._outputs


class TracedProblem(Problem):
    """`graph` maps x to (f, c). As scalar operations, it can be replayed at any precision."""

    def __init__(
        self,
        name: str,
        x0: Array,
        graph: Any,
        derivatives: Any,
        hessian: Callable[[], Any],
        sides: Mapping[str, Any] = {},
    ) -> None:
        """`sides` has the keywords `bounds` and `row_bounds`."""
        super().__init__(name, x0, graph.size1_out(1), **sides)
        self.graph = graph
        self._values, self._derivatives = BufferedCall(graph), BufferedCall(derivatives)
        self._derivative_graph, self._make_hessian = derivatives, hessian
        self._pattern = _pattern(derivatives.sparsity_out(1))
        self._is_dense = self.m * self.n <= DENSE_ENTRIES
        entries = self._pattern.tocoo()
        self._dense_positions = entries.row.astype(np.intp) * self.n + entries.col

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the buffers, which cannot be pickled."""
        graphs = self.graph, self._derivative_graph, self._make_hessian
        kept = "limits", "variable_names", "row_names", "note", "given_sizes"
        state = {key: getattr(self, key) for key in kept}
        return type(self), (self.name, self.x0, *graphs), state

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        objective, residual = self._values(x)
        return objective[0], residual.copy()

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        gradient, entries = self._derivatives(x)
        if not self._is_dense:
            return gradient.copy(), with_entries(self._pattern, entries.copy())
        jacobian = np.zeros(self.m * self.n)
        jacobian[self._dense_positions] = entries
        return gradient.copy(), jacobian.reshape(self.m, self.n)

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        call, pattern = self._hessian
        return with_entries(pattern, call(x, multipliers, objective_weight)[0].copy())

    def load_hessian(self) -> None:
        self.hessian_pattern()

    def jacobian_pattern(self) -> sparse.csc_array:
        return self._pattern.copy()

    def hessian_pattern(self) -> sparse.csc_array:
        return self._hessian[1].copy()

    @cached_property
    def _hessian(self) -> tuple[BufferedCall, sparse.csc_array]:
        function = self._make_hessian()
        if function.nnz_out(0) <= _EXPANDED_HESSIAN_ENTRIES:
            with suppress(RuntimeError):  # an interpolant or an integrator has no scalar form
                function = function.expand()
        return BufferedCall(function), _pattern(function.sparsity_out(0))


def constant(matrix: Any) -> Any:
    """A SciPy matrix as a sparse MX."""
    matrix = sparse.csc_array(matrix, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    pattern = ca.Sparsity(*matrix.shape, matrix.indptr.tolist(), matrix.indices.tolist())
    return ca.MX(ca.DM(pattern, matrix.data.tolist()) if matrix.nnz else ca.DM(pattern))


def _pattern(sparsity: Any) -> sparse.csc_array:
    rows, starts = np.array(sparsity.row(), np.int32), np.array(sparsity.colind(), np.int32)
    pattern = sparse.csc_array((np.ones(rows.size), rows, starts), shape=sparsity.shape)
    pattern.sum_duplicates()  # marks it canonical, so that no copy is ever sorted again
    return pattern
