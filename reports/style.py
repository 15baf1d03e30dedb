"""One colour, line and marker for each solver, the same in every figure."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from numbers import Real
from typing import Any

from problems.names import InputError

# From the colour-blind-safe sets of Okabe and Ito and of Tol, less those too pale for a thin line.
_COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00",
    "#882255", "#56b4e9", "#332288", "#999933", "#777777", "#44aa99", "#aa4499", "#117733",
)  # fmt: skip
_DASHES = (
    (), (5, 1.8), (1, 1.4), (6, 1.5, 1, 1.5), (2.6, 1.4), (4, 1.3, 1, 1.3, 1, 1.3), (10, 2.2),
)  # fmt: skip
_MARKERS = ("o", "s", "^", "D", "v", "P", "*", "X", "<", ">", "p", "d")

# The lengths 7 and 12 share no factor, so line and marker alone tell 84 solvers apart in grey.
_PLACES = {
    "algorithm2": 0, "no-cross": 1, "broyden": 2, "finite-diff": 3, "coleman-conn": 4,
    "gurwitz": 5, "auto": 6, "ipopt": 7, "ipopt-lbfgs": 8, "slsqp": 9, "trust-constr": 10,
    "uno": 11, "coleman-fenyes": 12, "tagliaferro": 13,
}  # fmt: skip


@dataclass(frozen=True)
class Look:
    """What an author may choose, to fit a journal's page."""

    width: float | None = None  # inches, labels included
    font_size: float = 9.0  # points
    max_tau: float | None = None

    def __post_init__(self) -> None:
        limits = {"width": (2, 30), "font_size": (4, 24), "max_tau": (1.001, 1e100)}
        for key, (least, most) in limits.items():
            value = getattr(self, key)
            if value is not None and not (
                isinstance(value, Real) and least <= float(value) <= most
            ):
                unit = {"width": " inches", "font_size": " points"}.get(key, "")
                span = "above 1" if key == "max_tau" else f"from {least} to {most}{unit}"
                raise InputError(f"{key.replace('_', ' ')} must be a number {span}, not {value!r}")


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
