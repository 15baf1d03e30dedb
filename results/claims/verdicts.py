"""Each claim, the figure measured for it, and the rule that turns the figure into a verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from results.claims import measures, theorems
from results.claims.evidence import (
    NO_W,
    PLAIN,
    SMOOTH,
    STRICT_GURWITZ,
    TWO_STEP_CASE,
    WORST_CASES,
    Evidence,
    from_r3,
)
from results.claims.measures import either
from results.claims.rules import (
    FAILS,
    HOLDS,
    INCONCLUSIVE,
    ON_PROBLEMS,
    OURS,
    QUORUM,
    SIGN_TEST,
    UNMET,
    Claim,
    by_problem,
    every,
    fewer_skips,
    on_problems,
    opposite,
    power,
    some,
    tally,
)
from results.rates import Verdict

_FEWEST_STEPS = 10


def judge_claims(evidence: Evidence) -> list[Claim]:
    """Each is judged from each start. The figure is from the first that has the final verdict."""
    groups = (
        _worst_case, _two_steps_under_bfgs, theorems.superlinear, theorems.mechanism,
        _coleman_conn, _gurwitz, _poor_basis, _maratos, _fletcher, _skipping,
        theorems.regions, theorems.semi_local,
    )  # fmt: skip
    judged = [
        [claim for group in groups for claim in group(evidence.from_start(start))]
        for start in evidence.starts
    ]
    return [_over_starts(each) for each in zip(*judged, strict=True)]


def _over_starts(claims: Sequence[Claim]) -> Claim:
    verdicts = tuple(claim.verdict for claim in claims)
    decided = [each for each in verdicts if each is not INCONCLUSIVE] or verdicts
    verdict = some(verdicts) if claims[0].is_existential else every(decided)
    place = verdicts.index(verdict)
    figure = claims[place].figure
    if len(set(verdicts)) > 1:
        outcomes = ", ".join(claim.outcome for claim in claims)
        figure += f" (from start {place}; the starts disagree: {outcomes})"
    return replace(claims[place], figure=figure, by_start=verdicts)


def _worst_case(evidence: Evidence) -> Iterator[Claim]:
    runs = measures.rates(evidence.of("worst-case", "no-cross"))
    yield Claim(
        "1a",
        "Without the cross term, convergence can be only two-step superlinear",
        "§1, §6",
        f"late ratios: {by_problem(runs)}; two-step: {by_problem(runs, 'last_two_step')}",
        every([*runs["one_step"].map(opposite), *runs["two_step"]]),
        "On both problems the estimator rejects the one-step rate and accepts the two-step rate.",
        is_existential=True,
    )
    runs = measures.rates(evidence.of("worst-case", evidence.subject))
    yield Claim(
        "1b",
        f"On the same problems {evidence.title} is one-step superlinear",
        "Theorem 6.3",
        f"late ratios: {by_problem(runs)}",
        every(runs["one_step"]),
        "On both problems the estimator accepts the one-step rate.",
    )


def _two_steps_under_bfgs(evidence: Evidence) -> Iterator[Claim]:
    runs = measures.rates(evidence.of("two-step", NO_W))
    yield Claim(
        "1c",
        "With w = 0, can that happen under BFGS too?",
        OURS,
        f"late ratio: {by_problem(runs)}; two-step: {by_problem(runs, 'last_two_step')}",
        every([*runs["one_step"].map(opposite), *runs["two_step"]]),
        f"As for 1a, on {TWO_STEP_CASE}, for Algorithm II with w = 0 but with its w̄.",
        is_existential=True,
    )
    runs = measures.rates(evidence.of("two-step", evidence.subject))
    yield Claim(
        "1d",
        f"There too {evidence.title} is one-step superlinear",
        "Theorem 6.3",
        f"late ratio: {by_problem(runs)}",
        every(runs["one_step"]),
        "The estimator accepts the one-step rate.",
    )


def _coleman_conn(evidence: Evidence) -> Iterator[Claim]:
    examples, problems = (evidence.of(name, "coleman-conn") for name in ("worst-case", "cutest"))
    worst, runs = (measures.rates(each, "log10_midpoint_error") for each in (examples, problems))
    yield Claim(
        "4a",
        "Coleman–Conn: z + Z p_Z is one-step superlinear",
        "§3.1",
        f"late ratios: {by_problem(worst)}; CUTEst: {tally(runs, 'one_step')}",
        every([*worst["one_step"], on_problems(runs["one_step"])]),
        f"The estimator accepts both worst cases, and judges each CUTEst problem. {ON_PROBLEMS}",
    )
    runs = measures.rates(examples)
    yield Claim(
        "4b",
        "Coleman–Conn: z itself need not be",
        "§3.1",
        f"late ratios: {by_problem(runs)}",
        opposite(every(runs["one_step"])),
        f"Holds if the estimator rejects the one-step rate on {' or '.join(WORST_CASES)}; "
        "fails if it accepts both.",
        is_existential=True,
    )


def _gurwitz(evidence: Evidence) -> Iterator[Claim]:
    steps = measures.gurwitz_steps(evidence.gurwitz)
    late = steps[steps["late"]]
    rules = {"5a": ("gurwitz", "our skip rules"), "5b": (STRICT_GURWITZ, "(3.18) for BFGS")}
    for number, (solver, words) in rules.items():
        every_step, own = steps[steps["solver"] == solver], late[late["solver"] == solver]
        count, problems = own["both_skipped"].sum(), own["problem"].nunique()
        yield Claim(
            number,
            f"Gurwitz, with {words}: near x*, some steps skip both updates",
            "§3.2",
            f"{count} of {len(own)} late steps; {every_step['both_skipped'].sum()} of all "
            f"{len(every_step)}",
            HOLDS if count else FAILS if problems >= QUORUM else INCONCLUSIVE,
            "Holds if a late step skips both: one in the last two thirds of a tail. Fails if "
            f"none does, on at least {QUORUM} problems.",
            is_existential=True,
        )
    idle, busy = late[late["both_skipped"]], late[~late["both_skipped"]]
    slow, fast = idle["log10_ratio"].median(), busy["log10_ratio"].median()
    enough = min(len(idle), len(busy)) >= _FEWEST_STEPS
    yield Claim(
        "5c",
        "Gurwitz: those steps lose the fast rate",
        "§3.2",
        f"median ratio {power(slow)} on them, {power(fast)} on the others",
        either(slow >= fast + 1) if enough else INCONCLUSIVE,
        "Their median error ratio is at least 10 times that of the other late steps. Inconclusive "
        f"with fewer than {_FEWEST_STEPS} steps of either kind.",
    )


def _poor_basis(evidence: Evidence) -> Iterator[Claim]:
    ratios = measures.first_steps(evidence.of("poor-basis"))
    plain = ratios[ratios["solver"] == "no-cross"]
    slope = np.polyfit(np.log10(plain["parameter"]), np.log10(plain["ratio"]), 1)[0]
    theta, largest = plain[["parameter", "ratio"]].iloc[-1]
    yield Claim(
        "6a",
        "With a poor basis and no cross term, the ratio can be as large as one likes",
        "§2",
        f"ratio {largest:.3g} at θ = {theta:g}, growing as θ^{slope:.2f}",
        either(slope >= 0.5 and largest >= 1000),
        "The ratio grows at least as √θ, by a least-squares fit, and ends above 1,000.",
    )
    starts = {
        "6b": (evidence.subject, "The correction mends it", "§2"),
        "6c": (
            from_r3(evidence.subject),
            "Does the correction mend a poor basis at the first step even from R3, with S₁?",
            OURS,
        ),
    }
    for number, (solver, claim, where) in starts.items():
        mended = ratios["ratio"][ratios["solver"] == solver].max()
        yield Claim(
            number,
            claim,
            where,
            f"largest ratio of {evidence.title}: {mended:.3g}",
            UNMET if np.isnan(mended) else either(mended <= 0.1),
            "The ratio is at most 0.1 for every θ.",
        )


def _maratos(evidence: Evidence) -> Iterator[Claim]:
    plain = _on_circle(evidence, PLAIN)
    refused = plain["rejected_ratio"] <= 0.5
    yield Claim(
        "7a",
        "The ℓ1 merit function can refuse a good unit step, however near x*",
        "§6",
        f"refused from {refused.sum()} of {len(plain)} starts, down to {plain['angle'].min():g} "
        "from x*",
        either(refused.all()) if len(plain) else UNMET,
        "From every start, a unit step that would at least halve the error is refused.",
    )
    statements = {
        "7b": ("The watchdog regains unit steps", "§6", "watchdog"),
        "7c": ("Does the second-order correction regain unit steps?", OURS, "correction"),
    }
    for number, (claim, where, remedy) in statements.items():
        runs = _on_circle(evidence, f"maratos={remedy}")
        yield Claim(
            number,
            claim,
            where,
            f"{runs['shortened'].sum()} of {runs['steps'].sum()} steps shortened; without it "
            f"{plain['shortened'].sum()} of {plain['steps'].sum()}",
            _all_unit_steps(runs),
            "From the same starts every run converges, with α = 1 throughout.",
        )


def _fletcher(evidence: Evidence) -> Iterator[Claim]:
    def judged(search: str, experiment: str) -> tuple[str, Verdict]:
        circle, runs = (
            _on_circle(evidence, search),
            measures.late_unit_steps(evidence.of(experiment)),
        )
        figure = (
            f"on MARATOS {circle['shortened'].sum()} of {circle['steps'].sum()} steps shortened; "
            f"on CUTEst it {tally(runs, 'unit_steps')}"
        )
        return figure, every([_all_unit_steps(circle), on_problems(runs["unit_steps"])])

    (figure, verdict), (rival, control) = judged(SMOOTH, "fletcher"), judged(PLAIN, "as-printed")
    yield Claim(
        "7d",
        "Near x*, Fletcher's function accepts unit steps, with no correction and no watchdog",
        "§6",
        f"{figure}. Control, with ℓ1: {rival}",
        INCONCLUSIVE if verdict is HOLDS and control is not FAILS else verdict,
        "As printed but for the merit function. On MARATOS, the rule of 7b; on CUTEst, α = 1 at "
        "every step of the tail's last third. The hypothesis is unmet on a run that ends farther "
        f"from x* than it began. {ON_PROBLEMS} Inconclusive unless ℓ1, from the same starts, fails "
        "this rule.",
    )


def _on_circle(evidence: Evidence, search: str) -> pd.DataFrame:
    return measures.step_lengths(evidence.of("maratos", f"{evidence.subject}:{search}"))


def _all_unit_steps(runs: pd.DataFrame) -> Verdict:
    if runs.empty:
        return UNMET
    return either(runs["status"].eq("converged").all() and not runs["shortened"].any())


def _skipping(evidence: Evidence) -> Iterator[Claim]:
    own, fixed = (measures.skip_shares(evidence.of(name)) for name in ("cutest", "criteria"))
    yield Claim(
        "8a",
        "Finite differences let BFGS update more often",
        "§6",
        *fewer_skips(own, evidence.subject, ""),
        f"{evidence.subject} against broyden, each under its own criterion. {SIGN_TEST}",
    )
    yield Claim(
        "8b",
        "Do finite differences let BFGS update more often with the criterion held fixed?",
        OURS,
        *fewer_skips(fixed, evidence.subject, ":criterion=finite-diff-only"),
        f"The same two, both under (3.19) alone. {SIGN_TEST}",
    )
