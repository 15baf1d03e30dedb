"""What came out: the record of a run, the store, and the mathematics on runs."""

from typing import TYPE_CHECKING

from problems.exports import lazy_exports

if TYPE_CHECKING:
    from results.profiles import performance_profile, performance_ratios
    from results.sweep import Sweep, open_sweep

__all__ = ["Sweep", "open_sweep", "performance_profile", "performance_ratios"]

# They need pandas, which would slow and swell every worker of a sweep.
__getattr__, __dir__ = lazy_exports(
    __name__,
    dict.fromkeys(("Sweep", "open_sweep"), "sweep")
    | dict.fromkeys(("performance_profile", "performance_ratios"), "profiles"),
)
