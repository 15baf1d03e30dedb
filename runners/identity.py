"""All that shapes a run, so that runs of different code or settings are never mixed.

The keys are read by users in refusals, and are part of the stored format.
"""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from problems import catalog
from problems.source import ProblemSpec
from results.store import Identity
from runners import ROOT
from runners.imports import files_behind
from runners.job import Conditions
from runners.machine import version_of
from runners.solvers import SolverSpec, load_solver

_MEASURING_CODE = (
    "problems/problem.py",
    "problems/referee.py",
    "problems/least_squares.py",
    "problems/perturbed.py",
    "results/rates.py",
    "runners/measure.py",
)


def shared_identity(conditions: Conditions) -> Identity:
    return {
        "--tol": conditions.tol,
        "--max-iter": conditions.max_iter,
        "--perturb": conditions.perturb,
        "the code that referees and measures": _own_digest(_MEASURING_CODE),
        **{f"the version of {name}": version_of(name) for name in ("numpy", "scipy", "casadi")},
    }


def problem_identity(spec: ProblemSpec) -> Identity:
    code = _digest(files_behind(Path(spec.path))) if spec.path else catalog.fingerprint(spec)
    identity = {
        f"the source of {spec.label}": spec.source,
        f"the code of problem {spec.label}": code,
    }
    if spec.source in catalog.CUTEST_SOURCES:
        identity["--source"] = spec.source
    return identity


def options_of(spec: SolverSpec) -> dict[str, object]:
    """The solver's resolved options, as they read after a trip through JSON."""
    return json.loads(json.dumps(dict(load_solver(spec).options), default=_type_name))


def solver_identity(spec: SolverSpec) -> Identity:
    identity = {f"option {key} of {spec.name}": value for key, value in options_of(spec).items()}
    if spec.path:
        identity[f"the code of solver {spec.name}"] = _digest(files_behind(Path(spec.path)))
    # A user's solver may call ours, so it depends on our code too.
    identity["the code of the built-in solvers"] = _own_digest(("algorithms/**/*.py",))
    return identity


def differences(then: Identity, now: Identity) -> list[str]:
    """In words, what both describe and disagree on."""
    return [
        f"{key} has changed"
        if key.startswith("the code")
        else f"{key} was {_shown(then[key])} and is now {_shown(now[key])}"
        for key in then
        if key in now and json.dumps(then[key]) != json.dumps(now[key])  # NaN equals NaN here
    ]


def _shown(value: object) -> str:
    return "not set" if value is None else str(value)


def _type_name(value: object) -> object:
    # A repr may hold an address, which would differ from one process to the next.
    return value.tolist() if hasattr(value, "tolist") else type(value).__name__


@cache
def _own_digest(patterns: tuple[str, ...]) -> str:
    return _digest(path for pattern in patterns for path in sorted(ROOT.glob(pattern)))


def _digest(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        with suppress(OSError):  # a file that has gone changes the digest, as it should
            digest.update(path.read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()
