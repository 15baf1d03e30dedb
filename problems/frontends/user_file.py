"""The `file` source: a problem in one Python file of the user's."""

import hashlib
import inspect
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from problems.names import InputError
from problems.problem import Problem
from problems.source import ProblemSpec, Shape
from problems.wrappers.checked import CheckedProblem

_FILE_AND_SIZE = re.compile(r"(.*\.py)(?::(.*))?", re.IGNORECASE)
_NEIGHBOURS: dict[str, Path] = {}  # modules that a user's file imported from its own folder


def load_module(path: Path) -> ModuleType:
    """Import a user's file under a private name, once for each content that it has."""
    path = path.expanduser().absolute()
    return _import(path, read_bytes(path))


def resolve(text: str) -> ProblemSpec | None:
    """The problem that `FILE.py` or `FILE.py:size` means; None if `text` names no such file."""
    match = _FILE_AND_SIZE.fullmatch(text.strip())
    if not match:
        return None
    path = Path(match[1]).expanduser().absolute()
    content = read_bytes(path)
    size = "" if match[2] is None else check(path.name, match[2])
    # Nothing is built here: a model that is slow or faulty belongs in a worker.
    _builder(_import(path, content), path, size)
    return ProblemSpec("file", path.name, size, str(path), _digest(content))


def names() -> list[str]:
    return []


def check(name: str, parameters: str) -> str:
    if not re.fullmatch(r"\s*\d{1,18}\s*", parameters):
        raise InputError(f"the size of {name} must be a whole number, not {parameters!r}")
    return str(int(parameters))


def outlines() -> dict[str, Shape]:
    return {}


def knows_shape(spec: ProblemSpec) -> bool:
    return False


def load(spec: ProblemSpec) -> Problem:
    path = Path(spec.path)
    content = read_bytes(path)
    if _digest(content) != spec.digest:
        raise InputError(f"{path} has changed since this command started")
    build = _builder(_import(path, content), path, spec.parameters)
    try:
        problem = build()
    except MemoryError:
        raise
    except Exception as error:
        raise _located(error, path) from error
    if not isinstance(problem, Problem):
        raise InputError(f"{path}: problem() must return a Problem, not {type(problem).__name__}")
    if not hasattr(problem, "x0") or not hasattr(problem, "counts"):
        raise InputError(
            f"{path}: {type(problem).__name__}.__init__ must call super().__init__(name, x0, m)"
        )
    return CheckedProblem(spec.label, problem)


def revision() -> str:
    return "a user's file"


def fingerprint(spec: ProblemSpec) -> str:
    return spec.digest


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def _digest(content: bytes) -> str:
    # A checkout with other line ends holds the same code.
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _import(path: Path, content: bytes) -> ModuleType:
    name = f"_rsqp_user_{_digest(bytes(path) + content)[:16]}"
    if name in sys.modules:
        return sys.modules[name]
    if b"\0" in content:
        raise InputError(f"{path} is not Python source in UTF-8 (was it saved as UTF-16?)")
    module = sys.modules[name] = ModuleType(name)  # dataclasses and pickle look for it there
    module.__file__ = str(path)
    try:
        # Compiled from the very bytes that were fingerprinted: no stale or stray .pyc file.
        with _importing_from(path.parent):
            exec(compile(content, path, "exec"), vars(module))
    except BaseException as error:
        del sys.modules[name]
        if isinstance(error, KeyboardInterrupt):
            raise
        raise _located(error, path) from error
    return module


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Let a file import its neighbours, as a script can, and never another folder's namesakes."""

    def is_here(module: str) -> bool:
        top = module.partition(".")[0]
        return (folder / f"{top}.py").is_file() or (folder / top / "__init__.py").is_file()

    for name, home in list(_NEIGHBOURS.items()):
        if home != folder and is_here(name):
            sys.modules.pop(name, None)
            del _NEIGHBOURS[name]
    known = set(sys.modules)
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        if str(folder) in sys.path:
            sys.path.remove(str(folder))
        _NEIGHBOURS.update(dict.fromkeys(filter(is_here, set(sys.modules) - known), folder))


def _builder(module: ModuleType, path: Path, size: str) -> Callable[[], object]:
    offer = _offer(module, path)
    if isinstance(offer, Problem):
        if size:
            raise InputError(f"{path} holds a problem that is already built, so it takes no size")
        return lambda: offer
    if inspect.isclass(offer) and (missing := getattr(offer, "__abstractmethods__", ())):
        raise InputError(f"{path}: {offer.__name__} lacks {' and '.join(sorted(missing))}")
    arguments = [int(size)] if size else []
    try:
        inspect.signature(offer).bind(*arguments)
    except TypeError as error:
        call = f"{getattr(offer, '__name__', 'problem')}({size})"
        raise InputError(
            f"{path}: cannot call {call}: {error}; {path.name}:SIZE passes one argument, "
            f"and {path.name} none"
        ) from error
    return lambda: offer(*arguments)


def _offer(module: ModuleType, path: Path) -> Problem | Callable[..., object]:
    """What the file calls `problem`, or else its only subclass of Problem."""
    named = getattr(module, "problem", None)
    if isinstance(named, Problem) or callable(named):
        return named
    if named is not None and not inspect.ismodule(named):
        raise InputError(
            f"{path}: `problem` must be a Problem, or a class or function that makes one, "
            f"not {type(named).__name__}"
        )
    own = [
        value
        for _, value in inspect.getmembers(module, inspect.isclass)
        if issubclass(value, Problem) and value.__module__ == module.__name__
    ]
    classes = {value for value in own if not inspect.isabstract(value)} or set(own)
    if not classes:
        raise InputError(f"{path} defines no subclass of problems.Problem, and no `problem`")
    if len(classes) > 1:
        listed = sorted(value.__name__ for value in classes)
        raise InputError(
            f"{path} defines {', '.join(listed)}; choose one with a line `problem = {listed[0]}`"
        )
    return classes.pop()


def _located(error: BaseException, path: Path) -> InputError:
    """The error on one line, with the innermost line of the user's file that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path)]
    message = str(error)
    if isinstance(error, SyntaxError) and error.filename == str(path):
        lines, message = [error.lineno], error.msg
    place = f"{path}, line {lines[-1]}" if lines and lines[-1] else str(path)
    cause = f"{type(error).__name__}: {' '.join(message.split())}".rstrip(": ")
    return InputError(f"{place}: {cause}")
