"""The tables that span the starts: where they disagree, the method as printed, and remote runs."""

from collections.abc import Sequence

import pandas as pd

from reports.blocks import Block, Column, Table, whole
from results.claims import local, remote
from results.claims.evidence import Evidence
from results.claims.rules import HOLDS, OURS, Claim, on_problems, power, worded
from results.claims.theorems import AS_PRINTED, STATEMENTS
from results.rates import Verdict

_NUMBERS = {"superlinear": "2"} | {
    name: each[0] for name, each in (AS_PRINTED | STATEMENTS).items()
}
_PLACES = {name: each[2] for name, each in (AS_PRINTED | STATEMENTS).items()}
_FORMS = {"cutest": "safeguarded", "as-printed": "as printed"}


def _worded(verdict: Verdict, statement: str) -> str:
    return worded(verdict, _PLACES.get(statement, ""))


def _by_run(evidence: Evidence, experiment: str) -> pd.DataFrame:
    """A row for each statement, problem and start."""
    parts = (
        local.mechanism(
            evidence.from_start(start).of(experiment, evidence.subject), evidence.digits
        )
        .melt("problem", list(_NUMBERS), "statement", "verdict")
        .assign(start=start)
        for start in evidence.starts
    )
    return pd.concat(parts, ignore_index=True)


def blocks(evidence: Evidence, claims: Sequence[Claim]) -> list[Block]:
    names = [f"start {start}" for start in evidence.starts]
    by_start = [Column(name, name) for name in names]
    overall = pd.DataFrame(
        [[c.number, *(worded(each, c.where) for each in c.by_start)] for c in claims],
        columns=["number", *names],
    )
    forms = {form: _by_run(evidence, experiment) for experiment, form in _FORMS.items()}
    runs = forms["safeguarded"].set_index(["statement", "problem", "start"])["verdict"]
    wide = runs.unstack("start") if len(runs) else pd.DataFrame(columns=evidence.starts)
    wide = wide[wide.nunique(axis=1) > 1].set_axis(names, axis=1)
    rows = [
        [_NUMBERS[name], name, problem, *(_worded(each, name) for each in rest)]
        for (name, problem), *rest in wide.itertuples()
    ]
    differing = pd.DataFrame(sorted(rows), columns=["number", "statement", "problem", *names])
    about = (
        "The starts are x* plus 0.01 times sin i, −sin i and cos 2i. The figures show the first."
    )
    columns = [
        Column("number", "no."),
        Column("statement", "statement"),
        Column("problem", "problem"),
    ]
    return [
        Table(
            "by-start", "Each claim from each start", about, overall, [columns[0], *by_start], True
        ),
        Table(
            "disagreements",
            "Problems on which the starts disagree",
            f"For {evidence.title} with its safeguards.",
            differing,
            columns + by_start,
            folded=len(differing) > 20,
        ),
        _side_by_side(forms),
    ]


def _side_by_side(runs: dict[str, pd.DataFrame]) -> Table:
    rows = []
    for name, number in sorted(_NUMBERS.items(), key=lambda item: item[1]):
        for form, own in runs.items():
            verdicts = own["verdict"][own["statement"] == name]
            counts = {each.value: verdicts.eq(each).sum() for each in Verdict}
            row = {"number": number, "statement": name, "form": form}
            rows.append(row | {"verdict": _worded(on_problems(verdicts), name)} | counts)
    columns = [
        *(
            Column(key, key.replace("number", "no."))
            for key in ("number", "statement", "form", "verdict")
        ),
        *(Column(each.value, each.value, whole) for each in Verdict),
    ]
    caption = (
        "The number of runs with each verdict, over all the starts. As printed is preset=paper. "
        "α = 1 is our question: there the columns “holds” and “fails” count “yes” and “no”."
    )
    return Table(
        "as-printed", "With and without the safeguards", caption, pd.DataFrame(rows), columns
    )


def from_afar(evidence: Evidence) -> list[Block]:
    forms = {"as printed": "remote-as-printed", "safeguarded": "remote"}
    runs = pd.concat(
        remote.of_all_starts(evidence, experiment).assign(form=form)
        for form, experiment in forms.items()
    )
    unsolved = runs[runs["Theorem 4.2"] != HOLDS].copy()
    unsolved["Theorem 4.2"] = [
        worded(verdict, OURS if form == "safeguarded" else "")
        for verdict, form in zip(unsolved["Theorem 4.2"], unsolved["form"], strict=True)
    ]
    columns = [
        *(Column(key, key) for key in ("problem", "start", "form", "status")),
        Column("steps", "steps", whole),
        Column("Theorem 4.2", "Theorem 4.2"),
        Column("breach", "breaches of Assumptions 4.1", wraps=True),
        *(Column(name, name, power) for name in remote.CONSTANTS),
    ]
    caption = (
        "From the standard start, and from those of --perturb 1 and 2, in double precision. The "
        "last columns are the least constants that serve for the whole run: the growth of f, c and "
        "their first two derivatives; the bounds on Z and on Y(AᵀY)⁻¹ in (4.1); M/m of (3.21) and "
        "(3.22), with B₁ = I; and κ of (4.2). The first and the last count in multiples of the "
        "functions' size at the start. The CSV file has their logarithms."
    )
    return [
        Table("remote", "Runs that did not come near a solution", caption, unsolved, columns, True)
    ]
