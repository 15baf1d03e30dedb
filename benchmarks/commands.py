"""Whole commands, from start to exit: a tiny model under AMPL's protocol, and the default sweep.

python benchmarks/commands.py [--only ampl|sweep] [--rounds R] [FLAGS OF THE SWEEP]

Each sweep has a new folder and an empty cache of problems, and writes its report. Python's bytecode
is in place, as after an installation. CPU seconds include those of the workers. For scale, the tiny
model takes turns with a Python that only imports the libraries, in the usual way.
"""

import argparse
import compileall
import os
import shlex
import subprocess
import sys
from functools import partial
from resource import RUSAGE_CHILDREN, getrusage
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
from alternation import medians
from nl_reading import written

from runners import PACKAGES, ROOT

RSQP = ("-c", "from runners.cli import main; raise SystemExit(main())")  # as the script does
LIBRARIES = "import casadi, scipy.linalg, scipy.sparse"
TINY_ROUNDS, SWEEP_ROUNDS = 21, 3


def clocks() -> np.ndarray:
    used = getrusage(RUSAGE_CHILDREN)
    return np.array([perf_counter(), used.ru_utime + used.ru_stime])


def seconds(*arguments: str, **variables: str) -> np.ndarray:
    """On the wall and of CPU, for Python with these arguments and environment variables."""
    started = clocks()
    done = subprocess.run(
        [sys.executable, *arguments], env=os.environ | variables, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(done.stderr)
    return clocks() - started


def cold_sweep(flags: list[str]) -> np.ndarray:
    with TemporaryDirectory() as out, TemporaryDirectory() as cache:
        return seconds(*RSQP, "sweep", *flags, "--out", out, RSQP_CACHE=cache)


def show(trials: dict[str, partial[np.ndarray]], rounds: int) -> None:
    for name, (wall, cpu) in medians(trials, rounds).items():
        print(f"| {name} | {rounds} | {wall:.2f} | {cpu:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("--only", choices=("ampl", "sweep"))
    parser.add_argument("--rounds", type=int, help=f"default {TINY_ROUNDS} and {SWEEP_ROUNDS}")
    given, flags = parser.parse_known_args()
    for package in PACKAGES:
        compileall.compile_dir(ROOT / package, quiet=2)
    print("| command | runs | median seconds | median CPU seconds |\n|---|---:|---:|---:|")
    if given.only != "sweep":
        with TemporaryDirectory() as folder:
            trials = {
                "rsqp tiny.nl -AMPL": partial(seconds, *RSQP, written(folder, 20), "-AMPL"),
                LIBRARIES: partial(seconds, "-c", LIBRARIES, OMP_NUM_THREADS="1"),
            }
            show(trials, given.rounds or TINY_ROUNDS)
    if given.only != "ampl":
        name = shlex.join(["rsqp", "sweep", *flags])
        show({name: partial(cold_sweep, flags)}, given.rounds or SWEEP_ROUNDS)


if __name__ == "__main__":
    main()
