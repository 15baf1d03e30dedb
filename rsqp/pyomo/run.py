"""One solve of an .nl file, by the steps of `rsqp -AMPL`, and its answer in AMPL's conventions."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from functools import cached_property
from io import StringIO
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from algorithms.driver import Answer, solve_problem
from algorithms.scipy_api.ipopt_options import gathered, not_negative
from algorithms.scipy_api.options import Options
from algorithms.solver import Iterate, Status, WarmStart
from problems.frontends.nl.model import Model
from problems.limits import Limits
from problems.names import InputError
from problems.problem import Array, Problem, equality_count
from rsqp.pyomo.nl_file import NlFile
from runners.ampl.command import outcome_of
from runners.ampl.options import Given, chosen_options
from runners.ampl.sol_file import ACCURACY_CODE, sol_lines
from runners.iteration_log import IterationLog
from runners.terminal import printable, say


@dataclass(frozen=True, eq=False)
class Run:
    file: NlFile
    model: Model
    answer: Answer
    tol: float
    code: int  # AMPL's
    outcome: str
    log: str = ""

    @property
    def status(self) -> Status:
        return self.answer.result.status

    @property
    def objective(self) -> float:
        return float(self.answer.verdict.objective) * (-1 if self.model.maximizes else 1) + 0.0

    @property
    def is_feasible(self) -> bool:
        return self.code == ACCURACY_CODE or self.answer.verdict.feasibility <= self.tol

    @property
    def stalled_while_feasible(self) -> bool:
        return self.status is Status.STALLED and self.is_feasible

    @cached_property
    def message(self) -> str:
        """In ASCII, since Pyomo writes its log in the locale's encoding."""
        facts = f"objective {self.objective:.10g} after {self.answer.result.iterations} iterations"
        return _in_ascii(printable(f"rsqp: {self.outcome}; {facts}").replace("‖", "|"))

    @property
    def plain_message(self) -> str:
        """A colon would break the YAML that Pyomo writes of its results."""
        return self.message.replace(": ", " - ")

    def duals(self) -> dict[int, float]:
        """The objective's rate of change with each row's limit. Empty if they are not known."""
        duals = self.model.dual_sign * self.answer.multipliers + 0.0
        return dict(enumerate(duals.tolist())) if np.isfinite(duals).all() else {}

    def variable_suffixes(self) -> dict[str, dict[int, float]]:
        """Its rate of change with the lower bounds, with the upper ones, and with both at once."""
        problem = self.model.problem
        limits = problem.limits or Limits.none(problem.n, problem.m)
        z = np.nan_to_num(self.answer.bound_multipliers, nan=0, posinf=0, neginf=0)

        def where(is_given: Array, multipliers: Array) -> dict[int, float]:
            places = np.flatnonzero(is_given)
            rates = self.model.dual_sign * multipliers[places] + 0.0
            return dict(zip(places.tolist(), rates.tolist(), strict=True))

        return {
            "ipopt_zL_out": where(np.isfinite(limits.x_lower), z.clip(None, 0)),
            "ipopt_zU_out": where(np.isfinite(limits.x_upper), z.clip(0)),
            "rc": where(np.ones(problem.n, bool), z),
        }

    def write_solution(self, path: Path) -> None:
        lines = sol_lines(self.model, self.answer, self.plain_message, self.code)
        path.write_text("\n".join(lines) + "\n")


def run_file(
    file: NlFile,
    options: Mapping[str, Any],
    seconds: float | None,
    streams: Sequence[TextIO],
    warm_start_for: Callable[[Model, Options], WarmStart | None],
) -> Run:
    """`seconds` is Pyomo's own limit on the time, and `streams` get the log as it grows."""
    model = file.read()
    chosen = chosen_options(model, _given(options, seconds))
    stopping = replace(chosen.stopping, warm_start=warm_start_for(model, chosen))
    level, log = 1 if chosen.outlev is None else chosen.outlev, _Log(streams)

    def watcher(problem: Problem) -> Callable[[Iterate], None]:
        table, m = IterationLog(problem, is_brief=level < 2), equality_count(problem)
        sizes = f"{problem.n} variables, {m} equalities, {problem.m - m} inequalities"
        heading = "; ".join(filter(None, (f"rsqp, {chosen.solver.name}: {sizes}", problem.note)))
        log.take(say, heading)
        return lambda iterate: log.take(table, iterate)

    answer = solve_problem(model.problem, chosen.solver, stopping, watcher if level else None)
    answer = chosen.demands.reviewed(model.problem, answer)
    run = Run(file, model, answer, stopping.tol, *outcome_of(model, answer, stopping.tol))
    log.take(say, run.message)
    return replace(run, log=log.getvalue())


class _Log(StringIO):
    def __init__(self, streams: Sequence[TextIO]) -> None:
        super().__init__()
        self._streams = streams

    def take(self, printer: Callable[[Any], None], what: Any) -> None:
        """Only this call's output is diverted, so a user's own solver can still print."""
        with redirect_stdout(StringIO()) as printed:
            printer(what)
        self.write(text := _in_ascii(printed.getvalue()))
        for stream in self._streams:
            stream.write(text)
            stream.flush()


def _given(options: Mapping[str, Any], seconds: float | None) -> Given:
    """Pyomo hides `rsqp_options` from the executable, so it is not read here either."""
    given = gathered(options)
    if "x_scale" in given:
        raise InputError("give the variables' sizes by the suffix scaling_factor, not by x_scale")
    if not isinstance(given.get("variant", ""), str):
        given["variant"] = str(given["variant"])
    if seconds is not None:
        own = not_negative("time_limit", given.get("time_limit", np.inf))
        given["time_limit"] = min(own, not_negative("timelimit", seconds))
    given.pop("wantsol", None)
    return Given(given, [], False, 0)


def _in_ascii(text: str) -> str:
    return text.encode("ascii", "backslashreplace").decode()
