"""Performance profiles, data profiles, pairwise profiles and mean ratios."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reports.figures import (
    FRAME_COLOUR,
    decade_ticks,
    label_outer,
    panels,
    ratio_ticks,
    solver_legend,
    titled_panels,
    wrapped,
)
from reports.style import Style
from results.pairwise import CONFIDENCE

PAIRS_IN_A_FIGURE = 12
_MARKERS_ON_A_CURVE = 5
_WIDEST = 1e100  # Matplotlib's log axis overflows not far beyond


def draw_profile(curves: pd.DataFrame, styles: Mapping[str, Style], metric: str) -> Figure:
    figure, (axes,) = panels(1, 1, height=3.4)
    _ratio_panel(axes, curves, styles, _right_edge(curves["tau"]), ticks=14)
    axes.set(xlabel=f"τ, ratio to the best solver's {metric}", ylabel="share of problems within τ")
    solver_legend(figure, styles)
    return figure


def draw_data_profile(curves: pd.DataFrame, styles: Mapping[str, Style], metric: str) -> Figure:
    figure, (axes,) = panels(1, 1, height=3.4)
    budgets = curves["budget"][curves["budget"] > 0].clip(1 / _WIDEST, _WIDEST)
    least, most = (budgets.min(), budgets.max()) if len(budgets) else (1.0, 1.0)
    left = 10 ** np.floor(np.log10(least))
    right = max(1.3 * most, 10 * left)
    _steps(axes, curves, "budget", styles, left, right)
    decade_ticks(axes.xaxis, left, right)
    axes.set(xlabel=f"budget, in {metric}", ylabel="share of problems solved")
    solver_legend(figure, styles)
    return figure


def draw_pairwise(curves: pd.DataFrame, styles: Mapping[str, Style], metric: str) -> Figure:
    pairs = list(curves.groupby("rival", sort=False))
    figure, axes, columns = titled_panels([str(name) for name, _ in pairs], (3.2, 2.0, 1.55))
    right = _right_edge(curves["tau"])
    for panel, (_, pair) in zip(axes, pairs, strict=True):
        _ratio_panel(panel, pair, styles, right, ticks=15 // columns)
    label_outer(axes, columns, f"τ ({metric})" if len(metric) < 28 else "τ", "share within τ")
    named = curves["solver"].unique()
    if any("\n" in panel.get_title() for panel in axes):
        named = named[:1]  # the baseline: the titles give the others, at less length
    solver_legend(figure, {name: styles[name] for name in named})
    return figure


def draw_mean_ratios(
    ratios: pd.DataFrame, styles: Mapping[str, Style], metrics: Mapping[str, str], baseline: str
) -> Figure:
    rivals = list(ratios["solver"].unique())
    names = [wrapped(rival, 44) for rival in rivals]
    lines = max(name.count("\n") for name in names) + 1
    columns = min(4, len(metrics))
    height = (0.1 + 0.13 * lines) * (len(rivals) + 0.6)
    figure, axes = panels(len(metrics), columns, height, gap=(0.25, 0.7))
    ends = ratios[["ratio", "low", "high"]].clip(1 / _WIDEST, _WIDEST)
    for panel, (metric, label) in zip(axes, metrics.items(), strict=True):
        chosen = ratios["metric"] == metric
        left = np.fmin(ends[chosen].min(axis=None), 0.5) / 1.15
        right = np.fmax(ends[chosen].max(axis=None), 2.0) * 1.15
        panel.set(xscale="log", xlim=(left, right), ylim=(len(rivals) - 0.4, -0.6))
        ratio_ticks(panel.xaxis, left, right, most=max(4, 12 // columns))
        panel.set_yticks(range(len(rivals)), names)
        panel.axvline(1, color=FRAME_COLOUR, linewidth=0.7)
        for place, row in enumerate(ratios[chosen].itertuples()):
            style = styles[row.solver]
            panel.plot([row.low, row.high], [place] * 2, "-|", color=style.colour, linewidth=1)
            panel.plot([row.ratio], [place], **style.line(markersize=3.8))
        panel.set_title(wrapped(label, 88 // columns), fontsize=8.5)
        panel.tick_params(axis="y", length=0, labelleft=axes.index(panel) % columns == 0)
    below = -0.3 / figure.get_figheight()
    caption = (
        f"cost relative to {wrapped(baseline, 70)}\n(geometric mean and {CONFIDENCE:.0%} interval)"
    )
    figure.text(0.5, below, caption, ha="center", va="top")
    return figure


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
        corners = curve[abscissa].to_numpy().clip(left, right)
        # Markers are staggered, so that curves which coincide still show each of their solvers.
        along = (np.arange(_MARKERS_ON_A_CURVE) + (place + 0.5) / len(groups)) / _MARKERS_ON_A_CURVE
        marks = left * (right / left) ** along
        x = np.union1d(np.append(corners, [left, right]), marks)
        heights = np.append(0.0, curve["fraction"])[np.searchsorted(corners, x, side="right")]
        axes.plot(
            x,
            heights,
            drawstyle="steps-post",
            clip_on=False,  # a marker at 0 or 1 would lose its half
            markevery=np.searchsorted(x, marks).tolist(),
            linewidth=1.3 if len(groups) <= 12 else 0.9,
            **styles[str(solver)].line(),
        )
