"""From sums of terms to CasADi functions, level by level, by the chain rule on sparse matrices."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from problems.frontends.casadi_problem import constant
from problems.frontends.nl.forms import TracedForm
from problems.frontends.nl.sums import Sums, Terms
from problems.problem import Array


@dataclass
class _Batch:
    """The terms of one form at one level, each a row of these arrays."""

    form: TracedForm
    owners: Array
    weights: Array
    inputs: Array
    numbers: Array
    arguments: Any = None  # the values of the inputs

    def through(self, function: Any) -> Any:
        numbers = ca.reshape(ca.DM(self.numbers.ravel().tolist()), *self.numbers.shape[::-1])
        return function.map(self.owners.size)(self.arguments, numbers)


class Graph:
    """The rows have the last level but one, and the objective the last."""

    def __init__(self, sums: Sums, rows: range, objective: int, sign: float) -> None:
        """The objective is multiplied by `sign`."""
        levels = np.array(sums.levels)
        top = levels.max() + 1
        levels[rows.start : rows.stop], levels[objective] = top, top + 1
        self._levels, self._top, self._sign = levels, top, sign
        self._nodes = defaultdict(lambda: np.zeros(0, int), _grouped(levels))
        self._places = np.zeros(levels.size, int)  # within its level
        for nodes in self._nodes.values():
            self._places[nodes] = np.arange(nodes.size)
        self._batches = self._batched(sums)
        self._x = ca.MX.sym("x", sums.variables)
        self._values = {0: self._x}
        self._slopes = {0: ca.MX(ca.DM.eye(sums.variables))}  # of each level's nodes, as columns
        self._partials: dict[int, dict[int, Any]] = {}  # of a level, by each level below it
        owners, weights, inputs = _arrays(sums.linear)
        linear, constants = dict(_grouped(levels[owners])), np.array(sums.constants)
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
        """The most variables that one nonlinear term can couple: a dense block of the Hessian."""
        counts = np.zeros(self._levels.size, int)
        for level, slopes in self._slopes.items():
            counts[self._nodes[level]] = np.diff(slopes.sparsity().colind())
        batches = [batch for each in self._batches.values() for batch in each]
        return int(max((counts[batch.inputs].sum(axis=1).max() for batch in batches), default=0))

    def hessian(self) -> Any:
        """D·K·Dᵀ, where D has the slopes of all nodes, and K the terms' weighted Hessians."""
        top = self._top
        multipliers, weight = ca.MX.sym("lam", self._nodes[top].size), ca.MX.sym("weight")
        adjoints = {level: ca.MX.zeros(self._nodes[level].size) for level in range(1, top)}
        adjoints |= {top: multipliers, top + 1: self._sign * weight}
        sizes = [self._nodes[level].size for level in range(top)]
        positions = np.cumsum([0, *sizes, 0, 0])[self._levels] + self._places
        entries, rows, columns = [ca.MX(0, 1)], [np.zeros(0, int)], [np.zeros(0, int)]
        for level in range(top + 1, 0, -1):
            for below, partials in self._partials[level].items():
                if below:
                    adjoints[below] = adjoints[below] + partials @ adjoints[level]
            for batch in self._batches[level]:
                function, row, column = batch.form.hessian
                if row:
                    owners = adjoints[level].nz[self._places[batch.owners].tolist()]
                    weights = ca.repmat((ca.vec(owners) * batch.weights).T, len(row), 1)
                    entries.append(ca.vec(batch.through(function) * weights))
                    rows.append(positions[batch.inputs[:, row]].ravel())
                    columns.append(positions[batch.inputs[:, column]].ravel())
        places = np.concatenate(rows), np.concatenate(columns)
        count = places[0].size
        inner = _assembled((sum(sizes),) * 2, *places, ca.vcat(entries), np.arange(count), 1.0)
        slopes = ca.hcat([self._slopes[level] for level in range(top)])
        whole = slopes @ inner @ slopes.T
        return ca.Function("lagrangian_hessian", [self._x, multipliers, weight], [whole])

    def _batched(self, sums: Sums) -> defaultdict[int, list[_Batch]]:
        batches = defaultdict(list)
        for form, terms in sums.terms.items():
            traced, (owners, weights, inputs) = TracedForm(form), _arrays(terms)
            numbers = np.array(terms.numbers).reshape(owners.size, -1)
            for level, own in _grouped(self._levels[owners]):
                batch = _Batch(traced, owners[own], weights[own], inputs[own], numbers[own])
                batches[level].append(batch)
        return batches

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

        terms = [known[: inputs.size, 0], *(each.through(each.form.value).T for each in batches)]
        places = self._places[np.concatenate([owners, *(batch.owners for batch in batches)])]
        factors = np.concatenate([weights, *(batch.weights for batch in batches)])
        summing = sparse.coo_array((factors, (places, np.arange(places.size))), (size, places.size))
        offsets = ca.DM(constants[self._nodes[level]].tolist())
        self._values[level] = ca.densify(constant(summing) @ ca.vcat(terms) + ca.vec(offsets))

        # One entry for each of `needed`. Those of the linear part are multiples of the first, 1.
        slopes = ca.vcat([ca.MX(1.0), *(ca.vec(b.through(b.form.gradient)) for b in batches)])
        sources = np.append(np.zeros(inputs.size, int), 1 + np.arange(needed.size - inputs.size))
        widths = np.repeat(
            [1, *(batch.form.width for batch in batches)],
            [inputs.size, *(batch.owners.size for batch in batches)],
        )
        places, factors = np.repeat(places, widths), np.repeat(factors, widths)
        self._partials[level], total = {}, ca.MX(self._x.size1(), size)
        for below, own in _grouped(self._levels[needed]):
            shape, rows = (self._nodes[below].size, size), self._places[needed[own]]
            partials = _assembled(shape, rows, places[own], slopes, sources[own], factors[own])
            self._partials[level][below] = partials
            total = total + (self._slopes[below] @ partials if below else partials)
        self._slopes[level] = total

    def _gathered(self, nodes: Array) -> Any:
        """Their values, as a column."""
        groups = list(_grouped(self._levels[nodes]))
        parts = [
            ca.vec(self._values[level].nz[self._places[nodes[own]].tolist()])
            for level, own in groups
        ]
        if len(parts) < 2:
            return parts[0] if parts else ca.MX(0, 1)
        return ca.vcat(parts).nz[np.concatenate([own for _, own in groups]).argsort().tolist()]


def _arrays(terms: Terms) -> tuple[Array, Array, Array]:
    owners, inputs = np.array(terms.owners, int), np.array(terms.inputs, int)
    return owners, np.array(terms.weights), inputs.reshape(owners.size, -1 if owners.size else 1)


def _grouped(keys: Array) -> Iterator[tuple[int, Array]]:
    """Each key, and where it is."""
    order = np.argsort(keys, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if keys.size else ():
        yield int(keys[places[0]]), places


def _assembled(
    shape: tuple[int, int], rows: Array, columns: Array, values: Any, sources: Array, factors: Any
) -> Any:
    """The sparse matrix with the sum of factors·values[sources] at each row and column."""
    keys, entries = np.unique(columns * shape[0] + rows, return_inverse=True)
    starts = np.searchsorted(keys, np.arange(shape[1] + 1) * shape[0])
    pattern = ca.Sparsity(*shape, starts.tolist(), (keys % max(shape[0], 1)).tolist())
    weights = np.broadcast_to(factors, entries.shape)
    summing = sparse.coo_array((weights, (entries, sources)), (keys.size, values.size1()))
    return ca.MX(pattern, ca.densify(constant(summing) @ values)) if keys.size else ca.MX(pattern)
