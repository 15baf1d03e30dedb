"""What a sweep costs for each run beyond the solve, and whether that grows with the runs.

    python benchmarks/sweep_overhead.py --runs 1000              the cost of isolation
    python benchmarks/sweep_overhead.py --runs 10000             flat time and memory
    python benchmarks/sweep_overhead.py --runs 10000 --cluster   the same on two Dask workers

The solvers return at once, so all of the time is the harness's: sending the job, refereeing,
sending the record back, and committing it. There are 10 solvers, so a problem is loaded for every
10 runs. Each line reports on a tenth of the runs; starting the first worker is left out. The last
line has their median.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import median
from time import perf_counter, sleep

import psutil

from results.store import open_store
from runners.execution.isolation.pool import run_locally
from runners.machine import MEGABYTE, cpu_name
from runners.sweeping.experiment import plan_experiment

SOLVERS = 10
PLUGIN = f"""
import numpy as np
from algorithms import Result, Solver, Status
from problems import Problem

class Plane(Problem):
    def __init__(self, size):
        super().__init__("plane", [size, size], m=1)
    def evaluate_values(self, x):
        return x @ x, np.array([x.sum()])
    def evaluate_derivatives(self, x):
        return 2 * x, np.ones((1, 2))

class Instant(Solver):
    def __init__(self, name):
        self.name = name
    def solve(self, problem, stopping):
        return Result(np.zeros(2), Status.CONVERGED, 0, np.zeros(1))

solvers = [Instant(f"instant{{k}}") for k in range({SOLVERS})]
"""


def runs_on_local_cluster(jobs, folder, stack):
    """The scheduler is a process of its own, so that its logs do not count as our memory."""
    from runners.execution.cluster.coordinator import connect, run_on_cluster

    file = folder / "dask.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    for role in ["scheduler --port 0"] + 2 * ["worker --nthreads 1 --no-nanny"]:
        command = [sys.executable, "-m", "dask", *role.split(), *local, "--scheduler-file", file]
        process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        stack.callback(process.terminate)
    for _ in range(600):
        if file.exists() and file.read_text().endswith("}"):
            break
        sleep(0.1)
    client = stack.enter_context(connect(json.loads(file.read_text())["address"]))
    client.wait_for_workers(2, timeout=60)
    return run_on_cluster(jobs, lambda _: None, client)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=1000, help="a multiple of 10")
    parser.add_argument("--cluster", action="store_true", help="use two Dask workers")
    arguments = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        plugin = folder / "instant.py"
        plugin.write_text(PLUGIN)
        problems = [f"{plugin}:{size}" for size in range(arguments.runs // SOLVERS)]
        experiment = plan_experiment({"problems": problems, "solvers": [str(plugin)]})
        store = stack.enter_context(open_store(folder))
        store.begin({}, experiment.problem_identities, experiment.solver_identities)
        jobs = experiment.jobs()
        runs = (
            runs_on_local_cluster(jobs, folder, stack)
            if arguments.cluster
            else run_locally(jobs, lambda _: None, 1)
        )
        print(f"{cpu_name()}\n    runs  ms a run  coordinator's MB")
        for count, run in enumerate(stack.enter_context(closing(runs)), 1):
            assert run.solved, run
            store.add(run)
            if count == 1:
                last, tenths = (count, perf_counter()), []
            elif count % (experiment.size // 10) == 0:
                each = (perf_counter() - last[1]) / (count - last[0])
                tenths.append(each)
                memory = psutil.Process().memory_info().rss / MEGABYTE
                print(f"{count:8}{1000 * each:10.2f}{memory:18.1f}")
                last = (count, perf_counter())
        print(f"median: {1000 * median(tenths):.2f} ms a run")


if __name__ == "__main__":
    main()
