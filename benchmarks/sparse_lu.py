"""Our LU of C against SuiteSparse's on the `large` suite, with every ordering already known.

pip install kvxopt && python benchmarks/sparse_lu.py
"""

from functools import partial
from timeit import timeit

from alternation import medians
from kvxopt import klu, spmatrix, umfpack
from threadpoolctl import threadpool_limits

from algorithms.algebra.meter import Meter
from algorithms.algebra.saddle import SaddlePattern
from algorithms.basis.keeper import BasisKeeper, BasisRules
from algorithms.basis.sparse_split import SparseSplitter
from problems import catalog

ROUNDS = 7


def main() -> None:
    print("| problem | ours | KLU | UMFPACK |\n|---|---:|---:|---:|")
    for spec in catalog.suite("large"):
        problem = catalog.load(spec)
        jacobian = problem.derivatives(problem.x0)[1]
        basis, _ = BasisKeeper(BasisRules(limit=1e3), SaddlePattern(Meter())).basis_at(jacobian)
        partition = basis.factors.partition
        calls = {"ours": partial(SparseSplitter(partition, Meter()).factor, jacobian)}
        entries = jacobian[partition.rows][:, partition.basic].tocoo()
        matrix = spmatrix(entries.data, entries.row.astype(int), entries.col.astype(int))
        for library in (klu, umfpack):
            calls[library.__name__] = partial(library.numeric, matrix, library.symbolic(matrix))
        trials = {name: partial(timeit, call, number=1) for name, call in calls.items()}
        times = [f"{1e3 * seconds:.1f}" for seconds in medians(trials, ROUNDS).values()]
        print(f"| {spec.label} | {' | '.join(times)} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
