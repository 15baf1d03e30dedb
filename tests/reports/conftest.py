import numpy as np
import pytest

from reports.build import report_sweep
from reports.reading.sheet import Dialect
from reports.reading.tables import read_tables
from results.record import Run, encode_trace
from results.store import open_store

AWKWARD = ["<b>a_1 & $x$</b>", "_mine", "=1+1"]

# Steps with γ = 0.1, σ = 1 and γ_fd = 10: R1 ends at ‖p_Y‖/‖p_Z‖ = 0.01, and R2 at 10.
STEPS = [
    ("R3", 100.0, "broyden", "skipped: criterion"),
    ("R2", 1.0, "finite-diff", "applied"),
    ("R2", 0.5, "finite-diff", "skipped: curvature"),
    ("R1", 0.001, "broyden", "applied"),
]


def made_up_run(problem, solver, iterations, status="solved", objective=0.0):
    """A run whose trace goes round STEPS, and whose error at step k is 10^−k."""
    trace = [
        {"iteration": k, "stationarity": 10.0**-k, "constraint_norm": 0.0, "gamma": 0.1, "sigma": 1}
        | dict(zip(("region", "range_step_norm", "cross_source", "bfgs_update"), step, strict=True))
        | {"null_step_norm": 1.0}
        for k, step in zip(range(1, iterations + 1), STEPS * iterations, strict=False)
    ]
    costs = {"f_evals": 2 * iterations + 1, "grad_evals": iterations + 1, "seconds": 0.5}
    rates = {"rate_1step": 1 / iterations, "rate_2step": 0.01} if iterations else {}
    return Run(
        problem, solver, status, 3, 1, iterations, objective=objective,
        message="</script><i>done</i>", trace=encode_trace(trace), **costs, **rates,
    )  # fmt: skip


def write_store(folder, rows, tol=1e-6, code="first", cpu="a processor", **facts):
    runs = [made_up_run(*row) for row in rows]
    solvers = {run.solver: {"gamma_fd": 10} for run in runs}
    problems = {run.problem: {f"the code of problem {run.problem}": code} for run in runs}
    with open_store(folder) as store:
        provenance = {"command": "the command", "solvers": solvers, "identity": {"--tol": tol}}
        store.begin(provenance | facts, problems, {name: {} for name in solvers})
        for run in runs:
            run.cpu = cpu
            store.add(run)
    return folder


@pytest.fixture(scope="session")
def make_store():
    return write_store


@pytest.fixture(scope="session")
def awkward_names():
    return AWKWARD


@pytest.fixture(scope="session")
def awkward_report(tmp_path_factory):
    """Three problems: `_mine` finds another minimum of P2, and nobody solves the last."""
    tagged, mine, formula = AWKWARD
    rows = [
        ("P2", tagged, 4), ("P2", mine, 8, "solved", 5.0), ("P2", formula, 12),
        ("P10", tagged, 8), ("P10", mine, 4), ("P10", formula, 100, "iteration limit"),
        *(("[Pλ</script>", solver, 0, "error", np.nan) for solver in AWKWARD),
    ]  # fmt: skip
    return report_sweep(write_store(tmp_path_factory.mktemp("awkward"), rows)).parent


@pytest.fixture
def read_table(tmp_path):
    """From a file's text, or a workbook."""

    def read(content, **dialect):
        path = tmp_path / "table"
        path.write_text(content, "utf-8") if isinstance(content, str) else content.save(path)
        return read_tables([path], Dialect(**dialect))

    return read
