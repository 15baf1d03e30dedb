"""`rsqp` as Pyomo drives it. Each dual is checked by its meaning: a rate of change."""

import os
import runpy
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest

from results import open_sweep
from runners import ROOT, cli, sweep
from runners.ampl import command

NAMED = {"symbolic_solver_labels": True}


@pytest.fixture
def rsqp(monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    return pyo.SolverFactory("asl:rsqp")  # the executable, even once the plug-in is imported


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("rsqp_options", raising=False)
    monkeypatch.setattr(cli, "_solve_model", command.main)  # leaves this process as it is
    monkeypatch.setattr("runners.solve.ONE_THREAD", {})


def squares(sense=pyo.minimize):
    """±Σ (x_i − 3)², with each x_i held at its own limit b_i. So a dual is ±2(b_i − 3)."""
    model = pyo.ConcreteModel()
    bounds = {0: (None, 1), 1: (7, None), 2: (6, 6)}
    x = model.x = pyo.Var(range(6), bounds=lambda _, i: bounds.get(i, (None, None)))
    model.cost = pyo.Objective(expr=int(sense) * sum((x[i] - 3) ** 2 for i in x), sense=sense)
    model.equal = pyo.Constraint(expr=x[3] == 8)
    model.cap = pyo.Constraint(expr=x[4] <= 2.5)
    model.band = pyo.Constraint(expr=(4, x[5], 9))
    return model


@pytest.mark.parametrize(
    ("n", "is_dense", "name"),
    [(5, False, "auto"), (300, False, "auto:hessian=exact"), (300, True, "auto")],
)
def test_the_default_takes_a_sparse_hessian_under_the_barrier(capsys, n, is_dense, name):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(n), bounds=(0, 1))
    model.f = pyo.Objective(
        expr=sum((x[i] - 2) ** 2 for i in x) + int(is_dense) * (sum(x.values()) - n) ** 2
    )
    model.write("box.nl")
    cli.main(["box.nl", "-AMPL"])
    log = capsys.readouterr().out
    assert log.startswith(f"rsqp, {name}: {n} variables") and f"converged; objective {n} " in log


def result_code(stub):
    return int(Path(f"{stub}.sol").read_text().partition("objno 0 ")[2].split()[0])


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_duals_have_ampls_signs(rsqp, sense):
    model, sign = squares(sense), int(sense)
    model.dual, model.ipopt_zL_out, model.ipopt_zU_out = (
        pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(3)
    )
    pyo.assert_optimal_termination(rsqp.solve(model, options={"variant": "algorithm2"}))
    assert [each.value for each in model.x.values()] == pytest.approx([1, 7, 6, 8, 2.5, 4])
    duals = [model.dual[row] for row in (model.equal, model.cap, model.band)]
    duals += model.ipopt_zU_out[model.x[0]], *(model.ipopt_zL_out[model.x[i]] for i in (1, 2))
    assert duals == pytest.approx([sign * rate for rate in (10, -1, 2, -4, 8, 6)], abs=1e-5)


def test_the_example_recovers_its_rate_constants(rsqp, capsys):
    model = runpy.run_path(str(ROOT / "examples" / "pyomo_kinetics.py"), run_name="__main__")[
        "model"
    ]
    assert [model.k[1].value, model.k[2].value] == pytest.approx([5, 1], abs=1e-3)
    assert "rsqp: converged" in capsys.readouterr().out
    assert rsqp.version()[:2] == (0, 1)


def test_an_infeasible_model_is_told_in_its_own_names(rsqp):
    model = squares()
    model.too_much = pyo.Constraint(expr=model.x[0] >= 3)
    results = rsqp.solve(model, load_solutions=False, **NAMED)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
    assert "too_much by 2" in results.solver.message and "x[0] = 1" in results.solver.message


@pytest.mark.parametrize(
    ("objective", "options", "code", "words"),
    [
        (lambda x: x[0], [], 300, "unbounded"),
        (lambda x: pyo.cosh(x[0] + 3), ["max_iter=1"], 400, "iteration limit"),
        (lambda x: pyo.cosh(x[0] + 3), ["time_limit=0"], 401, "time limit"),
        (lambda x: pyo.log(x[1] - 9), [], 501, "the objective is not finite, where x[1] = 7"),
        (lambda x: pyo.sqrt(x[4]), [], 501, "a derivative of the objective is not finite"),
        (lambda x: x[1] - pyo.log(x[1] - 7), [], 0, "converged; objective 8 after"),
        (None, [], 0, "converged; objective 0"),
    ],
)
def test_the_code_tells_the_endings_apart(capsys, objective, options, code, words):
    model = squares()
    model.cost.deactivate()
    if objective:
        model.other = pyo.Objective(expr=objective(model.x))
    model.write("m.nl", io_options=NAMED)
    assert cli.main(["m.nl", "-AMPL", *options]) == 0
    assert result_code("m") == code and words in capsys.readouterr().out


def test_an_argument_overrides_the_environment(monkeypatch, capsys):
    squares().write("sweep.nl")
    monkeypatch.setenv("rsqp_options", 'maxiter 0 variant = "no-cross:basis=orthogonal" outlev=1')
    assert cli.main(["sweep", "-AMPL"]) == 0 and result_code("sweep") == 400
    assert cli.main(["sweep.nl", "maxiter=50"]) == 0 and result_code("sweep") == 0
    assert "rsqp, no-cross:basis=orthogonal: 5 variables" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("tolerance=1", "unknown option 'tolerance'"),
        ("tol=small", "option tol must be a number"),
        ("tol", "expected an option as key=value"),
        ("tol=1e-8", "integer variables are not supported: count"),
    ],
)
def test_a_refusal_leaves_no_earlier_answer(capsys, option, message):
    model = squares()
    if "integer" in message:
        model.count = pyo.Var(within=pyo.Integers)
        model.link = pyo.Constraint(expr=model.count == model.x[3])
    model.write("m.nl", io_options=NAMED)
    Path("m.sol").write_text("old")
    assert cli.main(["m", "-AMPL", option]) == 2
    assert message in capsys.readouterr().err and not Path("m.sol").exists()


def test_the_options_of_the_header_go_back_with_their_tolerance():
    squares().write("m.nl")
    Path("m.nl").write_text(Path("m.nl").read_text().replace("g3 1 1 0", "g3 2 3 0 1e-9"))
    cli.main(["m.nl", "-AMPL"])
    lines = Path("m.sol").read_text().splitlines()
    assert lines[1:12] == ["", "Options", "5", "2", "3", "0", "3", "3", "6", "6", "1e-9"]


@pytest.mark.parametrize(
    "words", [["m.nl", "-AMPL", "variant=dies.py"], ["solve", "m.nl", "--solver", "dies.py"]]
)
def test_the_log_appears_as_the_run_goes(capsys, words):
    squares().write("m.nl")
    Path("dies.py").write_text(
        "from algorithms import Solver\n"
        "class Dies(Solver):\n"
        "    name, takes_inequalities = 'dies', True\n"
        "    def solve(self, problem, stopping):\n"
        "        stopping.report(problem.x0, row={'iteration': 1, 'objective': 4.25})\n"
        "        raise KeyboardInterrupt\n"
    )
    assert cli.main(words) == 130
    assert "4.25" in capsys.readouterr().out


def test_a_folder_of_models_goes_where_a_name_goes():
    Path("lists/models").mkdir(parents=True)
    squares().write("lists/models/low.nl")
    squares(pyo.maximize).write("lists/models/high.nl")
    Path("lists/models/cut.nl").write_bytes(Path("lists/models/low.nl").read_bytes()[:-40])
    Path("lists/names.txt").write_text("models\n")
    flags = ["--solvers", "auto,ipopt", "--jobs", "1", "--no-report", "--out", "out"]
    assert sweep.main(["--problems", "@lists/names.txt,lists/models/low.nl", *flags]) == 0
    table = open_sweep("out").table().set_index("problem")
    assert table.loc[["high.nl", "low.nl"], "objective"].tolist() == pytest.approx(
        [55.25] * 4, abs=1e-3
    )
    assert table.loc["low.nl", "n"].tolist() == [5, 5]
    assert table.loc["cut.nl", "message"].str.contains(r"cut.nl, line \d+").all()


def test_pyomos_own_driver_of_ipopt_can_run_it_and_loads_a_point_short_of_tol(rsqp):
    """It moves the OF_ options into a file. No float has x² = 2, so the row is off by 4·10⁻⁷."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=1)
    model.row = pyo.Constraint(expr=1e9 * (model.x**2 - 2) == 0)
    options = {"OF_tol": 1e-8, "OF_mu_init": 0.1, "output_file": "my runs/log", "max_iter": 200}
    results = pyo.SolverFactory("ipopt", executable=rsqp.executable()).solve(model, options=options)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations
    assert model.x.value == pytest.approx(2**0.5, abs=1e-15)
