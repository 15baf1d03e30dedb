"""Problems and solvers given as objects: a pickle for the workers, and a digest for resuming."""

import hashlib
import inspect
import sys
import sysconfig
from functools import cached_property
from pathlib import Path
from types import CellType, CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from algorithms.catalog import SOLVERS, make_solver
from algorithms.solver import Solver
from problems.names import InputError
from problems.problem import Counts, Problem
from problems.source import ProblemSpec
from runners import PACKAGES
from runners.solvers import SolverSpec
from runners.sweeping.imports import files_behind

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, type(...))
_INSTALLED = tuple(sysconfig.get_path(key) for key in ("stdlib", "purelib", "platlib"))
# What Python keeps in a class for itself, some of it only once the class has been used.
_BOOKKEEPING = {
    "__dict__", "__weakref__", "__doc__", "__module__", "__slotnames__", "__firstlineno__",
    "__annotations__", "_abc_impl",
}  # fmt: skip


def problem_spec(given: Any) -> ProblemSpec:
    problem = _instance(given, Problem, "problems")
    if not hasattr(problem, "counts"):
        call = "super().__init__(name, x0, m)"
        raise InputError(f"{type(problem).__name__}.__init__ must call {call}")
    name, pickled = _name_of(problem), _pickled(problem)
    return ProblemSpec("object", name, digest=stable_digest(problem), pickled=pickled)


def solver_entry(given: Any) -> SolverSpec | str:
    solver = _instance(given, Solver, "solvers")
    name, pickled = _name_of(solver), _pickled(solver)
    digest = stable_digest(solver)
    if name.casefold() not in SOLVERS:
        return SolverSpec(name, name, digest=digest, pickled=pickled)
    if digest != stable_digest(make_solver(name)):
        raise InputError(f"{name!r} is the name of a built-in solver; choose another")
    return name


def _instance(given: Any, base: type, key: str) -> Any:
    if inspect.isclass(given) and issubclass(given, base):
        try:
            return given()
        except TypeError as error:
            raise InputError(f"cannot create {given.__name__}(): {error}") from error
    if not isinstance(given, base):
        kind = given.__name__ if inspect.isclass(given) else type(given).__name__
        hint = '; a part goes into Variant("mine", ...)' if base is Solver else ""
        raise InputError(f"{key} takes names and {base.__name__} objects, not {kind}{hint}")
    return given


def _name_of(given: Any) -> str:
    name = getattr(given, "name", None)
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"{type(given).__name__} needs a `name`, as a string")
    return name


def _pickled(given: Any) -> bytes:
    try:
        return cloudpickle.dumps(given)
    except Exception as error:
        raise InputError(
            f"{given.name} cannot be sent to a worker: {error}. Put it in a file, and give the path"
        ) from error


def stable_digest(value: Any) -> str:
    """Of its code and data, and of all that its code refers to.

    A pickle's own bytes will not do: they differ from one process to the next, and with the
    number of a notebook's cell.
    """
    walk = _Walk()
    walk.add(value)
    return walk.digest.hexdigest()


class _Walk:
    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self._seen: dict[int, tuple[int, Any]] = {}  # holding each object keeps its id unique

    def add(self, value: Any) -> None:
        if isinstance(value, _PLAIN):
            self.digest.update(repr(value).encode(errors="replace") + b"\0")
        elif id(value) in self._seen and not isinstance(value, tuple | frozenset):
            self.add(f"object {self._seen[id(value)][0]}")
        else:
            if not isinstance(value, tuple | frozenset):  # equal ones are shared only by chance
                self._seen[id(value)] = len(self._seen), value
            self.add(type(value).__name__)
            for member in _members(value):
                self.add(member)
            self.add("end")


def _members(value: Any) -> Any:
    if type(value) in (list, tuple):
        return value
    if type(value) in (dict, MappingProxyType):
        return value.items()
    if isinstance(value, set | frozenset):
        return sorted(map(stable_digest, value))
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, Counts):  # they say only how often the problem has been tried
        return ()
    if isinstance(value, ModuleType):
        return value.__name__, *_users_code(value)
    if isinstance(value, FunctionType | type):
        return _definition(value)
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names, value.co_varnames
    if isinstance(value, CellType):
        return (value.cell_contents,) if value != CellType() else ()
    if isinstance(value, staticmethod | classmethod):
        return (value.__func__,)
    if isinstance(value, property | cached_property):
        return (value.fget if isinstance(value, property) else value.func,)
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:  # only cloudpickle can take it apart, and it is seldom the user's own
        return ()
    parts = [reduced] if isinstance(reduced, str) else reduced
    return [list(part) if hasattr(part, "__next__") else part for part in parts]


def _definition(value: Any) -> tuple[Any, ...]:
    found = module = sys.modules.get(value.__module__)
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    if module and module.__name__ != "__main__" and (found is value or _is_builtin_type(value)):
        return module, value.__qualname__  # a worker imports it
    if isinstance(value, type):
        own = {key: each for key, each in vars(value).items() if key not in _BOOKKEEPING}
        return value.__name__, value.__bases__, own
    used = {k: value.__globals__[k] for k in _names(value.__code__) if k in value.__globals__}
    return value.__code__, value.__defaults__, value.__kwdefaults__, value.__closure__, used


def _is_builtin_type(value: Any) -> bool:
    return value.__module__ == "builtins"


def _names(code: CodeType) -> list[str]:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return [*code.co_names, *(name for each in inner for name in _names(each))]


def _users_code(module: ModuleType) -> list[bytes]:
    """Installed packages are not watched, and ours have digests of their own."""
    file = getattr(module, "__file__", None) or ""
    is_watched = not file.startswith(_INSTALLED) and module.__name__.split(".")[0] not in PACKAGES
    if not (is_watched and file.endswith(".py")):
        return []
    return [path.read_bytes().replace(b"\r\n", b"\n") for path in files_behind(Path(file))]
