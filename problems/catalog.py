"""From a user's words to problems: names, sources and suites."""

from collections.abc import Iterable
from importlib import import_module
from typing import cast

from problems.frontends import user_file
from problems.names import InputError, match_name
from problems.problem import Problem
from problems.source import ProblemSpec, Shape, Source

# Imported on first use, because each brings a heavy or optional dependency.
SOURCES = {
    "s2mpj": "problems.sources.s2mpj.source",
    "pycutest": "problems.sources.fortran.source",
    "builtin": "problems.sources.models.source",
    "file": "problems.frontends.user_file",
}
CUTEST_SOURCES = ("s2mpj", "pycutest")

_LISTED_SUITES = {
    "smoke": "BT11 DTOC3 GENHS28 HS6 HS39 HS77 LUKVLE1 MARATOS",
    "large": "example2:100000 LUKVLE1:10000 LUKVLE8:10000 LUKVLE10:10000 pde:200 kinetics:4000",
    "wide": "example3:10000 ORTHREGC:2500 ORTHREGD:2500 DTOC5:5000 EIGENB2:50 ELEC:200",
}
SUITES = ("cutest", *_LISTED_SUITES, "equations")


def source_named(name: str) -> Source:
    return cast(Source, import_module(SOURCES[match_name(name, SOURCES, "source")]))


def resolve(text: str, source: str = "s2mpj") -> ProblemSpec:
    """The problem that `NAME[:parameters]` (in any letter case) or `FILE.py[:size]` means."""
    if spec := user_file.resolve(text):
        return spec
    typed, colon, parameters = text.strip().partition(":")
    if colon and not parameters:
        raise InputError(f"problem {text!r} has nothing after its colon")
    homes = {name: home for home in (source, "builtin") for name in source_named(home).names()}
    name = match_name(typed, homes, "problem")
    return ProblemSpec(homes[name], name, source_named(homes[name]).check(name, parameters))


def suite(name: str, source: str = "s2mpj") -> list[ProblemSpec]:
    name = match_name(name, SUITES, "suite")
    if name in _LISTED_SUITES:
        return [resolve(text, source) for text in _LISTED_SUITES[name].split()]
    shapes = source_named(source).shapes()
    return [ProblemSpec(source, key) for key in sorted(shapes) if _suite_of(shapes[key]) == name]


def distinct(specs: Iterable[ProblemSpec]) -> list[ProblemSpec]:
    """Each problem once, in order. Two that would be stored under one label are refused."""
    by_label: dict[str, ProblemSpec] = {}
    for spec in specs:
        first = by_label.setdefault(spec.label, spec)
        if (first.source, first.digest) != (spec.source, spec.digest):
            raise InputError(
                f"{first.path or first.source} and {spec.path or spec.source} would both be "
                f"stored as {spec.label}; rename one"
            )
    return list(by_label.values())


def load(spec: ProblemSpec) -> Problem:
    return source_named(spec.source).load(spec)


def fingerprint(spec: ProblemSpec) -> str:
    return source_named(spec.source).fingerprint(spec)


def _suite_of(shape: Shape) -> str:
    return "cutest" if shape.has_objective and shape.m < shape.n else "equations"
