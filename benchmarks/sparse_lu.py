"""Our LU of C against SuiteSparse's on the `large` suite, with every ordering already known.

pip install kvxopt && python benchmarks/sparse_lu.py
"""

from collections.abc import Callable
from functools import partial
from timeit import repeat

from kvxopt import klu, spmatrix, umfpack
from threadpoolctl import threadpool_limits

from algorithms.algebra.meter import Meter
from algorithms.algebra.saddle import SaddlePattern
from algorithms.basis.keeper import BasisKeeper, BasisRules
from algorithms.basis.sparse_split import SparseSplitter
from problems import catalog


def milliseconds(action: Callable[[], object]) -> str:
    return f"{1e3 * min(repeat(action, number=1, repeat=7)):.1f}"


def main() -> None:
    print("| problem | ours | KLU | UMFPACK |\n|---|---:|---:|---:|")
    for spec in catalog.suite("large"):
        problem = catalog.load(spec)
        jacobian = problem.derivatives(problem.x0)[1]
        basis, _ = BasisKeeper(BasisRules(limit=1e3), SaddlePattern(Meter())).basis_at(jacobian)
        partition = basis.factors.partition
        times = [milliseconds(partial(SparseSplitter(partition, Meter()).factor, jacobian))]
        entries = jacobian[partition.rows][:, partition.basic].tocoo()
        matrix = spmatrix(entries.data, entries.row.astype(int), entries.col.astype(int))
        for library in (klu, umfpack):
            times.append(milliseconds(partial(library.numeric, matrix, library.symbolic(matrix))))
        print(f"| {spec.label} | {' | '.join(times)} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
