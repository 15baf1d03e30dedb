"""The spread of the observed rates, and the problems' convergence histories."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from reports.figures import (
    FRAME_COLOUR,
    GRID_COLOUR,
    by_type,
    characters,
    columns_that_fit,
    decade_ticks,
    panels,
    panels_width,
    power_of_ten,
    shortened,
    solver_legend,
    whole_steps,
    wrapped,
)
from reports.style import Style

RATES = {"rate_1step": "one-step ratio", "rate_2step": "two-step ratio"}
PROBLEMS_ON_A_SHEET = 24
ERROR_RANGE = (1e-12, 1e12)  # errors beyond are drawn at these
_ITERATIONS = MaxNLocator(3, steps=[1, 2, 5], integer=True)
_GAP = (0.4, 0.42)  # inches between the panels of a sheet


def draw_rates(rates: pd.DataFrame, styles: Mapping[str, Style]) -> Figure:
    solvers = [solver for solver in styles if solver in set(rates["solver"])]
    names = [wrapped(solver, characters(44)) for solver in solvers]
    lines = max(name.count("\n") for name in names) + 1
    figure, axes = panels(
        2,
        columns := columns_that_fit(2),
        by_type(0.24 + 0.12 * lines) * len(solvers),
        gap=(0.3, 0.55),
    )
    shown = rates[list(RATES)].astype(float).clip(*ERROR_RANGE)
    for panel, (key, label) in zip(axes, RATES.items(), strict=True):
        left, right = np.fmin(shown[key].min(), 0.1) / 2, np.fmax(shown[key].max(), 1) * 2
        panel.set(xscale="log", xlim=(left, right), ylim=(len(solvers) - 0.5, -0.5), xlabel=label)
        decade_ticks(panel.xaxis, left, right, most=min(7, characters(12) // 2))
        panel.set_yticks(range(len(solvers)), names)
        panel.tick_params(axis="y", length=0, labelleft=columns == 1 or panel is axes[0])
        panel.grid(False, axis="y")
        panel.axvline(1, color=FRAME_COLOUR, linewidth=0.7)
        for place, solver in enumerate(solvers):
            values = shown[key][rates["solver"] == solver].dropna().to_numpy()
            if not values.size:
                continue
            # Multiples of the golden ratio spread the points evenly, with no random numbers.
            offsets = (np.arange(len(values)) * 0.618034 + 0.5) % 1 - 0.5
            points = styles[solver].line(linestyle="", markerfacecolor="none")
            panel.plot(values, place + 0.55 * offsets, markersize=3, markeredgewidth=0.6, **points)
            low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
            across = [median, low, low, high, high, median, median]
            up = place + 0.36 * np.array([1, 1, -1, -1, 1, 1, -1])
            panel.plot(across, up, color="black", linewidth=0.7)
    return figure


def draw_histories(histories: pd.DataFrame, styles: Mapping[str, Style], solved: set) -> Figure:
    """A panel for each problem; `solved` holds the (problem, solver) pairs that get an end marker.

    The panels are ruled on one Axes: an Axes each would take most of the report's time.
    """
    problems = list(histories.groupby("problem", sort=False))
    full = panels_width()
    columns = min(max(1, round(full / by_type(1.45))), math.ceil(math.sqrt(len(problems))))
    rows = math.ceil(len(problems) / columns)
    width = (full - (columns - 1) * _GAP[0]) / columns
    height = min(3.4, 0.8 * width)
    total = rows * height + (rows - 1) * _GAP[1]
    figure, (sheet,) = panels(1, 1, total)
    sheet.set(xlim=(0, full), ylim=(0, total))
    sheet.set_axis_off()
    size = by_type(6.5 if width < by_type(2) else 8)
    grid, frames = [], []
    curves: dict[str, list[np.ndarray]] = {solver: [] for solver in styles}
    ends: dict[str, list[np.ndarray]] = {solver: [] for solver in styles}
    for place, (problem, runs) in enumerate(problems):
        x0 = place % columns * (width + _GAP[0])
        y0 = total - height - place // columns * (height + _GAP[1])
        # One run to the iteration limit would squeeze all that converge.
        is_solved = [(problem, solver) in solved for solver in runs["solver"]]
        if any(is_solved):
            runs = runs[runs["iteration"] <= math.ceil(1.2 * runs["iteration"][is_solved].max())]
        x, y = runs["iteration"].to_numpy(), np.log10(runs["error"].to_numpy())
        last, low, high = max(2, x.max()), math.floor(y.min()), math.floor(y.max()) + 1
        points = np.column_stack([x0 + width * x / last, y0 + height * (y - low) / (high - low)])
        for solver, places in runs.groupby("solver", sort=False).indices.items():
            curves[str(solver)].append(points[places])
            if (problem, solver) in solved:
                ends[str(solver)].append(points[places[-1]])
        frames.append([(x0, y0 + height), (x0, y0), (x0 + width, y0)])
        for tick in _ITERATIONS.tick_values(0, last):
            if not 0 <= tick <= last:
                continue
            at = x0 + width * tick / last
            grid.append([(at, y0), (at, y0 + height)])
            sheet.text(at, y0 - 0.05, f"{tick:.0f}", ha="center", va="top", size=size)
        for power in whole_steps(low, high, 4 if columns > 2 else 8):
            at = y0 + height * (power - low) / (high - low)
            grid.append([(x0, at), (x0 + width, at)])
            sheet.text(x0 - 0.04, at, power_of_ten(power), ha="right", va="center", size=size)
        title = shortened(str(problem), characters(88) // columns)
        sheet.text(x0 + width / 2, y0 + height + 0.05, title, ha="center", size=size + 1)
    sheet.add_collection(LineCollection(grid, colors=GRID_COLOUR, linewidths=0.4))
    sheet.add_collection(LineCollection(frames, colors=FRAME_COLOUR, linewidths=0.6, clip_on=False))
    for solver, style in styles.items():
        lines = LineCollection(curves[solver], linestyles=[style.line()["linestyle"]])
        lines.set(color=style.colour, linewidth=size / 8, clip_on=False)
        sheet.add_collection(lines)
        x, y = np.reshape(ends[solver], (-1, 2)).T
        marks = style.line(linestyle="", markersize=size / 2, markeredgewidth=0.7)
        sheet.add_line(Line2D(x, y, clip_on=False, zorder=3, in_layout=False, **marks))
    sheet.text(full / 2, -0.24, "iteration", ha="center", va="top")
    sheet.text(-0.45, total / 2, "KKT error", ha="right", va="center", rotation=90)
    solver_legend(figure, styles)
    return figure
