"""What each solver is, and how large the problems are."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from reports.blocks import Block, Column, Section, Table, cost
from reports.study import Comparison, Study
from results.factors import PARTS, differences, option_table, update_test, value_text, varying

PEERS = {
    "ipopt": "IPOPT, an interior method, with exact Hessians",
    "ipopt-lbfgs": "IPOPT with L-BFGS",
    "uno": "Uno's filter SQP, with exact Hessians",
    "slsqp": "SciPy's dense SQP with BFGS",
    "trust-constr": "SciPy's trust-region SQP",
}
_QUANTILES = {"least": 0, "lower quartile": 0.25, "median": 0.5, "upper quartile": 0.75, "most": 1}


def lineup_section(study: Study, comparison: Comparison) -> list[Section]:
    blocks = [*_solvers(study, comparison.baseline_in(study)), *_sizes(study)]
    return [Section("lineup", "Solvers and problems", blocks)] if blocks else []


def _solvers(study: Study, baseline: str) -> list[Block]:
    if not study.options:
        return []
    options = {name: study.options.get(name, {}) for name in study.solvers}
    table = option_table(options)
    parts = [
        part for part in PARTS if any(_is_variant(own) and part in own for own in options.values())
    ]
    others = [key for key in varying(table) if key not in PARTS]
    rows = []
    for name, own in options.items():
        marked = differences(own, options[baseline]) if _is_variant(own) else []
        texts = {key: _text(key, own) + " *" * (key in marked) for key in own}
        kind = PEERS.get(study.unlabelled_name(name).partition(":")[0], "a solver of the user's")
        notes = [f"{key} = {texts[key]}" for key in own if key in others]
        if _is_variant(own):
            rows.append(
                {"solver": name, **{p: texts.get(p, "") for p in parts}, "other": ", ".join(notes)}
            )
        else:
            rows.append({"solver": name, "other": "; ".join([kind, *notes])})
    frame = pd.DataFrame(rows, columns=["solver", *parts, "other"])
    columns = [Column("solver", "solver"), *(Column(part, part) for part in parts)]
    if frame["other"].any():
        columns.append(Column("other", "other", wraps=True))
    caption = (
        f"A star marks what differs from {baseline}. The paper's criterion is one test or another "
        "by the source of the cross term: (3.18) is ‖p_Y‖ ≤ γ²‖p_Z‖, and (3.19) is "
        "‖p_Y‖ ≤ γ_fd‖p_Z‖/√σ."
    )
    shown = [Column(key, key) for key in ("solver", *varying(table))]
    every = table.rename(columns={"solver": "option_solver"}).reset_index()
    about = "Those that vary. The CSV file has them all; a cell is empty where no part reads it."
    return [
        Table("solvers", "What each solver is", caption, frame, columns, len(frame) > 24),
        Table("options", "Options as columns", about, every, shown, folded=True),
    ]


def _is_variant(options: Mapping[str, Any]) -> bool:
    return "basis" in options and "cross_term" in options


def _text(key: str, options: Mapping[str, Any]) -> str:
    value = value_text(options[key])
    test = update_test(options) if key == "criterion" else value
    return value if test == value else f"{value}: {test}"


def _sizes(study: Study) -> list[Block]:
    known = study.runs.groupby("problem")[[key for key in ("n", "m") if key in study.runs]].first()
    if known.shape[1] == 2:
        known["n − m"] = known["n"] - known["m"]
    for key in ("inequalities", "bounded"):
        if key in study.runs and study.runs[key].any():
            known[key] = study.runs.groupby("problem")[key].first()
    if not known.notna().any(axis=None):
        return []
    frame = (
        known.astype(float).quantile(list(_QUANTILES.values())).T.set_axis(list(_QUANTILES), axis=1)
    )
    columns = [Column("size", "size"), *(Column(name, name, cost) for name in _QUANTILES)]
    caption = (
        "n counts variables, and m equalities. The findings are about problems of these sizes."
    )
    return [
        Table(
            "sizes",
            "The problems' sizes",
            caption,
            frame.rename_axis("size").reset_index(),
            columns,
        )
    ]
