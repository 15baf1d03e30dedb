"""Performance profiles, data profiles and pairwise profiles."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from reports.figures import (
    by_type,
    by_width,
    characters,
    columns_that_fit,
    decade_ticks,
    label_outer,
    note_below,
    panels,
    ratio_ticks,
    solver_legend,
    titled_panels,
    wrapped,
)
from reports.style import Style

PAIRS_IN_A_FIGURE = 12
_MARKERS_ON_A_CURVE = 5
_MARK, _ON_THE_MARK = " †", "†\N{NO-BREAK SPACE}uses exact Hessians."
_WIDEST = 1e100  # Matplotlib's log axis overflows not far beyond


def draw_profile(
    curves: pd.DataFrame,
    styles: Mapping[str, Style],
    metric: str,
    max_tau: float | None = None,
    hessians: Collection[str] = (),
) -> Figure:
    """`hessians` has the solvers that use them, here and below."""
    figure, (axes,) = panels(1, 1, height=by_width(3.4))
    right = max_tau or _right_edge(curves["tau"])
    _ratio_panel(axes, curves, styles, right, ticks=characters(14))
    axes.set(xlabel=f"τ, ratio to the best solver's {metric}", ylabel="share of problems within τ")
    _legend(figure, styles, hessians)
    return figure


def draw_panels(
    curves: pd.DataFrame,
    styles: Mapping[str, Style],
    metric: str,
    max_tau: float | None = None,
    hessians: Collection[str] = (),
) -> Figure:
    """A profile for each value of the column `panel`, with its own legend."""
    groups = list(curves.groupby("panel", sort=False))
    columns = columns_that_fit(2)
    height = by_width(2.7)
    figure, axes = panels(len(groups), columns, height, gap=(0.25, 1.4))
    for panel, (title, own) in zip(axes, groups, strict=True):
        _ratio_panel(panel, own, styles, max_tau or _right_edge(own["tau"]), characters(16) // 2)
        names = own["solver"].unique()
        legend = panel.legend(
            [Line2D([], [], **styles[name].line()) for name in names],
            ["-"] * len(names),  # as in `legend_below`
            loc="upper center",
            bbox_to_anchor=(0.5, -by_type(0.42) / height),
            ncols=2,
            columnspacing=1,
            fontsize=by_type(7.5),
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set_text(wrapped(name, characters(30) // columns) + _MARK * (name in hessians))
        panel.set(title=title, xlabel="τ, ratio to the panel's best")
        panel.tick_params(labelleft=axes.index(panel) % columns == 0)
    for panel in axes[::columns]:
        panel.set_ylabel("share of problems within τ")
    marked = f" {_ON_THE_MARK}" if curves["solver"].isin(hessians).any() else ""
    note_below(figure, f"Cost: {metric}. Ratios are taken within each panel.{marked}")
    return figure


def draw_data_profile(
    curves: pd.DataFrame, styles: Mapping[str, Style], metric: str, hessians: Collection[str] = ()
) -> Figure:
    figure, (axes,) = panels(1, 1, height=by_width(3.4))
    budgets = curves["budget"][curves["budget"] > 0].clip(1 / _WIDEST, _WIDEST)
    least, most = (budgets.min(), budgets.max()) if len(budgets) else (1.0, 1.0)
    left = 10 ** np.floor(np.log10(least))
    right = max(1.3 * most, 10 * left)
    _steps(axes, curves, "budget", styles, left, right)
    decade_ticks(axes.xaxis, left, right)
    axes.set(xlabel=f"budget, in {metric}", ylabel="share of problems solved")
    _legend(figure, styles, hessians)
    return figure


def draw_pairwise(
    curves: pd.DataFrame,
    styles: Mapping[str, Style],
    metric: str,
    max_tau: float | None = None,
    hessians: Collection[str] = (),
) -> Figure:
    pairs = list(curves.groupby("rival", sort=False))
    titles = [str(name) + _MARK * (name in hessians) for name, _ in pairs]
    figure, axes, columns = titled_panels(titles, (3.2, 2.0, 1.55))
    right = max_tau or _right_edge(curves["tau"])
    for panel, (_, pair) in zip(axes, pairs, strict=True):
        _ratio_panel(panel, pair, styles, right, ticks=15 // columns)
    label_outer(axes, columns, f"τ ({metric})" if len(metric) < 28 else "τ", "share within τ")
    named = curves["solver"].unique()
    if any("\n" in panel.get_title() for panel in axes):
        named = named[:1]  # the baseline: the titles give the others, at less length
    _legend(figure, {name: styles[name] for name in named}, {*curves["solver"]} & {*hessians})
    return figure


def _legend(figure: Figure, styles: Mapping[str, Style], hessians: Collection[str]) -> None:
    solver_legend(figure, {name + _MARK * (name in hessians): styles[name] for name in styles})
    if hessians:
        note_below(figure, _ON_THE_MARK)


def _right_edge(taus: pd.Series) -> float:
    """Past the largest finite ratio, so that each curve ends at its share solved."""
    return max(2.0, min(taus.max(), _WIDEST)) ** 1.06


def _ratio_panel(
    axes: Axes, curves: pd.DataFrame, styles: Mapping[str, Style], right: float, ticks: int
) -> None:
    _steps(axes, curves, "tau", styles, 1.0, right)
    ratio_ticks(axes.xaxis, 1.0, right, ticks)


def _steps(
    axes: Axes,
    curves: pd.DataFrame,
    abscissa: str,
    styles: Mapping[str, Style],
    left: float,
    right: float,
) -> None:
    axes.set(xscale="log", xlim=(left, right), ylim=(-0.012, 1.012))
    axes.set_yticks(np.linspace(0, 1, 6), ["0", "0.2", "0.4", "0.6", "0.8", "1"])
    groups = list(curves.groupby("solver", sort=False))
    for place, (solver, curve) in enumerate(groups):
        if right < _WIDEST:
            curve = curve[curve[abscissa] <= right]
        corners = curve[abscissa].to_numpy().clip(left, right)
        # Markers are staggered, so that curves which coincide still show each of their solvers.
        along = (np.arange(_MARKERS_ON_A_CURVE) + (place + 0.5) / len(groups)) / _MARKERS_ON_A_CURVE
        marks = left * (right / left) ** along
        x = np.union1d(np.append(corners, [left, right]), marks)
        rows = np.searchsorted(corners, x, side="right")
        heights = np.append(0.0, curve["fraction"])[rows]
        if "low" in curve:
            low, high = (np.append(0.0, curve[key])[rows] for key in ("low", "high"))
            colour = styles[str(solver)].colour
            axes.fill_between(x, low, high, step="post", color=colour, alpha=0.13, linewidth=0)
        axes.plot(
            x,
            heights,
            drawstyle="steps-post",
            clip_on=False,  # a marker at 0 or 1 would lose its half
            markevery=np.searchsorted(x, marks).tolist(),
            linewidth=by_type(1.3 if len(groups) <= 12 else 0.9),
            **styles[str(solver)].line(),
        )
