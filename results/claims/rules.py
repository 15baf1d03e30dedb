"""What the claims share: how verdicts combine, and how their figures are worded."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from results.rates import Verdict

HOLDS, FAILS, INCONCLUSIVE = Verdict
QUORUM = 25
OURS = "our question"  # in place of a section, for what the paper does not claim
_SIGNIFICANCE = 0.01
_NAMES_SHOWN = 3

ON_PROBLEMS = (
    f"Fails if it fails on any problem; holds if it holds on at least {QUORUM}; else inconclusive."
)
SIGN_TEST = (
    "Holds if the mean share skipped is lower, and a one-sided sign test over the problems gives "
    f"p < {_SIGNIFICANCE}. Fails if the mean is not lower, on at least {QUORUM} problems. "
    "Else inconclusive."
)


@dataclass(frozen=True)
class Claim:
    number: str
    claim: str
    where: str  # in the paper
    figure: str
    verdict: Verdict
    rule: str


def every(verdicts: Iterable[Verdict]) -> Verdict:
    found = set(verdicts)
    return FAILS if FAILS in found else HOLDS if found == {HOLDS} else INCONCLUSIVE


def on_problems(verdicts: Iterable[Verdict]) -> Verdict:
    found = list(verdicts)
    return FAILS if FAILS in found else HOLDS if found.count(HOLDS) >= QUORUM else INCONCLUSIVE


def opposite(verdict: Verdict) -> Verdict:
    return {HOLDS: FAILS, FAILS: HOLDS}.get(verdict, INCONCLUSIVE)


def fewer_skips(shares: pd.DataFrame, subject: str, option: str) -> tuple[str, Verdict]:
    pairs = shares.reindex(columns=[f"{subject}{option}", f"broyden{option}"]).dropna()
    if pairs.empty:
        return "no runs", INCONCLUSIVE
    ours, theirs = pairs.to_numpy().T
    fewer, more = int((ours < theirs).sum()), int((ours > theirs).sum())
    figure = (
        f"{subject} skips {ours.mean():.1%}, broyden {theirs.mean():.1%}; "
        f"fewer on {fewer} problems, more on {more}"
    )
    if ours.mean() >= theirs.mean():
        return figure, FAILS if len(pairs) >= QUORUM else INCONCLUSIVE
    chance = binomtest(fewer, fewer + more, alternative="greater").pvalue
    return figure, HOLDS if chance < _SIGNIFICANCE else INCONCLUSIVE


def power(logarithm: float) -> str:
    """10^logarithm to three digits, or two, even where no double can hold it."""
    if not np.isfinite(logarithm):
        return "–"
    if abs(logarithm) <= 3:
        return f"{10**logarithm:.3g}"
    mantissa, carry = f"{10 ** (logarithm % 1):.1e}".split("e")
    return f"{mantissa}e{int(logarithm // 1) + int(carry)}"


def by_problem(runs: pd.DataFrame, column: str = "last") -> str:
    pairs = zip(runs["problem"], runs[column], strict=True)
    return ", ".join(f"{problem} {power(value)}" for problem, value in pairs)


def tally(runs: pd.DataFrame, column: str) -> str:
    text = f"holds on {runs[column].eq(HOLDS).sum()} of {len(runs)}"
    for verdict in (FAILS, INCONCLUSIVE):
        if names := list(runs["problem"][runs[column] == verdict]):
            shown = " and ".join(names) if len(names) <= _NAMES_SHOWN else len(names)
            text += f", {verdict} on {shown}"
    return text
