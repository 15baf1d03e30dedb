"""The noise in a function's values: what a cubic leaves of them, along a very short line."""

from collections.abc import Callable

import numpy as np

from problems.limits import Limits
from problems.problem import Array

_POINTS, _DEGREE = 10, 3
_REACH = 5e-5  # relative to 1 + |x|: its fourth power is below any rounding error
_ROUNDINGS = 1000  # units in the last place, that are still put down to rounding
_FEATURE = 1e-3  # of a value: this much is the shape of a function on a small scale


def noise_of(function: Callable[[Array], Array], x: Array, limits: Limits | None) -> Array:
    """The standard deviation of each value. 0 where it is mere rounding, or cannot be told."""
    random = np.random.default_rng(0)
    reach = _REACH * (1 + abs(x)) * random.uniform(0.5, 1, x.size)
    reach = limits.inward(x, reach) if limits else reach
    # Uneven, since a ripple could keep step with even ones.
    places = (np.arange(_POINTS) + random.uniform(0.2, 1, _POINTS)) / _POINTS
    points = x + np.outer(places, reach)
    values = np.array([function(each) for each in (limits.inside(points) if limits else points)])

    def left_by(degree: int) -> Array:
        span = np.linalg.qr(np.vander(places, degree + 1))[0]
        changes = values - values[0]
        residuals = changes - span @ (span.T @ changes)
        return np.sqrt((residuals**2).sum(axis=0) / (_POINTS - degree - 1))

    levels = left_by(_DEGREE)
    is_rough = left_by(_DEGREE + 2) > levels / 5  # of a smooth function, far less would be left
    shares = levels / np.maximum(1, abs(values).max(axis=0))
    is_noise = (shares > _ROUNDINGS * np.finfo(float).eps) & (shares < _FEATURE)
    return np.where(is_rough & is_noise, levels, 0)
