"""CasADi's IPOPT on a `Problem`, through callbacks that write straight into IPOPT's arrays."""

from collections.abc import Callable, Mapping
from time import perf_counter
from typing import Any

import casadi
import numpy as np

from algorithms.peers.layout import Layout
from algorithms.peers.run import PeerRun
from problems.problem import Array

_NO_EXTRAS = {
    # After the solve, CasADi would evaluate again for figures that nobody reads.
    "calc_f": False,
    "calc_g": False,
    "calc_lam_x": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
    "bound_consistency": False,
    "inputs_check": False,
    "print_time": False,
    "show_eval_warnings": False,
    "error_on_fail": False,
}


class _Callback(casadi.Callback):
    def __init__(self, name: str, inputs: list[Any], outputs: list[Any], body: Callable) -> None:
        super().__init__()
        self._inputs, self._outputs, self._body = inputs, outputs, body
        self.construct(name, {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, index: int) -> Any:
        return self._inputs[index]

    def get_sparsity_out(self, index: int) -> Any:
        return self._outputs[index]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: tuple, results: tuple) -> int:
        self._body(arguments, results)
        return 0


class Bridge:
    """Building it is set-up, which the caller leaves uncharged; `solve` is IPOPT's own work."""

    def __init__(self, run: PeerRun, settings: Mapping[str, Any], exact_hessian: bool) -> None:
        self._run, problem = run, run.problem
        self._error: BaseException | None = None
        self._callbacks: list[_Callback] = []  # CasADi does not keep them alive
        dense = casadi.Sparsity.dense
        point, rows, scalar, nothing = dense(problem.n), dense(problem.m), dense(1), dense(0)
        self._jacobian = Layout(problem.jacobian_pattern(), "Jacobian")
        at = [point, nothing]  # x, and the parameters that CasADi always passes
        functions = {
            "nlp_f": self._wrap("nlp_f", at, [scalar], self._objective),
            "nlp_g": self._wrap("nlp_g", at, [rows], self._residual),
            "nlp_grad_f": self._wrap("nlp_grad_f", at, [scalar, point], self._gradient),
            "nlp_jac_g": self._wrap(
                "nlp_jac_g", at, [rows, _sparsity(self._jacobian)], self._constraint_gradients
            ),
        }
        if exact_hessian:
            problem.load_hessian()
            self._hessian = Layout(problem.hessian_pattern(), "Hessian", upper=True)
            functions["nlp_hess_l"] = self._wrap(
                "nlp_hess_l", [*at, scalar, rows], [_sparsity(self._hessian)], self._curvature
            )
        iterate = [point, scalar, rows, point, rows, nothing]  # as `casadi.nlpsol_out()`
        options = {
            **_NO_EXTRAS,
            "cache": functions,
            "iteration_callback": self._wrap("iterate", iterate, [scalar], self._iterate),
            "ipopt": dict(settings),
        }
        x, parameters = casadi.MX.sym("x", problem.n), casadi.MX.sym("p", 0)
        f, g = (functions[name](x, parameters) for name in ("nlp_f", "nlp_g"))
        self._solver = casadi.nlpsol("peer", "ipopt", {"x": x, "f": f, "g": g}, options)
        self._buffer, self._call = self._solver.buffer()
        self._arguments = {
            "x0": problem.x0.copy(),
            "lbx": np.full(problem.n, -np.inf),
            "ubx": np.full(problem.n, np.inf),
            "lbg": np.zeros(problem.m),
            "ubg": np.zeros(problem.m),
        }
        for name, array in self._arguments.items():
            self._buffer.set_arg(self._solver.index_in(name), array.data)

    def solve(self) -> str:
        """Run IPOPT, and return its word for how it ended."""
        self._call()
        if self._error is not None:
            raise self._error
        with self._run.problem.uncharged():
            return self._buffer.stats()["return_status"]

    def _wrap(self, name: str, inputs: list[Any], outputs: list[Any], method: Callable) -> Any:
        problem = self._run.problem

        def body(arguments: tuple, results: tuple) -> None:
            started, counts = perf_counter(), problem.counts
            accounted = counts.seconds + counts.uncharged_seconds
            out = _view(results[-1])
            try:
                if self._error is None:
                    method(out, *map(_view, arguments))
            except BaseException as error:  # CasADi would print it and go on, Ctrl-C included
                self._error = error
            if self._error is not None:
                out[:] = np.nan  # fails an evaluation, and makes the iteration callback stop
            # Our copying is not IPOPT's work: of this call, only the evaluation is charged.
            counts = problem.counts
            counts.uncharged_seconds = accounted + (perf_counter() - started) - counts.seconds

        self._callbacks.append(_Callback(name, inputs, outputs, body))
        return self._callbacks[-1]

    def _objective(self, out: Array, x: Array, _: Array) -> None:
        out[0] = self._run.values(x)[0]

    def _residual(self, out: Array, x: Array, _: Array) -> None:
        out[:] = self._run.values(x)[1]

    def _gradient(self, out: Array, x: Array, _: Array) -> None:
        out[:] = self._run.derivatives(x)[0]

    def _constraint_gradients(self, out: Array, x: Array, _: Array) -> None:
        self._jacobian.write(self._run.derivatives(x)[1], out)

    def _curvature(self, out: Array, x: Array, _: Array, weight: Array, multipliers: Array) -> None:
        hessian = self._run.problem.hessian(x.copy(), multipliers.copy(), float(weight[0]))
        self._hessian.write(hessian, out)

    def _iterate(self, out: Array, x: Array, *rest: Array) -> None:
        multipliers = rest[3]
        # IPOPT also reports the start, and repeats a point on entering and leaving restoration.
        out[0] = not np.array_equal(x, self._run.x) and self._run.reached(x, multipliers)


def _view(buffer: memoryview | None) -> Array:
    return np.frombuffer(buffer) if buffer else np.empty(0)


def _sparsity(layout: Layout) -> Any:
    pattern = layout.pattern
    return casadi.Sparsity(*pattern.shape, pattern.indptr.tolist(), pattern.indices.tolist())
