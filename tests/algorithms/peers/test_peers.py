import csv
from pathlib import Path

import casadi
import numpy as np
import pytest
from scipy import sparse

from algorithms import Status, Stopping
from algorithms.catalog import PEERS, make_solver
from algorithms.peers.layout import Layout
from problems import catalog
from problems.names import InputError
from problems.problem import Problem
from problems.referee import judge

with (Path(__file__).parents[2] / "data" / "peer_baseline.csv").open() as table:
    BASELINE = {row["problem"]: row for row in csv.DictReader(table)}

every_peer = pytest.mark.parametrize("name", PEERS)


class Spheres(Problem):
    """min Σx subject to ‖x‖² = r for each r given."""

    def __init__(self, x0=(-2, 0.5), radii=(2,)):
        super().__init__("spheres", x0, len(radii))
        self.radii = np.array(radii)

    def evaluate_values(self, x):
        return x.sum(), x @ x - self.radii

    def evaluate_derivatives(self, x):
        return np.ones(self.n), np.tile(2 * x, (self.m, 1))

    def evaluate_hessian(self, x, multipliers, objective_weight):
        return 2 * multipliers.sum() * np.eye(self.n)


def load(name):
    return catalog.load(catalog.resolve(name))


@pytest.mark.parametrize("name", [name for name in PEERS if name != "uno"])
@pytest.mark.parametrize("label", ["BT2", "BT11", "DTOC3", "HS6", "HS39", "HS77", "LUKVLE1"])
def test_iterations_match_an_independent_measurement(name, label):
    problem = load(label)
    result = make_solver(name).solve(problem, Stopping())
    assert result.status is Status.CONVERGED
    assert judge(problem, result.x, result.multipliers, 1e-6).solved
    counted_start = name == "trust-constr"  # the table has SciPy's own count
    assert result.iterations == int(BASELINE[label][f"{name}_iterations"]) - counted_start


@every_peer
@pytest.mark.parametrize("tol", [1e-2, 1e-8])
def test_it_stops_at_the_first_iterate_that_passes(name, tol):
    problem = Spheres()
    result = make_solver(name).solve(problem, Stopping(tol))
    passing = [judge(problem, x, None, tol).solved for x in result.tail]
    assert passing == [False] * (len(passing) - 1) + [True]
    assert result.tail[-1] is result.x
    assert result.multipliers == pytest.approx([0.5], abs=10 * tol)  # 1 + 2λx = 0 at x = −1


@every_peer
def test_a_start_that_passes_takes_no_step(name):
    problem = Spheres(x0=(-1, -1))
    result = make_solver(name).solve(problem, Stopping())
    assert (result.status, result.iterations) == (Status.CONVERGED, 0)
    assert (problem.counts.f_evals, problem.counts.grad_evals) == (1, 1)


@pytest.mark.parametrize("name", [*PEERS, "trust-constr:hessian=exact"])
def test_each_point_is_charged_once_and_the_trace_adds_up(name):
    problem, solver = load("HS78"), make_solver(name)
    result = solver.solve(problem, Stopping())
    counts, last = problem.counts, result.trace[-1]
    assert result.status is Status.CONVERGED
    assert [row["iteration"] for row in result.trace] == list(range(1, result.iterations + 1))
    assert (last["f_evals"], last["grad_evals"]) == (counts.f_evals, counts.grad_evals)
    assert counts.grad_evals == result.iterations + 1
    assert counts.f_evals < 2 * counts.grad_evals
    assert (counts.hess_evals > 0) == solver.needs_hessian
    objective, residual = problem.values(result.x)
    assert (last["objective"], last["constraint_norm"]) == (objective, np.linalg.norm(residual))


@every_peer
@pytest.mark.parametrize("limit", [0, 2])
def test_the_iteration_limit(name, limit):
    result = make_solver(name).solve(Spheres(), Stopping(max_iter=limit))
    assert (result.status, result.iterations) == (Status.ITERATION_LIMIT, limit)


@every_peer
def test_more_rows_than_variables_are_unsupported(name):
    result = make_solver(name).solve(Spheres(radii=(2, 2, 2)), Stopping())
    assert result.status is Status.UNSUPPORTED


def test_exact_hessians_are_never_quietly_replaced():
    class FirstOrder(Spheres):
        evaluate_hessian = Problem.evaluate_hessian

    assert make_solver("ipopt").solve(FirstOrder(), Stopping()).status is Status.UNSUPPORTED


@every_peer
def test_an_infeasible_problem_ends_in_a_true_status(name):
    result = make_solver(name).solve(Spheres(radii=(-1,)), Stopping(max_iter=200))
    gave_up = (Status.STALLED, Status.ITERATION_LIMIT)
    assert result.status in (
        (Status.INFEASIBLE,) if name == "ipopt" else (Status.INFEASIBLE, *gave_up)
    )
    assert np.isfinite(result.x).all()


@every_peer
def test_no_constraints_and_no_lower_bound(name):
    result = make_solver(name).solve(Spheres(radii=()), Stopping(max_iter=60))
    assert result.status in (Status.UNBOUNDED, Status.ITERATION_LIMIT, Status.STALLED)
    assert result.x.sum() < -100


@every_peer
def test_an_undefined_start(name):
    result = make_solver(name).solve(Spheres(radii=(np.nan,)), Stopping())
    assert result.status is Status.EVALUATION_ERROR


@every_peer
@pytest.mark.parametrize("part", ["evaluate_values", "evaluate_derivatives"])
def test_nan_away_from_the_start_ends_in_a_status(name, part):
    problem = Spheres()
    sound = getattr(problem, part)
    setattr(problem, part, lambda x: sound(x if x[0] < -1.5 else x * np.nan))
    result = make_solver(name).solve(problem, Stopping(max_iter=30))
    assert result.status is not Status.CONVERGED
    assert result.x[0] < -1.5


@every_peer
@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_an_exception_in_the_problem_comes_out_unchanged(name, error, capfd):
    class Failing(Spheres):
        def evaluate_values(self, x):
            if self.counts.f_evals > 2:
                raise error("from the model")
            return super().evaluate_values(x)

    with pytest.raises(error, match="from the model"):
        make_solver(name).solve(Failing(), Stopping())
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["ipopt", "ipopt-lbfgs"])
def test_ipopt_on_a_sparse_model_with_a_dense_column(name):
    result = make_solver(name).solve(load("example2:3000"), Stopping())
    assert result.status is Status.CONVERGED
    assert abs(result.x).max() < 1e-3


def test_an_options_file_in_the_working_folder_changes_nothing(tmp_path, monkeypatch):
    (tmp_path / "ipopt.opt").write_text("max_wall_time 1e-9\n")
    monkeypatch.chdir(tmp_path)
    assert make_solver("ipopt").solve(Spheres(), Stopping()).status is Status.CONVERGED


def test_options_are_named_recorded_and_used():
    short = make_solver("IPOPT-lbfgs:Limited_Memory_Max_History=1")
    assert short.name == "ipopt-lbfgs:limited_memory_max_history=1"
    assert short.options["limited_memory_max_history"] == 1
    usual = make_solver("ipopt-lbfgs")
    assert len({one.solve(load("HS77"), Stopping()).iterations for one in (short, usual)}) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("slsqp:ftol=1", "takes no options"),
        ("ipopt:mump=qamd", "nearest: mumps"),
        ("trust-constr:hessian=newton", "'newton'"),
        ("ipopt-lbfgs:limited_memory_max_history=2.5", "positive whole number"),
    ],
)
def test_a_wrong_option_is_named(text, message):
    with pytest.raises(InputError, match=message):
        make_solver(text)


def test_only_the_dense_methods_ask_for_dense_memory():
    n = 10**5
    needs = {name for name in PEERS if make_solver(name).dense_bytes(n, n - 1) >= 8 * n * n}
    assert needs == {"slsqp", "trust-constr"}


@pytest.mark.parametrize("form", [np.array, sparse.csc_array, sparse.coo_array])
@pytest.mark.parametrize(("upper", "expected"), [(False, [1, 2, 2, 3]), (True, [1, 2, 3])])
def test_entries_land_in_place_when_the_stored_pattern_changes(form, upper, expected):
    layout, out = (
        Layout(sparse.csc_array(np.ones((2, 2))), "Hessian", upper),
        np.empty(len(expected)),
    )
    layout.write(form([[1.0, 2], [2, 3]]), out)
    assert list(out) == expected
    layout.write(form([[0.0, 0], [0, 7]]), out)
    assert list(out) == [0] * (len(expected) - 1) + [7]


def test_an_entry_outside_the_pattern_is_an_error():
    layout = Layout(sparse.eye_array(2, format="csc"), "Jacobian")
    with pytest.raises(ValueError, match="Jacobian has a nonzero outside"):
        layout.write(sparse.csc_array(np.ones((2, 2))), np.empty(2))


@pytest.mark.parametrize("label", ["HS7", "HS39", "HS77"])
def test_uno_takes_the_steps_that_it_takes_on_casadis_own_derivatives(label):
    problem = load(label)
    result = make_solver("uno").solve(problem, Stopping())
    x = casadi.SX.sym("x", problem.n)
    f, g = problem.graph(x)
    settings = {"preset": "filtersqp", "logger": "SILENT", "max_iterations": result.iterations}
    plain = casadi.nlpsol("plain", "uno", {"x": x, "f": f, "g": g}, {"uno": settings})
    expected = plain(x0=problem.x0, lbg=0, ubg=0)
    assert result.status is Status.CONVERGED and problem.counts.hess_evals <= result.iterations + 1
    assert result.x == pytest.approx(expected["x"].full().ravel(), abs=1e-9)
    assert result.trace[-1]["stationarity"] < 1e-4  # so its λ has our sign


def test_ipopt_does_not_stop_at_a_point_that_is_only_acceptable_to_itself():
    assert make_solver("ipopt-lbfgs").solve(load("MSS1"), Stopping()).status is Status.CONVERGED
