"""The default source: S2MPJ's problems, each traced once and then read from the cache."""

import csv
import hashlib
import json
from collections.abc import Callable
from dataclasses import astuple
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from problems import frontends
from problems.names import InputError
from problems.problem import Problem
from problems.source import ProblemSpec, Shape
from problems.sources.cache import cached, is_cached
from problems.sources.parameters import parse_parameters, tidy_parameters
from problems.sources.s2mpj import library
from problems.sources.s2mpj.interpreted import InterpretedProblem


@cache
def names() -> list[str]:
    return sorted(path.stem for path in library.problem_file("*").parent.glob("*.py"))


def check(name: str, parameters: str) -> str:
    defaults = library.parameters_of(name)
    return tidy_parameters(parse_parameters(name, parameters, defaults), defaults)


def outlines() -> dict[str, Shape]:
    return {name: _outline(row) for name, row in _index().items()}


def shape(spec: ProblemSpec) -> Shape:
    return _shape(spec, lambda: _instantiate(spec))


def knows_shape(spec: ProblemSpec) -> bool:
    return is_cached(_entry(spec, "shape"))


def load(spec: ProblemSpec) -> Problem:
    import casadi as ca

    from problems.frontends.casadi_problem import TracedProblem

    stored = json.loads(cached(_entry(spec, "graph"), lambda: json.dumps(_trace(spec)).encode()))
    if "untraceable" in stored:
        problem = InterpretedProblem(spec.label, _instantiate(spec))
        problem.note = f"not traced, so evaluated slowly by S2MPJ ({stored['untraceable']})"
        return problem
    hessian = stored["hessian"]
    return TracedProblem(
        spec.label,
        np.array(stored["x0"]),
        ca.Function.deserialize(stored["values"]),
        ca.Function.deserialize(stored["derivatives"]),
        lambda: ca.Function.deserialize(hessian),
        stored["sides"],
    )


def revision() -> str:
    listed = json.loads((library.folder().parent / "bundled_revisions.json").read_bytes())
    commit = next(entry["commit"] for entry in listed["libraries"] if entry["name"] == "s2mpj")
    return f"S2MPJ {commit[:12]} in optiprofiler {version('optiprofiler')}"


def fingerprint(spec: ProblemSpec) -> str:
    evaluator = Path(frontends.__file__).with_name("casadi_problem.py").read_bytes()
    problem = library.problem_file(spec.name).read_bytes()
    return _digest(problem + evaluator + _version_key().encode())


def _shape(spec: ProblemSpec, instance: Callable[[], Any]) -> Shape:
    def survey() -> bytes:
        return json.dumps(astuple(library.shape(instance()))).encode()

    return Shape(*json.loads(cached(_entry(spec, "shape"), survey)))


def _trace(spec: ProblemSpec) -> dict[str, Any]:
    from problems.sources.s2mpj.paths import TraceError
    from problems.sources.s2mpj.tracing import trace

    instance = _instantiate(spec)
    _refuse_unless_supported(spec.label, _shape(spec, lambda: instance))
    try:
        functions = trace(instance)
    except TraceError as error:
        return {"untraceable": str(error)}
    start = library.full_start(instance)[library.free_variables(instance)]
    return {"x0": start.tolist(), "sides": library.sides(instance)} | {
        key: graph.serialize() for key, graph in functions.items()
    }


def _instantiate(spec: ProblemSpec) -> Any:
    defaults = library.parameters_of(spec.name)
    values = defaults | parse_parameters(spec.name, spec.parameters, defaults)
    try:
        instance = library.instantiate(spec.name, tuple(values.values()) if spec.parameters else ())
    except Exception as error:
        raise InputError(f"S2MPJ cannot set up {spec.label}: {error!r}") from error
    return instance


@cache
def _index() -> dict[str, dict[str, str]]:
    with (library.folder() / "probinfo_python.csv").open(encoding="utf-8") as file:
        return {row["problem_name"]: row for row in csv.DictReader(file)}


def _outline(row: dict[str, str]) -> Shape:
    """From optiprofiler's index, which counts a fixed variable as two bounds.

    n is what is left if each such pair is a fixed variable, as in any problem without bounds.
    """
    may_all_be_fixed = row["ml"] == row["mu"] != row["dim"]
    n = int(row["dim"]) - int(row["ml"]) * may_all_be_fixed
    return Shape(n, int(row["m_eq"]), True, int(row["m_ub"]) > 0, not may_all_be_fixed)


def _refuse_unless_supported(label: str, shape: Shape) -> None:
    if shape.refusal:
        raise InputError(f"{label} {shape.refusal}")


def _entry(spec: ProblemSpec, what: str) -> str:
    return f"s2mpj/{_version_key()}/{spec.name}-{_digest(spec.parameters.encode())}.{what}"


@cache
def _version_key() -> str:
    """Changes with anything that shapes a cached graph: the libraries, and the tracer itself."""
    own_code = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return _digest(own_code + f"{version('optiprofiler')} {version('casadi')}".encode())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
