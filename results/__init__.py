"""What came out: the record of a run, the store, and the mathematics on runs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from results.profiles import performance_profile, performance_ratios
    from results.sweep import Sweep, open_sweep

__all__ = ["Sweep", "open_sweep", "performance_profile", "performance_ratios"]

# Imported on first use: they need pandas, which would slow and swell every worker of a sweep.
_HOMES = {
    "Sweep": "results.sweep",
    "open_sweep": "results.sweep",
    "performance_profile": "results.profiles",
    "performance_ratios": "results.profiles",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
