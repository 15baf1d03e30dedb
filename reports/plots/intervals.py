"""Ratios with their intervals: a row for each, against a number, and within groups."""

import textwrap
from collections.abc import Container, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from reports.figures import (
    FRAME_COLOUR,
    by_type,
    by_width,
    characters,
    columns_that_fit,
    note_below,
    panels,
    ratio_ticks,
    wrapped,
)
from reports.style import Style

_ENDS = ["ratio", "low", "high"]
_WIDEST = 1e100  # Matplotlib's log axis overflows not far beyond
_PLAIN, _HEADING = "#0072b2", "#e8e8e8"
_COUNTS_WIDTH = 0.8  # inches beside a panel, for the runs and the failures


def draw_rows(
    ratios: pd.DataFrame,
    row: str,
    metrics: Mapping[str, str],
    caption: str,
    styles: Mapping[str, Style],
    shares: Container[str] = (),
) -> Figure:
    """A panel for each metric, and in it a row for each value of the column `row`.

    The metrics in `shares` hold differences of shares, and not ratios.
    """
    rows = list(ratios[row].unique())
    names = [wrapped(name, characters(44)) for name in rows]
    lines = max(name.count("\n") for name in names) + 1
    longest = max(len(line) for name in names for line in name.split("\n"))
    is_crowded = columns_that_fit(4) < 4 and longest > characters(20)
    columns = 1 if is_crowded else min(columns_that_fit(4), len(metrics))
    height = by_type(0.1 + 0.13 * lines) * (len(rows) + 0.6)
    figure, axes = panels(len(metrics), columns, height, gap=(0.25, 0.7))
    for panel, (metric, label) in zip(axes, metrics.items(), strict=True):
        chosen = ratios[ratios["metric"] == metric]
        ends, ticks = chosen[_ENDS].astype(float), max(3, min(characters(18) // columns, 7))
        if metric in shares:
            ends *= 100
            panel.update_datalim([(each, 0) for each in (-1, 1, *ends.stack().dropna())])
            panel.autoscale_view()
            panel.xaxis.set_major_locator(MaxNLocator(ticks - 1, steps=[1, 2, 5]))
            panel.axvline(0, color=FRAME_COLOUR, linewidth=0.7)
        else:
            _ratios_across(panel, _limits(chosen), ticks)
        panel.set_yticks(range(len(rows)), names)
        panel.set(xlim=panel.get_xlim(), ylim=(len(rows) - 0.4, -0.6))
        middle, low, high = ends.clip(*panel.get_xlim()).to_numpy().T
        places = [rows.index(name) for name in chosen[row]]
        colours = [styles[name].colour if name in styles else _PLAIN for name in chosen[row]]
        # A bar with a thin stroke across it, since any marker would hide a short interval.
        panel.hlines(places, low, high, colours, linewidth=by_type(4), alpha=0.55)
        panel.vlines(middle, np.add(places, -0.3), np.add(places, 0.3), colours, linewidth=1)
        panel.set_title(wrapped(label, characters(88) // columns), fontsize=by_type(8.5))
        panel.tick_params(axis="y", length=0, labelleft=axes.index(panel) % columns == 0)
    figure.text(
        0.5,
        -by_type(0.3) / figure.get_figheight(),
        textwrap.fill(caption, characters(62)),
        ha="center",
        va="top",
    )
    return figure


def draw_against_number(
    ratios: pd.DataFrame, option: str, reference: str, metrics: Mapping[str, str]
) -> Figure:
    """Cost against the `value` of a numeric option."""
    values = np.unique(ratios["value"])
    is_spread = values[0] > 0 and values[-1] >= 10 * values[0]
    if not np.isfinite(values).all():
        places = np.arange(len(values), dtype=float)
    else:
        places = np.log10(values) if is_spread else values
    figure, axes = panels(len(metrics), columns_that_fit(2), by_width(2.1), gap=(0.6, 0.75))
    for panel, (metric, label) in zip(axes, metrics.items(), strict=True):
        chosen = ratios[ratios["metric"] == metric].sort_values("value")
        _ratio_axis(panel, chosen)
        at = places[np.searchsorted(values, chosen["value"])]
        middle, low, high = chosen[_ENDS].clip(*panel.get_ylim()).to_numpy().T
        panel.vlines(at, low, high, _PLAIN, linewidth=1.1)
        panel.plot(at, middle, color=_PLAIN, marker="o", markersize=by_type(2.6))
        every = -(-len(values) // 7)
        panel.set_xticks(places[::every], [f"{value:g}" for value in values[::every]])
        panel.set(xlabel=option, title=wrapped(label, characters(44)))
    axes[0].set_ylabel(f"cost over that at {reference}")
    return figure


def draw_groups(groups: pd.DataFrame, styles: Mapping[str, Style], metric: str) -> Figure:
    """A panel for each comparison, all on one scale, with a row for each `bin` of each `by`."""
    rows: list[tuple[str, str]] = []
    for quantity, own in groups.groupby("by", sort=False):
        bins = own.sort_values("bin_number")["bin"].unique()
        rows += [(str(quantity), name) for name in ("", *bins)]  # first, its heading
    comparisons = list(groups.groupby("comparison", sort=False))
    columns = min(columns_that_fit(3), len(comparisons))
    height = by_type(0.15) * (len(rows) + 0.5)
    figure, axes = panels(len(comparisons), columns, height, gap=(0.16, 0.95))
    limits = _limits(groups[groups["high"].notna()])  # a ratio of a few problems may be anything
    for place, (panel, (name, own)) in enumerate(zip(axes, comparisons, strict=True)):
        box = panel.get_position()
        beside = min(by_type(_COUNTS_WIDTH) / figure.get_figwidth(), 0.6 * box.width)
        panel.set_position((box.x0, box.y0, box.width - beside, box.height))
        _ratios_across(panel, limits, ticks=max(4, 9 // columns))
        _group_axis(panel, rows, is_labelled=place % columns == 0)
        title = wrapped(str(name), characters(72) // columns)
        panel.set_title(title, loc="left", fontsize=by_type(8.5))
        panel.set_xlabel(
            wrapped(f"ratio of {metric}", characters(66) // columns), fontsize=by_type(8)
        )
        places = np.array([rows.index(key) for key in zip(own["by"], own["bin"], strict=True)])
        _estimates(panel, places, own, styles[str(name)].colour)
        _counts(panel, places, own)
    note_below(
        figure,
        "Runs: pairs of runs in the group. Failed: runs of the first solver / of the second. The "
        "ratio is over the pairs that both solved, with its 95% interval. A hollow point has too "
        "few problems for an interval, and a triangle lies off the scale.",
    )
    return figure


def _group_axis(panel: Axes, rows: list[tuple[str, str]], is_labelled: bool) -> None:
    panel.set_yticks(range(len(rows)), [name or quantity for quantity, name in rows])
    panel.set_ylim(len(rows) - 0.4, -0.6)
    panel.tick_params(axis="y", length=0, labelleft=is_labelled, labelsize=by_type(7.5))
    panel.tick_params(axis="x", labelsize=by_type(7))
    panel.grid(False, axis="y")
    for place in (place for place, (_, name) in enumerate(rows) if not name):
        label = panel.yaxis.get_major_ticks()[place].label1
        label.set_bbox({"facecolor": _HEADING, "linewidth": 0, "pad": 1.5})
        panel.axhspan(place - 0.45, place + 0.45, color=_HEADING, linewidth=0, zorder=0)


def _estimates(panel: Axes, places: np.ndarray, groups: pd.DataFrame, colour: str) -> None:
    left, right = panel.get_xlim()
    middle, low, high = groups[_ENDS].clip(left, right).to_numpy(float).T
    panel.hlines(places, low, high, colour, linewidth=1.1)
    markers = np.select([middle <= left, middle >= right], ["<", ">"], "o")
    faces = np.where(np.isnan(high), "white", colour)
    for marker, face in sorted(set(zip(markers, faces, strict=True))):
        chosen = (markers == marker) & (faces == face)
        look = {"color": colour, "markerfacecolor": face, "markersize": by_type(3)}
        panel.plot(middle[chosen], places[chosen], marker, clip_on=False, **look)


def _counts(panel: Axes, places: np.ndarray, groups: pd.DataFrame) -> None:
    failures = zip(groups["failed"], groups["reference_failed"], strict=True)
    columns = {
        0.4: ["runs", *(f"{count:,}" for count in groups["runs"])],
        0.92: ["failed", *(f"{ours}/{theirs}" for ours, theirs in failures)],
    }
    for share, texts in columns.items():
        shift = ScaledTranslation(share * by_type(_COUNTS_WIDTH), 0, panel.figure.dpi_scale_trans)
        beside = panel.get_yaxis_transform() + shift
        for place, text in zip([0, *places], texts, strict=True):
            panel.text(1, place, text, transform=beside, ha="right", va="center", size=by_type(7))


def _limits(ratios: pd.DataFrame) -> tuple[float, float]:
    ends = ratios[_ENDS].to_numpy(float).ravel()
    ends = ends[(ends > 0) & np.isfinite(ends)].clip(1 / _WIDEST, _WIDEST)
    low, high = ends.min(initial=0.95), ends.max(initial=1.05)
    margin = (high / low) ** 0.06
    return low / margin, high * margin


def _ratios_across(panel: Axes, limits: tuple[float, float], ticks: int) -> None:
    panel.set(xscale="log", xlim=limits)
    ratio_ticks(panel.xaxis, *limits, most=ticks)
    shown = panel.get_xticks()
    if min(shown, default=0) >= 1 and (below := np.ceil(10 * limits[0]) / 10) < 0.85:
        # Evenly spaced ticks can all miss the side below 1, which is short in their terms.
        labels = [f"{tick:g}" for tick in (below, *shown)]
        panel.set_xticks([below, *shown], labels)
    panel.axvline(1, color=FRAME_COLOUR, linewidth=0.7)


def _ratio_axis(panel: Axes, ratios: pd.DataFrame) -> None:
    low, high = _limits(ratios)
    panel.set(yscale="log", ylim=(low, high))
    ratio_ticks(panel.yaxis, low, high, most=7)
    panel.axhline(1, color=FRAME_COLOUR, linewidth=0.7)
