"""A deep graph as CasADi functions, with all its levels at once.

Only the values need an order of evaluation. Given those, every term has its own derivatives, and
the chain rule is a sum over the paths of the graph.
"""

from typing import Any

import casadi as ca
import numpy as np

from problems.frontends.nl.batches import (
    arrays,
    assembled,
    batched,
    curvatures,
    partials,
    summed,
    widest,
    with_infinities,
)
from problems.frontends.nl.paths import Edges, path_sums, reach, substituted
from problems.frontends.nl.sums import Sums
from problems.problem import Array


class DeepGraph:
    """The nodes are numbered by their levels, so that each comes after its inputs."""

    def __init__(self, sums: Sums, rows: range, objective: int, sign: float) -> None:
        self._layout = sums, rows, objective, sign
        order = np.argsort(np.abs(sums.levels), kind="stable")  # −1 is never defined, nor used
        self._size, self._sign, self._places = order.size, sign, order.argsort()
        self._variables = np.arange(sums.variables)
        self._rows = self._places[rows.start : rows.stop]
        self._objective = self._places[[objective]]
        self._batches = batched(sums, np.zeros(self._size, int))[0]
        owners, weights, inputs = arrays(sums.linear)

        # Each node from symbols for its inputs. CasADi then puts each in its symbol's place.
        x, nodes = ca.SX.sym("x", sums.variables), ca.SX.sym("z", self._size - sums.variables)
        symbols = ca.MX.sym("z", self._size)
        self._bind(symbols)
        known, offsets = _at(symbols, self._places[inputs[:, 0]]), np.array(sums.constants)[order]
        step = summed(self._batches, owners, weights, known, self._places, offsets)
        stepped = ca.Function("step", [symbols], [step])(ca.vertcat(x, nodes))
        (nodes,), _ = ca.substitute_inplace([nodes], [stepped[sums.variables :, 0]], [], False)
        self._scalars = x, ca.vertcat(x, nodes)

        self._x = ca.MX.sym("x", sums.variables)
        self._bind(ca.Function("nodes", [x], [self._scalars[1]])(self._x))
        tails, heads, *entries = partials(self._batches, owners, weights, inputs[:, 0])
        shape = self._size, self._size
        self._edges = Edges.of(assembled(shape, self._places[tails], self._places[heads], *entries))

    def values(self) -> Any:
        x, nodes = self._scalars
        objective = self._sign * _at(nodes, self._objective)
        return ca.Function("values", [x], [objective, _at(nodes, self._rows)])

    def derivatives(self) -> Any:
        gradient = self._sign * path_sums(self._edges, self._variables, self._objective)
        jacobian = path_sums(self._edges, self._variables, self._rows).T
        function = _Derivatives("derivatives", [self._x], [ca.densify(gradient), jacobian])
        function.layout = self._layout
        return function

    def widest_term(self) -> int:
        return widest(self._batches, reach(self._edges, self._variables).round()[self._places])

    def hessian(self) -> Any:
        """The Jacobian of the gradient, whose graph is this one and then its mirror image.

        A node's image is its adjoint, and the terms' weighted Hessians join the two halves.
        """
        multipliers, weight = ca.MX.sym("lam", self._rows.size), ca.MX.sym("weight")
        size, mirror = self._size, self._edges.mirrored()
        outputs = size - 1 - np.append(self._rows, self._objective)
        seeds, count = ca.vertcat(multipliers, self._sign * weight), outputs.size
        given = assembled((size, 1), outputs, np.zeros(count, int), seeds, np.arange(count), 1.0)
        is_used = reach(mirror, outputs) > 0  # any other node may be undefined
        adjoints = substituted(mirror.only(is_used[mirror.tails]), ca.densify(given))

        batches, images = self._batches, size - 1 - self._places
        weights = [_at(adjoints, images[batch.owners]) for batch in batches]
        rows, columns, values, sources, _ = curvatures(batches, weights, self._places)
        owners = [batch.owners.repeat(len(batch.form.hessian[1])) for batch in batches]
        kept = is_used[images[np.concatenate([np.zeros(0, int), *owners])]]
        places = rows[kept], size - 1 - columns[kept]
        joints = assembled((size, size), *places, values, sources[kept], 1.0)
        both = ca.blockcat(self._edges.matrix(), joints, ca.MX(size, size), mirror.matrix())
        whole = path_sums(Edges.of(both), self._variables, 2 * size - 1 - self._variables)
        whole = with_infinities(whole, batches)
        return ca.Function("lagrangian_hessian", [self._x, multipliers, weight], [whole])

    def _bind(self, nodes: Any) -> None:
        for batch in self._batches:
            known = _at(nodes, self._places[batch.inputs.ravel()])
            batch.arguments = ca.reshape(known, *batch.inputs.shape[::-1])


class _Derivatives(ca.Function):
    """Pickled as the sums that it comes from, since CasADi cannot load a triangular solve."""

    layout: tuple[Sums, range, int, float]

    def __reduce__(self) -> tuple[Any, ...]:
        return _derivatives, self.layout


def _derivatives(sums: Sums, rows: range, objective: int, sign: float) -> Any:
    return DeepGraph(sums, rows, objective, sign).derivatives()


def _at(column: Any, places: Array) -> Any:
    return ca.vec(column.nz[places.tolist()])
