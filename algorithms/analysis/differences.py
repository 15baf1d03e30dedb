"""The derivative of a vector function at t = 0, from t ≥ 0 alone, with its step searched for."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from problems.problem import Array
from problems.referee import max_norm

_RATIO = 8.0  # between one step and the next
# Between the points of one difference. With 2, rounded values would often lie on a line by chance.
_SPREAD = 1 + 0.5**0.5
_SHORTEST = 2.0**-50
_MOST_MISSES = 2  # steps in a row that are no better: noise can make one look good by chance
_LOST = 1e-2  # a relative error from which on a step tells nothing of where better ones are


class Precision(NamedTuple):
    """What follows from the kind of derivatives. Lengths are relative to the variables' sizes."""

    step: float  # balances the rounding of a gradient against the error of the formula
    accuracy: float  # of a difference, that needs no other step
    flat: float  # a curvature below this share of its terms cannot be told from 0
    negligible: float  # a gap or a multiplier below this cannot be told from 0
    noise: float = 0.0  # the least error of a gradient, relative to f


OF_GRADIENTS = Precision(step=2.0**-18, accuracy=1e-8, flat=1e-10, negligible=1e-9)
OF_HESSIAN = OF_GRADIENTS._replace(flat=1e-13)
OF_VALUES = Precision(step=2.0**-12, accuracy=1e-6, flat=1e-8, negligible=1e-7, noise=1e-14)


def slope(
    change: Callable[[float], Array], step: float, longest: float, accuracy: float, rounding: float
) -> Array:
    """`change(t)` is F(t) − F(0), for t up to 4·longest. `rounding` is the error of F.

    It takes two evaluations where F is nearly straight over them, and three for each other step.
    """
    change = cache(change)

    def estimate(length: float) -> Array:
        near, far = change(length), change(_SPREAD * length)
        return (_SPREAD * near - far / _SPREAD) / ((_SPREAD - 1) * length)  # to second order

    def error(length: float) -> float:
        found = estimate(length)
        doubt = max_norm(found - estimate(_SPREAD * length)) / (_SPREAD**2 - 1)
        doubt += rounding / length
        return float(np.nan_to_num(doubt / max_norm(found), nan=np.inf, posinf=np.inf))

    size, bend = max_norm(change(step)), max_norm(change(_SPREAD * step) - _SPREAD * change(step))
    if size > 0 and bend <= accuracy**0.5 * size and rounding <= accuracy * size:
        return estimate(step)
    best, least = step, error(step)
    for factor in (_RATIO, 1 / _RATIO) if size != 0 else (_RATIO,):
        trial, misses = step * factor, 0
        while least > accuracy and _SHORTEST <= trial <= longest and misses < _MOST_MISSES:
            if (found := error(trial)) < least:
                best, least, misses = trial, found, 0
            elif least < _LOST:
                misses += 1
            trial *= factor
    # If no step is good, the slope is 0 but for noise, which a shorter step would only magnify.
    return estimate(best if least < _LOST or not np.isfinite(size + bend) else step)
