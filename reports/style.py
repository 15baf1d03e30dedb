"""One colour, line and marker for each solver, the same in every figure."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from typing import Any

# From the colour-blind-safe sets of Okabe and Ito and of Tol, less those too pale for a thin line.
_COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00",
    "#882255", "#56b4e9", "#332288", "#999933", "#777777",
)  # fmt: skip
_DASHES = (
    (), (5, 1.8), (1, 1.4), (6, 1.5, 1, 1.5), (2.6, 1.4), (4, 1.3, 1, 1.3, 1, 1.3), (10, 2.2),
)  # fmt: skip
_MARKERS = ("o", "s", "^", "D", "v", "P", "*", "X", "<", ">", "p", "d")

# The lengths 11, 7 and 12 share no factor, so line and marker alone tell 84 solvers apart in grey.
_PLACES = {
    "algorithm2": 0, "no-cross": 1, "broyden": 2, "finite-diff": 3, "coleman-conn": 4,
    "gurwitz": 5, "auto": 6, "ipopt": 7, "ipopt-lbfgs": 8, "slsqp": 9, "trust-constr": 10,
}  # fmt: skip


@dataclass(frozen=True)
class Style:
    colour: str
    dashes: tuple[float, ...]  # on, off, ... in line widths; empty for a solid line
    marker: str

    def line(self, **changes: Any) -> dict[str, Any]:
        """Keywords for Matplotlib's `plot`."""
        return {
            "color": self.colour,
            "linestyle": (0, self.dashes) if self.dashes else "-",
            "marker": self.marker,
            "markerfacecolor": "white",
            **changes,
        }


def solver_styles(solvers: Iterable[str]) -> dict[str, Style]:
    """A built-in solver always has its own style; the others take the free ones by name order.

    Pass every solver of the source, so that a report on some of them keeps their styles.
    """
    names = list(dict.fromkeys(solvers))
    places = {name: _PLACES[name] for name in names if name in _PLACES}
    taken = set(places.values())
    free = (place for place in count() if place not in taken)
    places |= {name: next(free) for name in sorted(set(names) - set(places))}
    return {name: _style_at(places[name]) for name in names}


def _style_at(place: int) -> Style:
    return Style(
        _COLOURS[place % len(_COLOURS)],
        _DASHES[place % len(_DASHES)],
        _MARKERS[place % len(_MARKERS)],
    )
