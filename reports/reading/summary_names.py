"""Whether a row or a column is named like a summary of the others."""

import re

_TOTALS = (
    "total totals subtotal overall sum mean means average averages avg median geomean gmean sgm "
    "gesamt insgesamt summe mittelwert mittel durchschnitt moyenne somme médiane totale somma "
    "suma media promedio soma média totaal gemiddelde razem średnia celkem "
    "итого итог всего сумма среднее 合计 总计 平均 平均值 合計 합계 평균"
)
_OTHERS = (
    "min max minimum maximum best worst fastest slowest vbs oracle wins won solved unsolved "
    "failed failures fails timeouts successes count std stdev sd deviation rank all"
)
# These say more about a summary, as in "shifted geometric mean" or "no. of problems solved".
_QUALIFIERS = (
    "grand geo geom geometric arithmetic harmonic shifted shift sh standard dev virtual "
    "time times runtime cpu cost iterations iters evals s sec seconds zeit "
    "number no num n of the over row problems instances runs solver solvers result"
)
_TOTAL_WORDS = frozenset(_TOTALS.split())
_SUMMARY_WORDS = _TOTAL_WORDS | frozenset(_OTHERS.split())
_ALL_WORDS = _SUMMARY_WORDS | frozenset(_QUALIFIERS.split())
_SCORE = re.compile(r"\b(?:sgm|par)[ -]?(?:1|2|10|100)\b")  # with its shift or its penalty
_WORD = re.compile(r"[^\W_]+")


def _words(name: str) -> set[str]:
    return set(_WORD.findall(_SCORE.sub("sgm", name.casefold()).partition("(")[0]))


def hints_at_a_summary(name: str) -> bool:
    """As "mean over the hard ones" does, and also "max-cut"."""
    return not _SUMMARY_WORDS.isdisjoint(_words(name))


def names_a_summary(name: str) -> bool:
    return hints_at_a_summary(name) and _words(name) <= _ALL_WORDS


def names_a_total(name: str) -> bool:
    """A sum or a mean, which is seldom what a problem is called."""
    return names_a_summary(name) and not _TOTAL_WORDS.isdisjoint(_words(name))
