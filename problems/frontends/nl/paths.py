"""The chain rule on a graph of any depth: the sum, over all paths, of the product of their edges.

Forward mode carries to each node an entry for each source that reaches it, and reverse mode one
for each sink that it reaches. Either can be quadratic where the other is linear, so each takes the
nodes that suit it. A sweep is one sparse triangular system, whatever the depth.
"""

from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import casadi as ca
import numpy as np

from problems.problem import Array

_BUCKETS, _RANKS = 64, 32  # of the bits that stand for a set of sources


@dataclass(frozen=True)
class Edges:
    """Each has the weight values[entry], and leads from its tail to a head with a higher number.

    No two have the same ends, and they are sorted by their heads and then by their tails.
    """

    size: int
    tails: Array
    heads: Array
    entries: Array
    values: Any

    @classmethod
    def of(cls, matrix: Any) -> "Edges":
        """From a matrix with the tails as rows and the heads as columns."""
        tails, heads = (np.array(each, int) for each in matrix.sparsity().get_triplet())
        column = ca.sparsity_cast(matrix, ca.Sparsity.dense(tails.size, 1))
        return cls(matrix.size1(), tails, heads, np.arange(tails.size), column)

    def matrix(self) -> Any:
        weights = self.values.nz[self.entries.tolist()]
        return _matrix(self.size, self.size, self.tails, self.heads, weights)

    def only(self, chosen: Array) -> "Edges":
        tails, heads, entries = self.tails[chosen], self.heads[chosen], self.entries[chosen]
        return Edges(self.size, tails, heads, entries, self.values)

    def mirrored(self) -> "Edges":
        """Each turned round, and the nodes numbered from the last."""
        last = self.size - 1
        return replace(self, tails=last - self.heads, heads=last - self.tails).sorted()

    def sorted(self) -> "Edges":
        return self.only(np.argsort(self.heads * self.size + self.tails, kind="stable"))


def path_sums(edges: Edges, sources: Array, sinks: Array) -> Any:
    """With a row for each source, which no edge enters, and a column for each sink."""
    if not (sources.size and sinks.size):
        return ca.MX(sources.size, sinks.size)
    last = edges.size - 1
    before, after = reach(edges, sources), reach(edges.mirrored(), last - sinks)[::-1]
    edges = edges.only((before[edges.tails] > 0) & (after[edges.heads] > 0))

    def work(is_forward: Array) -> float:
        carried = np.where(is_forward[edges.tails], before[edges.tails], 1)
        return float(carried @ np.where(is_forward[edges.heads], 1, after[edges.heads]))

    # Along a path, `before` only grows and `after` only falls, so it leaves the forward nodes once.
    plans = np.array([before <= after, np.ones(edges.size, bool), np.zeros(edges.size, bool)])
    plans[:, sources], plans[:, sinks] = True, False
    is_forward = min(plans, key=work)
    from_forward, to_forward = is_forward[edges.tails], is_forward[edges.heads]
    forward = _sweep(edges.only(to_forward), sources)
    reverse = _sweep(edges.only(~from_forward).mirrored(), last - sinks, is_mirrored=True)
    return forward @ edges.only(from_forward & ~to_forward).matrix() @ reverse.T


def reach(edges: Edges, sources: Array) -> Array:
    """How many sources reach each node: exact up to 2,048 sources in all, and for a count of 0.

    Beyond that, the sets themselves could take quadratic memory. So sources share bits, as in the
    probabilistic counting of Flajolet and Martin, which errs by about a tenth.
    """
    is_exact = sources.size <= _BUCKETS * _RANKS
    bits = np.arange(sources.size)
    if not is_exact:
        chances = np.repeat(0.5 ** np.arange(_RANKS), _BUCKETS)
        chances /= chances.sum()
        bits = np.random.default_rng(0).choice(chances.size, sources.size, p=chances)
    sets = [0] * edges.size
    for source, bit in zip(sources.tolist(), bits.tolist(), strict=True):
        sets[source] = 1 << bit
    for tail, head in zip(edges.tails.tolist(), edges.heads.tolist(), strict=True):
        sets[head] |= sets[tail]
    counts = np.fromiter(map(int.bit_count, sets), float, edges.size)
    if is_exact:
        return counts
    sizes = np.append(0, np.geomspace(1, sources.size, 100))
    expected = (1 - (1 - chances) ** sizes[:, None]).sum(axis=1)
    return np.interp(counts, expected, sizes)


def substituted(edges: Edges, given: Any) -> Any:
    """The z with z[head] = given[head] + Σ weight·z[tail]."""
    if not edges.tails.size:
        return given
    diagonal = np.arange(edges.size)
    system = Edges(
        edges.size,
        np.append(edges.tails, diagonal),
        np.append(edges.heads, diagonal),
        np.append(edges.entries + 1, np.zeros(edges.size, int)),
        ca.vertcat(1, -edges.values),
    )
    return ca.solve(system.sorted().matrix().T, given)


def _sweep(edges: Edges, sources: Array, is_mirrored: bool = False) -> Any:
    """The path sums from each source, a row, to each node, a column."""
    count = sources.size
    sets: list[Any] = [()] * edges.size
    for row, source in enumerate(sources.tolist()):
        sets[source] = (row,)
    heads, firsts = np.unique(edges.heads, return_index=True)
    tails, limits = edges.tails.tolist(), [*firsts.tolist(), edges.tails.size]
    for head, first, end in zip(heads.tolist(), limits, limits[1:], strict=False):
        sets[head] = tuple(set().union(*[sets[tail] for tail in tails[first:end]]))
    sizes = np.fromiter(map(len, sets), int, edges.size)
    columns = np.arange(edges.size).repeat(sizes)
    keys = np.sort(columns * count + np.fromiter(chain.from_iterable(sets), int, columns.size))
    rows, starts = keys % count, sizes.cumsum() - sizes

    # An unknown for each entry, and a copy of each edge for each entry of its tail.
    copies = sizes[edges.tails]
    shifts = starts[edges.tails] - (copies.cumsum() - copies)
    origins = np.arange(copies.sum()) + shifts.repeat(copies)
    targets = np.searchsorted(keys, edges.heads.repeat(copies) * count + rows[origins])
    system = Edges(keys.size, origins, targets, edges.entries.repeat(copies), edges.values)
    given = np.zeros(keys.size)
    given[starts[sources]] = 1
    entries = substituted(system, ca.MX(ca.DM(given.tolist())))
    if is_mirrored:  # the columns get their nodes' own numbers back
        order = np.argsort(-columns, kind="stable")
        rows, columns = rows[order], edges.size - 1 - columns[order]
        entries = entries.nz[order.tolist()]
    return _matrix(count, edges.size, rows, columns, entries)


def _matrix(height: int, width: int, rows: Array, columns: Array, entries: Any) -> Any:
    starts = np.searchsorted(columns, np.arange(width + 1))
    pattern = ca.Sparsity(height, width, starts.tolist(), rows.tolist())
    return ca.MX(pattern, ca.vec(entries)) if rows.size else ca.MX(pattern)
