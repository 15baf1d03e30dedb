"""Each claim, the figure measured for it, and the rule that turns the figure into a verdict."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from results.claims import measures
from results.claims.evidence import (
    FROM_R3,
    QUOTIENTS,
    REMEDIES,
    STRICT_GURWITZ,
    WORST_CASES,
    Evidence,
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
    Claim,
    by_problem,
    every,
    fewer_skips,
    on_problems,
    opposite,
    power,
    tally,
)

_FEWEST_STEPS = 10


def judge_claims(evidence: Evidence) -> list[Claim]:
    groups = (
        _worst_case, _superlinear, _mechanism, _coleman_conn, _gurwitz, _poor_basis, _maratos,
        _skipping,
    )  # fmt: skip
    return [claim for group in groups for claim in group(evidence)]


def _worst_case(evidence: Evidence) -> Iterator[Claim]:
    runs = measures.rates(evidence.of("worst-case", "no-cross"))
    yield Claim(
        "1a",
        "Without the cross term, convergence can be only two-step superlinear",
        "§1, §6",
        f"late ratios: {by_problem(runs)}; two-step: {by_problem(runs, 'last_two_step')}",
        every([*runs["one_step"].map(opposite), *runs["two_step"]]),
        "On both problems the estimator rejects the one-step rate and accepts the two-step rate.",
    )
    runs = measures.rates(evidence.of("worst-case", evidence.subject))
    yield Claim(
        "1b",
        "On the same problems Algorithm II is one-step superlinear",
        "Theorem 6.3",
        f"late ratios: {by_problem(runs)}",
        every(runs["one_step"]),
        "On both problems the estimator accepts the one-step rate.",
    )


def _superlinear(evidence: Evidence) -> Iterator[Claim]:
    runs = measures.rates(evidence.of("cutest", evidence.subject))
    plain = measures.rates(evidence.of("cutest", "no-cross"))["one_step"]
    yield Claim(
        "2",
        "Algorithm II is one-step Q-superlinear under Assumptions 5.1",
        "Theorem 6.3",
        f"{tally(runs, 'one_step')}; for no-cross it holds on {plain.eq(HOLDS).sum()}",
        on_problems(runs["one_step"]),
        f"The estimator judges each problem. {ON_PROBLEMS}",
    )


def _mechanism(evidence: Evidence) -> Iterator[Claim]:
    runs = measures.mechanism(evidence.of("cutest", evidence.subject), evidence.digits)
    falls = "The estimator judges the quotient as it does a ratio; below half the digits it is 0."
    always = "It is so at every step of the tail's last third."
    parts = {
        name: (f"The quotient {name} goes to 0", where, falls)
        for name, where in zip(QUOTIENTS, ("Theorem 5.6", "Lemma 6.1", "Lemma 6.2"), strict=True)
    } | {
        "bounded": (
            "B, B⁻¹ and S stay bounded",
            "Theorem 5.6, Lemma 5.8",
            f"No norm in the tail's last third passes {measures.GROWTH} times its earlier maximum.",
        ),
        "ζ = 1": ("In the end ζ = 1", "§6", always),
        "α = 1": ("In the end α = 1", "§6", always),
        "(3.13) inactive": ("In the end (3.13) is inactive", "Lemma 5.8", always),
        "(3.14) inactive": ("In the end (3.14) is inactive", "Lemma 5.8", always),
        "μ constant": ("In the end μ is constant", "Theorem 4.2", always),
        "R-linear": (
            "From near x* the iterates converge, at least R-linearly",
            "Lemma 5.3, Theorem 5.7",
            "The geometric mean of the ratios in the tail's last third is at most "
            f"{measures.R_LINEAR_RATIO}.",
        ),
    }
    for letter, (name, (claim, where, rule)) in zip("abcdefghij", parts.items(), strict=True):
        figure = tally(runs, name)
        figures = runs.get(f"{name} figure", pd.Series()).dropna()
        if name in QUOTIENTS and len(figures):
            figure += f"; median late value {power(figures.median())}"
        elif len(figures):
            figure += f"; largest {'growth' if name == 'bounded' else 'ratio'} {figures.max():.3g}"
        yield Claim(
            f"3{letter}", claim, where, figure, on_problems(runs[name]), f"{rule} {ON_PROBLEMS}"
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
        "6c": (FROM_R3, "It does so at the first step even from R3, with S₁", OURS),
    }
    for number, (solver, claim, where) in starts.items():
        mended = ratios["ratio"][ratios["solver"] == solver].max()
        yield Claim(
            number,
            claim,
            where,
            f"largest ratio of Algorithm II: {mended:.3g}",
            INCONCLUSIVE if np.isnan(mended) else either(mended <= 0.1),
            "Algorithm II's ratio is at most 0.1 for every θ.",
        )


def _maratos(evidence: Evidence) -> Iterator[Claim]:
    plain, *remedied = (
        measures.step_lengths(evidence.of("maratos", f"{evidence.subject}:maratos={remedy}"))
        for remedy in REMEDIES
    )
    refused = plain["rejected_ratio"] <= 0.5
    yield Claim(
        "7a",
        "The ℓ1 merit function can refuse a good unit step, however near x*",
        "§6",
        f"refused from {refused.sum()} of {len(plain)} starts, down to {plain['angle'].min():g} "
        "from x*",
        either(refused.all()),
        "From every start, a unit step that would at least halve the error is refused.",
    )
    names = {"7b": "The watchdog", "7c": "The second-order correction"}
    for (number, name), runs in zip(names.items(), remedied, strict=True):
        yield Claim(
            number,
            f"{name} regains unit steps",
            "§6" if number == "7b" else OURS,
            f"{runs['shortened'].sum()} of {runs['steps'].sum()} steps shortened; without it "
            f"{plain['shortened'].sum()} of {plain['steps'].sum()}",
            either(runs["status"].eq("converged").all() and not runs["shortened"].any()),
            "From the same starts every run converges, with α = 1 throughout.",
        )


def _skipping(evidence: Evidence) -> Iterator[Claim]:
    own, fixed = (measures.skip_shares(evidence.of(name)) for name in ("cutest", "criteria"))
    yield Claim(
        "8a",
        "Finite differences let BFGS update more often",
        "§6",
        *fewer_skips(own, evidence.subject, ""),
        f"{evidence.subject} against broyden, both under Update Criterion I. {SIGN_TEST}",
    )
    yield Claim(
        "8b",
        "They do so even with the criterion held fixed",
        OURS,
        *fewer_skips(fixed, evidence.subject, ":criterion=finite-diff-only"),
        f"The same two, both under (3.19) alone. {SIGN_TEST}",
    )
