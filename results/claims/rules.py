"""What the claims share: how verdicts combine, and how their figures are worded."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from results.rates import Verdict

HOLDS, FAILS, INCONCLUSIVE, NOT_YET, UNMET = Verdict
QUORUM = 25  # problems, from which on it counts that something was never seen
OURS = "our question"  # in place of a section, for what the paper does not claim
_ANSWERS = {HOLDS: "yes", FAILS: "no"}
_SIGNIFICANCE = 0.01
_NAMES_SHOWN = 3

ON_PROBLEMS = "Each problem is judged by itself."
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
    by_start: tuple[Verdict, ...] = ()
    is_existential: bool = False  # it says what can happen, so one start suffices

    @property
    def is_question(self) -> bool:
        return self.where == OURS

    @property
    def outcome(self) -> str:
        return worded(self.verdict, self.where)


def worded(verdict: Verdict, where: str) -> str:
    """Only a claim of the paper holds or fails. A question of ours has an answer."""
    return _ANSWERS.get(verdict, verdict.value) if where == OURS else verdict.value


def every(verdicts: Iterable[Verdict]) -> Verdict:
    """The worst. With nothing to judge, the subject cannot take part in the experiment."""
    found = set(verdicts)
    return next(
        (each for each in (FAILS, NOT_YET, INCONCLUSIVE, UNMET, HOLDS) if each in found), UNMET
    )


def some(verdicts: Iterable[Verdict]) -> Verdict:
    found = set(verdicts)
    return next((each for each in (HOLDS, INCONCLUSIVE, NOT_YET, FAILS) if each in found), UNMET)


def on_problems(verdicts: Iterable[Verdict]) -> Verdict:
    """One problem can refute a claim, and half of them must bear it out."""
    found = Counter(verdicts)
    if found[FAILS] or found[NOT_YET]:
        return FAILS if found[FAILS] else NOT_YET
    if found[HOLDS] and 2 * found[HOLDS] >= found.total():
        return HOLDS
    return UNMET if found[UNMET] > found[INCONCLUSIVE] else INCONCLUSIVE


def opposite(verdict: Verdict) -> Verdict:
    return {HOLDS: FAILS, FAILS: HOLDS}.get(verdict, verdict)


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


def tally(runs: pd.DataFrame, column: str, where: str = "") -> str:
    text = f"{worded(HOLDS, where)} on {runs[column].eq(HOLDS).sum()} of {len(runs)}"
    for verdict in (FAILS, NOT_YET, UNMET, INCONCLUSIVE):
        if names := list(runs["problem"][runs[column] == verdict]):
            shown = listed(names) if len(names) <= _NAMES_SHOWN else len(names)
            text += f", {worded(verdict, where)} on {shown}"
    return text


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
