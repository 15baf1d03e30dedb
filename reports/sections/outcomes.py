"""Who solved what, at what cost."""

from collections import Counter

import numpy as np
import pandas as pd

from reports.blocks import (
    Block,
    Column,
    Section,
    Table,
    counted,
    percent,
    precise,
    three_digits,
    whole,
)
from reports.study import Comparison, Study
from results.costs import raise_to_floor
from results.minima import differing_minima


def outcomes_section(study: Study, comparison: Comparison) -> Section:
    blocks = [summary(study, comparison), *_failures(study), *_saddles(study)]
    blocks.append(_minima(study, comparison))
    return Section("outcomes", "Who solved what", blocks)


def summary(study: Study, comparison: Comparison) -> Table:
    solved = study.runs.groupby("solver")["solved"].sum()[study.solvers]
    frame = pd.DataFrame({"solved": solved, "share": solved / len(study.solved)})
    able = list(solved.index[solved > 0])
    common = pd.concat([costs[able] for costs in study.costs.values()], axis=1)
    shared = np.isfinite(common).all(axis=1)
    for metric, costs in study.costs.items():
        costs = costs.replace(np.inf, np.nan)
        if shared.any():
            raised = raise_to_floor(costs[shared], comparison.floor_in(study, metric))
            frame[f"mean {metric}"] = np.exp(np.log(raised).mean())
        else:
            frame[f"median {metric}"] = costs.median()
    if not able:
        caption = "No run succeeded, so there are no costs to compare."
    elif shared.any():
        aside = "" if len(able) == len(solved) else ", leaving out solvers that solved none"
        caption = (
            f"Costs are geometric means over the {study.cases(shared.sum())} "
            f"that every solver solved{aside}."
        )
        if any((study.costs[m][shared] == 0).any(axis=None) for m in study.metrics):
            caption += " A zero counts as the floor."
    else:
        caption = (
            "No problem was solved by all, so each cost is the median over that solver's own "
            "successes, and the rows are not comparable."
        )
    columns = [
        Column("solver", "solver"),
        Column("solved", f"solved of {len(study.solved)}", whole),
        Column("share", "share", percent),
        *(
            Column(key, label, three_digits)
            for key, label in zip(frame.columns[2:], study.metrics.values(), strict=True)
        ),
    ]
    return Table("summary", "Summary", caption, frame.rename_axis("solver").reset_index(), columns)


def _listed(problems: pd.Series) -> str:
    return ", ".join(f"{name} ×{n}" if n > 1 else name for name, n in Counter(problems).items())


def _failures(study: Study) -> list[Block]:
    failed = study.runs[~study.runs["solved"]]
    if failed.empty:
        return ["Every run succeeded."]
    causes = failed.groupby(["solver", "status"], sort=False)["problem"]
    frame = causes.agg(runs="size", problems=_listed).reset_index()
    place = frame["solver"].map(study.solvers.index)
    frame = frame.assign(place=place).sort_values(["place", "runs"], ascending=[True, False])
    columns = [
        Column("solver", "solver"),
        Column("status", "cause"),
        Column("runs", "runs", whole),
        Column("problems", "problems", wraps=True),
    ]
    successes = study.runs.groupby("problem", sort=False)["solved"].sum()
    unsolved = list(successes.index[successes == 0])
    caption = f"{counted(len(failed), 'run')} of {len(study.runs):,} failed."
    if len(unsolved) == len(successes):
        caption += " No problem was solved."
    elif unsolved:
        more = f" and {len(unsolved) - 30:,} more" if unsolved[30:] else ""
        caption += f" Nobody solved {', '.join(unsolved[:30])}{more}."
    if study.traces and (failed["status"] == "rejected").any():
        caption += " A rejected run claimed to converge, but did not pass the referee's test."
    frame = frame.drop(columns="place")
    return [Table("failures", "Failures by cause", caption, frame, columns, len(frame) > 40)]


def _saddles(study: Study) -> list[Block]:
    runs = study.runs
    if "second_order" not in runs or runs["second_order"].isna().all():
        return []
    if (saddles := runs[runs["second_order"] == 0]).empty:
        return ["Every solved run that was tested passes the second-order test too."]
    frame = saddles.groupby("solver", sort=False)["problem"].agg(runs="size", problems=_listed)
    caption = (
        "These runs count as solved, but ended where the Lagrangian curves downwards along the "
        "constraints: at a saddle point or a maximum."
    )
    columns = [
        Column("solver", "solver"),
        Column("runs", "runs", whole),
        Column("problems", "problems", wraps=True),
    ]
    return [Table("saddles", "Saddle points", caption, frame.reset_index(), columns)]


def _minima(study: Study, comparison: Comparison) -> Block:
    if "objective" not in study.runs:
        return "There are no objective values to tell whether the solvers reached the same minima."
    if study.solved.sum(axis=1).max() < 2:
        return "No problem was solved twice, so there are no minima to compare."
    tolerance = comparison.objective_tolerance
    rule = f"{tolerance:g}·max(1, |f|)"
    levels = differing_minima(study.runs, tolerance)
    if levels.empty:
        return f"Wherever several solvers succeeded, their objectives agree to {rule}."
    caption = (
        f"On {counted(levels['problem'].nunique(), 'problem')}, solved runs ended at objectives "
        f"more than {rule} apart, so their costs there bought different answers. "
        "The option --same-minimum profiles only the other problems."
    )
    columns = [
        *(Column(key, key) for key in study.case_columns),
        Column("objective", "objective", precise),
        Column("solvers", "reached by", wraps=True),
    ]
    frame = levels.assign(solvers=levels["solvers"].map(", ".join))
    return Table("minima", "Different local minima", caption, frame, columns, len(frame) > 40)
