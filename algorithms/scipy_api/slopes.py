"""The derivative at t = 0 of a vector function of one number, from its values."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from problems.limits import Limits
from problems.problem import Array

_RATIO = 4.0  # between one step and the next
_LONGEST = 0.125  # step, relative to the size of the variable
_LONGEST_IN_NOISE = 2.0
_SHORTEST = 2.0**-48
_ROOM = 2 * _RATIO**2  # usual steps, that one extrapolation spans with a margin


@dataclass
class Curve:
    """t ↦ function(x + t·direction), evaluated once for each t, and never outside the bounds."""

    function: Callable[[Array], Array]
    x: Array
    direction: Array
    limits: Limits | None = None
    usual_step: float = 0.0
    scatter: Array | float = 0.0  # the noise in each value, beyond rounding
    keeps_ahead: bool = False  # whether only t ≥ 0 is to be used
    _known: dict[float, Array] = field(default_factory=dict)

    def __call__(self, step: float) -> Array:
        if step not in self._known:
            self._known[step] = self.function(self.x + step * self.direction)
        return self._known[step]

    def fits(self, step: float) -> bool:
        x = self.x + step * self.direction
        return self.limits is None or bool((self.limits.inside(x) == x).all())

    @cached_property
    def is_one_sided(self) -> bool:
        """One formula serves all the steps, or extrapolation would mix their errors."""
        return self.keeps_ahead or not self.fits(-_ROOM * self.usual_step)

    @cached_property
    def offset(self) -> float:
        """The size of the variables that move, in units of t."""
        moving = self.direction != 0
        return abs(self.x[moving] / self.direction[moving]).max(initial=0.0)


def with_room(limits: Limits | None, x: Array, lengths: Array, step: float) -> Array:
    """Lengths along which that step, and the longer ones that refine it, stay within bounds."""
    reach = 2 * _ROOM * step
    return lengths if limits is None else limits.inward(x, reach * lengths) / reach


def central_slope(curve: Curve, step: float) -> Array:
    """To second order; beside a bound, from one side. NaN if there is no room."""
    if curve.limits is not None or curve.keeps_ahead:
        ends = (2 * step,) if curve.is_one_sided else (step, -step)
        if not all(map(curve.fits, ends)):
            return np.full(curve(0.0).shape, np.nan)
        if curve.is_one_sided:
            return (4 * (curve(step) - curve(0.0)) - (curve(2 * step) - curve(0.0))) / (2 * step)
    return (curve(step) - curve(-step)) / (2 * step)


def parabola_test(
    curve: Curve, values: Array, step: float, noise: float
) -> tuple[Array, Array, Array]:
    """Of each value: whether the parabola that `central_slope` rests on fails at an eighth of the
    step; how much that parabola bends over the step; and the change over that eighth.
    """
    slope, ahead = central_slope(curve, step), curve(step) - values
    bend, change = ahead - slope * step, curve(step / 8) - values
    misfit = abs(change - slope * step / 8 - bend / 64)
    rounding = 100 * noise * (abs(values) + curve.offset * abs(slope))
    return ~(misfit <= 1e-7 * abs(change) + 1e-4 * abs(bend) / 64 + rounding), abs(bend), change


def refined_slope(curve: Curve, step: float, noise: float, accuracy: float) -> tuple[Array, Array]:
    """The slope to fourth order, and an estimate of its error.

    Longer steps, which beat rounding, and then shorter ones, which beat curvature and the edge
    of the domain, are tried until each error is below accuracy·max(1, |slope|) or stops falling.
    `noise` is the relative rounding error of the values.
    """
    slope, error = _extrapolate(curve, step, noise)
    longest = _LONGEST_IN_NOISE if np.any(curve.scatter) else _LONGEST
    for factor in (_RATIO, 1 / _RATIO):
        trial, misses = step * factor, 0
        while _SHORTEST <= trial <= longest / _RATIO**2 and misses < 2:
            if (error <= accuracy * np.maximum(1, abs(slope))).all():
                return slope, error
            new_slope, new_error = _extrapolate(curve, trial, noise)
            # Steps too long to see a feature, or too short to change the value, give estimates
            # that agree with each other. So a new one must also agree with the one that we have.
            lost = (factor < 1) & ~(error < 0.1 * abs(slope)) & (new_slope != 0)
            better = (new_error < error) & (lost | (abs(new_slope - slope) <= 10 * error))
            slope, error = np.where(better, new_slope, slope), np.where(better, new_error, error)
            searching = factor < 1 and np.isinf(error).any()
            misses = 0 if better.any() or searching else misses + 1
            trial *= factor
    is_done = (error <= accuracy * np.maximum(1, abs(slope))).all()
    if not (
        is_done or curve.keeps_ahead or np.isfinite(central_slope(curve, step * _RATIO**2)).all()
    ):
        for sign in (1, -1):  # the domain ends nearby, but may go on smoothly on one side
            ahead = replace(curve, direction=sign * curve.direction, keeps_ahead=True, _known={})
            if np.isfinite(central_slope(ahead, step)).any():
                new_slope, new_error = refined_slope(ahead, step, noise, accuracy)
                slope = np.where(new_error < error, sign * new_slope, slope)
                error = np.minimum(error, new_error)
    for side in (step, -step):  # on the very edge of the domain, one side is all there is
        if not np.isfinite(slope).all() and curve.fits(side):
            slope = np.where(np.isfinite(slope), slope, (curve(side) - curve(0.0)) / side)
    return slope, error


def _extrapolate(curve: Curve, step: float, noise: float) -> tuple[Array, Array]:
    near, middle, far = (central_slope(curve, step * _RATIO**power) for power in range(3))
    # Richardson: the error of a central difference is proportional to the square of the step.
    slope = near + (near - middle) / (_RATIO**2 - 1)
    coarse = middle + (middle - far) / (_RATIO**2 - 1)
    rounding = noise * (abs(curve(step)) + curve.offset * abs(slope))  # of the value, and of x
    error = abs(slope - coarse) + (rounding + 2 * curve.scatter) / step
    return slope, np.where(np.isfinite(error), error, np.inf)
