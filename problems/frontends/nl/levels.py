"""A shallow graph as CasADi functions, level by level, by the chain rule on sparse matrices."""

from collections import defaultdict
from typing import Any

import casadi as ca
import numpy as np

from problems.frontends.nl.batches import (
    arrays,
    assembled,
    batched,
    curvatures,
    grouped,
    partials,
    summed,
    widest,
    with_infinities,
)
from problems.frontends.nl.sums import Sums
from problems.problem import Array


class ShallowGraph:
    """The rows have the last level but one, and the objective the last."""

    def __init__(self, sums: Sums, rows: range, objective: int, sign: float) -> None:
        levels = np.array(sums.levels)
        top = levels.max() + 1
        levels[rows.start : rows.stop], levels[objective] = top, top + 1
        self._levels, self._top, self._sign = levels, top, sign
        self._nodes = defaultdict(lambda: np.zeros(0, int), grouped(levels))
        self._places = np.zeros(levels.size, int)  # within its level
        for nodes in self._nodes.values():
            self._places[nodes] = np.arange(nodes.size)
        self._batches = batched(sums, levels)
        self._x = ca.MX.sym("x", sums.variables)
        self._values = {0: self._x}
        self._slopes = {0: ca.MX(ca.DM.eye(sums.variables))}  # of each level's nodes, as columns
        self._partials: dict[int, dict[int, Any]] = {}  # of a level, by each level below it
        owners, weights, inputs = arrays(sums.linear)
        linear, constants = dict(grouped(levels[owners])), np.array(sums.constants)
        for level in range(1, top + 2):
            own = linear.get(level, np.zeros(0, int))
            self._add_level(level, constants, owners[own], weights[own], inputs[own, 0])

    def values(self) -> Any:
        objective, rows = self._values[self._top + 1], self._values[self._top]
        return ca.Function("values", [self._x], [ca.densify(self._sign * objective), rows])

    def derivatives(self) -> Any:
        gradient = ca.densify(self._sign * self._slopes[self._top + 1])
        return ca.Function("derivatives", [self._x], [gradient, self._slopes[self._top].T])

    def widest_term(self) -> int:
        counts = np.zeros(self._levels.size, int)
        for level, slopes in self._slopes.items():
            counts[self._nodes[level]] = np.diff(slopes.sparsity().colind())
        return max((widest(batches, counts) for batches in self._batches.values()), default=0)

    def hessian(self) -> Any:
        """D·K·Dᵀ, where D has the slopes of all nodes, and K the terms' weighted Hessians."""
        top = self._top
        multipliers, weight = ca.MX.sym("lam", self._nodes[top].size), ca.MX.sym("weight")
        adjoints = {level: ca.MX.zeros(self._nodes[level].size) for level in range(1, top)}
        adjoints |= {top: multipliers, top + 1: self._sign * weight}
        sizes = [self._nodes[level].size for level in range(top)]
        positions = np.cumsum([0, *sizes, 0, 0])[self._levels] + self._places
        batches, weights = [], []
        for level in range(top + 1, 0, -1):
            for below, matrix in self._partials[level].items():
                if below:
                    adjoints[below] = adjoints[below] + matrix @ adjoints[level]
            for batch in self._batches[level]:
                batches.append(batch)
                weights.append(adjoints[level].nz[self._places[batch.owners].tolist()])
        inner = assembled((sum(sizes),) * 2, *curvatures(batches, weights, positions))
        slopes = ca.hcat([self._slopes[level] for level in range(top)])
        whole = with_infinities(slopes @ inner @ slopes.T, batches)
        return ca.Function("lagrangian_hessian", [self._x, multipliers, weight], [whole])

    def _add_level(
        self, level: int, constants: Array, owners: Array, weights: Array, inputs: Array
    ) -> None:
        """The last three arguments are the entries of its linear part."""
        batches, size = self._batches[level], self._nodes[level].size
        needed = np.concatenate([inputs, *(batch.inputs.ravel() for batch in batches)])
        known, start = self._gathered(needed), inputs.size
        for batch in batches:
            count, width = batch.inputs.shape
            batch.arguments = ca.reshape(known[start : start + count * width, 0], width, count)
            start += count * width

        offsets = constants[self._nodes[level]]
        linear = owners, weights, known[: inputs.size, 0]
        self._values[level] = summed(batches, *linear, self._places, offsets)

        tails, heads, slopes, sources, factors = partials(batches, owners, weights, inputs)
        self._partials[level], total = {}, ca.MX(self._x.size1(), size)
        for below, own in grouped(self._levels[tails]):
            shape = self._nodes[below].size, size
            places = self._places[tails[own]], self._places[heads[own]]
            matrix = assembled(shape, *places, slopes, sources[own], factors[own])
            self._partials[level][below] = matrix
            total = total + (self._slopes[below] @ matrix if below else matrix)
        self._slopes[level] = total

    def _gathered(self, nodes: Array) -> Any:
        """Their values, as a column."""
        groups = list(grouped(self._levels[nodes]))
        parts = [
            ca.vec(self._values[level].nz[self._places[nodes[own]].tolist()])
            for level, own in groups
        ]
        if len(parts) < 2:
            return parts[0] if parts else ca.MX(0, 1)
        return ca.vcat(parts).nz[np.concatenate([own for _, own in groups]).argsort().tolist()]
