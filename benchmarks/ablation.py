"""What each safeguard wins: the same runs, with one switched off at a time.

python benchmarks/ablation.py --suite cutest,bounded,inequality,equations --starts 2

A safeguard that leaves a word in the trace is switched off only in the runs where it acted.
"""

import argparse
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from math import inf
from typing import Any
from unittest.mock import patch

from scipy.stats import gmean
from threadpoolctl import threadpool_limits

from algorithms import solve
from algorithms.parts.globalization import restoration
from algorithms.parts.globalization.levenberg_marquardt import LevenbergMarquardt
from algorithms.parts.globalization.rescaling import Rescaling
from algorithms.parts.subproblems.reduced_qp import ReducedQp
from algorithms.sqp.step_control import Funnel, TrustRadius
from problems import Problem, catalog
from problems.referee import judge
from runners.sweeping.job import Conditions
from runners.sweeping.measure import as_posed


@dataclass(frozen=True)
class Switch:
    """Off by an option where there is one, and else by a patch."""

    word: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    patched: AbstractContextManager[Any] = field(default_factory=nullcontext)


def returning(owner: type, method: str, value: Any) -> AbstractContextManager[Any]:
    return patch.object(owner, method, lambda *_, **__: value)


SWITCHES = {
    "scaling": Switch(options={"scaling": "off"}),
    "rescaling": Switch("rescaled", patched=returning(Rescaling, "_units", None)),
    "second-order correction": Switch("second-order correction", {"maratos": "none"}),
    "trust radius": Switch(patched=returning(TrustRadius, "learn", None)),
    "step cap": Switch("step cap", {"step_cap": inf}),
    "bounded range step": Switch("regularized", {"range_step": "newton"}),
    "funnel's width": Switch("violation cap", {"violation_cap": inf}),
    "funnel's new low": Switch("feasibility first", patched=returning(Funnel, "is_new_low", False)),
    "relaxation": Switch("relaxation", {"relaxation": "off"}),
    "relaxed rows": Switch("relaxed rows", patched=returning(ReducedQp, "_largest_share", 0.0)),
    "restart": Switch("restart", {"restart": "off"}),
    "restoration": Switch("restoration", {"restoration": "off"}),
    "conjugate step": Switch(
        "restoration", patched=patch.object(LevenbergMarquardt, "_conjugate", lambda _, __, t: t)
    ),
    "retreat": Switch("retreat", patched=patch.object(restoration, "_MOST_RETREATS", 0)),
    "jump": Switch("jump", patched=patch.object(restoration, "_PERTURBATIONS", ())),
}


def run(problem: Problem, given: argparse.Namespace, switch: Switch) -> tuple[bool, int, set[str]]:
    """Whether it is solved, with how many gradients, and the words of its trace."""
    with switch.patched:
        result = solve(problem, given.solver, options={"maxiter": given.max_iter, **switch.options})
    words = {word for row in result.trace for word in row["safeguards"].split(",")}
    return judge(problem, result.x, result.multipliers, 1e-6).solved, max(result.njev, 1), words


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", default="cutest")
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--starts", type=int, default=1)
    parser.add_argument("--units", type=float, default=0.0)
    parser.add_argument("--max-iter", type=int, default=300)
    parser.add_argument("--most-variables", type=int, default=100)
    given = parser.parse_args()
    specs = [spec for suite in given.suite.split(",") for spec in catalog.suite(suite)]
    problems = [
        as_posed(problem, Conditions(units=given.units), start)
        for problem in map(catalog.load, specs)
        if problem.n <= given.most_variables
        for start in range(given.starts)
    ]
    with_all = [run(problem, given, Switch()) for problem in problems]
    print(f"{sum(solved for solved, _, _ in with_all)} of {len(problems)} runs are solved\n")
    print("| switched off | runs changed | solves lost | solves won | gradients there |")
    print("|---|---:|---:|---:|---:|")
    for name, switch in SWITCHES.items():
        pairs = [
            (on, run(problem, given, switch))
            for problem, on in zip(problems, with_all, strict=True)
            if switch.word is None or switch.word in on[2]
        ]
        pairs = [(on, off) for on, off in pairs if on != off]
        lost, won = (
            sum(on[0] > off[0] for on, off in pairs),
            sum(on[0] < off[0] for on, off in pairs),
        )
        ratios = [off[1] / on[1] for on, off in pairs if on[0] and off[0]]
        cost = f"{gmean(ratios):.2f}×" if ratios else ""
        print(f"| {name} | {len(pairs)} | {lost} | {won} | {cost} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
