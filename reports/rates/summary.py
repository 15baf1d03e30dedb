"""The five lines that open the page."""

from collections import Counter
from collections.abc import Sequence

from reports.blocks import counted
from results.claims import measures, remote
from results.claims.evidence import Evidence
from results.claims.rules import FAILS, HOLDS, INCONCLUSIVE, NOT_YET, UNMET, Claim, listed

_NUMBERS_SHOWN = 6


def summary(evidence: Evidence, claims: Sequence[Claim]) -> list[str]:
    """Every word that depends on an outcome comes from the verdicts, or from the runs."""
    papers = [claim for claim in claims if not claim.is_question]
    ours = [claim for claim in claims if claim.is_question]
    verdict = {claim.number: claim.outcome for claim in claims}
    none_fails = "" if any(claim.verdict is FAILS for claim in papers) else " None fails."
    return [
        f"The paper's {len(papers)} claims: {_grouped(papers)}.{none_fails}",
        f"The one-step superlinear rate of {evidence.title} (claim 2): {verdict['2']}. "
        + _rates(evidence.from_start(0)),
        f"A two-step rate without the cross term, in the worst case (1a): {verdict['1a']}. "
        f"A one-step rate there for {evidence.title} (1b): {verdict['1b']}.",
        f"Convergence from remote starts, as printed (10b): {verdict['10b']}. "
        + _remote_runs(evidence),
        f"Our own {len(ours)} questions, which the paper does not claim: {_grouped(ours)}.",
    ]


def _grouped(claims: Sequence[Claim]) -> str:
    parts = []
    for verdict in (HOLDS, FAILS, NOT_YET, UNMET, INCONCLUSIVE):
        if group := [claim for claim in claims if claim.verdict is verdict]:
            numbers = [claim.number for claim in group]
            which = listed(numbers) if len(group) <= _NUMBERS_SHOWN else f"{len(group)} of them"
            parts.append(f"“{group[0].outcome}” for {which}")
    return "; ".join(parts)


def _rates(evidence: Evidence) -> str:
    def fast(solver: str) -> int:
        return int(measures.rates(evidence.of("cutest", solver))["one_step"].eq(HOLDS).sum())

    if not (problems := evidence.of("cutest", evidence.subject)["problem"].nunique()):
        return "No problem was run."
    text = f"From the first start it shows on {fast(evidence.subject)} of "
    text += counted(problems, "problem")
    if evidence.subject == "no-cross":
        return f"{text}."
    return f"{text}, and without the cross term on {fast('no-cross')}."


def _remote_runs(evidence: Evidence) -> str:
    found = Counter(remote.of_all_starts(evidence, "remote-as-printed")["Theorem 4.2"])
    if not found:
        return "No problem was run."
    return (
        f"Of {counted(found.total(), 'run')}, {found[HOLDS]} arrived, {found[UNMET]} broke the "
        f"hypotheses of Theorem 4.2, {found[NOT_YET] + found[INCONCLUSIVE]} ran out of steps, and "
        f"{found[FAILS]} went against it."
    )
