"""Inside a worker: take jobs, keep the problem loaded, and say which phase each job is in."""

import faulthandler
import gc
import os
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

import psutil

from algorithms.driver import obstacle
from problems import catalog
from problems.names import InputError, Unequipped
from problems.problem import Problem
from problems.source import ProblemSpec
from results.record import Fault, Run
from results.store import Identity
from runners.execution.isolation.messages import Finished, Phase, PhaseBegun, Refused
from runners.machine import MEGABYTE, cpu_name, memory_mb
from runners.solvers import SolverSpec, load_solver
from runners.sweeping import identity
from runners.sweeping.job import Job
from runners.sweeping.measure import (
    as_posed,
    describe,
    measure,
    warm_up_problem,
    warm_up_solver,
)
from runners.sweeping.reference import reference_of

_LEFTOVER_MB = 256  # memory that earlier runs may leave behind before the process is replaced


class _CodeDiffers(Exception):
    pass


def serve(channel: int) -> None:
    faulthandler.enable()
    os.set_inheritable(channel, False)
    connection = Connection(channel)
    server = _Server(connection)
    with suppress(EOFError):
        while True:
            connection.send(server.answer(connection.recv()))


class _Server:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._phase = Phase.STARTING
        self._problem: Problem | None = None
        self._spec: ProblemSpec | None = None
        self._is_warm = False
        self._checked: set[SolverSpec] = set()
        self._process = psutil.Process()
        self._baseline_mb: float | None = None  # in use once the first job was loaded

    def answer(self, job: Job) -> Finished | Refused:
        run = job.blank_run(Fault.ERROR, cpu=cpu_name())
        try:
            (self._search if job.is_search else self._perform)(job, run)
        except (_CodeDiffers, Unequipped) as difference:
            return Refused(str(difference))
        except BaseException as error:
            self._describe(error, run)
        run.status = str(run.status)
        leftover = self._resident_mb() - (self._baseline_mb or self._resident_mb())
        swollen = leftover > min(_LEFTOVER_MB, job.conditions.memory_limit / 8)
        return Finished(run, retire=swollen or run.status == Fault.MEMORY_LIMIT)

    def _search(self, job: Job, run: Run) -> None:
        problem = self._load_problem(job, run)
        self._check_solver(job)
        self._enter(Phase.SOLVING, run)
        digest = identity.reference_digest(job.problem_identity)
        run.reference = reference_of(problem, job.problem, digest)

    def _perform(self, job: Job, run: Run) -> None:
        problem = self._load_problem(job, run)
        if job.conditions.near:  # this evaluates the problem, which may hang or crash
            self._enter(Phase.CHOOSING_START, run)
        problem = as_posed(problem, job.conditions, job.start, job.centre)
        describe(problem, run)
        self._enter(Phase.LOADING_SOLVER, run)
        warm_up_solver(job.solver)  # before a user's file is imported
        self._check_solver(job)
        solver = load_solver(job.solver)
        if reason := obstacle(
            solver, problem, MEGABYTE * min(memory_mb(), job.conditions.memory_limit)
        ):
            run.status, run.message = reason
            return
        if solver.needs_hessian:
            problem.load_hessian()
        self._baseline_mb = self._baseline_mb or self._resident_mb()
        if not self._is_warm:
            self._enter(Phase.SOLVING, run)  # if this hangs or crashes, so would the solver
            warm_up_problem(problem)
            self._is_warm = True
        can_tell_peak = _reset_peak()
        self._enter(Phase.SOLVING, run)
        try:
            stopping, refereeing = (
                job.conditions.stopping,
                partial(self._enter, Phase.REFEREEING, run),
            )
            measure(problem, solver, stopping, run, refereeing, job.conditions.second_order)
        finally:
            run.peak_memory_mb = _peak_mb() if can_tell_peak else self._resident_mb()

    def _load_problem(self, job: Job, run: Run) -> Problem:
        if self._problem is None or job.problem != self._spec:
            self._problem, self._spec, self._is_warm = None, job.problem, False
            self._enter(Phase.LOADING_PROBLEM, run)
            gc.collect()
            _check(job.shared_identity, partial(identity.shared_identity, job.conditions))
            _check(job.problem_identity, partial(identity.problem_identity, job.problem))
            self._problem = catalog.load(job.problem)
        return self._problem

    def _check_solver(self, job: Job) -> None:
        if job.solver not in self._checked:
            _check(job.solver_identity, partial(identity.solver_identity, job.solver))
            self._checked.add(job.solver)

    def _enter(self, phase: Phase, run: Run) -> None:
        self._phase = phase
        self._connection.send(PhaseBegun(phase, run))

    def _describe(self, error: BaseException, run: Run) -> None:
        if isinstance(error, MemoryError) or "std::bad_alloc" in str(error):
            run.status = Fault.MEMORY_LIMIT
        elif self._phase in (Phase.LOADING_PROBLEM, Phase.LOADING_SOLVER):
            run.status = Fault.LOAD_ERROR
        else:
            run.status = Fault.EXIT if isinstance(error, SystemExit) else Fault.ERROR
        run.message = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(":")[:500]
        run.details = "".join(traceback.format_exception(error))

    def _resident_mb(self) -> float:
        return self._process.memory_info().rss / MEGABYTE


def _check(expected: Identity, identify: Callable[[], Identity]) -> None:
    try:
        found = identify()
    except InputError as error:  # the coordinator had no such trouble, so it is this machine's
        raise _CodeDiffers(str(error)) from error
    if differences := identity.differences(expected, found):
        raise _CodeDiffers("; ".join(differences))


def _reset_peak() -> bool:
    """Make Linux forget the peak of earlier runs. Elsewhere the parent's samples must do."""
    try:
        Path("/proc/self/clear_refs").write_bytes(b"5")
    except OSError:
        return False
    return True


def _peak_mb() -> float:
    return int(Path("/proc/self/status").read_bytes().partition(b"VmHWM:")[2].split()[0]) / 1024
