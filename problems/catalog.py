"""From a user's words to problems: names, sources and suites."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import cast

from problems.frontends import user_file
from problems.frontends.nl import source as nl_source
from problems.names import InputError, match_name
from problems.problem import Problem
from problems.source import ProblemSpec, Shape, Source
from problems.suites import LISTED, RULES, SUITES
from problems.wrappers.free_variables import without_fixed

# Imported on first use, because each brings a heavy or optional dependency.
SOURCES = {
    "s2mpj": "problems.sources.s2mpj.source",
    "pycutest": "problems.sources.fortran.source",
    "builtin": "problems.sources.models.source",
    "file": "problems.frontends.user_file",
    "nl": "problems.frontends.nl.source",
    "object": "problems.frontends.pickled",
}
CUTEST_SOURCES = ("s2mpj", "pycutest")

# Makes the calls, which are picklable and keyed by a problem's label, and returns their results.
CallAll = Callable[[Mapping[str, Callable[[], Shape | InputError]]], list[Shape | InputError]]


def source_named(name: str) -> Source:
    return cast(Source, import_module(SOURCES[match_name(name, SOURCES, "source")]))


def resolve(text: str, source: str = "s2mpj") -> ProblemSpec:
    """The problem that `NAME[:parameters]` (in any case), `FILE.py[:size]` or `FILE.nl` means."""
    if text.strip().lower().endswith(".nl"):
        return nl_source.spec_of(Path(text.strip()))
    if spec := user_file.resolve(text):
        return spec
    typed, colon, parameters = text.strip().partition(":")
    if colon and not parameters:
        raise InputError(f"problem {text!r} has nothing after its colon")
    homes = {name: home for home in (source, "builtin") for name in source_named(home).names()}
    name = match_name(typed, homes, "problem")
    return ProblemSpec(homes[name], name, source_named(homes[name]).check(name, parameters))


def resolve_all(text: str, source: str = "s2mpj") -> list[ProblemSpec]:
    """The same, or the .nl files in a folder. A problem's name comes before a folder's."""
    folder = Path(os.path.expanduser(text.strip()))
    try:
        return [resolve(text, source)]
    except InputError:
        if os.path.isfile(f"{folder}.nl") and not os.path.isdir(folder):
            return [resolve(f"{folder}.nl")]
        if not (text.strip() and os.path.isdir(folder)):
            raise
    if not (files := nl_source.files_in(folder)):
        raise InputError(f"the folder {folder} holds no .nl file")
    return [nl_source.spec_of(file) for file in files]


def suite(name: str, source: str = "s2mpj", call_all: CallAll | None = None) -> list[ProblemSpec]:
    name = match_name(name, SUITES, "suite")
    if name in LISTED:
        return [resolve(text, source) for text in LISTED[name].split()]
    rule, outlines = RULES[name], source_named(source).outlines()
    specs = [
        ProblemSpec(source, key) for key in sorted(outlines) if rule.could_admit(outlines[key])
    ]
    members = []
    for spec, shape in zip(specs, shapes(specs, call_all), strict=True):
        if isinstance(shape, InputError):
            warnings.warn(f"{shape}; it is left out of the suites", stacklevel=1)
        elif rule.admits(shape):
            members.append(spec)
    return members


def shapes(
    specs: Sequence[ProblemSpec], call_all: CallAll | None = None
) -> list[Shape | InputError]:
    """The shape of each, or why it has none. `call_all` gets those that would be slow."""
    slow = {
        spec.label: partial(_shape, spec)
        for spec in specs
        if call_all and not source_named(spec.source).knows_shape(spec)
    }
    found = dict(zip(slow, call_all(slow), strict=True)) if call_all and slow else {}
    return [found.get(spec.label) or _shape(spec) for spec in specs]


def distinct(specs: Iterable[ProblemSpec]) -> list[ProblemSpec]:
    """Each problem once, in order. Two that would be stored under one label are refused."""
    by_label: dict[str, ProblemSpec] = {}
    for spec in specs:
        first = by_label.setdefault(spec.label, spec)
        if (first.source, first.digest) != (spec.source, spec.digest):
            raise InputError(
                f"{_home(first)} and {_home(spec)} would both be stored as {spec.label}; rename one"
            )
    return list(by_label.values())


def _home(spec: ProblemSpec) -> str:
    return f"an object called {spec.name!r}" if spec.pickled else spec.path or spec.source


def load(spec: ProblemSpec) -> Problem:
    problem = without_fixed(source_named(spec.source).load(spec))
    if not problem.n:
        raise InputError(f"{spec.label} has no free variable")
    return problem


def fingerprint(spec: ProblemSpec) -> str:
    return source_named(spec.source).fingerprint(spec)


def _shape(spec: ProblemSpec) -> Shape | InputError:
    try:
        is_users = spec.path or spec.pickled  # there is no quicker way than to load it
        return Shape.of(load(spec)) if is_users else source_named(spec.source).shape(spec)
    except InputError as error:
        return error
