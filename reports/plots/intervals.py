"""Ratios with their intervals: a row for each, against a number, and within bins."""

import textwrap
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reports.figures import (
    FRAME_COLOUR,
    by_type,
    by_width,
    characters,
    columns_that_fit,
    panels,
    ratio_ticks,
    solver_legend,
    wrapped,
)
from reports.style import Style

_ENDS = ["ratio", "low", "high"]
_WIDEST = 1e100  # Matplotlib's log axis overflows not far beyond
_PLAIN = "#0072b2"


def draw_rows(
    ratios: pd.DataFrame,
    row: str,
    metrics: Mapping[str, str],
    caption: str,
    styles: Mapping[str, Style],
) -> Figure:
    """A panel for each metric, and in it a row for each value of the column `row`."""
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
        left, right = _limits(chosen)
        panel.set(xscale="log", xlim=(left, right), ylim=(len(rows) - 0.4, -0.6))
        ratio_ticks(panel.xaxis, left, right, most=max(3, min(characters(18) // columns, 7)))
        panel.set_yticks(range(len(rows)), names)
        panel.axvline(1, color=FRAME_COLOUR, linewidth=0.7)
        middle, low, high = chosen[_ENDS].clip(left, right).to_numpy().T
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
        _bars(panel, places[np.searchsorted(values, chosen["value"])], chosen, _PLAIN, "o", "-")
        every = -(-len(values) // 7)
        panel.set_xticks(places[::every], [f"{value:g}" for value in values[::every]])
        panel.set(xlabel=option, title=wrapped(label, characters(44)))
    axes[0].set_ylabel(f"cost over that at {reference}")
    return figure


def draw_bins(ratios: pd.DataFrame, styles: Mapping[str, Style], metric: str) -> Figure:
    """A panel for each quantity `by`, and in it each comparison within each `bin`."""
    groups = list(ratios.groupby("by", sort=False))
    figure, axes = panels(len(groups), columns_that_fit(2), by_width(1.5), gap=(0.5, 0.6))
    names = [name for name in styles if name in set(ratios["comparison"])]
    for panel, (quantity, group) in zip(axes, groups, strict=True):
        bins = list(group.sort_values("bin_number")["bin"].unique())
        _ratio_axis(panel, group)
        for name, own in group.groupby("comparison", sort=False):
            offset = 0.6 * ((names.index(str(name)) + 0.5) / len(names) - 0.5)
            style = styles[str(name)]
            places = np.array([bins.index(each) + offset for each in own["bin"]])
            _bars(panel, places, own, style.colour, style.marker, "")
        panel.set_xticks(range(len(bins)), bins)
        panel.set(xlim=(-0.5, len(bins) - 0.5), xlabel=quantity)
        panel.grid(False, axis="x")
    for panel in axes[:: columns_that_fit(2)]:
        panel.set_ylabel(wrapped(f"ratio of {metric}", 24))
    solver_legend(
        figure, {name: Style(styles[name].colour, (), styles[name].marker) for name in names}
    )
    return figure


def _limits(ratios: pd.DataFrame) -> tuple[float, float]:
    ends = ratios[_ENDS].to_numpy(float).ravel()
    ends = ends[(ends > 0) & np.isfinite(ends)].clip(1 / _WIDEST, _WIDEST)
    low, high = ends.min(initial=0.95), ends.max(initial=1.05)
    margin = (high / low) ** 0.06
    return low / margin, high * margin


def _ratio_axis(panel: Axes, ratios: pd.DataFrame) -> None:
    low, high = _limits(ratios)
    panel.set(yscale="log", ylim=(low, high))
    ratio_ticks(panel.yaxis, low, high, most=7)
    panel.axhline(1, color=FRAME_COLOUR, linewidth=0.7)


def _bars(
    panel: Axes, places: np.ndarray, ratios: pd.DataFrame, colour: str, marker: str, line: str
) -> None:
    middle, low, high = ratios[_ENDS].clip(*panel.get_ylim()).to_numpy().T
    panel.vlines(places, low, high, colour, linewidth=1.1)
    panel.plot(places, middle, color=colour, marker=marker, linestyle=line, markersize=by_type(2.6))
