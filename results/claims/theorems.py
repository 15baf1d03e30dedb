"""The claims that are the paper's numbered results, judged run by run."""

from collections.abc import Iterator

import pandas as pd

from results.claims import local, measures, remote
from results.claims.evidence import DISTANCES, QUOTIENTS, Evidence
from results.claims.rules import (
    HOLDS,
    ON_PROBLEMS,
    OURS,
    UNMET,
    Claim,
    by_problem,
    every,
    on_problems,
    power,
    tally,
)

_FALLS = "The estimator judges the quotient as it does a ratio; below half the digits it is 0."
_ALWAYS = "It is so at every step of the tail's last third."
_BOUNDED = f"in the tail's last third is within 10^{local.DECADES} of its earlier worst, or of 1"

# A statement's name in `local.mechanism`: its number, the claim, its place, and its rule.
STATEMENTS = {
    "(5.26)": ("3a", "The quotient (5.26) goes to 0", "Theorem 5.6", _FALLS),
    "(6.1)": (
        "3b", "The quotient (6.1) goes to 0", "Lemma 6.1",
        f"{_FALLS} Where that fails, it is “not yet” if each late step takes at least "
        f"{local.LEAST_GAIN} of the quotient's square from ‖S − Z*ᵀW*‖², which cannot go on.",
    ),
    "(6.3)": ("3c", "The quotient (6.3) goes to 0", "Lemma 6.2", _FALLS),
    "bounded": (
        "3d", "B, B⁻¹ and S stay bounded", "Theorem 5.6, Lemma 5.8",
        f"No norm in the tail's last third passes {local.GROWTH} times its earlier maximum.",
    ),
    "ζ = 1": ("3e", "In the end ζ = 1", "§6", _ALWAYS),
    "α = 1": ("3f", "With the safeguards, is α = 1 in the end, as §6 assumes?", OURS, _ALWAYS),
    "(3.13) inactive": ("3g", "In the end (3.13) is inactive", "Lemma 5.8", _ALWAYS),
    "(3.14) inactive": (
        "3h", "In the end (3.14) is inactive", "Lemma 5.8",
        f"{_ALWAYS} Else it is “not yet” if S is bounded, and 1/γ_k is still below ‖S‖.",
    ),
    "μ constant": ("3i", "In the end μ is constant", "Theorem 4.2", _ALWAYS),
    "R-linear": (
        "3j", "From near x* the iterates converge, at least R-linearly", "Lemma 5.3, Theorem 5.7",
        "The geometric mean of the ratios in the tail's last third is at most "
        f"{local.R_LINEAR_RATIO}.",
    ),
}  # fmt: skip
AS_PRINTED = {
    "α = 1": ("3k", "As printed too, is α = 1 in the end?", OURS, _ALWAYS),
    "(3.21), (3.22)": (
        "3l", "Near x*, each update has enough curvature", "Lemma 3.1",
        f"The worst of sᵀy/sᵀs, and of yᵀy/sᵀy, {_BOUNDED}.",
    ),
    "(4.4)": (
        "3m", "The merit function falls in proportion to ‖Zᵀg‖² + ‖c‖₁", "Lemma 4.1",
        f"It falls at every late step, and the worst quotient {_BOUNDED}.",
    ),
    "(5.11)": (
        "3n", "The error falls geometrically with the number of updates", "Theorem 5.4",
        f"By {local.R_LINEAR_RATIO} or less an update, over the last two thirds of the tail.",
    ),
}  # fmt: skip


def superlinear(evidence: Evidence) -> Iterator[Claim]:
    runs = measures.rates(evidence.of("cutest", evidence.subject))
    plain = measures.rates(evidence.of("cutest", "no-cross"))["one_step"]
    rival = f"; for no-cross it holds on {plain.eq(HOLDS).sum()}" if len(plain) else ""
    rule = f"The estimator judges each run in which α = 1 in the end. {ON_PROBLEMS}"
    yield Claim(
        "2",
        f"{evidence.title} is one-step Q-superlinear under Assumptions 5.1",
        "Theorem 6.3",
        tally(runs, "one_step") + rival,
        on_problems(runs["one_step"]),
        rule,
    )
    runs = measures.rates(evidence.of("as-printed"))
    verdict = on_problems(runs["one_step"])
    yield Claim("2b", "So it is as printed", "Theorem 6.3", tally(runs, "one_step"), verdict, rule)


def mechanism(evidence: Evidence) -> Iterator[Claim]:
    for experiment, statements in (("cutest", STATEMENTS), ("as-printed", AS_PRINTED)):
        runs = local.mechanism(evidence.of(experiment, evidence.subject), evidence.digits)
        for name, (number, claim, where, rule) in statements.items():
            figure = tally(runs, name, where) + _size(name, runs)
            verdict = on_problems(runs[name])
            yield Claim(number, claim, where, figure, verdict, f"{rule} {ON_PROBLEMS}")


def _size(name: str, runs: pd.DataFrame) -> str:
    figures = runs.get(f"{name} figure", pd.Series()).dropna()
    if figures.empty or name == "(4.4)":
        return ""
    if name in QUOTIENTS:
        return f"; median late value {power(figures.median())}"
    return f"; largest {'growth' if name == 'bounded' else 'ratio'} {figures.max():.3g}"


def regions(evidence: Evidence) -> Iterator[Claim]:
    steps = evidence.of("regions")
    for number, problem, region, how, share in (
        ("9a", "in R2", "R2", "stays in", 1.0),
        ("9b", "in R3", "R3", "stays in", 1.0),
        ("9c", "around R3", "R3", "keeps returning to", 0.5),
    ):
        run = steps[steps["problem"] == problem]
        rates, near = measures.rates(run), measures.tail(run)
        inside = near["region"].eq(region)
        verdict = every(rates["one_step"])
        if len(run) and not measures.is_lost(run) and inside.iloc[len(near) // 3 :].mean() < share:
            verdict = UNMET
        yield Claim(
            number,
            f"A run that {how} {region} is one-step superlinear",
            "Theorem 6.3",
            f"{inside.sum()} of {len(near)} steps in {region}; late ratio: {by_problem(rates)}",
            verdict,
            f"The estimator accepts the one-step rate, and {share:.0%} of the tail's last two "
            "thirds are there.",
        )
    for number, name, symbol in (("9d", "5_22", "w"), ("9e", "5_23", "w̄")):
        logs = evidence.of("differences")[f"log10_{name}"].dropna().to_numpy(float)
        is_bounded = len(logs) and logs[-1] - max(logs[0], 0) <= local.DECADES
        yield Claim(
            number,
            f"In R2, the error of {symbol} is O(σ‖p_Y‖)",
            "Lemma 5.5",
            f"quotients: {', '.join(map(power, logs)) or 'none'}",
            measures.either(is_bounded) if len(logs) > 1 else UNMET,
            f"One step on the problem of 9a, from {DISTANCES[0]:g} to {DISTANCES[-1]:g} off x*. "
            f"The last quotient is within 10^{local.DECADES} of the first, or of 1.",
        )


def semi_local(evidence: Evidence) -> Iterator[Claim]:
    runs = remote.semi_local(evidence.of("remote-as-printed"))
    yield Claim(
        "10a",
        "At least half of the updates so far are good iterates",
        "Theorem 3.1",
        tally(runs, "Theorem 3.1"),
        on_problems(runs["Theorem 3.1"]),
        "After each update of a remote run as printed, with the constant of Byrd and Nocedal's "
        f"proof for the run's own m and M. {ON_PROBLEMS}",
    )
    rule = (
        "Holds if the run passes the referee's test. Else the hypothesis is unmet if, at any step, "
        f"a constant of Assumptions 4.1 passes 10^{remote.BOUND}, or M/m passes "
        f"10^{2 * remote.BOUND}. A run at the iteration limit whose merit function still falls is "
        "“not yet” if μ has settled, and inconclusive if μ and the bounds on λ both still grow. "
        f"Any other run fails. {ON_PROBLEMS}"
    )
    safeguarded = remote.semi_local(evidence.of("remote"))
    for number, claim, where, own in (
        ("10b", "From remote starts, μ settles and σ comes near 0", "Theorem 4.2", runs),
        ("10c", "Is it so with the safeguards?", OURS, safeguarded),
    ):
        figure, verdicts = tally(own, "Theorem 4.2", where), own["Theorem 4.2"]
        yield Claim(number, claim, where, figure, on_problems(verdicts), rule)
