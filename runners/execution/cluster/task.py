"""The side of a Dask worker, which only supervises: a run's crash never reaches Dask."""

import os
import pickle
from contextlib import suppress
from dataclasses import dataclass
from threading import Lock, Timer

from problems.source import ProblemSpec
from results.record import Run
from runners.execution.isolation.worker import POLL_SECONDS, Worker
from runners.sweeping.job import Job

IDLE_SECONDS = 3.0  # a sweep that has ended, or was killed, leaves no process for longer


@dataclass
class _Idle:
    sweep: str
    problem: ProblemSpec
    timer: Timer


_idle: dict[Worker, _Idle] = {}
_lock = Lock()


def run_job(pickled: bytes, sweep: str, folder: str) -> Run | None:
    """None only if the coordinator no longer waits for the run."""
    job: Job = pickle.loads(pickled)
    worker = _hire(sweep, job.problem) or Worker(folder if os.path.isdir(folder) else None)
    try:
        run = worker.known_failure(job) or _supervise(worker, job)
    except BaseException:
        worker.close()
        raise
    timer = Timer(IDLE_SECONDS, _dismiss, [worker])
    timer.daemon = True
    with _lock:
        _idle[worker] = _Idle(sweep, job.problem, timer)
    timer.start()
    return run


def _supervise(worker: Worker, job: Job) -> Run | None:
    worker.submit(job)
    while not _is_abandoned():
        worker.connection.poll(POLL_SECONDS)
        if run := worker.poll():
            return run
    worker.close()
    return None


def _is_abandoned() -> bool:
    """Dask cannot stop a task that is running; it only marks it."""
    from distributed import get_worker

    with suppress(AttributeError, KeyError, ValueError):  # then the time limit ends the run
        host = get_worker()
        return host.state.tasks[host.get_current_task()].state == "cancelled"
    return False


def _hire(sweep: str, problem: ProblemSpec) -> Worker | None:
    """An idle worker of this sweep, if possible one that has the problem loaded."""
    with _lock:
        ours = [worker for worker, idle in _idle.items() if idle.sweep == sweep]
        worker = max(ours, key=lambda each: _idle[each].problem == problem, default=None)
        if worker:
            _idle.pop(worker).timer.cancel()
    return worker


def _dismiss(worker: Worker) -> None:
    with _lock:
        if _idle.pop(worker, None):
            worker.close()
