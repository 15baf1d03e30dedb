"""When the BFGS update is allowed (§3.3), and the regions of the paper's Figure 2."""

from algorithms.settings import Settings
from algorithms.state import Point, Step


class Criterion:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def region(self, here: Point, step: Step) -> str:
        """Where the two curves have crossed, (3.18) decides, as in steps 6 and 14."""
        if within_broyden_bound(step):
            return "R1"
        return "R2" if self.within_difference_bound(here, step) else "R3"

    def within_difference_bound(self, here: Point, step: Step) -> bool:
        return (
            step.range_norm * here.sigma**0.5 <= self._settings.gamma_fd * step.null_norm
        )  # (3.19)

    def is_far(self, here: Point) -> bool:
        return here.sigma > self._settings.far_sigma

    def allows_update(self, here: Point, step: Step) -> bool:
        name = self._settings.criterion
        if name == "always":
            return True
        if self.is_far(here):  # the criteria are asymptotic, and out here would skip nearly all
            return self.within_difference_bound(here, step)
        if name == "tangential":
            return is_mostly_tangential(step)
        if name == "finite-diff-only" or (name == "paper" and step.cross_source == "finite-diff"):
            return self.within_difference_bound(here, step)
        return within_broyden_bound(step)


def within_broyden_bound(step: Step) -> bool:
    return step.range_norm <= step.gamma**2 * step.null_norm  # (3.18)


def is_mostly_tangential(step: Step) -> bool:
    """A rule of Nocedal and Overton's kind, with a summable bound."""
    return step.range_norm <= step.k**-1.01 * step.null_norm


def is_mostly_normal(step: Step) -> bool:
    return step.null_norm <= step.k**-1.01 * step.range_norm
