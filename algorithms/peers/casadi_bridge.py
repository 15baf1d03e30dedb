"""One of CasADi's solvers on a `Problem`, through callbacks that write straight into its arrays."""

from collections.abc import Callable, Mapping
from time import perf_counter
from typing import Any

import casadi
import numpy as np

from algorithms.peers.layout import Layout
from algorithms.peers.native import Rerun
from algorithms.peers.plugin import BoundSolver, Curvature, Plugin
from algorithms.peers.run import PeerRun
from algorithms.solver import Status
from problems.problem import Array, Matrix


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


class _Differentiable(_Callback):
    """Stands for a function of which only the directional derivative is ever evaluated."""

    def __init__(self, name: str, inputs: list[Any], outputs: list[Any], forward: Any) -> None:
        self._forward = forward
        super().__init__(name, inputs, outputs, _write_zeros)

    def has_forward(self, directions: int) -> bool:
        return directions == 1

    def get_forward(self, directions: int, name: str, inputs: list, outputs: list, _: dict) -> Any:
        symbols = self._forward.mx_in()
        return casadi.Function(name, symbols, [self._forward(*symbols)], inputs, outputs)


class Bridge:
    """Building it is set-up, which the caller leaves uncharged; `solve` is the peer's work."""

    def __init__(self, run: PeerRun, plugin: Plugin, settings: Mapping[str, Any]) -> None:
        self._plugin, self._settings, curvature = plugin, settings, plugin.curvature
        self._run, problem = run, run.problem
        self._error: BaseException | None = None
        self._callbacks: list[_Callback] = []  # CasADi does not keep them alive
        dense = casadi.Sparsity.dense
        point, rows, scalar, nothing = dense(problem.n), dense(problem.m), dense(1), dense(0)
        self._jacobian = Layout(problem.jacobian_pattern(), "Jacobian")
        at = [point, nothing]  # x, and the parameters that CasADi always passes
        first = 0 if plugin.repeats_values else 1
        functions = {
            "nlp_f": self._wrap("nlp_f", at, [scalar], self._objective),
            "nlp_g": self._wrap("nlp_g", at, [rows], self._residual),
            "nlp_grad_f": self._wrap("nlp_grad_f", at, [scalar, point][first:], self._gradient),
            "nlp_jac_g": self._wrap(
                "nlp_jac_g",
                at,
                [rows, _sparsity(self._jacobian)][first:],
                self._constraint_gradients,
            ),
        }
        # Some plugins call this after the solve whatever the options say. Nothing reads it.
        outputs = [scalar, rows, point, nothing]
        functions["nlp_grad"] = _Callback("nlp_grad", [*at, scalar, rows], outputs, _write_zeros)
        self._callbacks.append(functions["nlp_grad"])
        if curvature is not Curvature.NONE:
            problem.load_hessian()
            self._hessian = Layout(problem.hessian_pattern(), "Hessian", upper=True)
            functions["nlp_hess_l"] = self._wrap(
                "nlp_hess_l", [*at, scalar, rows], [_sparsity(self._hessian)], self._curvature
            )
        if curvature is Curvature.PRODUCTS:
            self._held: tuple[bytes, Matrix] = b"", None
            # CasADi takes the products as the forward derivative of ∇L, which it never calls.
            inputs = [*at, scalar, rows]
            seeded = [*inputs, point, *inputs]
            product = self._wrap("fwd1_nlp_grad_l", seeded, [point], self._product)
            functions["nlp_grad_l"] = _Differentiable("nlp_grad_l", inputs, [point], product)
            self._callbacks.append(functions["nlp_grad_l"])
        iterate = [point, scalar, rows, point, rows, nothing]  # as `casadi.nlpsol_out()`
        options = {
            "cache": functions,
            "iteration_callback": self._wrap("iterate", iterate, [scalar], self._iterate),
            plugin.name: dict(settings),
        }
        x, parameters = casadi.MX.sym("x", problem.n), casadi.MX.sym("p", 0)
        f, g = (functions[name](x, parameters) for name in ("nlp_f", "nlp_g"))
        self._solver = BoundSolver(plugin, {"x": x, "f": f, "g": g}, options, problem, problem.x0)

    def solve(self) -> str:
        """Run the peer, once, and return its word for how it ended."""
        run, ending = self._run, ""
        try:
            self._solver.call()
        except RuntimeError as error:
            if "exception was raised in the solver" not in str(error):
                raise
            ending = "an error in its own algorithm"
        if self._error is not None:
            raise self._error
        with run.problem.uncharged():
            if not ending:
                stats = self._solver.stats()
                ending = stats["return_status"]
                if run.ending is Status.CONVERGED:
                    limit = {self._plugin.iteration_limit: stats["iter_count"]}
                    run.rerun = Rerun(
                        self._plugin, {**self._settings, **limit}, run.problem.x0, run.x
                    )
            # The callbacks refer to us. Left to the collector, freeing all this would be
            # charged to whichever solver runs later.
            del self._solver
            self._callbacks.clear()
        return ending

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
            # Our copying is not the peer's work: of this call, only the evaluation is charged.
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

    def _product(self, out: Array, x: Array, _: Array, weight: Array, *rest: Array) -> None:
        """One Hessian serves all the products at a point, and their time is charged."""
        problem, multipliers, vector = self._run.problem, rest[0], rest[2]
        key = x.tobytes() + weight.tobytes() + multipliers.tobytes()
        if key != self._held[0]:
            self._held = key, problem.hessian(x.copy(), multipliers.copy(), float(weight[0]))
        started = perf_counter()
        out[:] = self._held[1] @ vector
        problem.counts.seconds += perf_counter() - started

    def _iterate(self, out: Array, x: Array, *rest: Array) -> None:
        multipliers = self._plugin.multiplier_sign * rest[3]
        # IPOPT also reports the start, and repeats a point on entering and leaving restoration.
        out[0] = not np.array_equal(x, self._run.x) and self._run.reached(x, multipliers)


def _write_zeros(arguments: tuple, results: tuple) -> None:
    for result in results:
        _view(result)[:] = 0


def _view(buffer: memoryview | None) -> Array:
    return np.frombuffer(buffer) if buffer else np.empty(0)


def _sparsity(layout: Layout) -> Any:
    pattern = layout.pattern
    return casadi.Sparsity(*pattern.shape, pattern.indptr.tolist(), pattern.indices.tolist())
