"""How results are shown: plots, tables and the page."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from reports.api import plot_profile, write_report

__all__ = ["plot_profile", "write_report"]


def __getattr__(name: str) -> Any:
    """On first use, since Matplotlib would slow a command that only reads a file."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("reports.api"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
