"""Performance profiles, data profiles, and each solver against a baseline."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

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
    three_digits,
    whole,
)
from reports.plots.intervals import draw_rows
from reports.plots.profiles import (
    PAIRS_IN_A_FIGURE,
    draw_data_profile,
    draw_pairwise,
    draw_panels,
    draw_profile,
)
from reports.sections.lineup import PEERS
from reports.study import Comparison, Study
from results.claims.evidence import VARIANTS
from results.pairwise import CONFIDENCE, RESAMPLES, mean_ratios, pairwise_profiles
from results.profiles import data_profile, performance_profile, performance_ratios, with_spread

_SIMPLEX = "simplex gradients"


def profiles_section(study: Study, comparison: Comparison) -> Section:
    blocks = [*_performance(study, comparison), _data(study)]
    if len(study.solvers) == 1:
        blocks.append("With one solver there are no pairs to compare, and every finite ratio is 1.")
    elif not study.runs["solved"].any():
        blocks.append("No run succeeded, so there are no pairs to compare.")
    else:
        blocks += _against_baseline(study, comparison)
    return Section("profiles", "Profiles", blocks)


def file_names(metrics: Iterable[str]) -> Mapping[str, str]:
    """A distinct name for each metric that is safe in a path on any system."""
    names: dict[str, str] = {}
    for metric in metrics:
        name = re.sub(r"[^a-z0-9_]+", "-", metric.lower()).strip("-")[:40] or "metric"
        while name in names.values():
            name += "_"
        names[metric] = name
    return names


def profile_plot(study: Study, comparison: Comparison, metric: str) -> Plot:
    label, curves = study.metrics[metric], _curves(study, comparison, metric, study.solvers)
    draw = _drawing(draw_profile, study, label, max_tau=comparison.look.max_tau)
    return Plot(f"profile-{file_names(study.metrics)[metric]}", label, curves, draw)


def main_profile(study: Study, comparison: Comparison) -> Gallery:
    """Of the first metric."""
    if apart := _in_panels(study, comparison, list(study.metrics)[:1]):
        return replace(apart, title="The main profile")
    plot = profile_plot(study, comparison, next(iter(study.metrics)))
    return Gallery("The main profile", profile_caption(study, comparison), [plot])


def _in_panels(study: Study, comparison: Comparison, metrics: list[str]) -> Gallery | None:
    """The six variants answer one question, and `auto` with the peers another."""
    names = {solver: study.unlabelled_name(solver) for solver in study.solvers}
    variants = [solver for solver, name in names.items() if name in VARIANTS]
    others = [s for s, name in names.items() if name.partition(":")[0] in ("auto", *PEERS)]
    if not set(VARIANTS) <= set(names.values()) or len(others) < 2:  # a ratio needs a rival
        return None
    has_auto = any(names[solver].startswith("auto") for solver in others)
    groups = {
        "the six variants": variants,
        "auto and the peers" if has_auto else "the peers": others,
    }
    plots = []
    for metric in metrics:
        parts = [
            _curves(study, comparison, metric, own).assign(panel=t) for t, own in groups.items()
        ]
        label, stem = study.metrics[metric], f"figures/panels-{file_names(study.metrics)[metric]}"
        draw = _drawing(draw_panels, study, label, max_tau=comparison.look.max_tau)
        plots.append(Plot(stem, label, pd.concat(parts, ignore_index=True), draw))
    caption = (
        f"{profile_caption(study, comparison)} The best is that of the panel, so curves in "
        "different panels do not compare."
    )
    if rest := [solver for solver in names if solver not in variants + others]:
        caption += f" In neither panel: {', '.join(rest)}."
    return Gallery("The variants and the peers, apart", caption, plots)


def _curves(study: Study, comparison: Comparison, metric: str, solvers: list[str]) -> pd.DataFrame:
    costs = study.costs[metric][solvers]
    tolerance, floor = comparison.tie_tolerance, comparison.floor_in(study, metric)
    curves = performance_profile(costs, tie_tolerance=tolerance, floor=floor)
    if not study.has_starts:
        return curves
    return with_spread(curves, performance_ratios(costs, tie_tolerance=tolerance, floor=floor))


def _drawing(
    draw: Callable[..., Figure], study: Study, label: str, **more: float | None
) -> Callable[[pd.DataFrame], Figure]:
    return partial(draw, styles=study.styles, metric=label, hessians=study.hessian_users, **more)


def profile_caption(study: Study, comparison: Comparison) -> str:
    ending = "" if comparison.look.max_tau else ", and ends at the share that it solved"
    caption = (
        f"A curve gives the share of all {study.cases(len(study.solved))} on which a "
        "solver cost at most τ times the best. It starts at the share where that solver was "
        f"cheapest{ending}. A failure has an infinite ratio."
    )
    if study.has_starts:
        caption += " A band spans the curves that the single starts give."
    if comparison.tie_tolerance:
        caption += f" A cost within {100 * comparison.tie_tolerance:g}% of the best ties with it."
    return caption


def _performance(study: Study, comparison: Comparison) -> list[Block]:
    plots = [profile_plot(study, comparison, metric) for metric in study.metrics]
    wins = {
        f"best {metric}": plot.coordinates.groupby("solver", sort=False)["fraction"].first()
        for metric, plot in zip(study.metrics, plots, strict=True)
    }
    frame = pd.DataFrame(wins).rename_axis("solver").reset_index()
    columns = [Column("solver", "solver")]
    columns += [Column(f"best {m}", label, percent) for m, label in study.metrics.items()]
    about = "The share of problems where each solver was cheapest. A tie counts for all in it."
    caption = " ".join([profile_caption(study, comparison), *floor_notes(study, comparison)])
    apart = _in_panels(study, comparison, list(study.metrics))
    return [
        *([apart] if apart else []),
        Gallery("Performance profiles", caption, plots, "folded" if apart else "grid"),
        Table("cheapest", "Cheapest", about, frame, columns, folded=True),
    ]


def floor_notes(study: Study, comparison: Comparison) -> list[str]:
    notes = []
    for metric, label in study.metrics.items():
        floor = comparison.floor_in(study, metric)
        if raised := int((study.costs[metric] < floor).to_numpy().sum()):
            which = "lower" if metric in comparison.floors else "zero"
            notes.append(f"Floor for {label}: {floor:g}, for {counted(raised, f'{which} cost')}.")
    return notes


def _data(study: Study) -> Gallery:
    budgets = {metric: (label, study.costs[metric]) for metric, label in study.metrics.items()}
    caption = (
        "The share of problems solved within a budget. Unlike a performance profile, a solver's "
        "curve does not depend on its rivals."
    )
    runs = study.runs
    if "n" in runs and {"f_evals", "grad_evals"} <= study.metrics.keys():
        size = runs["n"].astype(float)
        work = (runs["f_evals"] + size * runs["grad_evals"]) / (size + 1)
        if np.isfinite(work[runs["solved"]].astype(float)).all():
            budgets[_SIMPLEX] = _SIMPLEX, study.costs_of(work)
            caption += (
                " Simplex gradients are Moré and Wild's unit of n + 1 function evaluations; "
                "a gradient counts as n of those evaluations, and a Hessian as none."
            )
    plots = []
    for metric, name in file_names(budgets).items():
        label, costs = budgets[metric]
        draw = _drawing(draw_data_profile, study, label)
        plots.append(Plot(f"figures/data-profile-{name}", label, data_profile(costs), draw))
    return Gallery("Data profiles", caption, plots)


def _against_baseline(study: Study, comparison: Comparison) -> list[Block]:
    baseline = comparison.baseline_in(study)
    plots, means = [], []
    for metric, name in file_names(study.metrics).items():
        label, costs = study.metrics[metric], study.costs[metric]
        floor = comparison.floor_in(study, metric)
        curves = pairwise_profiles(
            costs, baseline, tie_tolerance=comparison.tie_tolerance, floor=floor
        )
        draw = _drawing(draw_pairwise, study, label, max_tau=comparison.look.max_tau)
        stem = f"figures/pairwise-{name}"
        plots += paged(Plot(stem, label, curves, draw), by="rival", most=PAIRS_IN_A_FIGURE)
        ratios = mean_ratios(
            costs, baseline, seed=comparison.seed, floor=floor, twin_of=study.twin_of
        )
        ratios.insert(0, "metric", metric)
        means.append(ratios)
    frame = pd.concat(means, ignore_index=True)
    pairs = (
        "A profile of many solvers measures each against the best, so it can misrank the second "
        f"and third. Each panel here holds only {baseline} and the solver in its title."
    )
    about = (
        f"Cost over that of {baseline}, in the geometric mean over the problems that both solved; "
        f"below 1 is cheaper. The interval is the {CONFIDENCE:.0%} percentile bootstrap over "
        f"problems ({RESAMPLES:,} resamples, seed {comparison.seed}), each with all its starts."
    )
    columns = [
        Column("metric", "metric"),
        Column("solver", "solver"),
        *(Column(key, key, three_digits) for key in ("ratio", "low", "high")),
        Column("both", "both solved", whole),
        Column("only_solver", "only this solver", whole),
        Column("only_baseline", "only the baseline", whole),
    ]
    below = f"cost relative to {baseline} (geometric mean and {CONFIDENCE:.0%} interval)"
    draw_means = partial(
        draw_rows, row="solver", metrics=study.metrics, caption=below, styles=study.styles
    )
    alone = "Each interval stands alone: among many, one in twenty misses the truth by chance."
    plot = Plot("figures/mean-ratios", "mean ratios", frame, draw_means)
    return [
        Gallery(f"Pairwise profiles against {baseline}", pairs, plots, layout="folded"),
        Gallery("Mean ratios", alone, [plot]),
        Table("mean-ratios", "Mean ratios and intervals", about, frame, columns, len(frame) > 24),
    ]
