"""The typical size of each variable, each row and f, from the start and the derivatives there.

Two things tell of a variable's size. One is its start, or where that is 0, its bounds. The other
is the Jacobian, since the terms of a row are as a rule alike in size. Both change with the units
as the variable does, and either can mislead: a start of 1e-12 may stand for 0, a date of 2,460,000
may move by a day, and a slope may vanish by chance. So sizes other than 1 must prove their worth.
"""

from collections.abc import Callable

import numpy as np

from problems.equilibration import LogSlopes, imbalance
from problems.least_squares import largest_in_rows
from problems.limits import Limits
from problems.problem import Array, Matrix, Problem
from problems.units import Evaluation, Units, scaled_matrix

Derivatives = Callable[[Array], tuple[Array, Matrix]]

# These are in bits: binary logarithms of sizes, or of their ratios.
_ORDINARY = 4  # starts within this of 1 need no second look, nor do fitted sizes in the mean
_TINY, _LARGE = -7, 10  # most starts below the one, or any above the other, call for sizes
_WORTHWHILE_GAIN = 2.5  # in `imbalance`, that calls for sizes too
_BEARABLE_LOSS = 4  # in `imbalance`, beyond which a large start is taken for an offset
_SLIGHT_LOSS = 1  # in `imbalance`, for which a size below 1 is not worth its risk
_UNFELT = 4  # how far below the rest of its best row a variable's term may stay
_ALIKE = 6  # the spread of most sizes, up to which one may stand for all
_SURPRISE = 7  # between two fits, from which a point nearby was too near or too far

# Functions of these sizes do as they are: the tolerance is neither lax nor out of reach for them.
SMALLEST_FUNCTION, LARGEST_FUNCTION = 2.0**-14, 2.0**20

_PERIOD = 4099  # a prime: sines of larger squares are slow
_MOSTLY = 0.75
_MOST_PROBES = 4
_PROBE_LENGTH = 0.1  # in sizes
_GIVEN_WEIGHT, _START_WEIGHT, _NO_WEIGHT = 1e6, 9.0, 1e-3  # of a hint, beside 1 for each term


def typical_sizes(problem: Problem, start: Evaluation, derivatives: Derivatives) -> Units:
    """The user's where given. A function's is its largest term, which may be 0.

    All variables have the size 1 unless the model seems to be in other units. Only then, or if a
    function seems tiny, is `derivatives` called: as a rule once, at a point nearby where no slope
    vanishes by chance.
    """
    given = problem.given_sizes.x if problem.given_sizes else None
    if given is not None and (given > 0).all():
        return _confirmed_sizes(problem, start, given, derivatives)
    hints = _Hints(start, problem.limits, given)
    if not (hints.raise_doubts(start) and hints.call_for(start, sizes := hints.fitted(start))):
        return _confirmed_sizes(problem, start, np.ones(problem.n), derivatives)
    for _ in range(_MOST_PROBES):
        near = _nearby(problem, start, sizes, derivatives)
        refit = hints.fitted(near, is_general=True)
        # A slope that grows with the distance from 0 makes the refit err the other way as much.
        is_surprise = (abs(np.log2(refit / sizes)) > _SURPRISE) & (hints.sizes == 0)
        sizes = np.where(is_surprise, np.sqrt(sizes * refit), refit)
        if not is_surprise.any():
            break
    if not hints.call_for(near, sizes):
        return _confirmed_sizes(problem, start, np.ones(problem.n), derivatives)
    if hints.are_tiny and given is None:
        # Near a solution at 0, the starts differ by chance. One size for all then does as well.
        alike = hints.within_limits(np.full(problem.n, np.median(sizes)))
        is_close = np.ptp(np.quantile(np.log2(sizes), [0.1, 0.9])) <= _ALIKE
        if is_close and imbalance(near, alike) <= imbalance(near, sizes) + _SLIGHT_LOSS:
            sizes = alike
    # A trace amount may have to grow a millionfold, and its row shows that only once it has.
    raised = hints.within_limits(np.maximum(sizes, 1))
    if not hints.are_tiny and imbalance(near, raised) <= imbalance(near, sizes) + _SLIGHT_LOSS:
        sizes = raised
    first, second = function_sizes(problem, start, sizes), function_sizes(problem, near, sizes)
    return Units(sizes, np.maximum(first.rows, second.rows), max(first.objective, second.objective))


def with_x_scale(problem: Problem, x_scale: Array) -> Units | None:
    """The problem's `given_sizes`, with these for its variables wherever they are not NaN."""
    if np.isnan(x_scale).all():
        return problem.given_sizes
    given = problem.given_sizes or Units.unknown(problem.n, problem.m)
    return Units(np.where(np.isnan(x_scale), given.x, x_scale), given.rows, given.objective)


def function_sizes(problem: Problem, at: Evaluation, sizes: Array) -> Units:
    """Of the rows and f, for variables of these sizes."""
    misses = _distances(at.rows, problem.limits)
    rows = largest_in_rows(scaled_matrix(at.jacobian, None, sizes))
    rows = np.maximum(rows, np.minimum(misses, 1))  # its slopes may vanish by chance
    objective = float(abs(at.gradient * sizes).max(initial=0))
    if given := problem.given_sizes:
        rows = np.where(given.rows > 0, given.rows, rows)
        objective = given.objective if given.objective > 0 else objective
    return Units(sizes, rows, objective)


def _confirmed_sizes(
    problem: Problem, start: Evaluation, sizes: Array, derivatives: Derivatives
) -> Units:
    """`function_sizes`, where a tiny one must be tiny nearby too.

    A fit that starts on its data has slopes of mere rounding error, whatever its units.
    """
    first = function_sizes(problem, start, sizes)
    functions = first.functions
    is_tiny = (functions > 0) & (functions < SMALLEST_FUNCTION)
    if not is_tiny.any():
        return first
    near = function_sizes(problem, _nearby(problem, start, sizes, derivatives), sizes)
    # At most 1, since the point nearby may be far off in a variable whose size is not known.
    functions = np.where(is_tiny, near.functions.clip(functions, 1), functions)
    return Units(sizes, functions[:-1], float(functions[-1]))


def _distances(rows: Array, limits: Limits | None) -> Array:
    """From the nearer limit, on either side of it."""
    return (
        np.minimum(abs(rows - limits.c_lower), abs(rows - limits.c_upper)) if limits else abs(rows)
    )


def _size_from_limits(at: Evaluation, limits: Limits | None) -> float:
    """For a start of all zeros: how far x must go for its functions to change by their values.

    It is 1 unless a row tells, and all agree that this is very far or hardly any way at all.
    """
    values = np.append(_distances(at.rows, limits), abs(at.objective))
    slopes = np.append(largest_in_rows(at.jacobian), abs(at.gradient).max(initial=0))
    is_telling = (values > 0) & (values < np.inf) & (slopes > 0)
    ways = values[is_telling] / slopes[is_telling]
    is_extreme = is_telling[:-1].any() and (ways.max() < 2.0**-_LARGE or ways.min() > 2.0**_LARGE)
    return float(np.median(ways)) if is_extreme else 1.0


def irregular(size: int) -> Array:
    """Fixed numbers of both signs and of sizes from ½ to 1, in step with no model's pattern."""
    wave = np.sin(np.arange(1.0, min(size, _PERIOD) + 1) ** 2)
    return np.resize((wave + np.sign(wave)) / 2, size)


class _Hints:
    """What the user, the start and the bounds say of each size: 0 where they say nothing."""

    def __init__(self, at: Evaluation, limits: Limits | None, given: Array | None) -> None:
        x = at.x
        self._ranges = limits.x_upper - limits.x_lower if limits else np.inf
        self.sizes, self._is_given = abs(x), np.zeros(x.size, bool) if given is None else given > 0
        if limits:
            sides = np.nan_to_num([limits.x_lower, limits.x_upper], posinf=0, neginf=0)
            self.sizes = np.minimum(np.where(x != 0, self.sizes, abs(sides).max(0)), self._ranges)
        if given is not None:
            self.sizes = np.where(self._is_given, given, self.sizes)
        self._bits = np.log2(self.sizes[self.sizes > 0])
        self._level = 1.0 if self._bits.size else _size_from_limits(at, limits)  # of the others
        self.are_tiny = np.count_nonzero(self._bits < _TINY) > _MOSTLY * self._bits.size
        self.are_tiny |= self._level < 1
        self._are_extreme = self.are_tiny or self._bits.max(initial=0) > _LARGE or self._level > 1

    def raise_doubts(self, at: Evaluation) -> bool:
        """Whether a fit is worth its time."""
        if self._are_extreme or self._is_given.any():
            return True
        if self._bits.size == self.sizes.size and abs(self._bits).max(initial=0) <= _ORDINARY:
            return False
        return imbalance(at, np.ones(self.sizes.size)) > _WORTHWHILE_GAIN

    def call_for(self, at: Evaluation, sizes: Array) -> bool:
        """Whether these sizes are clearly better than 1."""
        gain, bits = imbalance(at, np.ones(sizes.size)) - imbalance(at, sizes), np.log2(sizes)
        if self._is_given.any() or (self._are_extreme and gain > -_BEARABLE_LOSS):
            return True
        is_far = bits @ bits > _ORDINARY**2 * bits.size or abs(bits).max() > _LARGE
        return bool(gain > _WORTHWHILE_GAIN and is_far)

    def fitted(self, at: Evaluation, is_general: bool = False) -> Array:
        """At a general point, a variable that no function would feel has a false hint."""
        slopes, has_hint = LogSlopes(at), self.sizes > 0
        weights = np.where(
            self._is_given, _GIVEN_WEIGHT, np.where(has_hint, _START_WEIGHT, _NO_WEIGHT)
        )
        bits = slopes.fit(np.log2(np.where(has_hint, self.sizes, self._level)), weights)
        if is_general:
            bits = np.maximum(bits, slopes.least_felt(bits) - _UNFELT)
        return self.within_limits(np.exp2(bits))

    def within_limits(self, sizes: Array) -> Array:
        return np.where(self._is_given, self.sizes, np.minimum(sizes, self._ranges))


def _nearby(
    problem: Problem, start: Evaluation, sizes: Array, derivatives: Derivatives
) -> Evaluation:
    """The start, with the derivatives of a point nearby, if they are defined."""
    move = _PROBE_LENGTH * sizes * irregular(problem.n)
    move = problem.limits.inward(start.x, move) if problem.limits else move
    try:
        gradient, jacobian = derivatives(start.x + move)
    except (ArithmeticError, ValueError):
        return start
    is_finite = np.isfinite(gradient.sum() + jacobian.sum())
    return start._replace(gradient=gradient, jacobian=jacobian) if is_finite else start
