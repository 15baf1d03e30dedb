"""From sums of terms to CasADi functions, in the way that suits their depth."""

from typing import Any

import numpy as np

from problems.frontends.nl.batches import arrays
from problems.frontends.nl.deep import DeepGraph
from problems.frontends.nl.levels import ShallowGraph
from problems.frontends.nl.sums import Sums

_MOST_LEVELS = 16  # of a shallow graph, which costs less for each node but milliseconds a level
_MOST_SLOPES = 100  # for each edge, of a shallow graph, which keeps the gradient of every node


class Graph:
    def __init__(self, sums: Sums, rows: range, objective: int, sign: float) -> None:
        """The objective is multiplied by `sign`."""
        kind = ShallowGraph if _is_shallow(sums) else DeepGraph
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


def _is_shallow(sums: Sums) -> bool:
    """With few levels, and no wide node, such as a mean, that many inner nodes use."""
    depth = max(sums.levels)
    if depth > _MOST_LEVELS:
        return False
    if depth <= 2:  # the inner nodes have a slope for each of their own edges, and no more
        return True
    terms = [arrays(each) for each in (sums.linear, *sums.terms.values())]
    tails = np.concatenate([inputs.ravel() for _, _, inputs in terms])
    heads = np.concatenate([owners.repeat(inputs.shape[1]) for owners, _, inputs in terms])
    is_variable = np.arange(len(sums.levels)) < sums.variables
    slopes = is_variable.astype(float)  # at most, of each node
    for _ in range(depth - 1):
        slopes = (
            np.bincount(heads, slopes[tails], slopes.size).clip(0, sums.variables) + is_variable
        )
    return bool(slopes[np.unique(tails)].sum() <= _MOST_SLOPES * tails.size)
