"""What a section of the report is made of. Nothing here is escaped: each writer does its own."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Column:
    key: str
    header: str
    show: Callable[[float], str] | None = None  # None for text
    wraps: bool = False  # long text, which LaTeX must break into lines
    page_only: bool = False  # too wide for paper: left out of Markdown and LaTeX
    group: str = ""  # a heading over this column and its neighbours

    def text(self, value: Any) -> str:
        if pd.isna(value):
            return "–" if self.show else ""
        return self.show(value) if self.show and math.isfinite(value) else str(value)


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    title: str
    caption: str
    frame: pd.DataFrame  # the CSV file holds all of it, unrounded
    columns: Sequence[Column]
    folded: bool = False  # closed on the page until asked for
    filtered: bool = False  # the page offers filters over it


@dataclass(frozen=True)
class Plot:
    stem: str  # its files' path in the report's folder, without the suffix
    title: str
    coordinates: pd.DataFrame
    draw: Callable[[pd.DataFrame], Figure]
    digits: int | None = None  # of the coordinates in the CSV file, where they are many


@dataclass(frozen=True)
class Gallery:
    title: str
    caption: str
    plots: Sequence[Plot]
    layout: str = "grid"  # "grid", "folded" (all but the first closed), or "links" (files only)


@dataclass(frozen=True)
class Histories:
    """The data of the page's own plot of one problem at a time."""

    data: dict[str, Any]


@dataclass(frozen=True)
class Facts:
    title: str
    items: Sequence[tuple[str, str]]


Block = str | Table | Gallery | Histories | Facts


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    blocks: list[Block] = field(default_factory=list)


def whole(value: float) -> str:
    return f"{value:.0f}"


def percent(share: float) -> str:
    return f"{100 * share:.1f}%"


def three_digits(value: float) -> str:
    """Three significant digits, or the whole number where that is no longer."""
    if value == 0 or 99.95 <= abs(value) < 1e7:
        return f"{value:.0f}"
    return f"{value:#.3g}" if 1e-3 <= abs(value) < 1e7 else f"{value:.2e}"


def cost(value: float) -> str:
    return whole(value) if value == round(value) and value < 1e7 else three_digits(value)


def ratio(value: float) -> str:
    return f"{value:.2f}" if 0.1 <= value < 99 else three_digits(value)


def precise(value: float) -> str:
    return f"{value:.7g}"


def scientific(value: float) -> str:
    return f"{value:.1e}" if value else "0"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def paged(plot: Plot, by: str, most: int) -> list[Plot]:
    """One figure for every `most` values of the column `by`, numbered if there are several."""
    places, names = pd.factorize(plot.coordinates[by])
    pages = math.ceil(len(names) / most)
    if pages == 1:
        return [plot]
    return [
        replace(
            plot,
            stem=f"{plot.stem}.{page}",
            title=f"{plot.title}, {page} of {pages}",
            coordinates=part,
        )
        for page, part in plot.coordinates.groupby(places // most + 1)
    ]
