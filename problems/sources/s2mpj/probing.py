"""Checking each path of a trace against S2MPJ's own function, so that a wrong one is never used."""

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from problems.problem import Array
from problems.sources.s2mpj.paths import Path, TraceError, all_of, join
from problems.sources.s2mpj.symbols import FunctionOfType

_PROBES_A_PATH = 4
_DRAWS = 600  # of each kind, in the search for points on every path
_SEGMENTS = 64  # that are bisected, since a narrow path lies between two wide ones
_HALVINGS = 60  # enough to end on neighbouring doubles


def check(function: FunctionOfType, paths: list[Path]) -> None:
    """Raises a `TraceError` if a path is wrong, or if its formula could not be probed."""
    defined = [path for path in paths if path.outputs]
    if not defined:
        raise TraceError(f"{function.name}: it has a value on no path")
    outputs = len(defined[0].outputs)
    undefined = ca.SX.nan(ca.vcat(defined[0].outputs).shape)
    results = [ca.vcat(path.outputs) if path.outputs else undefined for path in paths]
    traced = _evaluator(function, join(paths, results))
    if len(paths) == 1:
        point = np.linspace(0.3, 0.8, function.variables.numel())[:, None]
        _compare(function, outputs, point[:, 0], -1, traced(point, [-1])[:, 0])
        return

    path_at = _evaluator(function, join(paths, [ca.SX(i) for i in range(len(paths))]))
    points, uses = _candidates(function, path_at)
    taken, found = path_at(points, uses)[0], traced(points, uses)
    finite_first = np.argsort(~np.isfinite(found[0]), kind="stable")
    for index in range(len(paths)):
        for k in finite_first[taken[finite_first] == index][:_PROBES_A_PATH]:
            _compare(function, outputs, points[:, k], uses[k], found[:, k])

    # Outcomes that contradict each other, as x < 0 and x ≥ 0, repeat another path's formula.
    merged = ca.cse(ca.hcat(results))
    formulas = [[e.element_hash() for e in each.nonzeros()] for each in ca.horzsplit(merged)]
    probed = [formulas[int(index)] for index in np.unique(taken)]
    for path, formula in zip(paths, formulas, strict=True):
        if path.outputs and formula not in probed and _parameters_allow(function, path):
            raise TraceError(f"{function.name}: no probe reaches one of its branches")


def _compare(function: FunctionOfType, outputs: int, point: Array, use: int, traced: Array) -> None:
    try:
        expected = function.evaluate(outputs, point, use)
    except (ArithmeticError, UnboundLocalError):
        if not np.isfinite(traced).all():
            return
        expected = np.full(traced.size, np.nan)
    if not np.allclose(traced, expected, rtol=1e-9, atol=1e-12, equal_nan=True):
        ours, theirs = traced.tolist(), expected.tolist()
        raise TraceError(f"{function.name}: the trace gives {ours}, not {theirs}")


def _candidates(function: FunctionOfType, path_at: Callable[..., Array]) -> tuple[Array, Array]:
    """Points as columns, the plainest first, and for each the use whose parameters go with it."""
    random = np.random.default_rng(0)
    shape = function.variables.numel(), max(_DRAWS, len(function.uses))
    wide = random.choice([-1, 1], shape) * 10 ** random.uniform(-12, 8, shape)
    whole = random.integers(-2, 3, shape)
    points = np.hstack([random.uniform(-2, 2, shape), whole, wide])
    uses = np.tile(np.arange(shape[1]) % len(function.uses), 3)

    # Each point is paired with the next that has the same parameters.
    taken, partners = path_at(points, uses)[0], np.roll(np.arange(uses.size), -shape[1])
    crossing = random.permutation(np.flatnonzero(taken != taken[partners]))[:_SEGMENTS]
    near, far = points[:, crossing], points[:, partners[crossing]]
    middles = []
    for _ in range(_HALVINGS if crossing.size else 0):
        middle = (near + far) / 2
        same = path_at(middle, uses[crossing])[0] == taken[crossing]
        near, far = np.where(same, middle, near), np.where(same, far, middle)
        middles.append(middle)
    return np.hstack([points, *middles]), np.hstack([uses, np.tile(uses[crossing], len(middles))])


def _parameters_allow(function: FunctionOfType, path: Path) -> bool:
    fixed = [each for each in path.conditions if not ca.depends_on(each, function.variables)]
    count = len(function.uses)
    points = np.zeros((function.variables.numel(), count))
    return bool(_evaluator(function, all_of(fixed))(points, np.arange(count)).any())


def _evaluator(function: FunctionOfType, expression: Any) -> Callable[..., Array]:
    graph = ca.Function("probe", [function.variables, function.parameters], [expression])

    def evaluate(points: Array, uses: Any) -> Array:
        table = function.table[:, uses] if function.table.size else ca.DM(0, len(uses))
        return np.array(graph.map(len(uses))(points, table))

    return evaluate
