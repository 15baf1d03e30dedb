"""The fate of the updates, the regions of the steps, and the paper's Figure 2."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from reports.figures import (
    by_type,
    characters,
    columns_that_fit,
    decade_ticks,
    label_outer,
    legend_below,
    panels,
    titled_panels,
    wrapped,
)

VARIANTS_IN_A_FIGURE = 12
_VECTOR_POINTS = 3000  # in one panel; more would make a PDF slow to open

# Shades and hatches, since the hues belong to the solvers.
_FILLS = {
    "applied": ("#f1f3f5", ""),
    "damped": ("#c9d1d9", ""),
    "reset": ("#c9d1d9", "xxxxx"),
    "skipped: curvature": ("#8794a1", "/////"),
    "skipped: criterion": ("#37424e", ""),
    "R1": ("#f1f3f5", ""),
    "R2": ("#9aa6b2", ""),
    "R3": ("#37424e", ""),
    "restoration": ("#ffffff", "/////"),
}
_POINTS = {"R1": ("#6699cc", "o"), "R2": ("#ddaa33", "s"), "R3": ("#5a1f33", "^")}


def draw_shares(shares: pd.DataFrame, whole: str) -> Figure:
    """A stacked bar for each solver, in a panel for each set of `runs`."""
    solvers = list(shares["solver"].unique())
    names = [wrapped(solver, characters(44)) for solver in solvers]
    lines = max(name.count("\n") for name in names) + 1
    sets = list(shares.groupby("runs", sort=False))
    parts = [part for part in _FILLS if part in shares and shares[part].sum() > 0]
    height = by_type(0.15 + 0.13 * lines) * len(solvers)
    figure, axes = panels(len(sets), columns := columns_that_fit(2), height, gap=(0.4, 0.4))
    for panel, (runs, group) in zip(axes, sets, strict=True):
        widths = group.set_index("solver").reindex(solvers)[parts].fillna(0.0)
        starts = widths.cumsum(axis=1) - widths
        for part in parts:
            panel.barh(range(len(solvers)), widths[part], 0.72, starts[part], **_fill(part))
        panel.set(xlim=(0, 1.002), ylim=(len(solvers) - 0.5, -0.5), title=f"{runs} runs")
        ticks = np.linspace(0, 1, 5 if columns_that_fit(4) == 4 else 3)
        panel.set_xticks(ticks, [f"{tick:.0%}" for tick in ticks])
        panel.set_yticks(range(len(solvers)), names)
        panel.tick_params(axis="y", length=0)
        panel.grid(False)
    label_outer(axes, columns, f"share of {whole}", "")
    if parts:
        legend_below(figure, {part: Patch(**_fill(part)) for part in parts})
    return figure


def draw_step_plane(steps: pd.DataFrame) -> Figure:
    """Each step at (‖p_Z‖, ‖p_Y‖), the plane of the paper's Figure 2."""
    labels = ("$\\|p_Z\\|$", "$\\|p_Y\\|$")
    figure, axes = _scatter(steps, "null_step_norm", "range_step_norm", labels)
    for panel in axes:
        panel.plot([1e-30, 1e30], [1e-30, 1e30], color="black", linewidth=0.6, linestyle=":")
    return figure


def draw_regions(steps: pd.DataFrame) -> Figure:
    """The same steps, scaled so that the borders, which move with k, stand still."""
    labels = (
        "$\\|p_Y\\|\\,/\\,(\\gamma_k^2\\,\\|p_Z\\|)$",
        "$\\sigma_k^{1/2}\\,\\|p_Y\\|\\,/\\,\\|p_Z\\|$",
    )
    figure, axes = _scatter(steps, "over_r1_border", "scaled_by_sigma", labels)
    for panel, (_, group) in zip(axes, steps.groupby("solver", sort=False), strict=True):
        border = group["gamma_fd"].iloc[0]
        bottom, top = panel.get_ylim()
        panel.set_ylim(top=top * (top / bottom) ** 0.14)  # room for the regions' names
        panel.axvline(1, color="black", linewidth=0.7)
        corners = {"R1": (0.04, 0.97, "left", "top")}
        if np.isfinite(border):
            panel.plot([1, 1e30], [border, border], color="black", linewidth=0.7)
            corners |= {"R2": (0.97, 0.04, "right", "bottom"), "R3": (0.97, 0.97, "right", "top")}
        for region, (x, y, across, up) in corners.items():
            panel.text(
                x, y, region, transform=panel.transAxes, ha=across, va=up, fontsize=by_type(8)
            )
    return figure


def _scatter(
    steps: pd.DataFrame, x: str, y: str, labels: tuple[str, str]
) -> tuple[Figure, list[Axes]]:
    groups = list(steps.groupby("solver", sort=False))
    figure, axes, columns = titled_panels([str(name) for name, _ in groups], (3.8, 2.4, 1.7))
    x_limits, y_limits = _limits(steps[x]), _limits(steps[y])
    for panel, (_, group) in zip(axes, groups, strict=True):
        panel.set(xscale="log", yscale="log", xlim=x_limits, ylim=y_limits)
        decade_ticks(panel.xaxis, *x_limits, most=characters(12) // columns + 1)
        decade_ticks(panel.yaxis, *y_limits, most=6)
        for region, points in group.groupby("region"):
            panel.plot(
                points[x].to_numpy(),
                points[y].to_numpy(),
                markersize=2.2,
                alpha=0.7,
                rasterized=len(group) > _VECTOR_POINTS,
                **_point(str(region)),
            )
    label_outer(axes, columns, *labels)
    for panel in axes:
        panel.xaxis.label.set_parse_math(True)
        panel.yaxis.label.set_parse_math(True)
    entries: dict[str, Artist] = {name: Line2D([], [], **_point(name)) for name in _POINTS}
    legend_below(figure, entries, drop=0.55)
    return figure, axes


def _limits(values: pd.Series) -> tuple[float, float]:
    """Room for every point, and on both sides of the borders."""
    return min(values.min() / 3, 1e-2), max(values.max() * 3, 1e3)


def _fill(part: str) -> Mapping:
    colour, hatch = _FILLS[part]
    return {"facecolor": colour, "hatch": hatch, "edgecolor": "#37424e", "linewidth": 0.5}


def _point(region: str) -> Mapping:
    colour, marker = _POINTS[region]
    return {"color": colour, "marker": marker, "linestyle": "", "markeredgewidth": 0}
