"""The record of one run, and the encodings of its trace and its final x."""

import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from problems.problem import Array

SOLVED = "solved"  # the referee's test passes, whatever the solver said
REJECTED = "rejected"  # the solver said that it converged, and the referee disagrees


class Fault(StrEnum):
    """The statuses of runs that gave no result."""

    TIME_LIMIT = "time limit"
    MEMORY_LIMIT = "memory limit"
    ERROR = "error"
    CRASH = "crash"
    EXIT = "exit"
    LOAD_ERROR = "load error"


# The columns of results.csv, in order, with their types in the store.
COLUMNS = {
    "problem": "TEXT",
    "solver": "TEXT",
    "n": "INTEGER",
    "m": "INTEGER",
    "solved": "INTEGER",
    "status": "TEXT",
    "iterations": "INTEGER",
    "f_evals": "INTEGER",
    "grad_evals": "INTEGER",
    "hess_evals": "INTEGER",
    "factorizations": "INTEGER",
    "seconds": "REAL",
    "objective": "REAL",
    "feasibility": "REAL",
    "stationarity": "REAL",
    "bfgs_updates": "INTEGER",
    "bfgs_skips": "INTEGER",
    "findiff_steps": "INTEGER",
    "basis_changes": "INTEGER",
    "rate_1step": "REAL",
    "rate_2step": "REAL",
    "eval_seconds": "REAL",
    "factor_seconds": "REAL",
    "peak_memory_mb": "REAL",
    "message": "TEXT",
    "note": "TEXT",
    "start": "INTEGER",
    "inequalities": "INTEGER",
    "bounded": "INTEGER",
    "complementarity": "REAL",
    "curvature": "REAL",
    "second_order": "INTEGER",
    "relative_error": "REAL",
    "median_z_norm": "REAL",
}


@dataclass
class Run:
    """One solver on one problem, from one start. None stands for what was not measured."""

    problem: str
    solver: str
    status: str
    n: int | None = None
    m: int | None = None
    iterations: int | None = None
    f_evals: int | None = None
    grad_evals: int | None = None
    hess_evals: int | None = None
    factorizations: int | None = None
    seconds: float | None = None
    objective: float | None = None
    feasibility: float | None = None
    stationarity: float | None = None
    bfgs_updates: int | None = None
    bfgs_skips: int | None = None
    findiff_steps: int | None = None
    basis_changes: int | None = None
    rate_1step: float | None = None
    rate_2step: float | None = None
    eval_seconds: float | None = None
    factor_seconds: float | None = None
    peak_memory_mb: float | None = None
    message: str = ""
    note: str = ""
    start: int = 0  # 0 is the standard one, and k the perturbation with the seed k
    inequalities: int | None = None  # beside the m equalities
    bounded: int | None = None  # variables
    complementarity: float | None = None
    curvature: float | None = None  # the least along the constraints, at a solved run's x
    second_order: int | None = None  # 0 at a saddle point or a maximum
    relative_error: float | None = None  # in the referee's second test, where the first passes
    median_z_norm: float | None = None  # of ‖Z‖₂ over the steps, where the trace has it
    wall_seconds: float | None = None  # what the time limit applies to: refereeing included
    cpu: str = ""
    details: str = field(default="", repr=False)  # of a fault: its traceback, or last output
    trace: bytes | None = field(default=None, repr=False)
    solution: bytes | None = field(default=None, repr=False)
    reference: "Reference | None" = None  # all that a worker's search for one returns

    @property
    def solved(self) -> bool:
        return self.status == SOLVED


@dataclass(frozen=True)
class Reference:
    """The solution of a problem that starts are placed near, or why there is none."""

    problem: str
    digest: str  # of the problem, and of the code that searched
    solution: bytes | None = field(default=None, repr=False)
    objective: float | None = None
    tol: float | None = None  # at which it passes the referee's test
    curvature: float | None = None  # as a run's
    solver: str = ""  # that found it
    reason: str = ""  # why there is none
    fault: str = ""  # the `Fault` that ended the search, if one did


def encode_trace(rows: Sequence[Mapping[str, Any]]) -> bytes:
    """Compressed JSON: a list for each column, with null where a row lacks that column."""
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: [row.get(name) for row in rows] for name in names}
    return zlib.compress(json.dumps(columns, separators=(",", ":"), default=_plain).encode(), 1)


def decode_trace(blob: bytes) -> dict[str, list[Any]]:
    return json.loads(zlib.decompress(blob))


def encode_solution(x: Array) -> bytes:
    return np.asarray(x, dtype="<f8").tobytes()


def decode_solution(blob: bytes) -> Array:
    return np.frombuffer(blob, dtype="<f8").astype(float)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)
