"""Where a solve starts: at the model's values, with whatever multipliers and state are known."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from algorithms.solver import Status, WarmStart
from problems.frontends.nl.model import Model
from problems.problem import Array
from rsqp.pyomo.nl_file import NlFile
from rsqp.pyomo.run import Run

# The multipliers of an infeasible or a stalled run can be huge, and say nothing of a solution.
_WORTH_CARRYING = (Status.CONVERGED, Status.ITERATION_LIMIT, Status.STOPPED)


def from_suffixes(model: Model) -> WarmStart:
    """With the duals that the model exports: `dual`, `ipopt_zL_in` and `ipopt_zU_in`."""
    return WarmStart(model.problem.x0, model.multipliers, model.bound_multipliers)


def carried_over(earlier: Run | None, file: NlFile, model: Model) -> WarmStart | None:
    """From the earlier run, where the model exports no duals. None if neither has anything.

    Multipliers go by component, so they outlast a change of structure. The state does not.
    """
    given = from_suffixes(model)
    if earlier is None or earlier.status not in _WORTH_CARRYING or not _overlap(earlier.file, file):
        return given if given.multipliers.any() or given.bound_multipliers.any() else None
    before, answer = earlier.file, earlier.answer
    rows = _by_component(answer.multipliers, before.constraints, file.constraints)
    bounds = _by_component(answer.bound_multipliers, before.variables, file.variables)
    return WarmStart(
        given.x,
        given.multipliers if given.multipliers.any() else rows,
        given.bound_multipliers if given.bound_multipliers.any() else bounds,
        answer.result.state if file.has_the_components_of(before) else None,
    )


def _overlap(one: NlFile, other: NlFile) -> bool:
    return not set(map(id, one.variables)).isdisjoint(map(id, other.variables))


def _by_component(values: Array, theirs: Sequence[Any], ours: Sequence[Any]) -> Array:
    known = dict(zip(map(id, theirs), values.tolist(), strict=True))
    return np.array([known.get(id(each), 0.0) for each in ours])
