"""A sparse Hessian from gradients alone: finding its pattern, and measuring its entries."""

from collections.abc import Callable
from math import ceil

import numpy as np
from scipy import sparse

from problems.patterns import with_entries
from problems.problem import Array

_DIGITS = 3  # of the code that tells the variables apart
_LEAST_GROUPS = 12  # of one round: about twice the entries that a row of a banded matrix has
_DENSE_SHARE = 0.8  # of a round's groups that change a row, from where the row counts as dense
_MOST_DENSE_ROWS = 20
_MOST_CANDIDATES = 500  # entries a row, on average, that are worth decoding
_FALSE_SHARE = 0.03  # of the entries that may be false: each costs a colour at worst
_MOST_CHECKS = 5
_PAIRS_AT_ONCE = 2_000_000

# Which entries of the gradient change at all when these variables move.
Changes = Callable[[Array], Array]


def detection_cost(n: int) -> int:
    """About how many gradients `find_pattern` takes."""
    return min(n, (_DIGITS + 1) * _groups(n))


def find_pattern(changes: Changes, n: int) -> sparse.csc_array | None:
    """A symmetric pattern that holds the Hessian's; None if that is too dense to be of use.

    This is group testing. Each round moves the variables a group at a time. Entry (i, j) stays
    a candidate while j's group has changed row i in every round, and i's group row j.
    """
    if detection_cost(n) == n:
        changed = _round(changes, np.arange(n), n)
        return sparse.csc_array(changed | changed.T | np.eye(n, dtype=bool), dtype=float)
    random, count = np.random.default_rng(0), _groups(n)
    codes = random.permutation(count**_DIGITS)[:n]
    digits = [codes // count**place % count for place in range(_DIGITS)]
    rounds = [_round(changes, digits[0], count)]
    dense = np.flatnonzero(rounds[0].mean(axis=1) > _DENSE_SHARE)
    if 0 < dense.size < n / 2:  # a row with a dozen entries can meet most groups by chance
        again = _round(changes, random.integers(2 * count, size=n), 2 * count)
        dense = dense[again[dense].mean(axis=1) > _DENSE_SHARE]
    if dense.size > _MOST_DENSE_ROWS:
        return None
    is_dense = np.isin(np.arange(n), dense)
    # A dense variable changes every row, so it sits out the other rounds.
    rounds += [_round(changes, np.where(is_dense, -1, digit), count) for digit in digits[1:]]
    for changed in rounds:
        changed[dense] = False
    if (pairs := _decode(rounds, digits, codes)) is None:
        return None
    for _ in range(_MOST_CHECKS):
        groups = np.where(is_dense, -1, random.integers(count, size=n))
        changed, before = _round(changes, groups, count), pairs.shape[1]
        pairs = _confirmed(pairs, changed, groups)
        survival = changed.mean() ** 2  # of a false entry, in one round
        if (before - pairs.shape[1]) * survival <= _FALSE_SHARE * (1 - survival) * pairs.shape[1]:
            break
    everyone = np.arange(n)
    crosses = np.array([np.repeat(dense, n), np.tile(everyone, dense.size)])
    rows, columns = np.hstack([pairs, [everyone, everyone], crosses, crosses[::-1]])
    pattern = sparse.csc_array((np.ones(rows.size), (rows, columns)), shape=(n, n))
    pattern.data[:] = 1
    return pattern


def _groups(n: int) -> int:
    return max(_LEAST_GROUPS, ceil(n ** (1 / _DIGITS)) + 1)


def _round(changes: Changes, groups: Array, count: int) -> Array:
    return np.transpose([changes(groups == group) for group in range(count)])


def _confirmed(pairs: Array, changed: Array, groups: Array) -> Array:
    rows, columns = pairs
    return pairs[:, changed[rows, groups[columns]] & changed[columns, groups[rows]]]


def _decode(rounds: list[Array], digits: list[Array], codes: Array) -> Array | None:
    """The pairs (i, j) such that each digit of j's code names a group that changed row i."""
    n, count = rounds[0].shape
    candidates = np.prod([changed.sum(axis=1) for changed in rounds], axis=0).sum()
    if candidates > _MOST_CANDIDATES * n:
        return None
    owners = np.full(count**_DIGITS, -1)
    owners[codes] = np.arange(n)
    found = []
    for rows in np.array_split(np.arange(n), 1 + candidates // _PAIRS_AT_ONCE):
        partial = np.zeros(rows.size, int)
        for place, changed in enumerate(rounds):
            kept, digit = np.nonzero(changed[rows])
            rows, partial = rows[kept], partial[kept] + digit * count**place
        pairs = np.array([rows, owners[partial]])[:, owners[partial] >= 0]
        for changed, groups in zip(rounds, digits, strict=True):
            pairs = _confirmed(pairs, changed, groups)
        found.append(pairs)
    return np.hstack(found)


class Colouring:
    """Groups of variables that can move together, since no sparse row has an entry in two."""

    def __init__(self, pattern: sparse.csc_array) -> None:
        from scipy.sparse.csgraph import reverse_cuthill_mckee  # here, as it is seldom needed

        counts = np.diff(pattern.indptr)
        is_dense = counts > max(_MOST_DENSE_ROWS, _DENSE_SHARE * counts.size)
        thin = np.flatnonzero(~is_dense)
        colours = np.zeros(counts.size, int)
        if thin.size:
            # Along a band the greedy rule is optimal, so the band is brought out first.
            thin = thin[reverse_cuthill_mckee(pattern[thin][:, thin].tocsr(), symmetric_mode=True)]
            colours[thin] = 1 + colour_columns(pattern[thin][:, thin])
        colours[is_dense] = colours.max() + 1 + np.arange(is_dense.sum())
        self.colours, self.count, self._pattern = colours - 1, int(colours.max()), pattern
        rows, columns = pattern.indices, np.repeat(np.arange(counts.size), counts)
        # An entry is the mean of its two readings. A dense row gives none: its column stands in.
        self._readings = [
            np.where(is_dense[i] & ~is_dense[j], [j, i], [i, j])
            for i, j in ((rows, columns), (columns, rows))
        ]

    def matrix(self, changes: Array, lengths: Array) -> sparse.csc_array:
        """Row k of `changes` is that of the gradient when colour k moves by its `lengths`."""
        one, other = (changes[self.colours[j], i] / lengths[j] for i, j in self._readings)
        return with_entries(self._pattern, (one + other) / 2)


def colour_columns(pattern: sparse.csc_array) -> Array:
    """Greedy colours, such that no two columns of one colour have an entry in the same row."""
    starts, rows = pattern.indptr.tolist(), pattern.indices.tolist()
    colours_in_row = [0] * pattern.shape[0]  # each a set of bits
    colours = np.zeros(pattern.shape[1], dtype=int)
    for column in range(pattern.shape[1]):
        own_rows, taken = rows[starts[column] : starts[column + 1]], 0
        for row in own_rows:
            taken |= colours_in_row[row]
        lowest_free = ~taken & (taken + 1)
        for row in own_rows:
            colours_in_row[row] |= lowest_free
        colours[column] = lowest_free.bit_length() - 1
    return colours
