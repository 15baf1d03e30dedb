"""When a difference arises: by option, and by the kind of problem and of run."""

from collections.abc import Iterator
from functools import partial
from math import inf

import numpy as np
import pandas as pd

from reports.blocks import Block, Column, Gallery, Plot, Section, Table, paged, three_digits, whole
from reports.comparisons import SOLVED, Comparisons, title_of
from reports.plots.intervals import draw_against_number, draw_groups, draw_rows
from reports.sections.digest import Digest, run_keys
from reports.sections.profiles import file_names
from reports.study import Comparison, Study
from reports.style import solver_styles
from results.effects import LEVEL, bin_members, differences_of, effect_of

# Each bin's label, and its upper end. They are fixed, so that no result can have shaped them.
_SHARES = {"0": 0, "0–25%": 0.25, "25–50%": 0.5, "> 50%": inf}
_BINS = {
    "n − m": {"≤ 2": 2, "3–10": 10, "11–100": 100, "> 100": inf},
    "n": {"≤ 10": 10, "11–100": 100, "101–1,000": 1000, "> 1,000": inf},
    "max|C⁻¹N|": {"≤ 1.5": 1.5, "1.5–3": 3, "3–30": 30, "> 30": inf},
    "share of steps in R2": _SHARES,
    "share of steps in R3": _SHARES,
}
_MOST_BROKEN_DOWN = 40
_IN_A_FIGURE = 6
_COUNTS = {
    "problems": "problems both solved",
    "runs": "pairs of runs",
    "failed": "first failed",
    "reference_failed": "second failed",
}
_INTERVAL = [Column(key, key, three_digits) for key in ("ratio", "low", "high")]


def factors_section(
    study: Study, comparison: Comparison, made: Comparisons, digest: Digest | None
) -> list[Section]:
    blocks = [*_options(made), *_breakdown(study, comparison, made, digest)]
    return [Section("factors", "When it matters", blocks)] if blocks else []


def _options(made: Comparisons) -> list[Block]:
    frame = made.frame()
    frame = frame[(frame["option"] != "") & (frame["metric"] != SOLVED)]
    if frame.empty:
        return []
    below = "ratio of costs, with the other options held equal"
    draw = partial(draw_rows, row="comparison", metrics=made.metrics, caption=below, styles={})
    plots = [Plot("figures/option-effects", "effects of the options", frame, draw)]
    for option, name in file_names(frame["option"].unique()).items():
        own = frame[frame["option"] == option]
        reference = own["reference"].iloc[0]
        base = {
            "subject": reference,
            "metric": list(made.metrics),
            "ratio": 1.0,
            "low": 1.0,
            "high": 1.0,
        }
        points = pd.concat([own[list(base)], pd.DataFrame(base)], ignore_index=True)
        points.insert(0, "value", pd.to_numeric(points.pop("subject"), errors="coerce"))
        if points["value"].notna().all():
            against = partial(
                draw_against_number, option=option, reference=reference, metrics=made.metrics
            )
            plots.append(Plot(f"figures/cost-by-{name}", f"cost against {option}", points, against))
    caption = (
        "Each value against the reference value, over all pairs of solvers that differ in that "
        "option alone. The intervals are those of the findings."
    )
    columns = [
        *(
            Column(key, header)
            for key, header in {
                "option": "option",
                "subject": "value",
                "reference": "reference",
                "metric": "metric",
            }.items()
        ),
        *_INTERVAL,
        Column("pairs", "pairs of solvers", whole),
    ]
    return [
        Gallery("The effect of each option", caption, plots),
        Table("option-effects", "Effects of the options", caption, frame, columns, len(frame) > 24),
    ]


def _covariates(study: Study, digest: Digest | None) -> Iterator[tuple[str, pd.DataFrame]]:
    runs = study.runs
    # A run that crashed may not know its problem's size, and still counts as a failure there.
    sizes = {
        key: runs[key].astype(float).groupby(runs["problem"]).transform("first")
        for key in ("n", "m")
        if key in runs
    }
    if len(sizes) == 2:
        yield "n − m", study.wide(sizes["n"] - sizes["m"])
    if "n" in sizes:
        yield "n", study.wide(sizes["n"])
    if digest is None:
        return
    keys = run_keys(study)
    growth = [digest.growth.get(key, np.nan) for key in keys]
    yield "max|C⁻¹N|", study.wide(pd.Series(growth, runs.index))
    for region in ("R2", "R3"):
        counts = map(digest.counts.get, keys)
        shares = [own["region", region] / own["steps", ""] if own else np.nan for own in counts]
        yield f"share of steps in {region}", study.wide(pd.Series(shares, runs.index))


def _breakdown(
    study: Study, comparison: Comparison, made: Comparisons, digest: Digest | None
) -> list[Block]:
    metric, label = next(iter(made.metrics.items()))
    contrasts, rows = list(made.effects)[:_MOST_BROKEN_DOWN], []
    for quantity, values in _covariates(study, digest):
        bins = _BINS[quantity]
        for contrast in contrasts:
            subjects, references = (list(side) for side in zip(*contrast.pairs, strict=True))
            covariate = values[references].to_numpy(float)
            changes = differences_of(made.logs[metric], contrast)
            ours, theirs = (study.outcomes[side].to_numpy() for side in (subjects, references))
            for place, (name, inside) in enumerate(bin_members(covariate, bins).items()):
                if not (ran := inside & ~np.isnan(ours + theirs)).any():
                    continue
                e = effect_of(np.where(ran, changes, np.nan), made.units, LEVEL, comparison.seed)
                ends = np.exp([e.mean, *((e.low, e.high) if e.high < inf else (np.nan, np.nan))])
                counts = e.problems, ran.sum(), (ours[ran] == 0).sum(), (theirs[ran] == 0).sum()
                rows.append(
                    [title_of(contrast), contrast.option, quantity, name, place, *ends, *counts]
                )
    if not rows:
        return []
    names = ["comparison", "option", "by", "bin", "bin_number", "ratio", "low", "high", *_COUNTS]
    frame = pd.DataFrame(rows, columns=names)
    styles = solver_styles(map(title_of, contrasts))
    styles |= {title_of(each): study.styles[each.subject] for each in contrasts if not each.option}
    draw, plots = partial(draw_groups, styles=styles, metric=label), []
    bounded = frame[np.isfinite(frame["high"])]
    for option, name in file_names(bounded["option"].unique()).items():
        stem = f"figures/breakdown-{name}" if option else "figures/breakdown"
        plot = Plot(stem, option or "solvers", frame[frame["option"] == option], draw)
        plots += paged(plot, by="comparison", most=_IN_A_FIGURE)
    caption = (
        f"The ratio of {label} within groups of problems. max|C⁻¹N| is the median over the "
        "reference's run, and the shares of steps are that run's too. These are leads, and not "
        f"findings: each {1 - LEVEL:.0%} interval stands alone, and a run that went badly tends to "
        "land in the last groups, which flatters its rival there. A group of under six problems "
        "has no interval. A run that left no step is in none of the groups that need its steps."
    )
    if len(made.effects) > len(contrasts):
        caption += f" These are the first {len(contrasts)} comparisons."
    columns = [
        Column("comparison", "comparison", wraps=True),
        Column("by", "by"),
        Column("bin", "group"),
        *_INTERVAL,
        *(Column(key, header, whole) for key, header in _COUNTS.items()),
    ]
    table = Table("breakdown", "Comparisons within groups", caption, frame, columns, folded=True)
    return [Gallery("Within groups", caption, plots, "folded"), table] if plots else [table]
