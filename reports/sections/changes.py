"""Before and after: the problems that one solver gains, loses and changes most against another."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from reports.blocks import Column, Section, Table, cost, three_digits
from reports.comparisons import Comparisons
from reports.study import Study
from results.factors import Contrast

_MOST_CHANGED = 10
_MOST_CONTRASTS = 20


def changes_section(study: Study, made: Comparisons) -> list[Section]:
    metric, label = next(iter(made.metrics.items()))
    contrasts = [each for each in made.effects if len(each.pairs) == 1][:_MOST_CONTRASTS]
    if not contrasts:
        return []
    rows = [row for contrast in contrasts for row in _changes(study, made, metric, contrast)]
    keys = ["solver", "against", "change", *study.case_columns, "before", "after", "ratio", "cause"]
    frame = pd.DataFrame(rows, columns=keys)
    numbers = {"before": cost, "after": cost, "ratio": three_digits}
    columns = [Column(key, key, numbers.get(key)) for key in keys]
    caption = (
        f"The problems that a solver newly solves and newly fails, and the {_MOST_CHANGED} on "
        f"which its {label} changed most. “Before” is the solver that it stands against."
    )
    is_folded = not study.labels and len(contrasts) > 1
    table = Table(
        "changes", "Newly solved, newly failed, most changed", caption, frame, columns, is_folded
    )
    return [
        Section("changes", "Changes", [table if rows else f"No outcome and no {label} changed."])
    ]


def _changes(
    study: Study, made: Comparisons, metric: str, contrast: Contrast
) -> Iterator[list[Any]]:
    ((new, old),) = contrast.pairs
    costs = study.costs[metric][[old, new]].replace(np.inf, np.nan).to_numpy()
    statuses = study.runs.set_index(["solver", *study.case_columns])["status"]
    was, now = study.outcomes[old].to_numpy(), study.outcomes[new].to_numpy()
    logs = (made.logs[metric][new] - made.logs[metric][old]).to_numpy()
    sizes = np.where(np.isfinite(logs), abs(logs), 0)
    largest = np.argsort(-sizes, kind="stable")[:_MOST_CHANGED]
    for change, places, failing in (
        ("newly solved", np.flatnonzero(now > was), old),
        ("newly failed", np.flatnonzero(was > now), new),
        ("most changed", largest[sizes[largest] > 0], None),
    ):
        for place in places:
            case = study.solved.index[place]
            case = case if study.has_starts else (case,)
            cause = statuses[failing, *case] if failing else ""
            ratio = np.nan if failing else np.exp(logs[place])
            yield [new, old, change, *case, *costs[place], ratio, cause]
