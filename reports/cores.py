"""Drawing on several cores. Matplotlib holds Python's lock, so that takes processes."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress

_MOST_PROCESSES = 8
_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # a figure is made of many that all die together
_tasks: Sequence[Callable[[], str]] = ()


def on_all_cores(tasks: Sequence[Callable[[], str]]) -> list[str]:
    """By forking, which copies nothing and imports nothing; in turn wherever that is not safe."""
    global _tasks
    is_alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    count = min(len(os.sched_getaffinity(0)), _MOST_PROCESSES) if sys.platform == "linux" else 1
    if count > 1 and is_alone:
        _tasks = tasks
        pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _start)
        try:
            with suppress(BrokenProcessPool):  # as for lack of memory: one process may still do
                return list(pool.map(_do, range(len(tasks))))
        finally:
            pool.shutdown(cancel_futures=True)
            _tasks = ()
    return [task() for task in tasks]


def _start() -> None:
    """Ctrl-C is the parent's to handle; and a parent that is killed leaves no process behind."""

    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    gc.freeze()  # a collector's pass would copy every page that the parent had filled
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()


def _do(number: int) -> str:
    return _tasks[number]()
