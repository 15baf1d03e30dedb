"""What a worker is asked to do: small, picklable, and free of loaded problems and solvers."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, field
from math import inf
from typing import Any

from algorithms.solver import Stopping
from problems.source import ProblemSpec
from results.record import Run
from results.store import Identity
from runners.solvers import SolverSpec

Activity = tuple[str, float]  # what a job is doing, and for how many seconds it has
Waiting = Callable[[list[Activity]], None]  # told of the jobs under way, several times a second


@dataclass(frozen=True)
class Conditions:
    """The settings that all runs of a sweep share."""

    tol: float = Stopping.tol
    max_iter: int = Stopping.max_iter
    second_order: bool = False  # whether the referee also tests the curvature
    perturb: int | None = None  # the seed of the first start
    units: float = 0.0  # the decades by which each unit may be off
    near: float | None = None  # the radius of the starts, about a reference solution
    time_limit: float = 600.0  # seconds
    load_limit: float = 1800.0  # seconds
    memory_limit: float = inf  # MB

    def seed_of(self, start: int) -> int | None:
        """None for the standard start. Only `--perturb 0` makes start 0 a perturbed one."""
        return start or self.perturb

    @property
    def stopping(self) -> Stopping:
        return Stopping(self.tol, self.max_iter)


@dataclass(frozen=True)
class Job:
    problem: ProblemSpec
    solver: SolverSpec
    start: int
    conditions: Conditions
    # As the coordinator saw them. A worker that sees anything else refuses the job.
    problem_identity: Identity
    solver_identity: Identity
    shared_identity: Identity
    centre: bytes | None = field(default=None, repr=False)  # the reference solution, with `near`
    is_search: bool = False  # for that solution, in the place of a run

    @property
    def user_files(self) -> set[str]:
        """Those that a worker must import for it."""
        return {self.problem.origin, self.solver.origin} - {""}

    def blank_run(self, status: str, **known: Any) -> Run:
        return Run(self.problem.label, self.solver.name, status, start=self.start, **known)


Execute = Callable[[Iterable[Job], Waiting], Generator[Run, None, None]]
