"""The coordinator's side: one job at a time for each thread of the cluster."""

import logging
import os
import pickle
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any
from uuid import uuid4

from problems.names import InputError
from results.record import Fault, Run
from runners.execution.backlog import Backlog
from runners.execution.cluster.task import run_job
from runners.sweeping.job import Activity, Job, Waiting
from runners.terminal import say

try:
    import dask.config
    from distributed import Client, KilledWorker
    from distributed.comm import get_address_host_port
except ImportError:
    raise InputError("--scheduler needs Dask: pip install 'rsqp-bench[cluster]'") from None

CONNECT_SECONDS = 10
_ROLL_CALL_SECONDS = 1.0  # how often to look for workers that have joined or left
_ATTEMPTS = 3  # for a job whose task the cluster dropped

Slot = tuple[str, int]  # a Dask worker's address, and one of its threads


@contextmanager
def connect(address: str) -> Iterator[Any]:
    _check_form(address)
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # we report its failures
    try:
        # Or the client keeps its last thousand messages, each with a job in it.
        with dask.config.set({"distributed.admin.low-level-log-length": 0}):
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)


def _check_form(address: str) -> None:
    """A client that is given a malformed address hangs at exit, and then prints a traceback."""
    if address.startswith("inproc://"):  # a cluster in this process has no port
        return
    try:
        get_address_host_port(address)
    except ValueError as error:
        raise InputError(
            f"--scheduler must be an address such as tcp://HOST:8786, not {address!r}: {error}"
        ) from None


def run_on_cluster(
    jobs: Iterable[Job], waiting: Waiting, client: Any
) -> Generator[Run, None, None]:
    """Each run as it ends. Only the jobs in flight are held, so memory stays flat."""
    dispatcher = _Dispatcher(jobs, client)
    try:
        while dispatcher.employ_idle_slots():
            if run := dispatcher.next_run():
                yield run
            else:
                waiting(dispatcher.activities())
    finally:
        dispatcher.cancel()


class _Dispatcher:
    def __init__(self, jobs: Iterable[Job], client: Any) -> None:
        self._client, self._backlog, self._sweep = client, Backlog(jobs), uuid4().hex
        self._repeats: deque[tuple[Job, int]] = deque()
        self._flying: dict[Slot, tuple[Any, Job, int]] = {}
        self._since: dict[Slot, float] = {}
        self._landed: SimpleQueue[Slot] = SimpleQueue()
        self._slots: list[Slot] = []
        self._counted = monotonic() - _ROLL_CALL_SECONDS
        self._has_said_waiting = False

    def employ_idle_slots(self) -> bool:
        """False when all the work is done."""
        self._roll_call()
        for slot in self._slots:
            if slot not in self._flying:
                job, attempt = (
                    self._repeats.pop() if self._repeats else (self._backlog.take(slot), 1)
                )
                if job is None:
                    break
                self._submit(slot, job, attempt)
        return bool(self._flying or self._repeats or self._backlog)

    def next_run(self) -> Run | None:
        try:
            future, job, attempt = self._flying.pop(self._landed.get(timeout=_ROLL_CALL_SECONDS))
        except Empty:
            return None
        try:
            return future.result(timeout=CONNECT_SECONDS)
        except KilledWorker:
            message = "every Dask worker that took this run died"
            return job.blank_run(str(Fault.CRASH), message=message)
        except InputError:
            raise
        except (CancelledError, OSError) as error:  # the result was lost with its worker, say
            if attempt == _ATTEMPTS:
                raise InputError(f"the cluster keeps dropping runs: {error!r}") from error
            self._repeats.append((job, attempt + 1))
            return None
        except Exception as error:
            raise InputError(
                f"a Dask worker cannot run a job ({error!r}); has it the same rsqp-bench?"
            ) from error
        finally:
            future.release()

    def activities(self) -> list[Activity]:
        return [
            (f"{job.problem.label}, {job.solver.name}", monotonic() - self._since[slot])
            for slot, (_, job, _) in self._flying.items()
        ]

    def cancel(self) -> None:
        for future, _, _ in self._flying.values():
            future.release()

    def _submit(self, slot: Slot, job: Job, attempt: int) -> None:
        with self._connected():
            future = self._client.submit(
                run_job,
                pickle.dumps(job),  # as bytes, or Dask would look for tasks inside it
                self._sweep,
                os.getcwd(),
                key=f"rsqp-{uuid4().hex}",
                workers=[slot[0]],  # where this problem is loaded already
                allow_other_workers=True,
            )
        self._flying[slot] = future, job, attempt
        self._since[slot] = monotonic()
        future.add_done_callback(partial(self._land, slot))

    def _land(self, slot: Slot, _future: object) -> None:
        self._landed.put(slot)

    def _roll_call(self) -> None:
        if monotonic() - self._counted < _ROLL_CALL_SECONDS:
            return
        with self._connected():
            threads = self._client.nthreads()
        self._slots = [(address, i) for address, count in threads.items() for i in range(count)]
        self._counted = monotonic()
        if not self._slots and not self._has_said_waiting:
            say("The scheduler has no workers; waiting for some.")
        self._has_said_waiting = not self._slots

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask has no one exception for a client that was cut off
            raise InputError(f"lost the Dask scheduler ({type(error).__name__})") from error
