import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from pandas.testing import assert_frame_equal

from results import open_sweep
from runners import ROOT, solvers, sweep

TIMES = ["seconds", "eval_seconds", "factor_seconds", "peak_memory_mb"]


class Bench:
    """A working folder with the plug-ins in it, and ways to run sweeps there."""

    def __init__(self, folder):
        self.folder = folder
        self.started = []
        self.environment = {**os.environ, "PYTHONPATH": str(ROOT)}
        shutil.copytree(Path(__file__).parent / "plugins", folder, dirs_exist_ok=True)

    @staticmethod
    def arguments(sizes, names, *more, out="out"):
        """A sweep of the plug-ins' solvers over planes."""
        problems = ",".join(f"plane.py:{size}" for size in sizes)
        chosen = ",".join(f"solvers.py:{name}" for name in names.split())
        return ["--problems", problems, "--solvers", chosen, "--out", out, "--no-report", *more]

    def sweep(self, *arguments):
        """In this process, which spares the imports. The workers are real all the same."""
        solvers.load_solver.cache_clear()  # as in a new process
        solvers._solvers_in.cache_clear()
        return sweep.main(["--jobs", "1", *arguments])

    def start(self, *arguments, module="runners.sweep", **options):
        process = subprocess.Popen(
            [sys.executable, "-m", module, *arguments],
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            **options,
        )
        self.started.append(process)
        return process

    def table(self, out="out"):
        return open_sweep(self.folder / out).table()

    def calls(self):
        """(problem, solver, process id) of each call of a solver since the last look."""
        log = self.folder / "calls.log"
        lines = log.read_text().splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return [tuple(line.split()) for line in lines]

    def at_the_gate(self, count):
        """Once `count` runs hang at the gate: their workers, and what those have started."""
        self.wait_until(lambda: len(list(self.folder.glob("waiting-*"))) >= count)
        marks = [path.name.split("-")[1:] for path in self.folder.glob("waiting-*")]
        return [psutil.Process(int(pid)) for pids in marks for pid in pids]

    def wait_until_gone(self, processes):
        def is_gone(process):
            with suppress(psutil.NoSuchProcess):
                return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
            return True

        self.wait_until(lambda: all(map(is_gone, processes)))

    @staticmethod
    def wait_until(condition):
        deadline = time.monotonic() + 90
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.02)

    def assert_same_rows(self, one, other):
        assert_frame_equal(*(self.table(out).drop(columns=TIMES) for out in (one, other)))

    def close(self):
        for process in self.started:
            process.kill()
            process.communicate()


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bench = Bench(tmp_path)
    yield bench
    bench.close()
