"""Repeated measurements that take turns, so that a busy moment of the machine slows all alike."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

Key = TypeVar("Key")
T = TypeVar("T")


def in_turn(trials: Mapping[Key, Callable[[], T]], rounds: int) -> dict[Key, list[T]]:
    """What each trial returned in each round."""
    if rounds < 1:
        raise SystemExit("there must be at least 1 round")
    results = [{key: trial() for key, trial in trials.items()} for _ in range(rounds)]
    return {key: [each[key] for each in results] for key in trials}


def medians(trials: Mapping[Key, Callable[[], Any]], rounds: int) -> dict[Key, Any]:
    """Of the number that each trial returns, or of each of its numbers."""
    return {key: np.median(results, axis=0) for key, results in in_turn(trials, rounds).items()}
