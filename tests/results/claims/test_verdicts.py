"""Each rule can say "fails": it is given made-up runs that break its claim."""

import numpy as np
import pytest

from reports.rates.summary import summary
from results.claims.evidence import (
    NO_W,
    NORMS,
    QUOTIENTS,
    STRICT_GURWITZ,
    Findings,
    from_r3,
    gather,
)
from results.claims.measures import late_unit_steps
from results.claims.remote import semi_local
from results.claims.rules import power
from results.claims.verdicts import judge_claims

K = np.arange(13)
FAST, LINEAR = -2 - K**2.0, -2.0 - K
TWO_STEP = -2 - np.cumsum(np.where(K % 2, K**2, -0.7))
AS_CLAIMED = {
    "log10_error": FAST,
    "log10_midpoint_error": FAST,
    "log10_unit_step_error": FAST - 5,
    **dict.fromkeys(QUOTIENTS.values(), -K),
    **dict.fromkeys([*NORMS, "alpha", "zeta", "mu"], 1.0),
    "safeguards": "",
    "bfgs_update": "applied",
    "broyden_update": "applied",
    "status": "converged",
    **dict.fromkeys(["log10_5_22", "log10_5_23", "log10_4_4", "log10_3_21", "log10_3_22"], 0.0),
    **dict.fromkeys(["badness", "log10_inverse", "broyden_gain"], 0.0),
    **dict.fromkeys(["psi", "basis_growth", "gamma"], 1.0),
    "region": lambda place: "R3" if place else "R2",
}
SKIP = "skipped: criterion"
IDLE = {
    "log10_error": TWO_STEP,
    "bfgs_update": np.where(K % 2, "applied", SKIP),
    "broyden_update": SKIP,
}
FIXED = "criterion=finite-diff-only"
RUNS = {
    ("worst-case", "no-cross"): {"log10_error": TWO_STEP},
    ("worst-case", "algorithm2"): {},
    ("worst-case", "coleman-conn"): {"log10_error": TWO_STEP},
    ("cutest", "algorithm2"): {},
    ("as-printed", "algorithm2"): {},
    ("remote", "algorithm2"): {},
    ("remote-as-printed", "algorithm2"): {},
    ("regions", "algorithm2"): {},
    ("differences", "algorithm2"): {},
    ("two-step", "algorithm2"): {},
    ("two-step", NO_W): {"log10_error": TWO_STEP},
    ("cutest", "broyden"): {"bfgs_update": SKIP},
    ("cutest", "coleman-conn"): {},
    ("cutest", "gurwitz"): IDLE,
    ("gurwitz", STRICT_GURWITZ): IDLE,
    ("criteria", f"algorithm2:{FIXED}"): {},
    ("criteria", f"broyden:{FIXED}"): {"bfgs_update": SKIP},
    ("poor-basis", "no-cross"): {"log10_error": lambda place: K * (place + 3.0)},
    ("poor-basis", "algorithm2"): {"log10_error": 2 * FAST},
    ("poor-basis", from_r3("algorithm2")): {"log10_error": 2 * FAST},
    ("maratos", "algorithm2:maratos=none"): {"alpha": 0.5},
    ("maratos", "algorithm2:maratos=watchdog"): {},
    ("maratos", "algorithm2:maratos=correction"): {},
    ("maratos", "algorithm2:merit=fletcher"): {},
    ("fletcher", "algorithm2"): {},
}


def findings(changed=None, changes=None, count=25, start=0):
    part = Findings(start=start)
    for (experiment, solver), own in RUNS.items():
        columns = AS_CLAIMED | own | (changes if changed == (experiment, solver) else {})
        size = count if experiment in ("cutest", "criteria", "gurwitz") else 2
        names = ["in R2", "in R3", "around R3"] if experiment == "regions" else range(size)
        for place, name in enumerate(names):
            values = {
                key: np.broadcast_to(value(place) if callable(value) else value, K.shape).tolist()
                for key, value in (columns | {"iteration": K}).items()
            }
            rows = [{key: values[key][k] for key in values} for k in K]
            part.add(experiment, str(name), solver, rows, 10.0**place)
    return part


def verdicts(*arguments, **keywords):
    claims = judge_claims(gather([findings(*arguments, **keywords)], 400))
    return {claim.number: claim.verdict for claim in claims}


def test_runs_as_claimed_hold():
    assert set(verdicts().values()) == {"holds"}


SUBJECT = ("cutest", "algorithm2")
LATER = {"safeguards": "(3.14)", "norm_s": 99.0, "log10_6_1": -1.0, "broyden_gain": 1.0}


def test_one_divergent_run_fails_the_claims_on_convergence():
    diverging = {"log10_error": lambda place: FAST if place else 10.0 * K}
    diverging["status"] = lambda place: "converged" if place else "stalled"
    found = verdicts(SUBJECT, diverging, count=3)
    assert found["2"] == found["3j"] == "fails"


def test_a_run_without_unit_steps_is_outside_theorem_6_3():
    found = verdicts(SUBJECT, {"alpha": 0.5, "log10_error": LINEAR}, count=3)
    assert (found["2"], found["3f"]) == ("hypothesis unmet", "fails")


def test_what_must_come_true_for_larger_k_is_not_refuted():
    found = verdicts(SUBJECT, LATER, count=3)
    assert found["3h"] == found["3b"] == "not yet"


def test_one_start_can_refute_a_claim_and_is_named():
    parts = findings(count=3), findings(SUBJECT, {"log10_error": LINEAR}, count=3, start=1)
    (claim,) = (each for each in judge_claims(gather(parts, 400)) if each.number == "2")
    assert claim.verdict == "fails"
    assert "from start 1; the starts disagree: holds, fails" in claim.figure


PRINTED, REMOTE = ("as-printed", "algorithm2"), ("remote-as-printed", "algorithm2")


LIMIT = {"status": "iteration limit"}


@pytest.mark.parametrize(
    ("changes", "verdict", "breach"),
    [
        ({}, "fails", ""),
        ({"log10_growth": K / 2}, "hypothesis unmet", "(I) growth at step 9"),
        ({"basis_growth": 10.0**K}, "hypothesis unmet", "(II) β₀ at step 5"),
        ({"log10_inverse": 9.0 * (K == 3)}, "hypothesis unmet", "(II) γ₀ at step 3"),
        ({"log10_3_21": -K}, "hypothesis unmet", "(III) M/m at step 9"),
        ({"log10_3_21": -13.0, "log10_3_22": -13.0}, "hypothesis unmet", "(III) M/m at step 0"),
        ({"log10_3_21": 13.0, "log10_3_22": 13.0}, "fails", ""),  # steep, but evenly so
        ({"log10_4_2": K / 2}, "hypothesis unmet", "(IV) κ at step 9"),
        (LIMIT, "not yet", ""),
        (LIMIT | {"mu": K}, "fails", ""),
        (LIMIT | {"mu": K, "log10_inverse": K / 4}, "inconclusive", ""),
        (LIMIT | {"log10_4_4": np.where(K == 11, -np.inf, 0)}, "fails", ""),  # the merit rose
        (LIMIT | {"log10_4_4": np.where(K == 11, np.nan, 0)}, "not yet", ""),  # lost in rounding
        (LIMIT | {"log10_4_4": np.nan}, "fails", ""),
    ],
)
def test_a_remote_run_that_does_not_arrive(changes, verdict, breach):
    steps = gather([findings(REMOTE, {"status": "stalled", **changes}, count=1)], 400).of(*REMOTE)
    run = semi_local(steps).iloc[0]
    assert (run["Theorem 4.2"], run["breach"]) == (verdict, breach)


@pytest.mark.parametrize(("drift", "verdict"), [(0.2, "hypothesis unmet"), (-0.001, "fails")])
def test_short_steps_are_excused_only_away_from_the_solution(drift, verdict):
    crawling = LIMIT | {"alpha": 0.01, "log10_error": -1.8 + drift * K}
    steps = gather([findings(("fletcher", "algorithm2"), crawling, count=1)], 400).of("fletcher")
    assert set(late_unit_steps(steps)["unit_steps"]) == {verdict}


def test_fletchers_claim_needs_a_control_that_fails():
    found = verdicts(("maratos", "algorithm2:maratos=none"), {"alpha": 1.0}, count=1)
    assert found["7d"] == "inconclusive"


def test_the_summary_follows_the_verdicts():
    def lines(*changes):
        evidence = gather([findings(*changes, count=3)], 400)
        return summary(evidence, judge_claims(evidence))

    overall, rate, _, afar, ours = lines(PRINTED, {"alpha": 0.5})
    assert overall.endswith("None fails.") and "3k" not in overall and "“no” for 3k" in ours
    assert "(claim 2): holds." in rate and "on 3 of 3 problems" in rate
    assert "(10b): holds. Of 2 runs, 2 arrived" in afar
    overall, _, _, afar, ours = lines(REMOTE, {"status": "stalled"})
    assert "“fails” for 10b" in overall and "None fails" not in overall and "“no”" not in ours
    assert "(10b): fails." in afar and "2 went against it" in afar


BREAKS = [
    ("1a", ("worst-case", "no-cross"), {"log10_error": FAST}),
    ("1a", ("worst-case", "no-cross"), {"log10_error": LINEAR}),
    ("1b", ("worst-case", "algorithm2"), {"log10_error": TWO_STEP}),
    ("2", ("cutest", "algorithm2"), {"log10_error": lambda place: FAST if place else LINEAR}),
    ("2 3j", ("cutest", "algorithm2"), {"log10_error": -2 - K / 100}),
    (
        "3a 3d 3f 3h",
        ("cutest", "algorithm2"),
        {"log10_5_26": -16.0, "norm_s": 2.0**K, "alpha": 0.5, "safeguards": "(3.14)"},
    ),
    (
        "3b 3e 3g",
        ("cutest", "algorithm2"),
        {"log10_6_1": -3.0, "zeta": 0.9, "safeguards": "step cap,(3.13)"},
    ),
    ("3c 3i", ("cutest", "algorithm2"), {"log10_6_3": 0.0, "mu": K}),
    ("1c", ("two-step", NO_W), {"log10_error": FAST}),
    ("1d", ("two-step", "algorithm2"), {"log10_error": TWO_STEP}),
    ("2b 3n", PRINTED, {"log10_error": -2 - K / 100}),
    ("3k 3l 3m", PRINTED, {"alpha": 0.5, "log10_3_21": FAST, "log10_4_4": FAST}),
    ("9a 9b 9c", ("regions", "algorithm2"), {"log10_error": LINEAR}),
    ("9d 9e", ("differences", "algorithm2"), {"log10_5_22": K, "log10_5_23": K}),
    ("10a 10b", REMOTE, {"badness": 99.0, "status": "stalled"}),
    ("10c", ("remote", "algorithm2"), {"status": "stalled"}),
    ("4a", ("worst-case", "coleman-conn"), {"log10_midpoint_error": TWO_STEP}),
    ("4b", ("worst-case", "coleman-conn"), {"log10_error": FAST}),
    ("5a", ("cutest", "gurwitz"), {"broyden_update": "applied"}),
    ("5b", ("gurwitz", STRICT_GURWITZ), {"bfgs_update": "applied"}),
    ("5c", ("cutest", "gurwitz"), {"log10_error": 100 * FAST, "bfgs_update": SKIP}),
    ("6a", ("poor-basis", "no-cross"), {"log10_error": 4.0 * K}),
    ("6b", ("poor-basis", "algorithm2"), {"log10_error": -0.1 * K}),
    ("7a", ("maratos", "algorithm2:maratos=none"), {"alpha": 1.0}),
    ("7b", ("maratos", "algorithm2:maratos=watchdog"), {"alpha": 0.5}),
    ("7c", ("maratos", "algorithm2:maratos=correction"), {"status": "stalled"}),
    ("7d", ("maratos", "algorithm2:merit=fletcher"), {"alpha": np.where(K == 1, 0.5, 1)}),
    ("7d", ("fletcher", "algorithm2"), {"alpha": np.where(K == 12, 0.5, 1)}),
    ("8a", ("cutest", "broyden"), {"bfgs_update": "applied"}),
    ("8b", ("criteria", f"broyden:{FIXED}"), {"bfgs_update": "applied"}),
]


@pytest.mark.parametrize(("numbers", "run", "changes"), BREAKS, ids=[each[0] for each in BREAKS])
def test_a_broken_claim_fails_alone(numbers, run, changes):
    quorum_matters = numbers in ("5a", "5b", "5c", "8a", "8b")
    found = verdicts(run, changes, count=25 if quorum_matters else 3)
    assert [number for number in found if found[number] == "fails"] == numbers.split()


@pytest.mark.parametrize(
    ("logarithm", "text"),
    [(np.log10(5), "5"), (-1000.30103, "5.0e-1001"), (-48.000001, "1.0e-48"), (np.nan, "–")],
)
def test_figures_beyond_double_precision_are_printed(logarithm, text):
    assert power(logarithm) == text
