"""The front door: the public functions of the five packages, each imported on first use.

`import rsqp.pyomo` adds the solver for Pyomo, which nothing else here needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from algorithms import Variant, minimize, solve
    from problems import Problem, from_casadi, from_nl
    from results import open_sweep
    from runners import run_sweep

__all__ = [
    "Problem",
    "Variant",
    "from_casadi",
    "from_nl",
    "minimize",
    "open_sweep",
    "run_sweep",
    "solve",
]

_HOMES = (
    dict.fromkeys(("Problem", "from_casadi", "from_nl"), "problems")
    | dict.fromkeys(("Variant", "minimize", "solve"), "algorithms")
    | {"open_sweep": "results", "run_sweep": "runners"}
)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
