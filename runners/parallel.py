"""Our own slow calls, spread over processes. Runs of solvers need more: see `isolation`."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from time import monotonic
from types import ModuleType
from typing import TypeVar

from threadpoolctl import threadpool_limits

from problems.names import InputError
from runners.display import progress

T = TypeVar("T")


def call_all(
    calls: Mapping[str, Callable[[], T]],
    jobs: int,
    title: str,
    elsewhere: bool = False,
    head_start: float = 0.0,
) -> list[T]:
    """The results in the order of `calls`, so that they do not depend on `jobs`.

    The calls must be picklable. With `elsewhere`, not even one job runs in this process. Else it
    makes them itself for `head_start` seconds, and so starts no process for a little work.
    """
    waiting, results, until = deque(calls.items()), [], monotonic() + head_start
    with progress(0, len(calls), title) as shown:
        with threadpool_limits(1):
            while waiting and not elsewhere and (1 in (jobs, len(waiting)) or monotonic() < until):
                name, call = waiting.popleft()
                results.append(call())
                shown.advance(name)
        if not waiting:
            return results
        jobs = min(jobs, len(waiting))
        pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)
        try:
            with _without_main_module():
                names = {pool.submit(_on_one_thread, call): name for name, call in waiting}
            for future in as_completed(names):
                future.result()  # so that an error need not wait for the others
                shown.advance(names[future])
            return results + [future.result() for future in names]
        except BrokenProcessPool:
            raise InputError(
                "a worker process died; try again, perhaps with fewer --jobs"
            ) from None
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def _without_main_module() -> Iterator[None]:
    """A spawned process imports the main module, and so would run a user's script again."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _start_worker() -> None:
    """A worker ends without a word on Ctrl-C, and when its parent has gone."""

    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=follow_parent, daemon=True).start()


def _on_one_thread(call: Callable[[], T]) -> T:
    with threadpool_limits(1):
        return call()
