"""Many jobs on this machine's cores."""

from collections.abc import Generator, Iterable
from multiprocessing.connection import wait

from results.record import Run
from runners.execution.backlog import Backlog
from runners.execution.isolation.worker import POLL_SECONDS, Worker
from runners.sweeping.job import Job, Waiting


def run_locally(
    jobs: Iterable[Job], waiting: Waiting, processes: int
) -> Generator[Run, None, None]:
    """Each run as it ends. Closing the generator kills the workers."""
    backlog = Backlog(jobs)
    busy = [Worker() for _ in range(processes)]
    ended: list[Run] = []

    def employ(worker: Worker) -> None:
        while job := backlog.take(worker):
            failure = worker.known_failure(job)
            if failure is None:
                return worker.submit(job)
            ended.append(failure)
        worker.close()
        busy.remove(worker)

    try:
        for worker in list(busy):
            employ(worker)
        while busy:
            wait([worker.connection for worker in busy], POLL_SECONDS)
            waiting([worker.activity for worker in busy])
            for worker in list(busy):
                if run := worker.poll():
                    yield run
                    employ(worker)
                    yield from ended
                    ended.clear()
    finally:
        for worker in busy:
            worker.close()
