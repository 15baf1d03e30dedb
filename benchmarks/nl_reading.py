"""The time and memory of reading an .nl file, and the time of a whole command on a tiny one.

    python benchmarks/nl_reading.py [VARIABLES ...]

The model is a fit of two rate constants by implicit Euler steps, written by Pyomo. It has a long
sum for an objective, a dense row and two dense columns. Each reading has a process of its own, and
ends with the first values and derivatives.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

READ = """
import resource, sys, time
from problems import from_nl
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
before, started = peak(), time.perf_counter()
problem = from_nl(sys.argv[1])
problem.values(problem.x0), problem.derivatives(problem.x0)
print(problem.n, time.perf_counter() - started, peak() - before)
"""
WRITE = """
import math, sys
import pyomo.environ as pyo
steps = int(sys.argv[1]) // 2
m, times, h = pyo.ConcreteModel(), range(1, steps + 1), 1 / steps
m.k = pyo.Var([1, 2], bounds=(-3, 3), initialize=0)
m.a, m.b = (pyo.Var(range(steps + 1), initialize=0.5) for _ in "ab")
m.a[0].fix(1), m.b[0].fix(0)
made, lost = lambda t: pyo.exp(m.k[1]) * m.a[t] ** 2, lambda t: pyo.exp(m.k[2]) * m.b[t]
m.decay = pyo.Constraint(times, rule=lambda m, t: (m.a[t] - m.a[t - 1]) / h == -made(t))
m.gain = pyo.Constraint(times, rule=lambda m, t: (m.b[t] - m.b[t - 1]) / h == made(t) - lost(t))
m.dose = pyo.Constraint(expr=h * sum(m.a[t] * m.b[t] for t in times) <= 0.2)
m.misfit = pyo.Objective(expr=h * sum((m.b[t] - math.sin(2 * t * h) / 3) ** 2 for t in times))
m.write(sys.argv[2])
"""


def written(folder: str, variables: int) -> str:
    """By another process, since a child inherits its parent's peak of memory."""
    path = f"{folder}/{variables}.nl"
    subprocess.run([sys.executable, "-c", WRITE, str(variables), path], check=True)
    return path


def reading(file: str) -> list[float]:
    return list(map(float, subprocess.check_output([sys.executable, "-c", READ, file]).split()))


def seconds_of(*command: str) -> float:
    started = perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return perf_counter() - started


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        files = [written(folder, size) for size in map(int, sys.argv[1:] or (30_000, 300_000))]
        # In turn, and the median: only a short reading can fit into a quiet moment of the machine.
        rounds = [[reading(file) for file in files] for _ in range(5)]
        for trials in zip(*rounds, strict=True):
            n, seconds, megabytes = sorted(trials)[2]
            print(f"{n:9,.0f} variables: {seconds:6.2f} s, {megabytes:6.0f} MB (median of 5)")
        tiny, rsqp = written(folder, 20), str(Path(sys.executable).with_name("rsqp"))
        times = sorted(seconds_of(rsqp, tiny, "-AMPL") for _ in range(9))
        print(f"a tiny model, from start to exit: {times[4]:.2f} s (median of 9)")


if __name__ == "__main__":
    main()
