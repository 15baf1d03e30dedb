"""The time and memory of reading an .nl file.

    python benchmarks/nl_reading.py [VARIABLES ...]
    python benchmarks/nl_reading.py --shapes [SIZE ...]

The model is a fit of two rate constants by implicit Euler steps, written by Pyomo. It has a long
sum for an objective, a dense row and two dense columns. Each reading has a process of its own, and
ends with the first values and derivatives.

The shapes are deep or long expressions, each of about SIZE parts. Their times are CPU seconds, to
the first values and derivatives and then to the first Hessian. Ten times the size should take ten
times as long.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from time import process_time

import numpy as np

from problems import from_nl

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


def nl_text(n: int, defined: list[str], objective: str, rows: list[str]) -> str:
    """From the records of each expression. The variables are free, and start at 0.5."""
    m = len(rows)
    header = f"g3 1 1 0|{n} {m} 1|{m} 1|0 0|{n} {n} {n}|0 0 0 1|0 0 0 0 0|0 0|0 0".split("|")
    lines = [*header, f"{len(defined)} 0 0 0 0"]
    segments = [(f"V{n + k} 0 0", each) for k, each in enumerate(defined)]
    segments += [(f"C{k}", each) for k, each in enumerate(rows)]
    for key, words in [*segments, ("O0 0", objective)]:
        lines += [key, *words.split()]
    lines += [f"x{n}", *(f"{k} 0.5" for k in range(n)), "r", *["4 0"] * m, "b", *"3" * n, ""]
    return "\n".join(lines)


def shapes(size: int) -> dict[str, str]:
    steps, last = range(size), f"v{2 * size - 1}"
    tank = [f"o0 o2 n0.999 o41 v{9 + k} o2 n0.001 v{10 * k // size}" for k in steps]
    totals = ["o77 v0", *(f"o0 v{size + k - 1} o77 v{k}" for k in steps[1:])]
    # Twenty cells, each stepped from itself and its neighbour, with two parameters.
    cells = [f"o2 n{1 + k / 20} v0" for k in range(20)]
    cells += [f"o0 o2 v1 v{k - 18} o41 v{2 + k // 20 * 20 - 20 + (k + 1) % 20}" for k in steps[20:]]
    squares = f"o54 {size} " + " ".join(f"o77 o1 v{k} n{k / size}" for k in steps)
    shares = [f"o0 v{size} v{k}" for k in steps]
    shares.append(f"o54 {size} " + " ".join(f"v{size + 1 + k}" for k in steps))
    cases = " ".join(f"o35 o22 v0 n{k / size} o77 v{k}" for k in steps)
    return {
        "a chain": nl_text(10, tank, f"o77 v{9 + size}", []),
        "a chain, a row at each link": nl_text(10, tank, "v0", [f"v{10 + k}" for k in steps]),
        "a chain of wide levels": nl_text(2, cells, f"o77 v{size + 1}", []),
        "a running total": nl_text(size, totals, f"o2 v0 {last}", [last]),
        "a sum that many share": nl_text(size, [squares, *shares], f"o2 v0 v{2 * size + 1}", []),
        "an if times a sum": nl_text(size, [], f"o2 o35 o22 v0 n1 v0 n2 {squares}", []),
        "a sum in a branch": nl_text(size, [], f"o35 o22 v0 n1 {squares} v0", []),
        "nested ifs": nl_text(size, [], f"{cases} n0", []),
        "a sum of pairs in a product": nl_text(
            size, [], "o2 v0 " + " ".join(f"o0 o77 v{k}" for k in steps) + " n1", []
        ),
        "a long max": nl_text(size, [], f"o12 {size} " + " ".join(f"o77 v{k}" for k in steps), []),
    }


def cpu_seconds(path: Path) -> tuple[float, float]:
    started = process_time()
    problem = from_nl(path)
    problem.values(problem.x0), problem.derivatives(problem.x0)
    read = process_time()
    problem.hessian(problem.x0, np.ones(problem.m))
    return read - started, process_time() - read


def time_shapes(sizes: list[int]) -> None:
    texts = [shapes(size) for size in sizes]
    print(
        f"{'first derivatives + Hessian':28}", *(f"{size:15,}" for size in sizes), "(median of 3)"
    )
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{size}.nl") for size in sizes]
        for name in texts[0]:
            for path, text in zip(paths, texts, strict=True):
                path.write_text(text[name])
            medians = np.median([[cpu_seconds(path) for path in paths] for _ in range(3)], axis=0)
            print(f"{name:28}", *(f"{a:6.2f} + {b:4.2f} s" for a, b in medians), flush=True)


def main() -> None:
    if sys.argv[1:2] == ["--shapes"]:
        time_shapes([*map(int, sys.argv[2:] or (1000, 10_000))])
        return
    with tempfile.TemporaryDirectory() as folder:
        files = [written(folder, size) for size in map(int, sys.argv[1:] or (30_000, 300_000))]
        # In turn, and the median: only a short reading can fit into a quiet moment of the machine.
        rounds = [[reading(file) for file in files] for _ in range(5)]
        for trials in zip(*rounds, strict=True):
            n, seconds, megabytes = sorted(trials)[2]
            print(f"{n:9,.0f} variables: {seconds:6.2f} s, {megabytes:6.0f} MB (median of 5)")


if __name__ == "__main__":
    main()
