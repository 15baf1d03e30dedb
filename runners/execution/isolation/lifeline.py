"""A worker's first act: making sure that it dies with its parent, however that ends."""

import fcntl
import os
import signal
import sys
import threading


def die_when_closed(pipe: int) -> None:
    """Kill this process group when the other end of `pipe`, which the parent holds, closes."""
    os.set_inheritable(pipe, False)
    if sys.platform == "linux":
        # The kernel sends the signal, so it works while native code holds the interpreter's lock.
        fcntl.fcntl(pipe, fcntl.F_SETOWN, -os.getpgrp())
        fcntl.fcntl(pipe, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(pipe, fcntl.F_SETFL, fcntl.fcntl(pipe, fcntl.F_GETFL) | os.O_ASYNC)

    def watch() -> None:  # for other systems, and for a parent that is gone already
        os.read(pipe, 1)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()
