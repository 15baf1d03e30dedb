"""Terms of one form evaluated together, and the sparse matrices that collect their results."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import casadi as ca
import numpy as np
from scipy import sparse

from problems.frontends.casadi_problem import constant
from problems.frontends.mapping import mapped
from problems.frontends.nl.branches import LARGEST_CURVATURE
from problems.frontends.nl.forms import TracedForm
from problems.frontends.nl.sums import Sums, Terms
from problems.problem import Array

Entries: TypeAlias = tuple[Array, Array, Any, Array, Any]  # the arguments of `assembled`


@dataclass
class Batch:
    """Terms of one form, each a row of these arrays."""

    form: TracedForm
    owners: Array
    weights: Array
    inputs: Array
    numbers: Array
    arguments: Any = None  # the values of the inputs

    def through(self, function: Any) -> Any:
        numbers = ca.reshape(ca.DM(self.numbers.ravel().tolist()), *self.numbers.shape[::-1])
        return mapped(function, self.owners.size)(self.arguments, numbers)


def batched(sums: Sums, keys: Array) -> defaultdict[int, list[Batch]]:
    """By the key of the node that owns them."""
    batches = defaultdict(list)
    for form, terms in sums.terms.items():
        owners, weights, inputs = arrays(terms)
        numbers = np.array(terms.numbers).reshape(owners.size, -1)
        traced = TracedForm(form, numbers)
        for key, own in grouped(keys[owners]):
            batches[key].append(Batch(traced, owners[own], weights[own], inputs[own], numbers[own]))
    return batches


def summed(
    batches: list[Batch], owners: Array, weights: Array, known: Any, places: Array, offsets: Array
) -> Any:
    """The values of nodes at their `places`. `known` has the inputs of their linear part."""
    terms = ca.vcat([known, *(batch.through(batch.form.value).T for batch in batches)])
    rows = places[np.concatenate([owners, *(batch.owners for batch in batches)])]
    factors = np.concatenate([weights, *(batch.weights for batch in batches)])
    summing = sparse.coo_array((factors, (rows, np.arange(rows.size))), (offsets.size, rows.size))
    return ca.densify(constant(summing) @ terms + ca.vec(ca.DM(offsets.tolist())))


def partials(batches: list[Batch], owners: Array, weights: Array, inputs: Array) -> Entries:
    """Of each owner, a column, by each input, a row. The three arrays are the linear part."""
    values, rows, columns, factors = [ca.MX(1.0)], [inputs], [owners], [weights]
    for batch in batches:
        function, active = batch.form.gradient
        if active:
            values.append(ca.vec(batch.through(function)))
            rows.append(batch.inputs[:, active].ravel())
            columns.append(batch.owners.repeat(len(active)))
            factors.append(batch.weights.repeat(len(active)))
    tails, heads = np.concatenate(rows), np.concatenate(columns)
    # Those of the linear part are multiples of the first value, 1.
    sources = np.append(np.zeros(inputs.size, int), 1 + np.arange(tails.size - inputs.size))
    return tails, heads, ca.vcat(values), sources, np.concatenate(factors)


def curvatures(batches: list[Batch], adjoints: list[Any], places: Array) -> Entries:
    """The terms' Hessians at their inputs' `places`, times the `adjoints` of their owners."""
    entries, rows, columns = [ca.MX(0, 1)], [np.zeros(0, int)], [np.zeros(0, int)]
    for batch, owners in zip(batches, adjoints, strict=True):
        function, row, column = batch.form.hessian
        if row:
            weights = ca.repmat((ca.vec(owners) * batch.weights).T, len(row), 1)
            entries.append(ca.vec(batch.through(function) * weights))
            rows.append(places[batch.inputs[:, row]].ravel())
            columns.append(places[batch.inputs[:, column]].ravel())
    values = ca.vcat(entries)
    return np.concatenate(rows), np.concatenate(columns), values, np.arange(values.size1()), 1.0


def with_infinities(hessian: Any, batches: list[Batch]) -> Any:
    """Infinite where the number that stood for that has come through the chain rule."""
    if not (hessian.nnz() and any(batch.form.may_curve_infinitely for batch in batches)):
        return hessian
    entries = ca.vec(hessian.nz[:])
    return ca.MX(hessian.sparsity(), entries / (ca.fabs(entries) < LARGEST_CURVATURE))


def widest(batches: list[Batch], counts: Array) -> int:
    """The most variables of one term, if each node depends on `counts` of them."""
    return int(max((counts[batch.inputs].sum(axis=1).max() for batch in batches), default=0))


def arrays(terms: Terms) -> tuple[Array, Array, Array]:
    owners, inputs = np.array(terms.owners, int), np.array(terms.inputs, int)
    return owners, np.array(terms.weights), inputs.reshape(owners.size, -1 if owners.size else 1)


def grouped(keys: Array) -> Iterator[tuple[int, Array]]:
    """Each key, and where it is."""
    order = np.argsort(keys, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if keys.size else ():
        yield int(keys[places[0]]), places


def assembled(
    shape: tuple[int, int], rows: Array, columns: Array, values: Any, sources: Array, factors: Any
) -> Any:
    """The sparse matrix with the sum of factors·values[sources] at each row and column."""
    keys, entries = np.unique(columns * shape[0] + rows, return_inverse=True)
    starts = np.searchsorted(keys, np.arange(shape[1] + 1) * shape[0])
    pattern = ca.Sparsity(*shape, starts.tolist(), (keys % max(shape[0], 1)).tolist())
    weights = np.broadcast_to(factors, entries.shape)
    summing = sparse.coo_array((weights, (entries, sources)), (keys.size, values.size1()))
    return ca.MX(pattern, ca.densify(constant(summing) @ values)) if keys.size else ca.MX(pattern)
