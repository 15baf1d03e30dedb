"""What the experiments behind the claims are, and the rows that they leave."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from algorithms.solver import Stopping

Row = dict[str, Any]

ELSEWHERE = "converged elsewhere"
QUOTIENTS = {"(5.26)": "log10_5_26", "(6.1)": "log10_6_1", "(6.3)": "log10_6_3"}
NORMS = ("norm_b", "norm_b_inverse", "norm_s")
FROM_TRACE = (
    "alpha", "zeta", "mu", "gamma", "region", "cross_source", "safeguards", "bfgs_update",
    "broyden_update",
)  # fmt: skip
COLUMNS = (
    "experiment", "problem", "solver", "iteration", "log10_error", "parameter", "status",
    "log10_unit_step_error", "log10_midpoint_error", *QUOTIENTS.values(), *NORMS, *FROM_TRACE,
    "start", "log10_5_22", "log10_5_23", "log10_4_4", "broyden_gain", "log10_3_21", "log10_3_22",
    "badness", "psi", "log10_sigma", "basis_growth", "log10_inverse", "log10_growth", "log10_4_2",
    "message",
)  # fmt: skip

VARIANTS = ("no-cross", "broyden", "finite-diff", "algorithm2", "coleman-conn", "gurwitz")
SUBJECT = "algorithm2"  # unless another takes its place
LARGEST_N = 10  # the rule that picks the problems
LARGEST_NAMED_N = 60  # beyond this, one run takes minutes
START_OFFSET = 0.01
STARTS = range(3)
START_SCALES = (1.0, -0.5, 0.3)  # of a small example's way from x* to its own start
REMOTE_STOPPING = Stopping(tol=1e-6, max_iter=1000)
NO_W, TWO_STEP_CASE = "w = 0, w̄ kept", "HS40"
WORST_CASES = {"byrd": ("exact", (5, 1)), "yuan": ("fixed", (0, 0))}  # B, and a guess at x*
CRITERIA = {"broyden-only": "(3.18)", "finite-diff-only": "(3.19)", "tangential": "tangential"}
GRID_STOPPING = Stopping(tol=1e-10, max_iter=100)
THETAS = tuple(10.0**power for power in range(1, 7))
DISTANCES = (1e-2, 1e-5, 1e-10, 1e-20)
FAMILY_DISTANCE = "1e-40"
GOOD_BASIS = "no-cross, good basis"
# Her own skip rules are not in the paper, so a second, stricter rule for BFGS is tried as well.
STRICT_GURWITZ = "gurwitz:criterion=broyden-only"
ANGLES = (1e-1, 1e-2, 1e-4, 1e-8, 1e-16, 1e-32)
# On MARATOS: the ℓ1 function alone, with each remedy, and the smooth function alone.
PLAIN, SMOOTH = "maratos=none", "merit=fletcher"
LINE_SEARCHES = (PLAIN, "maratos=watchdog", "maratos=correction", SMOOTH)


def from_r3(subject: str) -> str:
    return f"{subject}, start in R3"


def variants_with(subject: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(subject if name == SUBJECT else name for name in VARIANTS))


@dataclass
class Findings:
    """What one experiment found."""

    steps: list[Row] = field(default_factory=list)
    problems: list[Row] = field(default_factory=list)
    start: int = 0

    def add(
        self, experiment: str, problem: str, solver: str, rows: list[Row], parameter: float = np.nan
    ) -> None:
        labels = {
            "experiment": experiment,
            "problem": problem,
            "solver": solver,
            "start": self.start,
        }
        self.steps += [labels | {"parameter": parameter} | row for row in rows]


@dataclass(frozen=True)
class Evidence:
    digits: int
    steps: pd.DataFrame  # errors.csv
    problems: pd.DataFrame  # every candidate; `breach` is empty if it meets Assumptions 5.1
    subject: str = SUBJECT  # the solver in Algorithm II's place

    @property
    def title(self) -> str:
        """Of the subject."""
        return "Algorithm II" if self.subject == SUBJECT else self.subject

    @property
    def starts(self) -> list[int]:
        return sorted(set(self.steps["start"].tolist())) or [0]

    def from_start(self, start: int) -> "Evidence":
        """Every measure is taken on one start's evidence."""
        return replace(self, steps=self.steps[self.steps["start"] == start])

    def of(self, experiment: str, solver: str | None = None) -> pd.DataFrame:
        steps = self.steps[self.steps["experiment"] == experiment]
        return steps if solver is None else steps[steps["solver"] == solver]

    @property
    def gurwitz(self) -> pd.DataFrame:
        return pd.concat([self.of("cutest", "gurwitz"), self.of("gurwitz")])


def gather(findings: Iterable[Findings], digits: int, subject: str = SUBJECT) -> Evidence:
    findings = list(findings)
    steps = pd.DataFrame([row for each in findings for row in each.steps], columns=list(COLUMNS))
    problems = pd.DataFrame(
        [row for each in findings for row in each.problems],
        columns=["problem", "n", "m", "objective", "singular_value", "curvature", "breach"],
    )
    return Evidence(digits, steps, problems, subject)
