"""From a user's words to solvers: built-in names with options, and files of the user's own."""

import inspect
import pickle
import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import cache
from itertools import chain
from pathlib import Path

from algorithms.catalog import SOLVERS, make_solver
from algorithms.solver import Solver
from algorithms.variants.option_parsing import canonical_name, join_options, split_options
from algorithms.variants.variant import Variant
from problems.frontends.user_file import load_module
from problems.names import InputError, match_name
from problems.source import OBJECTS

_FILE = re.compile(r"(?P<path>.+?\.py)(?::(?P<name>.*))?", re.IGNORECASE)


@dataclass(frozen=True)
class SolverSpec:
    name: str  # under which its runs are stored
    text: str  # NAME:options, as the user wrote it
    path: str = ""  # of the user's file, absolute
    digest: str = ""  # of an object, which `pickled` holds
    pickled: bytes = field(default=b"", compare=False, repr=False)

    @property
    def origin(self) -> str:
        """Of the user's code that it brings into a process; empty if there is none."""
        return OBJECTS if self.pickled else self.path


def resolve_solvers(text: str) -> list[SolverSpec]:
    """The solvers that `NAME:options`, `all`, or `FILE.py[:NAME][:options]` means."""
    text = text.strip()
    if re.fullmatch(r"[\w-]+(:[^=]+=[^:]+)*:\w+=[^=]+\.py(:\w+)?", text):
        raise InputError(
            f"{text!r}: a part of your own cannot be named by its file. Put it in a Variant in "
            "that file, and name the file as the solver"
        )
    if file := _FILE.fullmatch(text):
        path = str(Path(file["path"]).expanduser().resolve())
        chosen = _chosen_in(path, file["name"])
        return [SolverSpec(_from_file(path, each).name, each, path) for each in chosen]
    texts = SOLVERS if text.casefold() == "all" else [text]
    return [SolverSpec(make_solver(each).name, each) for each in texts]


def only_solver(text: str) -> SolverSpec:
    specs = resolve_solvers(text)
    if len(specs) > 1:
        names = ", ".join(f"{text}:{spec.name}" if spec.path else spec.name for spec in specs)
        raise InputError(f"--solver takes one solver; choose from {names}")
    return specs[0]


def distinct_solvers(entries: Iterable[str | SolverSpec]) -> dict[str, SolverSpec]:
    """By name. A solver named twice, however spelled, runs once; but two may not share a name."""
    named: dict[Hashable, SolverSpec] = {}
    lists = ([each] if isinstance(each, SolverSpec) else resolve_solvers(each) for each in entries)
    for spec in chain.from_iterable(lists):
        first = named.setdefault(canonical_name(spec.name), spec)
        if first.digest and spec.digest and first.digest != spec.digest:
            raise InputError(f"two solvers are called {spec.name!r}; rename one")
        if first.origin != spec.origin:
            homes = " and ".join(each.origin or "rsqp-bench" for each in (first, spec))
            raise InputError(f"{homes} both have a solver called {spec.name!r}; rename one")
    return {spec.name: spec for spec in named.values()}


@cache
def load_solver(spec: SolverSpec) -> Solver:
    if spec.pickled:
        return pickle.loads(spec.pickled)
    return _from_file(spec.path, spec.text) if spec.path else make_solver(spec.text)


def _chosen_in(path: str, text: str | None) -> list[str]:
    """Without a name it is every solver of the file, each with the options if there are any."""
    names = list(_solvers_in(path))
    if text is None:
        return names
    if text not in names and "=" in text.partition(":")[0]:
        return [f"{name}:{text}" for name in names]
    return [text]


def _from_file(path: str, text: str) -> Solver:
    solvers = _solvers_in(path)
    if text in solvers:
        return solvers[text]
    name, options = split_options(text)
    solver = solvers[match_name(name, solvers, f"solver in {Path(path).name}")]
    if not options:
        return solver
    if not isinstance(solver, Variant):
        raise InputError(f"{solver.name} in {path} is not a Variant, so it takes no options")
    return solver.with_options(join_options(solver.name, options), **options)


@cache
def _solvers_in(path: str) -> dict[str, Solver]:
    """Its instances, alone or in lists, and one of each class of its own that has none."""
    module = load_module(Path(path))
    public = [value for key, value in vars(module).items() if not key.startswith("_")]
    members = [
        member
        for value in public
        for member in (value if isinstance(value, list | tuple) else [value])
    ]
    found = [member for member in members if isinstance(member, Solver)]
    classes = [
        member
        for member in public
        if inspect.isclass(member)
        and issubclass(member, Solver)
        and member.__module__ == module.__name__
    ]
    for kind in classes:
        is_base = any(other is not kind and issubclass(other, kind) for other in classes)
        in_use = any(type(solver) is kind for solver in found)
        if not in_use and not (is_base and ("name" not in vars(kind) or inspect.isabstract(kind))):
            found.append(_instance_of(kind, path))
    if not found:
        raise InputError(
            f"{path} has no solver: define a subclass of Solver in it, or a Variant, "
            'as in mine = Variant("mine", cross_term=MyCrossTerm())'
        )
    return _by_name(found, path)


def _instance_of(kind: type[Solver], path: str) -> Solver:
    try:
        return kind()
    except Exception as error:
        raise InputError(f"{path}: cannot create {kind.__name__}(): {error}") from error


def _by_name(solvers: list[Solver], path: str) -> dict[str, Solver]:
    named: dict[str, Solver] = {}
    for solver in solvers:
        name = getattr(solver, "name", None)
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{path}: {type(solver).__name__} needs a `name`, as a string")
        if name.casefold() in SOLVERS:
            raise InputError(
                f"{path}: {name!r} is the name of a built-in solver; choose another, or begin its "
                "variable with _ to keep it out of the sweep"
            )
        if named.setdefault(name, solver) is not solver:
            raise InputError(f"{path}: two solvers are called {name!r}")
    return named
