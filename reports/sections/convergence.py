"""The observed rates of convergence, and each problem's history."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from reports.blocks import (
    Block,
    Column,
    Gallery,
    Histories,
    Plot,
    Section,
    Table,
    paged,
    three_digits,
    whole,
)
from reports.plots.convergence import (
    ERROR_RANGE,
    PROBLEMS_ON_A_SHEET,
    RATES,
    draw_histories,
    draw_rates,
)
from reports.sections.digest import Digest, stacked
from reports.study import Study

_QUANTILES = {"lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75, "worst": 1.0}


def convergence_section(study: Study, digest: Digest) -> Section:
    return Section("rates", "Rates", [*_rates(study), *_histories(study, digest)])


def _rates(study: Study) -> list[Block]:
    rates = study.runs.reindex(columns=[*study.case_columns, "solver", *RATES])[
        study.runs["solved"]
    ]
    rates = rates.dropna(subset=list(RATES), how="all")
    if rates.empty:
        return ["No solved run has a measured rate: that takes several steps near the solution."]
    rows = []
    for key, label in RATES.items():
        for solver in study.solvers:
            values = rates[key][rates["solver"] == solver].dropna().astype(float)
            quantiles = {name: values.quantile(level) for name, level in _QUANTILES.items()}
            rows.append(
                {"solver": solver, "ratio": label.split()[0], "runs": len(values), **quantiles}
            )
    columns = [
        Column("solver", "solver"),
        Column("ratio", "ratio"),
        Column("runs", "runs", whole),
        *(Column(name, name.replace("_", " "), three_digits) for name in _QUANTILES),
    ]
    caption = (
        "Each point is a solved run: its worst ratio of an error to the one before it, or two "
        "before it, over the last iterates. Boxes mark the quartiles. Double precision leaves too "
        "few steps to prove a rate; the rates command tests that at hundreds of digits."
    )
    about = "Over the solved runs that took enough steps near the solution to measure."
    plot = Plot("figures/rates", "observed ratios", rates, partial(draw_rates, styles=study.styles))
    return [
        Gallery("Observed error ratios", caption, [plot]),
        Table(
            "rates", "Quartiles of the ratios", about, pd.DataFrame(rows), columns, len(rows) > 24
        ),
    ]


def _histories(study: Study, digest: Digest) -> list[Block]:
    if not digest.histories:
        return ["None of these runs recorded its iterations."]
    frame = stacked(digest.histories, [(p, s) for p in study.problems for s in study.solvers])
    draw = partial(draw_histories, styles=study.styles, solved=digest.solved)
    sheets = []
    plot = Plot("figures/histories", "histories", _thinned(frame), draw, digits=4)
    for sheet in paged(plot, by="problem", most=PROBLEMS_ON_A_SHEET):
        first, last = sheet.coordinates["problem"].iloc[[0, -1]]
        title = first if first == last else f"{first} to {last}"
        sheets.append(replace(sheet, title=title))
    caption = (
        "The KKT error is the larger of ‖c‖₂ and ‖g + Aλ‖∞ / max(1, ‖g‖∞), cut off at "
        f"{ERROR_RANGE[0]:g} and {ERROR_RANGE[1]:g}. A marker ends each solved run. "
        "The axis ends soon after the longest solved run. The files hold every problem, a sheet at "
        "a time, with one point in each 2% of a long run."
    )
    if study.has_starts:
        caption += " These are the runs from the first start."
    return [
        Gallery("Convergence histories", caption, sheets, layout="links"),
        Histories(_for_the_page(study, digest)),
    ]


def _thinned(histories: pd.DataFrame) -> pd.DataFrame:
    """Every early iteration; later the last in each 2%, as fine as a small panel can show."""
    bins = histories[["problem", "solver"]].assign(bin=np.log(histories["iteration"]) // 0.02)
    return histories[~bins.duplicated(keep="last")]


def _for_the_page(study: Study, digest: Digest) -> dict[str, Any]:
    """Lists, not mappings by name: a script's objects reorder some keys, and reserve others."""
    problems = []
    for problem in study.problems:
        curves = []
        for place, solver in enumerate(study.solvers):
            if (history := digest.histories.get((problem, solver))) is None:
                continue
            iterations = history["iteration"]
            counted_from_one = np.array_equal(iterations, np.arange(1, len(iterations) + 1))
            curves.append(
                {
                    "solver": place,
                    "solved": (problem, solver) in digest.solved,
                    "iterations": None if counted_from_one else iterations.tolist(),
                    "centilogs": np.rint(100 * np.log10(history["error"])).astype(int).tolist(),
                }
            )
        if curves:
            problems.append({"name": problem, "curves": curves})
    return {"problems": problems}
