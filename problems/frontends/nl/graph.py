"""From sums of terms to CasADi functions, in the way that suits their depth."""

from typing import Any

from problems.frontends.nl.deep import DeepGraph
from problems.frontends.nl.levels import ShallowGraph
from problems.frontends.nl.sums import Sums

_MOST_LEVELS = 16  # of a shallow graph, which costs less for each node but milliseconds a level


class Graph:
    def __init__(self, sums: Sums, rows: range, objective: int, sign: float) -> None:
        """The objective is multiplied by `sign`."""
        kind = DeepGraph if max(sums.levels) > _MOST_LEVELS else ShallowGraph
        self._graph: DeepGraph | ShallowGraph = kind(sums, rows, objective, sign)

    def values(self) -> Any:
        """From x to the objective and the rows."""
        return self._graph.values()

    def derivatives(self) -> Any:
        """From x to the gradient and the Jacobian."""
        return self._graph.derivatives()

    def hessian(self) -> Any:
        """From x, the multipliers and the objective's weight to the Lagrangian's Hessian."""
        return self._graph.hessian()

    def widest_term(self) -> int:
        """The most variables that one nonlinear term can couple: a dense block of the Hessian.

        An estimate if the graph is deep and has thousands of variables: see `paths.reach`.
        """
        return self._graph.widest_term()
