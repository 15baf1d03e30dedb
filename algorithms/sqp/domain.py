"""Steps near the edge of the functions' domain, which no bound declares.

Backtracking shortens the moves of all variables for the sake of the one that would cross the edge.
The fraction-to-the-boundary rule of interior methods shortens that one alone.
"""

import numpy as np

from algorithms.algebra.vectors import is_finite
from algorithms.sqp.evaluator import Evaluator
from problems.problem import Array

_MOST_TRIED = 200  # variables, that each take an evaluation; of more, those that change sign count
_BISECTIONS = 30
_LEAST_SHARE = 1e-8  # of its gap to the edge, that a variable keeps in one step
_JUST_SHORT, _JUST_PAST = 1 - 1e-12, 1.001  # of the way to 0, where most edges lie


def gaps_to_the_edge(evaluator: Evaluator, x: Array, move: Array) -> Array:
    """How far each variable can go its way, alone, before a function is undefined. As a rule, ∞."""

    def is_defined(index: int, length: float) -> bool:
        point = x.copy()
        point[index] += length * np.sign(move[index])
        objective, residual = evaluator.values(point)
        return bool(abs(objective) < np.inf) and is_finite(residual)

    gaps = np.where((x * move < 0) & (abs(move) >= _JUST_SHORT * abs(x)), abs(x), np.inf)
    for index in range(x.size if x.size <= _MOST_TRIED else 0):
        near, far, to_zero = 0.0, abs(move[index]), gaps[index]
        if is_defined(index, far):
            gaps[index] = np.inf
            continue
        if to_zero < np.inf and is_defined(index, _JUST_SHORT * to_zero):
            if not is_defined(index, min(far, _JUST_PAST * to_zero)):
                continue
            near = to_zero
        for _ in range(_BISECTIONS):
            middle = (near + far) / 2
            near, far = (middle, far) if is_defined(index, middle) else (near, middle)
        gaps[index] = near or far
    return gaps


def note_gaps_left(evaluator: Evaluator, gaps: Array, move: Array) -> None:
    assert evaluator.edge_gaps is not None
    left = np.maximum(gaps - abs(move), _LEAST_SHARE * gaps)
    evaluator.edge_gaps = np.where(gaps < np.inf, left, evaluator.edge_gaps)


def bent(move: Array, gaps: Array) -> Array:
    """Each gap shrinks by the factor exp(−|move|/gap). For x·log x, that step is exact."""
    fall = np.minimum(-np.expm1(-abs(move) / gaps), 1 - _LEAST_SHARE)
    return np.where(gaps < np.inf, np.sign(move) * gaps * fall, move)
