"""The commands, and running many solves safely."""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from runners.api import run_sweep

__all__ = ["run_sweep"]

ROOT = Path(__file__).absolute().parent.parent  # the folder that holds our five packages
PACKAGES = ("problems", "algorithms", "results", "reports", "runners", "rsqp")


class _SiblingFinder:
    """Finds our packages beside this one, ahead of a `problems.py` in the working folder."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(ROOT)]) if name in PACKAGES else None


sys.meta_path.insert(0, _SiblingFinder())

from problems.exports import lazy_exports  # noqa: E402 (it must be found by that finder)

__getattr__, __dir__ = lazy_exports(__name__, {"run_sweep": "api"})
