"""The commands, and running many solves safely."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from runners.api import run_sweep

__all__ = ["run_sweep"]

ROOT = Path(__file__).absolute().parent.parent  # the folder that holds our five packages
PACKAGES = ("problems", "algorithms", "results", "reports", "runners")


class _SiblingFinder:
    """Finds our packages beside this one, ahead of a `problems.py` in the working folder."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(ROOT)]) if name in PACKAGES else None


sys.meta_path.insert(0, _SiblingFinder())


def __getattr__(name: str) -> Any:
    """On first use, since every worker imports this package."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("runners.api"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
