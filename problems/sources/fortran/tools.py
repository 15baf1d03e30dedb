"""Running CUTEst's programs, which can hang on a faulty file."""

import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from problems.names import InputError


def run_tool(
    command: Sequence[str | Path],
    folder: Path,
    seconds: float,
    doing: str,
    environment: Mapping[str, str] | None = None,
) -> tuple[int, bytes]:
    """Its exit code and its output. Past the time limit, it is killed with all it has started."""
    with subprocess.Popen(
        command,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as process:
        try:
            output = process.communicate(timeout=seconds)[0]
        except subprocess.TimeoutExpired:
            raise InputError(f"{doing} took more than {seconds:g} s") from None
        finally:
            if process.poll() is None:
                _kill_with_descendants(process.pid)
    return process.returncode, output


def _kill_with_descendants(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        first = psutil.Process(pid)
        for each in (first, *first.children(recursive=True)):
            with suppress(psutil.NoSuchProcess):
                each.kill()
