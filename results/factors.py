"""Solvers' options as factors: which of them vary, and which solvers differ in one alone."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

PARTS = ("cross_term", "criterion", "hessian", "basis", "range_step", "acceptance")
_LATER_PARTS = {"b_start": "identity", "damping": "paper", "merit": "l1"}

# Update Criterion I follows the source of w, so `criterion=paper` is not one test.
_PAPERS_TEST = {
    "hybrid": "(3.18) or (3.19)",
    "finite-diff": "(3.19)",
    **dict.fromkeys(("none", "broyden"), "(3.18)"),
}
_TESTS = {"broyden-only": "(3.18)", "finite-diff-only": "(3.19)"}


@dataclass(frozen=True)
class Contrast:
    """One comparison: in each pair, a solver and the one that it is measured against."""

    subject: str
    reference: str
    pairs: tuple[tuple[str, str], ...]
    option: str = ""  # for the effect of an option; `subject` and `reference` are then its values


def with_implied(options: Mapping[str, Any]) -> dict[str, Any]:
    """A variant stored before these parts could be chosen had the only ones that there were."""
    if not {"basis", "cross_term"} <= options.keys() or options.keys() & _LATER_PARTS.keys():
        return dict(options)
    reads_b = options.get("hessian") in ("bfgs", "psb", "fixed") or "big_gamma" in options
    search = options.get("acceptance")
    is_read = {
        "b_start": reads_b,
        "damping": search != "weighted",
        "merit": search != "unit",
    }
    return {**options, **{key: name for key, name in _LATER_PARTS.items() if is_read[key]}}


def option_table(options: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    def cell(value: Any) -> Any:
        if value in ("inf", "-inf"):  # JSON has no word for it
            return float(value)
        return str(value) if isinstance(value, list | dict) else value

    rows = [{key: cell(value) for key, value in own.items()} for own in options.values()]
    return pd.DataFrame(rows, index=pd.Index(list(options), name="solver"))


def varying(table: pd.DataFrame) -> list[str]:
    """The options with several values, among the solvers that read them."""
    return [key for key in table if table[key].nunique() > 1]


def update_test(options: Mapping[str, Any]) -> str:
    """What decides, near a solution, whether B is updated; empty if there is no such test."""
    criterion = options.get("criterion")
    if criterion == "paper":
        return _PAPERS_TEST.get(options.get("cross_term", ""), "paper")
    return _TESTS.get(criterion, criterion) if isinstance(criterion, str) else ""


def differences(one: Mapping[str, Any], other: Mapping[str, Any]) -> list[str]:
    """The options that both read, and set differently. The criterion counts by what it tests."""
    one, other = ({**each, "criterion": update_test(each)} for each in (one, other))
    return [key for key in one if key in other and one[key] != other[key] and one[key] != ""]


def value_text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "on" if value else "off"
    return f"{value:.12g}" if isinstance(value, Real) else str(value)


def option_contrasts(table: pd.DataFrame, kinds: list[str], baseline: str) -> Iterator[Contrast]:
    """Each value of each option against its reference, over the pairs that differ in it alone.

    The reference is the baseline's value, or else the first. Solvers pair up within a kind.
    """
    keys, names = varying(table), list(table.index)
    codes = np.array([pd.factorize(table[key])[0] for key in keys]).reshape(len(keys), len(names))
    is_read = codes >= 0
    differs = (codes[:, :, None] != codes[:, None]) & is_read[:, :, None] & is_read[:, None]
    alone = (differs.sum(axis=0) == 1) & np.equal.outer(*[pd.factorize(np.array(kinds))[0]] * 2)
    for key, levels, in_key in zip(keys, codes, differs, strict=True):
        paired = alone & in_key
        present = list(dict.fromkeys(levels[paired.any(axis=1)]))
        usual = levels[names.index(baseline)]
        reference = usual if usual in present else next(iter(present), None)
        for level in present:
            found = np.argwhere(paired & np.outer(levels == level, levels == reference))
            if len(found):
                value, base = (value_text(table[key].iloc[place]) for place in found[0])
                yield Contrast(value, base, tuple((names[i], names[j]) for i, j in found), key)
