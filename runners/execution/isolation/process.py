"""The parent's handle on one worker process, and on all that it starts.

Process pools do not serve here. Pebble's never notices a worker that exits with code 0, as a
Fortran STOP does, and `multiprocessing` may not start children inside a Dask worker.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from multiprocessing import Pipe

import psutil

from runners import ROOT
from runners.machine import MEGABYTE
from runners.threads import ONE_THREAD

_BOOTSTRAP = """\
import json, sys
root, path, lifeline, channel = json.loads(sys.argv.pop())
sys.path.insert(0, root)
import runners
sys.path[:] = path
from runners.execution.isolation.lifeline import die_when_closed
die_when_closed(lifeline)
from runners.startup import lasting_imports
with lasting_imports():  # or some run would pay for a collector's pass over all the modules
    from runners.execution.isolation.child import serve
serve(channel)
"""
_TAIL_BYTES = 4000


class WorkerProcess:
    def __init__(self, folder: str | None) -> None:
        self.connection, theirs = Pipe()
        lifeline, self._lifeline = os.pipe()
        self._output = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115 (see `kill`)
        path = [entry for entry in sys.path if isinstance(entry, str)]
        arguments = json.dumps([str(ROOT), path, lifeline, theirs.fileno()])
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-u", "-c", _BOOTSTRAP, arguments],
                stdin=subprocess.DEVNULL,
                stdout=self._output,
                stderr=self._output,
                pass_fds=(lifeline, theirs.fileno()),
                cwd=folder,
                env=_environment(),
                # Ctrl-C then reaches the coordinator alone, and is never recorded as a crash.
                start_new_session=True,
            )
        finally:
            theirs.close()
            os.close(lifeline)

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def resident_mb(self, with_descendants: bool) -> float:
        total = 0
        with suppress(psutil.Error):
            process = psutil.Process(self._process.pid)
            for member in [process, *(process.children(True) if with_descendants else [])]:
                with suppress(psutil.Error):
                    total += member.memory_info().rss
        return total / MEGABYTE

    def output_bytes(self) -> int:
        return os.fstat(self._output.fileno()).st_size

    def last_output(self) -> str:
        start = max(0, self.output_bytes() - _TAIL_BYTES)
        return os.pread(self._output.fileno(), _TAIL_BYTES, start).decode(errors="replace")

    def forget_output(self) -> None:
        self._output.truncate(0)

    def exit_code(self) -> int | None:
        """Of a process whose connection has closed: negative for a signal, None if it lives on."""
        with suppress(subprocess.TimeoutExpired):
            return self._process.wait(5)
        return None

    def kill(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        os.close(self._lifeline)
        self.connection.close()
        self._output.close()


def _environment() -> dict[str, str]:
    # Dask's nanny sets MALLOC_TRIM_THRESHOLD_, after which each large array costs page faults.
    # That slows some solvers far more than others, so no tuning of malloc is inherited.
    kept = {name: value for name, value in os.environ.items() if not name.startswith("MALLOC_")}
    # A fixed hash seed gives sets one order, whichever worker a run lands on.
    return {**kept, **ONE_THREAD, "PYTHONHASHSEED": "0"}
