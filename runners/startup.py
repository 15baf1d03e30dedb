"""Importing a command's code quickly. For a small job, starting and ending are most of the time."""

import gc
import sys
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import LazyLoader

# What NumPy and SciPy import whether or not they need it, most of it by `from numpy import *`.
SELDOM_USED = (
    *("numpy.char", "numpy.ctypeslib", "numpy.f2py", "numpy.polynomial", "numpy.strings"),
    *("numpy.testing", "platform", "pydoc", "shutil", "subprocess"),
)


@contextmanager
def lasting_imports(deferred: Container[str] = ()) -> Iterator[None]:
    """For a process of our own: no garbage collection, even at exit, walks what is imported here.

    A `deferred` module is run only when something in it is first used. Defer none in a process
    that times runs, since some run would pay for it.
    """
    finder, known = _Deferring(deferred), len(sys.modules)
    sys.meta_path.insert(0, finder)
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > known:  # a command that is called again must not keep its garbage
            gc.freeze()
        gc.enable()
        sys.meta_path.remove(finder)


class _Deferring:
    def __init__(self, names: Container[str]) -> None:
        self._names = names

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in self._names else None
        if spec and spec.loader:
            spec.loader = LazyLoader(spec.loader)
        return spec
