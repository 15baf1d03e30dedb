"""Which claims catch each variant of experiments/broken_variants.py: the table in docs/rates.md.

python benchmarks/broken_variants.py
"""

from problems import catalog
from results.claims.verdicts import judge_claims
from runners import ROOT
from runners.claims import experiments
from runners.claims.lineup import Lineup
from runners.machine import usable_cores
from runners.solvers import resolve_solvers

PROBLEMS = ("BT4", "HS7", "HS39", "HS40", "HS77", "HS78", "HS79")


def failing(lineup: Lineup) -> list[str]:
    specs = [catalog.resolve(name) for name in PROBLEMS]
    evidence = experiments.run_all(specs, 400, lineup, usable_cores(), starts=[0])
    return [claim.number for claim in judge_claims(evidence) if claim.outcome == "fails"]


def main() -> None:
    anyway = failing(Lineup())
    print(
        f"Claims that fail for Algorithm II itself, and are left out: {', '.join(anyway) or 'none'}"
    )
    for spec in resolve_solvers(str(ROOT / "experiments" / "broken_variants.py")):
        caught = [number for number in failing(Lineup(spec)) if number not in anyway]
        print(f"| `{spec.name}` | {', '.join(caught)} |", flush=True)


if __name__ == "__main__":
    main()
