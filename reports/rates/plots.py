"""The figures. Each is drawn from the frame that is saved beside it."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from reports.figures import (
    FRAME_COLOUR,
    decade_ticks,
    label_outer,
    legend_below,
    note_below,
    panels,
    power_of_ten,
    solver_legend,
)
from reports.style import Style, solver_styles
from results.claims.evidence import QUOTIENTS, VARIANTS

RATIO = "error ratio ‖eₖ₊₁‖ / ‖eₖ‖"
_ON_THE_RATIO = (
    "eₖ = xₖ − x*. Above the line at 1, a step makes the error larger. Convergence is one-step "
    "superlinear if the ratios fall to 0. "
)
_ON_THE_SCALE = (
    "The vertical scale is asinh(log₁₀ y): logarithmic near 1, and compressed beyond, so that "
    "10⁻¹⁰ is about as far from 10⁻¹⁰⁰ as 10⁻³ is from 10⁻³⁰."
)
_EXPONENTS = (100, 10, 3, 1, 0, -1, -3, -10, -30, -100, -300, -1000, -3000, -10000)


def draw_ratios(steps: pd.DataFrame) -> Figure:
    """A panel for each problem, and a curve for each solver."""
    problems, styles = steps.groupby("problem", sort=False), _styles(steps["solver"])
    figure, axes = panels(len(problems), 2, 2.7, gap=(0.3, 0.45))
    for panel, (problem, runs) in zip(axes, problems, strict=True):
        for place, (solver, run) in enumerate(runs.groupby("solver", sort=False)):
            # Curves can coincide, so each has smaller markers than the one beneath it.
            line = styles[str(solver)].line(markersize=9 - 1.2 * place)
            panel.plot(run["iteration"], run["log10_ratio"], **line)
        panel.set_title(str(problem))
        _exponent_axis(panel, steps["log10_ratio"])
    label_outer(axes, 2, "step", RATIO)
    _digits_axis(axes[min(1, len(axes) - 1)])
    solver_legend(figure, styles)
    note_below(figure, _ON_THE_RATIO + _ON_THE_SCALE)
    return figure


def draw_bundles(steps: pd.DataFrame) -> Figure:
    """A panel for each solver, and a curve for each problem."""
    solvers, styles = steps.groupby("solver", sort=False), _styles(steps["solver"])
    figure, axes = panels(len(solvers), 3, 1.7)
    for panel, (solver, runs) in zip(axes, solvers, strict=True):
        _bundle(panel, runs, "log10_ratio", styles[str(solver)].colour)
        panel.set(title=solver, xlim=(0, steps["iteration"].max() + 1))
        _exponent_axis(panel, steps["log10_ratio"])
    label_outer(axes, 3, "step", RATIO)
    note_below(figure, _ON_THE_RATIO + _ON_THE_SCALE)
    return figure


def draw_quotients(steps: pd.DataFrame) -> Figure:
    figure, axes = panels(len(QUOTIENTS), 3, 2.2)
    for panel, (name, column) in zip(axes, QUOTIENTS.items(), strict=True):
        _bundle(panel, steps, column, _styles(["algorithm2"])["algorithm2"].colour)
        panel.set_title(name)
        _exponent_axis(panel, steps[list(QUOTIENTS.values())].stack())
    label_outer(axes, 3, "step", "quotient")
    note_below(figure, _ON_THE_SCALE)
    return figure


def draw_gurwitz(steps: pd.DataFrame) -> Figure:
    solvers = steps.groupby("solver", sort=False)
    kinds: dict[str, dict[str, Any]] = {
        "an update was made": {"marker": ".", "color": "#999999", "markersize": 2},
        "both were skipped": {"marker": "x", "color": "#d55e00", "markersize": 3.5},
    }
    figure, axes = panels(len(solvers), 2, 2.4)
    for panel, (solver, runs) in zip(axes, solvers, strict=True):
        for skipped, look in enumerate(kinds.values()):
            chosen = runs[runs["both_skipped"] == skipped]
            panel.plot(chosen["iteration"], chosen["log10_ratio"], linestyle="", **look)
        panel.set_title(str(solver))
        _exponent_axis(panel, steps["log10_ratio"])
    label_outer(axes, 2, "step", RATIO)
    legend_below(figure, {key: Line2D([], [], linestyle="", **look) for key, look in kinds.items()})
    note_below(figure, _ON_THE_SCALE)
    return figure


def draw_family(ratios: pd.DataFrame) -> Figure:
    figure, (rising, falling) = panels(2, 2, 2.4, gap=(0.6, 0))
    styles = _styles(ratios["solver"])
    for place, (solver, run) in enumerate(ratios.groupby("solver", sort=False)):
        line = styles[str(solver)].line(markersize=9 - 1.2 * place)
        panel = rising if run["ratio"].max() > 1 else falling
        panel.loglog(run["parameter"], run["ratio"], **line)
    for panel, title in ((rising, "the error grows"), (falling, "the error falls")):
        panel.set(title=title, xlabel="θ", xscale="log", yscale="log")
        decade_ticks(panel.xaxis, *panel.get_xlim())
        decade_ticks(panel.yaxis, *panel.get_ylim())
    rising.set_ylabel(RATIO)
    solver_legend(figure, styles)
    return figure


def draw_maratos(steps: pd.DataFrame) -> Figure:
    figure, (lengths, ratios) = panels(2, 2, 2.2, gap=(0.8, 0))
    styles = _styles(steps["solver"])
    for place, (solver, run) in enumerate(steps.groupby("solver", sort=False)):
        line = styles[str(solver)].line(markersize=8 - 1.5 * place)
        lengths.plot(run["iteration"], run["alpha"], **line)
        ratios.plot(run["iteration"], run["log10_ratio"], **line)
    lengths.set(xlabel="step", ylabel="α", ylim=(0, 1.06))
    lengths.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ratios.set(xlabel="step", ylabel=RATIO)
    _exponent_axis(ratios, steps["log10_ratio"])
    solver_legend(figure, styles)
    note_below(figure, f"On the right: {_ON_THE_SCALE[0].lower()}{_ON_THE_SCALE[1:]}")
    return figure


def draw_skips(shares: pd.DataFrame) -> Figure:
    """The first column names the solver, and each other one a criterion."""
    criteria, styles = list(shares.columns[1:]), _styles(shares["solver"])
    figure, axes = panels(len(criteria), len(criteria), 1.7)
    for panel, criterion in zip(axes, criteria, strict=True):
        colours = [style.colour for style in styles.values()]
        bars = panel.barh(shares["solver"], 100 * shares[criterion], 0.6, color=colours)
        panel.bar_label(bars, fmt="%.0f", padding=2, fontsize=7)
        panel.set(title=criterion, xlim=(0, 100), xticks=[0, 50], xlabel="% skipped")
        panel.invert_yaxis()
        panel.grid(False, axis="y")
        panel.tick_params(axis="y", length=0, labelleft=panel is axes[0])
    return figure


def _styles(solvers: Iterable[str]) -> dict[str, Style]:
    names = list(dict.fromkeys(solvers))
    styles = solver_styles([*VARIANTS, *names])
    return {name: styles[name] for name in names}


def _bundle(panel: Axes, steps: pd.DataFrame, column: str, colour: str) -> None:
    for _, run in steps.dropna(subset=column).groupby("problem", sort=False):
        panel.plot(run["iteration"], run[column], color=colour, linewidth=0.5, alpha=0.6)


def _exponent_axis(panel: Axes, logs: pd.Series) -> None:
    """For logarithms, labelled with the numbers. It is squeezed, to show both 5 and 10⁻¹⁰⁰."""
    known = logs.dropna().to_numpy()
    low, high = 1.3 * known.min(initial=-1), 1.4 * known.max(initial=0.8)
    ticks = [exponent for exponent in _EXPONENTS if low <= exponent <= high]
    panel.set_yscale("asinh", linear_width=1)
    panel.set_yticks(ticks, [power_of_ten(exponent) for exponent in ticks])
    panel.set_yticks([], minor=True)
    panel.set_ylim(low, high)
    panel.axhline(0, color=FRAME_COLOUR, linewidth=0.7, zorder=1)
    panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))


def _digits_axis(panel: Axes) -> None:
    """On the right, the same ticks as the digits of accuracy that a step gains."""
    ticks = panel.get_yticks()
    side = panel.inset_axes((1, 0, 0, 1), xticks=[])  # a twin would be moved twice by `framed`
    side.set_yscale("asinh", linear_width=1)
    side.set_yticks(ticks, [f"{0 - tick:g}".replace("-", "−") for tick in ticks])
    side.set_yticks([], minor=True)
    side.set(ylim=panel.get_ylim(), ylabel="digits gained by the step")
    side.yaxis.tick_right()
    side.yaxis.set_label_position("right")
