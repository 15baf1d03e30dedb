"""What a user's part holds at class level belongs to one run."""

# ruff: noqa: RUF012

from collections import Counter, deque
from dataclasses import dataclass
from threading import Lock
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import csr_array

from algorithms import Stopping, Variant
from algorithms.parts import CrossTerm, UpdateCriterion
from problems.names import OptionWarning


def grown(items):
    items.append(0)
    return len(items)


def raised(numbers, place=0):
    numbers[place] += 1
    return int(numbers[place])


# Each counts its calls from 1.
@pytest.mark.parametrize(
    ("state", "count"),
    [
        ([], grown),
        (deque(), grown),
        (Counter(), raised),
        (set(), lambda held: held.add(len(held)) or len(held)),
        (np.zeros(1), raised),
        (csr_array([[9.0]]), lambda held: raised(held.data) - 9),
        ({"inner": ([],)}, lambda held: grown(held["inner"][0])),
        ((1, []), lambda held: grown(held[1])),
        (SimpleNamespace(calls=0), lambda held: raised(vars(held), "calls")),
    ],
)
def test_each_run_starts_from_the_class_as_written(load, state, count):
    counts = []

    class Mixin:
        held = state

    class Counting(Mixin, CrossTerm):
        def update(self, move):
            counts.append(count(self.held))

    @dataclass(frozen=True)
    class Heir(Counting):
        weight: float = 1.0

    for part in (Counting, Heir(2.0)):
        variant = Variant(cross_term=part)
        for _ in range(2):
            counts.clear()
            variant.solve(load("HS6"), Stopping(max_iter=3))
            assert counts[:2] == [1, 2]


def test_random_draws_repeat_in_a_part_within_a_part(load):
    draws = []

    class Coin(UpdateCriterion):
        random = np.random.default_rng(5)

    class Outer(CrossTerm):
        def __init__(self):
            self.inner = Coin()

        def restart(self, here):
            draws.append(self.inner.random.random())

    variant = Variant(cross_term=Outer)
    for _ in range(2):
        variant.solve(load("HS6"), Stopping(max_iter=1))
    assert draws == [np.random.default_rng(5).random()] * 2


def test_a_constructor_fills_its_own_copy():
    class Weighted(CrossTerm):
        settings = {}
        alias = settings

        def __init__(self, weight=1.0):
            self.settings["weight"] = weight

    parts = [Weighted(2.0), Weighted(3.0)]
    parts.append(parts[0].with_values({"weight": 4.0}))
    assert [part.alias["weight"] for part in parts] == [2, 3, 4] and Weighted.settings == {}


def test_what_stays_shared():
    class Holder(CrossTerm):
        table = np.broadcast_to(1.0, 3)  # read-only
        locks = [Lock()]

    with pytest.warns(OptionWarning, match=r"all runs share Holder\.locks"):
        part = Holder()
    assert part.table is Holder.table and part.locks is Holder.locks
