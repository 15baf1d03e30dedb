"""What the page says and shows, claim by claim."""

from collections.abc import Callable, Sequence

import pandas as pd
from matplotlib.figure import Figure

from reports.blocks import (
    Block,
    Column,
    Gallery,
    Plot,
    Section,
    Table,
    percent,
    precise,
    three_digits,
    whole,
)
from reports.rates import plots, starts
from results.claims import local, measures
from results.claims.evidence import (
    ANGLES,
    CRITERIA,
    FAMILY_DISTANCE,
    GRID_STOPPING,
    LARGEST_N,
    QUOTIENTS,
    SUBJECT,
    Evidence,
    variants_with,
)
from results.claims.rules import HOLDS, OURS, Claim, power, worded
from results.claims.theorems import STATEMENTS
from results.rates import NEAR, Verdict

_PROBLEM, _SOLVER = Column("problem", "problem"), Column("solver", "solver")
_RATE_COLUMNS = (
    _PROBLEM,
    _SOLVER,
    Column("status", "status"),
    Column("steps", "steps", whole),
    Column("log10_final_error", "final error", power),
    *(Column(third, f"{third} third", power) for third in ("first", "middle", "last")),
    Column("one_step", "one-step"),
    Column("last_two_step", "two-step ratio", power),
    Column("two_step", "two-step"),
)
_THIRDS = "The worst one-step ratio in each third of the tail, and the worst two-step in the last."
_ESTIMATOR = (
    f"The estimator takes a run's tail, from the last iterate with an error above {10.0**NEAR:g}, "
    "and finds the worst ratio in each third of it. The rate holds if the last is at most 0.1, "
    "half of both earlier ones, and their 1.1th power. It fails if the last is more than half of "
    "both, or within 1% of the middle one, or if the run does not converge. Otherwise, or with "
    "under 6 steps, it is inconclusive."
)
WORDS = (
    "A claim is judged from three starts, and has the worst verdict; one that says what can happen "
    "has the best. Over problems, it fails if it fails on one, and holds if it holds on half. "
    "Inconclusive: the runs are too short, or too few, to tell. Not yet: it is about large k, and "
    "the run shows why it must come true later. Hypothesis unmet: it does not speak of these runs."
)
ON_QUESTIONS = (
    "The paper claims none of these, so a “no” says nothing against it. The answer is “yes” where "
    "a claim with the same rule would hold, and “no” where it would fail."
)


def compose(evidence: Evidence, claims: Sequence[Claim]) -> list[Section]:
    """A section with nothing to show, as when no problem meets the assumptions, is left out."""
    everything, evidence = evidence, evidence.from_start(0)
    on_cutest = not evidence.of("cutest").empty
    contents = {
        "Verdicts": _verdicts(claims),
        "Starts and safeguards": starts.blocks(everything, claims),
        "Worst case": _worst_case(evidence),
        "Problems": _problems(evidence.problems),
        "Theorem 6.3": _theorem(evidence) if on_cutest else [],
        "Mechanism": _mechanism(evidence) if on_cutest else [],
        "Coleman–Conn": _coleman_conn(evidence),
        "Gurwitz": _gurwitz(evidence) if on_cutest else [],
        "Poor basis": _poor_basis(evidence),
        "Maratos": _maratos(evidence),
        "Fletcher's function": _fletcher(evidence) if on_cutest else [],
        "Skipping": _skipping(evidence) if on_cutest else [],
        "Regions": _regions(evidence),
        "Remote starts": starts.from_afar(everything) if on_cutest else [],
    }
    return [
        Section(title.split()[0].lower().replace("–", "-").removesuffix("'s"), title, blocks)
        for title, blocks in contents.items()
        if blocks
    ]


def comparison(evidence: Evidence) -> str:
    """Where ignoring the cross term does as well."""
    if evidence.subject == "no-cross":
        return "no-cross is in Algorithm II's place, so there is no rival without the cross term."
    runs = measures.rates(evidence.of("cutest")).set_index("problem")
    plain, ours = (runs[runs["solver"] == solver] for solver in ("no-cross", evidence.subject))
    fast = plain["one_step"] == HOLDS
    as_short = fast & (plain["steps"] <= ours["steps"])
    return (
        f"no-cross is one-step superlinear on {fast.sum()} of the {len(plain)} problems that meet "
        f"the assumptions, and {evidence.subject} on {ours['one_step'].eq(HOLDS).sum()}. On "
        f"{as_short.sum()} of those, no-cross also takes no more steps than {evidence.subject}"
        + (f": {', '.join(plain.index[as_short])}." if as_short.any() else ".")
    )


def _verdicts(claims: Sequence[Claim]) -> list[Block]:
    frame = pd.DataFrame(
        [[c.number, c.claim, c.where, c.figure, c.outcome, c.rule] for c in claims],
        columns=["number", "claim", "where", "figure", "verdict", "rule"],
    )
    is_ours = frame["where"] == OURS
    questions = frame[is_ours].drop(columns="where")
    questions = questions.rename(columns={"claim": "question", "verdict": "answer"})
    number, figure = Column("number", "no."), Column("figure", "measured", wraps=True)
    claim, question, rule = (Column(key, key, wraps=True) for key in ("claim", "question", "rule"))
    where, verdict, answer = (Column(key, key) for key in ("where", "verdict", "answer"))
    caption = (
        "Each verdict is computed from the figures by the rule below. A late ratio or value is "
        f"the worst in the last third of a run's tail. {WORDS}"
    )
    of_claims, of_questions = [claim, where, figure, verdict], [question, figure, answer]
    return [
        Table("claims", "The paper's claims", caption, frame[~is_ours], [number, *of_claims]),
        Table("questions", "Our own questions", ON_QUESTIONS, questions, [number, *of_questions]),
        Table("rules", "Rules", _ESTIMATOR, frame[["number", "rule"]], [number, rule], folded=True),
    ]


def _worst_case(evidence: Evidence) -> list[Block]:
    captions = {
        "worst-case": (
            "B exact (byrd) or fixed (yuan)",
            "Every variant, with an orthonormal basis and α = ζ = 1. Ratios that fall without end "
            "mean one-step superlinear convergence. Some curves lie on top of others.",
        ),
        "worst-case-bfgs": (
            "The same with BFGS",
            "A B that is updated can hide the gap, as the iterates come to approach tangentially.",
        ),
        "two-step": (
            "Two steps under BFGS",
            "As printed, with α = ζ = 1. With its w̄ but no w, Algorithm II learns B just as well.",
        ),
    }
    blocks: list[Block] = []
    for name, (title, caption) in captions.items():
        steps = evidence.of(name)
        blocks.append(_figure(name, title, caption, _ratios(steps), plots.draw_ratios))
        blocks.append(_rates(name, f"Rates: {title}", measures.rates(steps)))
    return blocks


def _problems(problems: pd.DataFrame) -> list[Block]:
    broken = problems["breach"] != ""
    sizes = [_PROBLEM, Column("n", "n", whole), Column("m", "m", whole)]
    figures = [
        Column("objective", "f(x*)", precise),
        Column("singular_value", "least singular value of A", three_digits),
        Column("curvature", "least eigenvalue of G", three_digits),
    ]
    rule = (
        "Unless problems are named, the candidates are all those of the cutest suite with "
        f"n ≤ {LARGEST_N}. x* comes from Newton's method on the KKT system, started "
        "where IPOPT ends."
    )
    apart = [*sizes, Column("breach", "assumption broken")]
    return [
        Table(
            "problems", "Meeting Assumptions 5.1", rule, problems[~broken], sizes + figures, True
        ),
        Table("set-apart", "Set apart", "No claim is tested on these.", problems[broken], apart),
    ]


def _theorem(evidence: Evidence) -> list[Block]:
    steps = evidence.of("cutest")
    runs = measures.rates(steps)
    summary = pd.DataFrame(
        {"solver": solver, "steps": own["steps"].median(), "last": own["last"].median()}
        | {verdict.value: own["one_step"].eq(verdict).sum() for verdict in Verdict}
        for solver, own in runs.groupby("solver", sort=False)
    )
    columns = [
        _SOLVER,
        *(Column(verdict.value, verdict.value, whole) for verdict in Verdict),
        Column("steps", "median steps", whole),
        Column("last", "median last ratio", power),
    ]
    caption = "A curve for each problem. Each variant has its defaults, and the same start near x*."
    return [
        Table(
            "variants", "One-step superlinear, by variant", comparison(evidence), summary, columns
        ),
        _figure("cutest", "Error ratios", caption, _ratios(steps), plots.draw_bundles),
        Table(
            SUBJECT,  # a user's name for it might not be safe in a path
            evidence.title,
            _THIRDS,
            runs[runs["solver"] == evidence.subject],
            _RATE_COLUMNS,
        ),
        _rates("cutest", "Every variant on every problem", runs),
    ]


def _mechanism(evidence: Evidence) -> list[Block]:
    steps = evidence.of("cutest", evidence.subject)
    columns = [_PROBLEM]
    for name in (*QUOTIENTS, "bounded"):
        show = power if name in QUOTIENTS else three_digits
        columns += [Column(name, name), Column(f"{name} figure", "last", show)]
    columns += [Column(name, name) for name in STATEMENTS if name not in (*QUOTIENTS, "bounded")]
    caption = "A curve for each problem. (5.26) is measured on the steps that update B."
    about = "A quotient's worst value in the tail's last third; for the norms, their growth there."
    quotients = steps[["problem", "iteration", *QUOTIENTS.values()]]
    runs = local.mechanism(steps, evidence.digits)
    for name, (_, _, where, _) in STATEMENTS.items():
        runs[name] = [worded(verdict, where) for verdict in runs[name]]
    return [
        _figure(
            "mechanism",
            f"The quotients of {evidence.title}",
            caption,
            quotients,
            plots.draw_quotients,
        ),
        Table("mechanism", "Each problem", about, runs, columns, folded=True),
    ]


def _coleman_conn(evidence: Evidence) -> list[Block]:
    steps, midpoints = evidence.of("worst-case", "coleman-conn"), "log10_midpoint_error"
    between = _ratios(steps, midpoints).assign(solver="its points z + Z pZ")
    caption = "The iterates z, and the points reached by the null-space step alone."
    everywhere = pd.concat([steps, evidence.of("cutest", "coleman-conn")])
    ratios = pd.concat([_ratios(steps), between])
    return [
        _figure("coleman-conn", "Two sequences", caption, ratios, plots.draw_ratios),
        _rates("coleman-conn", "Rates of z + Z p_Z", measures.rates(everywhere, midpoints)),
    ]


def _gurwitz(evidence: Evidence) -> list[Block]:
    caption = (
        "A point for each step on each problem. The paper does not give Gurwitz's skip rules. On "
        "the left is our reconstruction; on the right, (3.18) decides the BFGS update."
    )
    steps = measures.gurwitz_steps(evidence.gurwitz)
    return [_figure("gurwitz", "Steps with no update", caption, steps, plots.draw_gurwitz)]


def _poor_basis(evidence: Evidence) -> list[Block]:
    caption = (
        "min ½(x² + y²) subject to x(y − 1) − θy = 0, with y nonbasic and B exact: one unit step "
        f"from x = y = {FAMILY_DISTANCE}. The good basis has x nonbasic. From x = y/θ, "
        "Algorithm II is in R3 and relies on a Broyden matrix that has learned nothing yet."
    )
    ratios = measures.first_steps(evidence.of("poor-basis"))
    return [_figure("poor-basis", "One step near x*", caption, ratios, plots.draw_family)]


def _maratos(evidence: Evidence) -> list[Block]:
    steps, angle = evidence.of("maratos"), ANGLES[1]
    if steps.empty:
        return []
    shown = measures.with_ratios(steps[steps["parameter"] == angle]).query("iteration > 0")
    caption = (
        f"{evidence.title} as printed, with each remedy, and with Fletcher's function in place of "
        f"ℓ1, from {angle:g} along the circle."
    )
    columns = [
        _PROBLEM,
        _SOLVER,
        Column("status", "status"),
        *(Column(key, key, whole) for key in ("steps", "shortened")),
        Column("least_alpha", "least α", three_digits),
        Column("rejected_ratio", "ratio of the best refused step", three_digits),
    ]
    coordinates = shown[["solver", "iteration", "alpha", "log10_ratio"]]
    about = "Each start lies on the constraint, at that angle from x*."
    return [
        _figure("maratos", "Step lengths on MARATOS", caption, coordinates, plots.draw_maratos),
        Table("maratos", "Every start", about, measures.step_lengths(steps), columns, folded=True),
    ]


def _fletcher(evidence: Evidence) -> list[Block]:
    runs = pd.concat(
        measures.late_unit_steps(evidence.of(experiment)).assign(merit=merit)
        for merit, experiment in {"fletcher": "fletcher", "l1": "as-printed"}.items()
    ).sort_values("problem", kind="stable")
    columns = [
        *(Column(key, key) for key in ("problem", "merit", "status")),
        *(Column(key, key, whole) for key in ("steps", "shortened")),
        Column("last_shortened", "last one shortened", whole),
        Column("unit_steps", "α = 1 in the end"),
    ]
    caption = (
        f"{evidence.title} as printed, under each merit function, from the first start near x*."
    )
    return [Table("fletcher", "Step lengths on CUTEst", caption, runs, columns, folded=True)]


def _skipping(evidence: Evidence) -> list[Block]:
    own, fixed = (measures.skip_shares(evidence.of(name)).mean() for name in ("cutest", "criteria"))
    variants = variants_with(evidence.subject)
    shares = pd.DataFrame({"solver": variants, "its own": own.reindex(variants).to_numpy()})
    for criterion, name in CRITERIA.items():
        shares[name] = [fixed.get(f"{variant}:criterion={criterion}") for variant in variants]
    shares = shares.astype(dict.fromkeys(shares.columns[1:], float))
    caption = (
        "The mean over the problems of the share of BFGS updates skipped. With its own criterion "
        "a variant runs in high precision. With the others it runs in double precision, to "
        f"{GRID_STOPPING.tol:g}, so only those three columns compare with each other."
    )
    columns = [_SOLVER, *(Column(name, name, percent) for name in shares.columns[1:])]
    return [
        _figure("skipping", "Updates skipped, by criterion", caption, shares, plots.draw_skips),
        Table("skipping", "The same as a table", caption, shares, columns, folded=True),
    ]


def _regions(evidence: Evidence) -> list[Block]:
    steps = evidence.of("regions")
    if steps.empty:
        return []
    caption = "Two problems built to stay in the regions that CUTEst's runs soon leave."
    shown = measures.with_ratios(steps).query("iteration > 0")
    columns = [
        _PROBLEM,
        Column("iteration", "step", whole),
        *(Column(key, header) for key, header in (("region", "region"), ("cross_source", "w"))),
        Column("log10_ratio", "ratio", power),
        *(Column(f"log10_5_{end}", f"(5.{end})", power) for end in (22, 23)),
    ]
    return [Table("regions", "Every step", caption, shown[[each.key for each in columns]], columns)]


def _ratios(steps: pd.DataFrame, column: str = "log10_error") -> pd.DataFrame:
    keys = ["problem", "solver", "iteration", "log10_ratio"]
    return measures.with_ratios(steps, column)[keys].dropna()


def _rates(name: str, title: str, runs: pd.DataFrame) -> Table:
    return Table(name, title, _THIRDS, runs, _RATE_COLUMNS, folded=True)


def _figure(
    stem: str, title: str, caption: str, frame: pd.DataFrame, draw: Callable[[pd.DataFrame], Figure]
) -> Gallery:
    return Gallery(title, caption, [Plot(stem, title, frame, draw)])
