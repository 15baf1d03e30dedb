"""Supervising one job at a time from outside: the limits, and a row for every way to die."""

import signal
from contextlib import suppress
from dataclasses import replace
from math import inf
from multiprocessing.connection import Connection
from time import monotonic

from problems.names import InputError
from problems.source import ProblemSpec
from results.record import Fault, Run
from runners.execution.isolation.messages import Finished, Phase, PhaseBegun
from runners.execution.isolation.process import WorkerProcess
from runners.machine import MEGABYTE, cpu_name
from runners.sweeping.job import Activity, Job

POLL_SECONDS = 0.05
_REFEREE_SECONDS = 30.0  # at least: a short time limit is meant for the solver
_STARTING_SECONDS = 120.0  # likewise
_LARGE_WORKER_MB = 400
_SIGNALS_FROM_OUTSIDE = (signal.SIGKILL, signal.SIGTERM, signal.SIGHUP, signal.SIGINT)


class Worker:
    """Call `submit`, then `poll` until it returns the run. A process that dies is replaced."""

    def __init__(self, folder: str | None = None) -> None:
        self._folder = folder
        self._process: WorkerProcess | None = None
        self._unloadable: Run | None = None
        self._problem: ProblemSpec | None = None  # of the last job
        self._user_files: set[str] = set()  # that the process has imported

    @property
    def connection(self) -> Connection:
        """Readable when `poll` has news. The limits need a `poll` every `POLL_SECONDS` too."""
        assert self._process is not None
        return self._process.connection

    @property
    def activity(self) -> Activity:
        what = f"{self._job.problem.label}, {self._job.solver.name}: {self._phase}"
        return what, monotonic() - self._since

    def known_failure(self, job: Job) -> Run | None:
        """The row for a problem that has just failed to load, which would only fail again."""
        if self._unloadable and self._unloadable.problem == job.problem.label:
            return replace(self._unloadable, solver=job.solver.name, start=job.start)
        return None

    def submit(self, job: Job, is_repeat: bool = False) -> None:
        self._job, self._is_repeat = job, is_repeat
        self._run = job.blank_run(Fault.CRASH, cpu=cpu_name())
        self._phase, self._peak_mb = Phase.STARTING, 0.0
        self._since = self._sampled = monotonic()
        if self._process and not self._suits(self._process, job):
            self.close()
        self._problem, self._user_files = job.problem, job.user_files
        try:
            self._process = self._process or WorkerProcess(self._folder)
        except OSError as error:
            raise InputError(f"cannot start a worker: {error}") from error
        if self._process.output_bytes():
            self._process.forget_output()
        with suppress(OSError):  # it has died, which `poll` will find
            self._process.connection.send(job)

    def poll(self) -> Run | None:
        process = self._process
        assert process is not None
        has_ended = process.has_ended()  # asked first, so that its last words are still read
        while process.connection.poll():
            try:
                message = process.connection.recv()
            except (EOFError, OSError):
                return self._died(process)
            if isinstance(message, PhaseBegun):
                self._phase, self._run, self._since = message.phase, message.run, monotonic()
            elif isinstance(message, Finished):
                return self._finished(message)
            else:
                raise InputError(
                    f"a worker's code is not what this sweep began with: {message.reason}"
                )
        return self._died(process) if has_ended else self._enforce_limits(process)

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()

    def _suits(self, process: WorkerProcess, job: Job) -> bool:
        # A user's file can patch any module, and so change the runs of every other solver.
        if process.has_ended() or not self._user_files <= job.user_files:
            return False
        # Memory that the last problem may never give back must not count against the next.
        allowed = min(_LARGE_WORKER_MB, job.conditions.memory_limit / 2)
        return job.problem == self._problem or process.resident_mb(False) <= allowed

    def _enforce_limits(self, process: WorkerProcess) -> Run | None:
        conditions, now = self._job.conditions, monotonic()
        if now - self._sampled >= POLL_SECONDS:
            self._sampled = now
            resident = process.resident_mb(with_descendants=conditions.memory_limit < inf)
            if self._phase == Phase.SOLVING or resident > conditions.memory_limit:
                self._peak_mb = max(self._peak_mb, resident)
            if resident > conditions.memory_limit:
                return self._over_memory()
            if process.output_bytes() > 4 * MEGABYTE:  # a chatty solver must not fill the disk
                process.forget_output()
        elapsed = now - self._since
        if self._phase in (Phase.SOLVING, Phase.REFEREEING):
            grace = _REFEREE_SECONDS if self._phase == Phase.REFEREEING else 0
            return self._over_time() if elapsed > max(conditions.time_limit, grace) else None
        if elapsed > max(
            conditions.load_limit, _STARTING_SECONDS if self._phase == Phase.STARTING else 0
        ):
            message = f"passed the load limit of {conditions.load_limit:g} s while {self._phase}"
            return self._fault(Fault.LOAD_ERROR, message)
        return None

    def _finished(self, message: Finished) -> Run:
        run, conditions = message.run, self._job.conditions
        if run.peak_memory_mb is not None:
            self._peak_mb = run.peak_memory_mb = max(run.peak_memory_mb, self._peak_mb)
        # A limit that was passed between two polls counts as well.
        if (run.wall_seconds or 0) > conditions.time_limit:
            return self._over_time()
        if self._peak_mb > conditions.memory_limit:
            return self._over_memory()
        if message.retire:
            self.close()
        return self._noted(run)

    def _died(self, process: WorkerProcess) -> Run | None:
        code = process.exit_code()
        if code is not None and -code in _SIGNALS_FROM_OUTSIDE and not self._is_repeat:
            self.close()  # perhaps no fault of this run's: a second death decides
            self.submit(self._job, is_repeat=True)
            return None
        if self._phase == Phase.STARTING:
            last_line = (process.last_output().strip().splitlines() or [f"exit code {code}"])[-1]
            raise InputError(f"cannot start a worker: {last_line}")
        if code is None:
            return self._fault(Fault.CRASH, f"closed its connection while {self._phase}")
        if code >= 0:
            return self._fault(Fault.EXIT, f"exited with code {code} while {self._phase}")
        name = next((known.name for known in signal.Signals if known == -code), f"signal {-code}")
        hint = ", perhaps for lack of memory" if name == "SIGKILL" else ""
        return self._fault(Fault.CRASH, f"killed by {name} while {self._phase}{hint}")

    def _over_time(self) -> Run:
        limit = self._job.conditions.time_limit
        return self._fault(Fault.TIME_LIMIT, f"passed the time limit of {limit:g} s")

    def _over_memory(self) -> Run:
        limit = self._job.conditions.memory_limit
        when = "" if self._phase in (Phase.SOLVING, Phase.REFEREEING) else f" while {self._phase}"
        return self._fault(Fault.MEMORY_LIMIT, f"passed the memory limit of {limit:g} MB{when}")

    def _fault(self, status: Fault, message: str) -> Run:
        assert self._process is not None
        known = self._run
        run = self._job.blank_run(str(status), n=known.n, m=known.m, cpu=known.cpu)
        run.message, run.note, run.details = message, known.note, self._process.last_output()
        run.inequalities, run.bounded = known.inequalities, known.bounded
        run.peak_memory_mb = self._peak_mb or None
        if self._phase == Phase.SOLVING:
            run.seconds = run.wall_seconds = monotonic() - self._since
        elif self._phase == Phase.REFEREEING:
            run.seconds, run.wall_seconds = known.seconds, known.wall_seconds
        self.close()
        return self._noted(run)

    def _noted(self, run: Run) -> Run:
        self._unloadable = run if self._phase == Phase.LOADING_PROBLEM else None
        return run
