"""`auto` against a peer, from a finished sweep: the figures that docs/results.md quotes.

python benchmarks/against_peers.py SWEEP [SWEEP ...] [--repeats]

In a sweep the solvers take turns on each problem, once. With --repeats, the folders hold the same
sweep, and each run's times are its medians over them.
"""

import argparse

import pandas as pd
from scipy.stats import gmean

from results import open_sweep

TIMES = ["seconds", "eval_seconds", "factor_seconds"]


def with_median_times(tables: list[pd.DataFrame]) -> pd.DataFrame:
    runs = pd.concat(tables).groupby(["problem", "solver", "start"], sort=False)
    return runs.first().assign(**runs[TIMES].median()).reset_index()


def compare(table: pd.DataFrame) -> None:
    solved = table[table["solved"]]
    print("solved:", table.groupby("solver", sort=False)["solved"].sum().to_dict())
    for metric in ("iterations", "grad_evals", "seconds"):
        costs = solved.pivot(index=["problem", "start"], columns="solver", values=metric).astype(
            float
        )
        least = 0 if metric == "seconds" else 1  # a start may be a solution
        peers = {peer: costs[peer] for peer in ("ipopt", "ipopt-lbfgs") if peer in costs}
        if len(peers) == 2 and metric == "seconds":
            peers["the faster IPOPT"] = pd.DataFrame(peers).min(axis=1)
        for peer, cost in peers.items():
            ratios = (costs["auto"].clip(least) / cost.clip(least)).dropna()
            print(
                f"{metric}, auto / {peer}: geometric mean {gmean(ratios):.3f}, "
                f"worst {ratios.max():.2f}, on {len(ratios)} problems"
            )
    ours = solved[solved["solver"] == "auto"]
    inside = (ours["eval_seconds"] + ours["factor_seconds"]).sum() / ours["seconds"].sum()
    print(f"share of auto's total time outside factorizations and evaluations: {1 - inside:.0%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sweeps", nargs="+")
    parser.add_argument("--repeats", action="store_true", help="take medians over the sweeps")
    given = parser.parse_args()
    for folders in [given.sweeps] if given.repeats else zip(given.sweeps):
        print(f"== {', '.join(folders)}")
        compare(with_median_times([open_sweep(folder).table() for folder in folders]))


if __name__ == "__main__":
    main()
