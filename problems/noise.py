"""The noise in a function's values: what a cubic leaves of them, along a very short line."""

from collections.abc import Callable

import numpy as np

from problems.limits import Limits
from problems.problem import Array

_POINTS, _DEGREE = 10, 3
_REACH = 5e-5  # relative to 1 + |x|: its fourth power is below any rounding error
_ROOM = 100
_ROUNDINGS = 1000  # units in the last place, that are still put down to rounding
_FEATURE = 1e-3  # of a value: this much is the shape of a function on a small scale
_FARTHER, _BISECTIONS = (1.0, 10.0, 100.0, 1000.0), 20


def noise_of(function: Callable[[Array], Array], x: Array, limits: Limits | None) -> Array:
    """The standard deviation of each value. 0 where it is mere rounding, or cannot be told."""
    random = np.random.default_rng(0)
    # A variable of 1e-9 may be in small units, where a longer line would see shape and not noise.
    sizes = np.where(x != 0, np.minimum(1 + abs(x), _ROOM * abs(x)), 1)
    reach = _REACH * sizes * random.uniform(0.5, 1, x.size)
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
    levels = np.where(is_rough & is_noise, levels, 0)
    if values.shape[1] == 1 and (np.diff(values, axis=0) == 0).any():
        return np.maximum(levels, _last_digit(function, x, limits, reach) / 2)
    return levels


def _last_digit(
    function: Callable[[Array], Array], x: Array, limits: Limits | None, reach: Array
) -> float:
    """The first jump of a value that is printed to a few digits, and so lies on plateaus."""

    def at(share: float) -> float:
        return function(limits.inside(x + share * reach) if limits else x + share * reach)[0]

    near, level = 0.0, at(0.0)
    if not (far := next((share for share in _FARTHER if abs(at(share) - level) > 0), 0.0)):
        return 0.0
    for _ in range(_BISECTIONS):
        middle = (near + far) / 2
        near, far = (middle, far) if at(middle) == level else (near, middle)
    jump, size = abs(at(far) - level), max(1, abs(level))
    # A kink would give a jump that vanishes with the bisections.
    is_digit = _ROUNDINGS * np.finfo(float).eps * size < jump < 10 * _FEATURE * size
    return jump if is_digit and abs(at(2 * far - near) - level) == jump else 0.0
