"""All that shapes a run, so that runs of different code or settings are never mixed.

The keys are read by users in refusals, and are part of the stored format.
"""

import hashlib
import inspect
import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import algorithms
from problems import catalog
from problems.names import InputError
from problems.source import ProblemSpec
from results.store import Identity
from runners.machine import version_of
from runners.solvers import SolverSpec, load_solver
from runners.sweeping.imports import files_behind, own_files_behind
from runners.sweeping.job import Conditions
from runners.sweeping.measure import measure
from runners.sweeping.reference import reference_of


def shared_identity(conditions: Conditions) -> Identity:
    return {
        "--tol": conditions.tol,
        "--max-iter": conditions.max_iter,
        "--second-order": conditions.second_order,
        "--perturb": conditions.perturb,
        "--units": conditions.units,
        "--near": conditions.near,
        "the code that referees and measures": _measuring_digest(),
        **_versions(),
    }


def reference_digest(problem: Identity) -> str:
    """Of all that shapes the reference solution of a problem with this identity."""
    shaping = [problem, _searching_digest(), _solvers_digest(), _versions()]
    return hashlib.sha256(json.dumps(shaping).encode()).hexdigest()


@cache
def _versions() -> Identity:
    return {f"the version of {name}": version_of(name) for name in ("numpy", "scipy", "casadi")}


def problem_identity(spec: ProblemSpec) -> Identity:
    is_python = spec.source == "file"
    code = _digest(files_behind(Path(spec.path))) if is_python else catalog.fingerprint(spec)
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
    if spec.origin:
        code = spec.digest or _digest(files_behind(Path(spec.path)))
        identity[f"the code of solver {spec.name}"] = code
    # A user's solver may call ours, so it depends on our code too.
    identity["the code of the built-in solvers"] = _solvers_digest()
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


def measuring_files() -> list[Path]:
    """Found through the imports, so that moving or splitting a file cannot drop it from here."""
    return own_files_behind(Path(inspect.getfile(measure)), ("problems", "results", "runners"))


@cache
def _measuring_digest() -> str:
    return _digest(measuring_files())


@cache
def _searching_digest() -> str:
    return _digest(own_files_behind(Path(inspect.getfile(reference_of)), ("problems",)))


@cache
def _solvers_digest() -> str:
    return _digest(sorted(Path(inspect.getfile(algorithms)).parent.rglob("*.py")))


def _digest(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        try:
            digest.update(path.read_bytes().replace(b"\r\n", b"\n") + b"\0")
        except OSError as error:
            raise InputError(f"cannot read {path}, whose code shapes the runs: {error}") from None
    return digest.hexdigest()
