"""The commands, and running many solves safely."""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

ROOT = Path(__file__).absolute().parent.parent  # the folder that holds our five packages
PACKAGES = ("problems", "algorithms", "results", "reports", "runners")


class _SiblingFinder:
    """Finds our packages beside this one, ahead of a `problems.py` in the working folder."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(ROOT)]) if name in PACKAGES else None


sys.meta_path.insert(0, _SiblingFinder())
