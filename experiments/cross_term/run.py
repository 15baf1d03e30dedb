"""Run the study of `design.py`, or resume it, and write its table and its figure."""

import argparse
import warnings
from itertools import groupby
from pathlib import Path

import pandas as pd

from experiments.cross_term import design
from experiments.cross_term.analysis import better_defaults, effects
from problems.names import OptionWarning
from reports.figures import framed, paper_style
from reports.plots.intervals import draw_groups
from reports.style import solver_styles
from runners import run_sweep

_IN_THE_FIGURE = {
    (1, "‖Z‖ ≤ 3"): "small problems, ‖Z‖ ≤ 3",
    (7, "‖Z‖ ≤ 3"): "small problems, ‖Z‖ ≤ 3",
    (4, ""): "as printed, 1% off, B₁ measured",
    (5, "‖Z‖ ≤ 3"): "large problems, ‖Z‖ ≤ 3",
    (5, "‖Z‖ > 3"): "large problems, ‖Z‖ > 3",
}


def sweep_name(comparison: design.Comparison) -> str:
    topic = "defaults" if comparison.question == 6 else f"near{comparison.near or '-none'}"
    return f"{comparison.problems}-{topic}"


def run(comparisons: list[design.Comparison], out: Path, **settings: object) -> pd.DataFrame:
    """`settings` override those of each sweep."""
    runs = {}
    for name, group in groupby(sorted(comparisons, key=sweep_name), key=sweep_name):
        members = list(group)
        solvers = dict.fromkeys(text for each in members for pair in each.pairs for text in pair)
        own = design.SETS[members[0].problems] | {
            "near": members[0].near,
            "max_iter": design.MAX_ITER,
        }
        first, fresh = (
            run_sweep(
                solvers=list(solvers), out=out / f"{name}-{seed}", perturb=seed, **own | settings
            ).table()
            for seed in (design.FIRST_SEED, design.FRESH_SEED)
        )
        runs |= dict.fromkeys(members, (first, fresh))
    return effects({each: runs[each] for each in comparisons})


def draw(table: pd.DataFrame, path: Path) -> None:
    headings = [
        _IN_THE_FIGURE.get(key) for key in zip(table["question"], table["basis"], strict=True)
    ]
    groups = table.assign(
        by=headings, bin=table["setting"], comparison=table["subject"] + " over no cross term"
    )
    groups = groups[groups["by"].notna() & (groups["metric"] == "iterations")]
    if groups.empty:
        return
    groups = groups.sort_values(["question", "basis"], ascending=[True, False], kind="stable")
    groups = groups.assign(
        bin_number=range(len(groups)), high=groups["high"].where(groups["low"] > 0)
    )
    with paper_style():
        figure = draw_groups(groups, solver_styles(groups["comparison"]), "iterations")
        framed(figure, None).savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/study"))
    parser.add_argument("--questions", default="1,2,3,4,5,6,7")
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    asked = [
        each for each in design.comparisons() if str(each.question) in given.questions.split(",")
    ]
    warnings.simplefilter("ignore", OptionWarning)  # question 6 gives all variants the same options
    table = run(asked, given.out, jobs=given.jobs)
    table.to_csv(given.out / "effects.csv", index=False)
    draw(table, given.out / "cross-term.png")
    print(table.round(2).to_string(index=False))
    if (table["question"] == 6).any():
        print("Better than", design.OLD, "by the rule:", better_defaults(table))


if __name__ == "__main__":
    main()
