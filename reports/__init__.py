"""How results are shown: plots, tables and the page."""

from typing import TYPE_CHECKING

from problems.exports import lazy_exports

if TYPE_CHECKING:
    from reports.api import plot_profile, write_report

__all__ = ["plot_profile", "write_report"]

# Matplotlib would slow a command that only reads a file.
__getattr__, __dir__ = lazy_exports(__name__, dict.fromkeys(__all__, "api"))
