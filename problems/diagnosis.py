"""What is wrong at a point, by the model's own names."""

from typing import Any

import numpy as np
from scipy import sparse

from problems.names import some_of
from problems.noise import noise_of
from problems.problem import Array, Problem
from problems.referee import excess

_SHOWN = 5
_WORTH_NAMING = 0.01  # of the largest violation
_LOOSEST_TOL = 0.1  # beyond this, any point would pass
_ROUNDING = 100 * np.finfo(float).eps  # of the terms of a row


def violated_rows(problem: Problem, x: Array, tol: float) -> str:
    """The worst rows, and the bounds that keep them from being met. Empty at a feasible point."""
    with problem.uncharged(), np.errstate(all="ignore"):
        misses = excess(problem, problem.values(x)[1])
        pulls = misses @ problem.derivatives(x)[1]
    sizes = abs(misses)
    count = int((sizes > max(tol, _WORTH_NAMING * sizes.max(initial=0))).sum())
    if not count:
        return ""
    worst = np.argsort(-sizes, kind="stable")[: min(count, _SHOWN)]
    listed = [f"{some_of([row], problem.row_names, 'c')} by {sizes[row]:.3g}" for row in worst]
    text = f"most violated: {', '.join(listed)}"
    if count > _SHOWN:
        text += f" and {count - _SHOWN:,} more"
    if limits := problem.limits:
        reach = tol * (1 + abs(x))
        gaps = np.where(pulls > 0, x - limits.x_lower, limits.x_upper - x)
        held = np.flatnonzero((gaps <= reach) & (abs(pulls) > _WORTH_NAMING * abs(pulls).max()))
        if held.size:
            text += (
                f"; held at a bound: {_variables(problem, x, held[np.argsort(-abs(pulls[held]))])}"
            )
    return text


def lost_in_rounding(problem: Problem, x: Array, tol: float) -> str:
    """Empty unless all that is violated of the rows is their rounding error."""
    with problem.uncharged(), np.errstate(all="ignore"):
        sizes = abs(excess(problem, problem.values(x)[1]))
        terms = abs(problem.derivatives(x)[1]) @ abs(x)
    violated = np.flatnonzero(sizes > tol)
    if not violated.size or not (sizes <= tol + _ROUNDING * terms).all():
        return ""
    size, named = terms[violated].max(), some_of(violated.tolist(), problem.row_names, "c")
    return (
        f"rounding errors keep {named} from meeting tol, with terms as large as {size:.0e}; "
        f"scale such rows down by that much, or raise tol to {10 * sizes.max():.0e}"
    )


def slopes_lost_in_rounding(problem: Problem, x: Array, error: float, tol: float) -> str:
    """Empty unless a few roundings of x change the slopes of f by more than the `error` left."""
    nudged = x * (1 + _ROUNDING / 10)
    with problem.uncharged(), np.errstate(all="ignore"):
        gradient = problem.derivatives(x)[0]
        change = abs(
            problem.derivatives(problem.limits.inside(nudged) if problem.limits else nudged)[0]
            - gradient
        )
    steep = np.flatnonzero(change > max(tol, error) * max(1, abs(gradient).max(initial=0)))
    if not (steep.size and error > tol):
        return ""
    return (
        "x is as accurate as rounding allows, but the slope of f in "
        f"{_variables(problem, x, steep)} is too steep to meet tol; "
        "write such variables in smaller units, or divide f by its size"
    )


def noise_in_objective(problem: Problem, x: Array, tol: float) -> str:
    with problem.uncharged(), np.errstate(all="ignore"):
        (level,) = noise_of(lambda y: np.array([problem.values(y)[0]]), x, problem.limits)
    advised = max(level**0.5, 10 * tol)
    if not level or advised > _LOOSEST_TOL:
        return ""
    return f"the objective has noise of about {level:.0e}; raise tol to about {advised:.0e}"


def undefined_parts(problem: Problem, x: Array) -> str:
    """The functions or derivatives that are not finite, and their variables. Empty if none is."""
    with problem.uncharged(), np.errstate(all="ignore"):
        objective, rows = problem.values(x)
        gradient, jacobian = problem.derivatives(x)
    slopes = sparse.vstack([sparse.coo_array(jacobian), sparse.coo_array(gradient[None])]).tocoo()
    is_bad = ~np.isfinite(slopes.data)
    functions, what = np.flatnonzero(~np.isfinite(np.append(rows, objective))), "the value"
    if not functions.size:
        functions, what = np.unique(slopes.row[is_bad]), "a derivative"
    if not functions.size:
        return ""
    named = ["the objective"] * int(functions[-1] == problem.m)
    if bad_rows := functions[functions < problem.m].tolist():
        named.append(some_of(bad_rows, problem.row_names, "c"))
    # A slope may be finite where the value is not, as that of log x is at x < 0.
    is_theirs = np.isin(slopes.row, functions[:_SHOWN])
    suspects = np.unique(
        slopes.col[is_theirs & is_bad if (is_theirs & is_bad).any() else is_theirs]
    )
    place = f", where {_variables(problem, x, suspects[np.argsort(x[suspects])])}"
    return f"{what} of {' and of '.join(named)} is not finite{place if suspects.size else ''}"


def _variables(problem: Problem, x: Array, places: Any) -> str:
    shown = [f"{some_of([i], problem.variable_names, 'x')} = {x[i]:.6g}" for i in places[:_SHOWN]]
    return ", ".join(shown) + (
        f" and {len(places) - _SHOWN:,} more" if len(places) > _SHOWN else ""
    )
