"""Which claims catch each variant of experiments/broken_variants.py: the table in docs/rates.md.

python benchmarks/broken_variants.py
"""

from dataclasses import replace

import pandas as pd

from problems import catalog
from results.claims.evidence import Evidence, gather
from results.claims.verdicts import judge_claims
from runners import ROOT
from runners.claims import experiments
from runners.claims.lineup import Lineup
from runners.machine import usable_cores
from runners.parallel import call_all
from runners.rates import DIGITS
from runners.solvers import resolve_solvers

PROBLEMS = ("BT4", "HS7", "HS39", "HS40", "HS77", "HS78", "HS79")


def evidence_of(lineup: Lineup) -> Evidence:
    specs = [catalog.resolve(name) for name in PROBLEMS]
    calls = experiments.plan(specs, DIGITS, lineup, starts=[0])
    batches = call_all(calls, usable_cores(), "done", bool(lineup.subject.path))
    return gather((each for batch in batches for each in batch), DIGITS, lineup.subject.name)


def failing(lineup: Lineup, rivals: Evidence) -> list[str]:
    """The paper's claims only: our questions do not fail."""
    own = evidence_of(lineup)
    evidence = replace(own, steps=pd.concat([own.steps, rivals.steps], ignore_index=True))
    return [claim.number for claim in judge_claims(evidence) if claim.outcome == "fails"]


def main() -> None:
    rivals = evidence_of(Lineup(runs_subject=False))  # they are the same for every variant
    anyway = failing(Lineup(runs_rivals=False), rivals)
    print(f"Left out, as they fail for Algorithm II itself: {', '.join(anyway) or 'none'}")
    for spec in resolve_solvers(str(ROOT / "experiments" / "broken_variants.py")):
        found = failing(Lineup(spec, runs_rivals=False), rivals)
        caught = [number for number in found if number not in anyway]
        print(f"| `{spec.name}` | {', '.join(caught)} |", flush=True)


if __name__ == "__main__":
    main()
