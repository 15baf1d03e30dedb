"""Update skipping, the regions of the steps, and the paper's Figure 2."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from reports.blocks import (
    Block,
    Column,
    Gallery,
    Plot,
    Section,
    Table,
    counted,
    paged,
    percent,
    whole,
)
from reports.plots.steps import VARIANTS_IN_A_FIGURE, draw_regions, draw_shares, draw_step_plane
from reports.sections.digest import Digest, run_keys, stacked
from reports.study import Study
from results.step_counts import OUTCOMES, REGIONS, StepCounts, region_shares, update_shares

_WHO = (Column("solver", "solver"), Column("runs", "runs"))
_PLANE = ("null_step_norm", "range_step_norm")
_SCALED = ("over_r1_border", "scaled_by_sigma")
_PLOTTED = (1e-30, 1e30)


def updates_section(study: Study, digest: Digest) -> Section:
    blocks = [*_skipping(study, digest), *_regions(study, digest), *_figure_2(study, digest)]
    nothing: list[Block] = ["None of these runs recorded its updates or the regions of its steps."]
    return Section("updates", "Update skipping", blocks or nothing)


def _shares(
    study: Study, digest: Digest, measure: Callable[[list[StepCounts]], dict[str, float]]
) -> pd.DataFrame:
    """`measure` over all the runs of each solver, and again over those that it solved."""
    chosen: dict[tuple[str, str], list[StepCounts]] = {
        (runs, solver): [] for runs in ("all", "solved") for solver in study.solvers
    }
    for key, is_solved in sorted(zip(run_keys(study), study.runs["solved"], strict=True)):
        if key in digest.counts:
            for runs in ("all", "solved") if is_solved else ("all",):
                chosen[runs, key[1]].append(digest.counts[key])
    rows = [{"solver": s, "runs": runs, **measure(own)} for (runs, s), own in chosen.items()]
    return pd.DataFrame(rows)


def _skipping(study: Study, digest: Digest) -> list[Block]:
    blocks: list[Block] = []
    for matrix, name in (("B", "BFGS"), ("S", "Broyden")):
        frame = _shares(study, digest, partial(update_shares, column=f"{name.lower()}_update"))
        frame = frame[frame["updates"] > 0]
        if frame.empty:
            continue
        stem = f"{name.lower()}-updates"
        if matrix == "B":
            caption = (
                "What became of each update of the reduced Hessian B. A run that fails at the "
                "iteration limit can outweigh all the others, so solved runs are shown apart."
            )
            draw = partial(draw_shares, whole="BFGS updates")
            plot = Plot(f"figures/{stem}", "BFGS updates", frame, draw)
            blocks.append(Gallery("BFGS updates", caption, [plot]))
        columns = [
            *_WHO,
            Column("updates", "updates", whole),
            *(Column(outcome, outcome, percent) for outcome in OUTCOMES if frame[outcome].any()),
            Column("skipped", "skipped", percent),
            Column("skipped_mean_of_runs", "skipped per run", percent),
        ]
        caption = (
            f"Shares of all the updates of {matrix}. The last column is the mean of each run's own "
            "share skipped, which weighs every problem alike."
        )
        folded = matrix == "S" or len(frame) > 24
        blocks.append(Table(stem, f"{name} updates by outcome", caption, frame, columns, folded))
    return blocks


def _regions(study: Study, digest: Digest) -> list[Block]:
    frame = _shares(study, digest, region_shares)
    frame = frame[frame[list(REGIONS)].sum(axis=1) > 0]
    if frame.empty:
        return []
    caption = (
        "A step is in R1 if ‖p_Y‖ ≤ γ²‖p_Z‖; else in R2 if ‖p_Y‖ ≤ γ_fd‖p_Z‖/√σ; else in R3. "
        "As printed, Algorithm II takes finite differences in R2 and skips the BFGS update in R3. "
        "The tables show what each variant did."
    )
    columns = [
        *_WHO,
        Column("steps", "steps", whole),
        *(Column(region, region, percent) for region in REGIONS),
        *([Column("restoration", "restoration", percent)] if frame["restoration"].any() else []),
        Column("finite_differences", "finite differences", percent),
    ]
    about = "The share of steps in each region, and with a cross term from finite differences."
    plot = Plot("figures/regions", "regions", frame, partial(draw_shares, whole="steps"))
    return [
        Gallery("Regions", caption, [plot]),
        Table("regions", "Steps by region", about, frame, columns, len(frame) > 24),
    ]


def _figure_2(study: Study, digest: Digest) -> list[Block]:
    if not digest.steps:
        return []
    steps = stacked(digest.steps, [(p, s) for s in study.solvers for p in study.problems])
    steps = steps[steps["region"].isin(REGIONS)]
    slope = steps["range_step_norm"] / steps["null_step_norm"]
    borders = {s: study.options.get(s, {}).get("gamma_fd", np.nan) for s in study.solvers}
    steps = steps.assign(
        iteration=steps["iteration"].astype("Int64"),
        over_r1_border=slope / steps["gamma"] ** 2,
        scaled_by_sigma=slope * np.sqrt(steps["sigma"]),
        gamma_fd=pd.to_numeric(steps["solver"].map(borders), errors="coerce"),
    )
    axes = steps[[*_PLANE, *_SCALED]]
    shown = steps[((axes > _PLOTTED[0]) & (axes < _PLOTTED[1])).all(axis=1)]
    if shown.empty:
        return ["Every step has p_Y = 0 or p_Z = 0, so the log axes of Figure 2 can show none."]
    caption = (
        "Each step of the solved runs. First in the paper's plane, with ‖p_Y‖ = ‖p_Z‖ dotted: the "
        "borders move with k and σ, so the regions overlap. Then scaled so that the borders stand "
        "still, at 1 across and γ_fd up."
    )
    if study.has_starts:
        caption += " These are the runs from the first start."
    if hidden := len(steps) - len(shown):
        caption += (
            f" Log axes cannot show the {counted(hidden, 'step')} of {len(steps):,} where p_Y or "
            "p_Z vanishes."
        )
    plots = []
    for stem, title, draw, columns in (
        ("figure-2", "steps in the paper's plane", draw_step_plane, _PLANE),
        ("figure-2-scaled", "steps against fixed borders", draw_regions, (*_SCALED, "gamma_fd")),
    ):
        points = shown[["problem", "solver", "iteration", "region", *columns]]
        plot = Plot(f"figures/{stem}", title, points, draw, digits=4)
        plots += paged(plot, by="solver", most=VARIANTS_IN_A_FIGURE)
    layout = "grid" if len(plots) == 2 else "folded"
    return [Gallery("The paper's Figure 2, from real iterates", caption, plots, layout)]
