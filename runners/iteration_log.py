"""A line for each iteration, printed as the run goes."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from algorithms.solver import Iterate
from problems.problem import Problem
from runners.terminal import printable

# For each column of the trace: its heading, its width, and the format of its numbers.
_COLUMNS = {
    "iteration": ("k", 4, "g"),
    "objective": ("f", 14, ".7e"),
    "constraint_norm": ("|c|", 7, ".1e"),
    "reduced_gradient_norm": ("|Z'g|", 7, ".1e"),
    "stationarity": ("station.", 8, ".1e"),
    "range_step_norm": ("|pY|", 7, ".1e"),
    "null_step_norm": ("|pZ|", 7, ".1e"),
    "alpha": ("alpha", 7, ".2g"),
    "zeta": ("zeta", 7, ".2g"),
    "mu": ("mu", 7, ".1e"),
    "barrier": ("barrier", 7, ".1e"),
    "active": ("active", 6, "g"),
    "f_evals": ("#f", 4, ".0f"),
    "grad_evals": ("#g", 4, ".0f"),
    "region": ("R", 2, ""),
    "cross_source": ("w", 11, ""),
    "bfgs_update": ("B", 18, ""),
    "broyden_update": ("S", 7, ""),
    "events": ("events", 0, ""),
}
_BRIEF = ("iteration", "objective", "constraint_norm", "stationarity", "alpha", "active", "events")
_REDUCED = {"range_step_norm", "null_step_norm", "zeta", "mu", "region", "broyden_update"}
_HEADING_EVERY = 40


class IterationLog:
    """A callback for `Stopping`. Its time is not charged to the solver."""

    def __init__(self, problem: Problem, is_brief: bool = False) -> None:
        self._problem, self._offered = problem, _BRIEF if is_brief else tuple(_COLUMNS)
        self._names: list[str] = []
        self._count = 0

    def __call__(self, iterate: Iterate) -> None:
        if iterate.row:
            with self._problem.uncharged():
                self._print(iterate.row)

    def finish(self, trace: Sequence[Mapping[str, Any]]) -> None:
        """Print the rows that the solver has kept without reporting them."""
        for row in trace[self._count :]:
            self._print(row)

    def _print(self, row: Mapping[str, Any]) -> None:
        self._names = self._names or self._columns_for(row)
        if self._count % _HEADING_EVERY == 0:
            self._line({name: _COLUMNS[name][0] for name in self._names})
        events = row.get("safeguards"), "new basis" if row.get("basis_change") else ""
        self._line({**row, "events": ", ".join(str(event) for event in events if event)})
        self._count += 1

    def _columns_for(self, first: Mapping[str, Any]) -> list[str]:
        if "sigma" not in first:  # no variant of the loop
            return [name for name in self._offered if name in first]
        left_out = set() if self._problem.limits else {"active"}
        left_out |= _REDUCED if "barrier" in first else {"barrier"}
        if "reduced_gradient_norm" in self._offered:
            left_out.add("stationarity")
        return [name for name in self._offered if name not in left_out]

    def _line(self, row: Mapping[str, Any]) -> None:
        cells = []
        for name in self._names:
            (_, width, form), value = _COLUMNS[name], row.get(name)
            text = "" if value is None or value != value else value
            text = format(text, form) if isinstance(text, Real) else str(text)
            cells.append(text.rjust(width) if form else text.ljust(width))
        print(printable("  ".join(cells).rstrip()), flush=True)
