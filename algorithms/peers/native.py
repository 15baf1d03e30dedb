"""Timing a compiled peer by a second run, in which no Python is called.

Between two callbacks a watched run finds the processor's caches cold, and no timer of ours sees
the way into Python and back. On a small problem that adds a half to the peer's time, or more.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import casadi
import numpy as np

from algorithms.peers.graphs import Graphs, graphs_of
from algorithms.peers.plugin import BoundSolver, Curvature, Plugin
from problems.problem import Array, Problem

# Seconds. Watching costs a few tenths of a millisecond an iteration, which longer runs do not feel.
LONGEST_REPEATED = 1.0
# A watched Uno multiplies by a stored Hessian, which can be cheaper than CasADi's products. So it
# is repeated for as long as safely fits in the time that a worker has for refereeing.
LONGEST_WITH_PRODUCTS = 5.0
LARGEST_REPEATED = 10_000  # n + m: beyond, the two runs take as long, and setting up far longer
_SAME_POINT = 1e-6  # relative: Uno's products with the Hessian round differently


@dataclass(frozen=True, eq=False)
class Rerun:
    """How to repeat a run. Its `settings` end it by the peer's own count of iterations."""

    plugin: Plugin
    settings: Mapping[str, Any]
    start: Array
    end: Array

    def timed(self, problem: Problem, seconds: float, evaluating: float) -> tuple[float, float]:
        """The second run's seconds, in all and in evaluations; or else the first's, as given."""
        has_products = self.plugin.curvature is Curvature.PRODUCTS
        longest = LONGEST_WITH_PRODUCTS if has_products else LONGEST_REPEATED
        is_large = problem.n + problem.m > LARGEST_REPEATED
        if is_large or seconds > longest or not (graphs := graphs_of(problem)):
            return seconds, evaluating
        try:
            solver = self._solver(problem, graphs)
            started = perf_counter()
            solver.call()
            elapsed = perf_counter() - started
        except RuntimeError:  # as where CasADi cannot differentiate a user's own function
            return seconds, evaluating
        if not np.allclose(solver.x, self.end, _SAME_POINT, _SAME_POINT * abs(self.end).mean()):
            return seconds, evaluating  # it took another path, whose time is not this run's
        return elapsed, solver.evaluating_seconds()

    def _solver(self, problem: Problem, graphs: Graphs) -> BoundSolver:
        def symbols(part: str, *sizes: int) -> list[Any]:
            return [graphs.kind(part).sym("v", size) for size in (problem.n, 0, *sizes)]

        at, slopes_at = symbols("values"), symbols("derivatives")
        objective, rows = map(casadi.densify, graphs.values(at[0]))
        gradient, jacobian = graphs.derivatives(slopes_at[0])
        zeros = [casadi.DM.zeros(size) for size in (1, problem.m, problem.n, 0)]
        first = 0 if self.plugin.repeats_values else 1  # nothing reads the repeated values
        parts = {
            "nlp_grad_f": (slopes_at, [zeros[0], casadi.densify(gradient)][first:]),
            "nlp_jac_g": (slopes_at, [zeros[1], jacobian][first:]),
            "nlp_grad": (symbols("values", 1, problem.m), zeros),  # Uno calls it after the solve
        }
        if self.plugin.curvature is not Curvature.NONE:
            x, _, weight, multipliers = inputs = symbols("hessian", 1, problem.m)
            parts["nlp_hess_l"] = inputs, [casadi.triu(graphs.hessian(x, multipliers, weight))]
        functions = {name: casadi.Function(name, *part) for name, part in parts.items()}
        model = {"x": at[0], "f": objective, "g": rows}
        options = {"cache": functions, self.plugin.name: dict(self.settings)}
        return BoundSolver(self.plugin, model, options, problem, self.start)
