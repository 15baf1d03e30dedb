"""An .nl file, with the names beside it, as a problem."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from problems.frontends.casadi_problem import TracedProblem
from problems.frontends.nl.graph import Graph
from problems.frontends.nl.header import Header, open_records
from problems.frontends.nl.operators import KINKED
from problems.frontends.nl.segments import Segments
from problems.frontends.nl.sums import Sums
from problems.frontends.user_file import read_bytes
from problems.limits import INFINITE, refuse_crossed
from problems.names import InputError, some_of
from problems.problem import Array, Problem
from problems.units import Units


@dataclass(frozen=True)
class Model:
    problem: Problem
    header: Header
    maximizes: bool  # the problem's f is then the negative of the model's objective
    has_kinks: bool
    widest_term: int
    # To start from, of L = f + λᵀc + zᵀx for the problem's f; 0 where the file gives none.
    multipliers: Array
    bound_multipliers: Array

    @property
    def dual_sign(self) -> float:
        return _dual_sign(self.maximizes)


def _dual_sign(maximizes: bool) -> float:
    """From a multiplier to AMPL's dual, the objective's rate of change with the limit; and back."""
    return 1.0 if maximizes else -1.0


def from_nl(path: str | os.PathLike[str]) -> Problem:
    """Read a `Problem` from an AMPL .nl file, text or binary.

    An objective that is to be maximized is negated, and the problem's `note` says so.

    Expressions may nest to any depth, and sums may have any length. Reading takes time in
    proportion to the file and to the nonzeros of the derivatives. Those can outgrow the file: if
    each of N nonlinear steps builds on the last and brings a new variable, the Hessian has N²
    entries. It is built only when a solver asks for it.

    Args:
        path: The file. Names come from the .col and .row files beside it, if there are any.

    Returns:
        The problem, with exact sparse derivatives, and variables and constraints in the file's
        order.

    Raises:
        ValueError: For a damaged file, integer variables, complementarity, external functions,
            logical constraints, special ordered sets and strings.
    """
    file = Path(path).expanduser()
    return read_model(file, read_bytes(file)).problem


def read_model(path: Path, content: bytes) -> Model:
    header, records = open_records(str(path), content)
    variable_names = _names(path.with_suffix(".col"), header.variables, 0)
    row_names = _names(path.with_suffix(".row"), header.rows, header.objectives)
    if integers := sorted({index for each in header.integers for index in each if index >= 0}):
        named = some_of(integers, variable_names, "x")
        raise InputError(f"{path}: integer variables are not supported: {named}")
    segments = Segments(header, records, (variable_names, row_names))
    (x_lower, x_upper), (lower, upper) = segments.bounds, segments.row_bounds
    try:
        refuse_crossed(x_lower, x_upper, lambda place: some_of([place], variable_names, "x"))
        refuse_crossed(lower, upper, lambda place: some_of([place], row_names, "c"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

    sums = segments.sums
    rows = range(segments.first_row, segments.first_row + header.rows)
    targets = np.where((lower == upper) & (abs(lower) < INFINITE), lower, 0)
    for row, target in zip(rows, targets.tolist(), strict=True):
        sums.constants[row] -= target
    layout = sums, rows, segments.objective, -1.0 if segments.maximizes else 1.0
    graph = Graph(*layout)
    sides = {"bounds": (x_lower, x_upper), "row_bounds": (lower - targets, upper - targets)}
    functions = graph.values(), graph.derivatives(), partial(_hessian, *layout)
    problem = TracedProblem(path.name, segments.start, *functions, sides)
    problem.variable_names, problem.row_names = variable_names, row_names
    notes = ["f is the negative of the objective, which is maximized"] * segments.maximizes
    notes += [f"the first of {header.objectives} objectives is used"] * (header.objectives > 1)
    if any(factors.any() for factors in segments.scaling_factors):
        x, c, f = (1 / np.where(each > 0, each, np.nan) for each in segments.scaling_factors)
        problem.given_sizes = Units(x, c, f[0])
    problem.note = "; ".join(notes)
    codes = {token[0] for form in sums.terms for token in form if isinstance(token, tuple)}
    has_kinks, multipliers = not codes.isdisjoint(KINKED), _starting_multipliers(segments)
    return Model(problem, header, segments.maximizes, has_kinks, graph.widest_term(), *multipliers)


def _starting_multipliers(segments: Segments) -> tuple[Array, Array]:
    """A bound's dual counts only with the right sign, and if the variable has that bound."""
    sign = _dual_sign(segments.maximizes)
    lower, upper = np.where(abs(segments.bounds) < INFINITE, sign * segments.bound_duals, 0)
    return sign * segments.duals, lower.clip(None, 0) + upper.clip(0)


def _hessian(sums: Sums, rows: range, objective: int, sign: float) -> Any:
    """From the sums again, since those can be pickled and a graph's symbols cannot."""
    return Graph(sums, rows, objective, sign).hessian()


def _names(path: Path, count: int, more: int) -> list[str]:
    """None if the file is absent, or is left from a model of another size."""
    try:
        content = path.read_bytes()
    except OSError:
        return []
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    lines = content.decode(encoding, "replace").replace("\r\n", "\n").rstrip("\n").split("\n")
    return lines[:count] if len(lines) in (count, count + more) else []
