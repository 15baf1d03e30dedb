"""Solvers that misbehave, each in one way, and a few that work."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from algorithms import Result, Solver, Status


class Newton(Solver):
    """Does `deed`, and then one exact step on min ‖x‖² subject to linear constraints."""

    def __init__(self, name, deed=lambda problem: None):
        self.name, self.deed = name, deed

    def solve(self, problem, stopping):
        with open("calls.log", "a") as log:
            print(problem.name, self.name, os.getpid(), file=log)
        if (result := self.deed(problem)) is not None:
            return result
        residual, jacobian = problem.values(problem.x0)[1], problem.derivatives(problem.x0)[1]
        x = np.linalg.lstsq(jacobian, jacobian @ problem.x0 - residual)[0]
        trace = [{"iteration": 1, "objective": x @ x, "padding": os.urandom(4000).hex()}]
        return Result(x, Status.CONVERGED, 1, trace=trace)


def sleep_holding_the_lock(problem):
    ctypes.PyDLL(None).sleep(600)


def wait_at_the_gate(problem):
    """On the problems of size 4 and up, while the file `gate` exists."""
    if problem.n >= 4 and Path("gate").exists():
        child = subprocess.Popen(["sleep", "600"])
        Path(f"waiting-{os.getpid()}-{child.pid}").touch()
        sleep_holding_the_lock(problem)


def crash(problem):
    print("last words")
    ctypes.string_at(0)


def hog(problem):
    held = np.ones(100_000_000)
    time.sleep(600)
    return held


def spike(problem):
    np.ones(60_000_000)


def die_once(problem):
    if not Path("died").exists():
        Path("died").touch()
        os.kill(os.getpid(), signal.SIGKILL)


def count_threads(problem):
    import casadi
    import scipy.linalg  # noqa: F401
    from threadpoolctl import threadpool_info

    casadi.load_nlpsol("ipopt")
    threads = {pool["num_threads"] for pool in threadpool_info()}
    for library in Path(casadi.__file__).parent.glob("libcasadi-tp-openblas.so.0*"):
        threads.add(ctypes.CDLL(library).openblas_get_num_threads())  # unknown to threadpoolctl
    return Result(problem.x0, Status.STALLED, 0, message=str(threads))


class Huge(Newton):
    def dense_bytes(self, n, m):
        return 10**18


class SecondOrder(Newton):
    needs_hessian = True


solvers = [
    Newton("good"),
    Newton("also-good"),
    Newton("gated", wait_at_the_gate),
    Newton("raises", lambda problem: 1 / 0),
    Newton("hangs", sleep_holding_the_lock),
    Newton("crashes", crash),
    Newton("stops", lambda problem: os._exit(0)),
    Newton("quits", lambda problem: sys.exit(3)),
    Newton("killed", lambda problem: os.kill(os.getpid(), signal.SIGKILL)),
    Newton("killed-once", die_once),
    Newton("hog", hog),
    Newton("spike", spike),
    Newton("greedy", lambda problem: np.empty(2**57)),
    Newton("liar", lambda problem: Result(problem.x0, Status.CONVERGED, 0)),
    Newton("no-result", lambda problem: "done"),
    Newton("wrong-shape", lambda problem: Result([1.0], Status.CONVERGED, 0)),
    Newton("vandal", lambda problem: problem.x0.fill(np.nan)),
    Newton("threads", count_threads),
    Newton("=1+1"),
    Newton("[bold]x[/]"),
    Huge("huge"),
    SecondOrder("second-order"),
]
