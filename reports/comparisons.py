"""The comparisons that a report makes, each measured at a level that allows for their number."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reports.study import SWEEP_METRICS, Comparison, Study
from results.costs import raise_to_floor
from results.effects import (
    LEVEL,
    Effect,
    differences_of,
    effect_of,
    share_interval,
    subset_interval,
)
from results.factors import PARTS, Contrast, option_contrasts, option_table
from results.units import unit_numbers

SOLVED = "share solved"  # a measure beside the costs: a difference, and not a ratio


@dataclass(frozen=True)
class Comparisons:
    metrics: Mapping[str, str]
    logs: Mapping[str, pd.DataFrame]  # of the costs
    units: np.ndarray
    effects: Mapping[Contrast, Mapping[str, Effect]]  # by metric, and for SOLVED

    @property
    def count(self) -> int:
        return sum(map(len, self.effects.values()))

    def frame(self) -> pd.DataFrame:
        """`ratio`, `low` and `high` are a difference of shares in the rows of SOLVED."""
        rows = [
            [title_of(contrast), contrast.option, contrast.subject, contrast.reference, metric]
            + [each if metric == SOLVED else np.exp(each) for each in (e.mean, e.low, e.high)]
            + [e.problems, len(contrast.pairs), e.is_shown]
            for contrast, by_metric in self.effects.items()
            for metric, e in by_metric.items()
        ]
        names = "comparison option subject reference metric ratio low high problems pairs shown"
        return pd.DataFrame(rows, columns=names.split())


def title_of(contrast: Contrast) -> str:
    option = f"{contrast.option} = " if contrast.option else ""
    return f"{option}{contrast.subject} against {contrast.reference}"


@np.errstate(over="ignore")
def compare(study: Study, comparison: Comparison) -> Comparisons:
    metrics = dict(study.metrics)
    if metrics == SWEEP_METRICS:  # time drifts with the machine, even between equal solvers
        metrics = {key: metrics[key] for key in ("iterations", "grad_evals")}
    logs = {
        m: np.log(raise_to_floor(study.costs[m], comparison.floor_in(study, m))) for m in metrics
    }
    measures = logs | {SOLVED: study.outcomes}
    units = unit_numbers(study.solved.index, study.twin_of)
    contrasts = _contrasts(study, comparison.baseline_in(study))
    level = LEVEL / max(1, len(contrasts) * len(measures))  # Bonferroni
    effects = {
        contrast: {
            name: effect_of(
                differences_of(values, contrast),
                units,
                level,
                comparison.seed,
                share_interval if name == SOLVED else subset_interval,
            )
            for name, values in measures.items()
        }
        for contrast in contrasts
    }
    return Comparisons(metrics, logs, units, effects)


def _contrasts(study: Study, baseline: str) -> list[Contrast]:
    """Changes between sources and effects of options; then the others against the baseline."""
    contrasts = [*_changes(study), *_of_grid(study, baseline)]
    covered = {name for contrast in contrasts for pair in contrast.pairs for name in pair}
    rivals = [name for name in study.solvers if name != baseline and name not in covered]
    return contrasts + [Contrast(name, baseline, ((name, baseline),)) for name in rivals]


def _changes(study: Study) -> list[Contrast]:
    first: dict[str, str] = {}
    pairs = [(name, first.setdefault(study.unlabelled_name(name), name)) for name in study.solvers]
    return [Contrast(*pair, (pair,)) for pair in pairs if pair[0] != pair[1]]


def _of_grid(study: Study, baseline: str) -> list[Contrast]:
    options = {name: study.options.get(name, {}) for name in study.solvers}
    table = option_table(options)

    def kind(name: str) -> str:
        family = "" if "basis" in options[name] else study.unlabelled_name(name).partition(":")[0]
        return f"{family} {study.labels.get(name, '')}"

    contrasts = list(option_contrasts(table, list(map(kind, study.solvers)), baseline))
    # Named variants that happen to differ in one part are better told by their names.
    is_grid = any(
        contrast.pairs[1:]
        or "=" in "".join(map(study.stored_name, contrast.pairs[0]))
        or contrast.option not in PARTS
        for contrast in contrasts
    )
    return contrasts if is_grid else []
