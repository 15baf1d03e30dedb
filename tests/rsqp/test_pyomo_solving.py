"""The solver in Pyomo's process, under each interface."""

import io
import logging
import os
import pickle
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.common.errors import ApplicationError
from pyomo.common.tempfiles import TempfileManager
from pyomo.contrib.solver.common import results as new
from pyomo.contrib.solver.common.util import NoOptimalSolutionError, NoSolutionError

import rsqp.pyomo
from problems.names import OptionWarning
from runners import ROOT
from runners.ampl import command

SOLUTION = [1, 7, 8, 2.5, 4]
SUFFIXES = "dual", "ipopt_zL_out", "ipopt_zU_out", "rc"


def values(model):
    return [each.value for each in model.x.values()]


def importing(model, names=SUFFIXES):
    for name in names:
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return model


def with_options(solver, **options):
    return {"options" if hasattr(solver, "options") else "solver_options": options}


def iterations(results):
    is_new = isinstance(results, new.Results)
    return results.extra_info.iteration_count if is_new else results.solver.iterations


def on_a_kink():
    """The minimum, at x = (1, 1), has no derivative."""
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(2), initialize=3.3)
    model.cost = pyo.Objective(expr=abs(x[0] - 1) + 0.3 * x[1] + 0.01 * x[1] ** 2)
    model.link = pyo.Constraint(expr=x[0] == x[1])
    return model


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_duals_are_rates_of_change_and_no_process_starts(any_solver, squares, sense, monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", None)
    model = importing(squares(sense))
    pyo.assert_optimal_termination(any_solver.solve(model))
    assert values(model) == pytest.approx(SOLUTION)
    rates = [model.dual[row] for row in (model.equal, model.cap, model.band)]
    rates += model.ipopt_zU_out[model.x[0]], model.ipopt_zL_out[model.x[1]]
    rates += [model.rc[each] for each in model.x.values()]
    expected = [int(sense) * rate for rate in (10, -1, 2, -4, 8, -4, 8, 0, 0, 0)]
    assert rates == pytest.approx(expected, abs=1e-5)
    assert len(model.ipopt_zL_out) == len(model.ipopt_zU_out) == 1


def in_a_box():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(300), bounds=(0, 1))
    model.cost = pyo.Objective(expr=sum((x[i] - i / 100) ** 2 for i in x))
    return model


@pytest.mark.parametrize("case", ["plain", "options", "scaled", "barrier"])
def test_the_run_is_that_of_the_command(hs71, case, capsys, monkeypatch):
    model = in_a_box() if case == "barrier" else hs71()
    options = {"variant": "algorithm2", "tol": 1e-9, "outlev": 2} if case == "options" else {}
    if case == "scaled":
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        model.scaling_factor.update([(model.x[1], 1e-2), (model.sphere, 1e3)])
    model.write("m.nl")
    command.main(["m.nl", "-AMPL", *(f"{key}={value}" for key, value in options.items())])
    log = capsys.readouterr().out
    assert ("auto:hessian=exact" in log) == (case == "barrier")

    monkeypatch.setenv("rsqp_options", "maxiter=0")  # which Pyomo hides from the executable
    pyo.SolverFactory("rsqp").solve(model.clone(), options=options, tee=True)
    assert capsys.readouterr().out == log
    results = rsqp.pyomo.contrib.ContribSolver().solve(
        model, solver_options=options, working_dir="."
    )
    assert results.solver_log == log and Path("model.sol").read_text() == Path("m.sol").read_text()


def test_scaling_factors_change_the_run_and_not_the_answer(solver, hs71):
    plain, scaled = hs71(), hs71()
    scaled.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    scaled.scaling_factor[scaled.x[1]] = 1e-3
    assert iterations(solver.solve(plain)) != iterations(solver.solve(scaled))
    assert values(scaled) == pytest.approx(values(plain), abs=1e-4)


def test_another_executable_is_run_and_gives_the_same_results(solver, hs71, monkeypatch):
    script = Path("other").absolute()
    start = "import sys; from runners.cli import main; open('ran', 'a'); sys.exit(main())"
    script.write_text(f"#!{sys.executable}\n{start}\n")
    script.chmod(0o755)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    other = pyo.SolverFactory("rsqp", executable=str(script))
    theirs, ours = (
        each.solve(importing(hs71(), SUFFIXES[:3]), load_solutions=False)
        for each in (other, solver)
    )
    assert Path("ran").exists() and not other.warm_start_capable()
    for key in ("status", "termination_condition", "message", "id", "error_rc"):
        assert getattr(ours.solver, key) == getattr(theirs.solver, key)
    assert str(ours.problem) == str(theirs.problem)
    assert ours.solution(0).variable == theirs.solution(0).variable
    assert ours.solution(0).constraint == theirs.solution(0).constraint


def test_our_own_executable_need_not_be_on_the_path(solver, squares, monkeypatch):
    monkeypatch.setenv("PATH", os.devnull)
    monkeypatch.setattr(subprocess, "Popen", None)
    for name in ("rsqp", solver.executable()):
        with pyo.SolverFactory("rsqp", executable=name, solver_io="nl") as named:
            assert named.available() and named.version() == solver.version()
            pyo.assert_optimal_termination(named.solve(squares()))


def test_a_solution_can_be_loaded_later(old_solver, squares):
    model = importing(squares())
    results = old_solver.solve(model, load_solutions=False, logfile="run.log")
    assert values(model) == [None] * 5 and "converged" in Path("run.log").read_text()
    model.solutions.load_from(results)
    assert values(model) == pytest.approx(SOLUTION)
    assert (model.dual[model.cap], model.rc[model.x[1]]) == pytest.approx((-1, 8))


def test_the_new_interface_has_a_loader(new_solver, squares):
    model, log = squares(pyo.maximize), io.StringIO()
    results = new_solver.solve(model, load_solutions=False, tee=log, threads=1)
    loader = results.solution_loader
    assert values(model) == [None] * 5 and log.getvalue() == results.solver_log
    assert results.incumbent_objective == pytest.approx(-46.25)
    assert loader.get_duals([model.cap]) == {model.cap: pytest.approx(1)}
    assert list(loader.get_reduced_costs([model.x[1]]).values()) == pytest.approx([-8])
    loader.load_vars([model.x[3]])
    assert values(model) == [None, None, None, pytest.approx(2.5), None]


def test_kept_files_and_a_model_in_a_file(solver, squares, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    solver.solve(squares(), symbolic_solver_labels=True)
    assert not list(tmp_path.iterdir())
    solver.solve(squares(), symbolic_solver_labels=True, keepfiles=True)
    assert {path.suffix for path in tmp_path.iterdir()} == {".nl", ".row", ".col", ".sol", ".log"}
    results = solver.solve(str(next(tmp_path.glob("*.nl"))))
    found = [entry["Value"] for entry in results.solution(0).variable.values()]
    assert found == pytest.approx(SOLUTION)


def test_a_kernel_model_and_a_block_alone(solver):
    model = pmo.block()
    model.x, model.p = pmo.variable(value=0), pmo.parameter(2)
    model.cost, model.cap = (
        pmo.objective((model.x - 3) ** 2),
        pmo.constraint(model.x <= model.p**2 / 4),
    )
    pyo.assert_optimal_termination(solver.solve(model))
    assert model.x.value == pytest.approx(1)
    assert solver.sensitivity(model.p).loc["x", "p"] == pytest.approx(1)

    whole = pyo.ConcreteModel()
    whole.x, whole.part = pyo.Var(initialize=1), pyo.Block()
    whole.outer, whole.part.inner = (pyo.Constraint(expr=whole.x**3 == at) for at in (1, 8))
    pyo.assert_optimal_termination(solver.solve(whole.part))
    assert whole.x.value == pytest.approx(2)


def test_the_options_of_a_call_do_not_outlast_it(old_solver, hs71):
    old_solver.options["variant"] = "algorithm2"
    stopped = old_solver.solve(hs71(), options={"max_iter": 1}, logfile="run.log")
    assert stopped.solver.termination_condition == pyo.TerminationCondition.maxIterations
    assert "algorithm2" in Path("run.log").read_text()
    late = old_solver.solve(hs71(), timelimit=0)
    assert late.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit
    with pytest.warns(OptionWarning, match="linear_solver"):
        pyo.assert_optimal_termination(old_solver.solve(hs71(), options={"linear_solver": "ma27"}))


@pytest.mark.parametrize(
    ("options", "change", "message"),
    [
        ({"tolerance": 1}, None, "unknown option 'tolerance'"),
        ({"x_scale": 2}, None, "by the suffix scaling_factor"),
        ({}, lambda x: setattr(x, "domain", pyo.Integers), r"^integer .* not supported: x\[3\]$"),
        ({}, lambda x: setattr(x, "bounds", (2, 1)), r"^the lower bound of x\[3\], 2, is above"),
    ],
)
def test_a_refusal_names_its_cause(any_solver, squares, options, change, message):
    model, depth = squares(), len(TempfileManager._context_stack)
    model.x[0].fix(0)  # so that x[3] is not the file's variable 3
    if change:
        change(model.x[3])
    with pytest.raises(ApplicationError, match=message) as caught:
        any_solver.solve(model, **with_options(any_solver, **options))
    assert isinstance(caught.value, ValueError) and len(TempfileManager._context_stack) == depth


def test_failures_name_rows_without_labels(old_solver, new_solver, squares):
    model = squares()
    model.too_much = pyo.Constraint(expr=model.x[0] >= 3)
    ending = old_solver.solve(model).solver
    assert ending.termination_condition == pyo.TerminationCondition.infeasible
    assert "too_much by 2" in ending.message
    with pytest.raises(NoOptimalSolutionError, match="too_much by 2"):
        new_solver.solve(model)

    model.too_much.set_value(pyo.log(model.x[0] - 5) >= 0)
    with pytest.raises((ValueError, NoSolutionError), match="value of too_much is not finite"):
        old_solver.solve(model)
    assert not old_solver.solve(model, load_solutions=False).solution


def test_a_stall_at_a_feasible_point_gives_it_with_a_warning(any_solver, caplog):
    model = on_a_kink()
    with caplog.at_level(logging.WARNING):
        results = any_solver.solve(model)
    assert values(model) == pytest.approx([1, 1], abs=1e-3)
    assert "stalled" in caplog.text and not pyo.check_optimal_termination(results)
    with pytest.raises(ValueError, match="no optimum"):
        any_solver.covariance(model.x)


def test_such_a_stall_raises_when_that_is_asked_for(new_solver):
    assert new_solver.solve(on_a_kink()).solution_status is new.SolutionStatus.feasible
    with pytest.raises(NoOptimalSolutionError, match="stalled"):
        new_solver.solve(on_a_kink(), raise_exception_on_nonoptimal_result=True)


@pytest.mark.parametrize("warmstart", [False, True])
def test_every_change_to_a_model_is_seen(solver, squares, warmstart):
    model, expected = squares(), list(SOLUTION)
    x = model.x
    changes = [
        (lambda: None, 0, 1),
        (lambda: model.level.set_value(-2), 2, -2),
        (lambda: x[0].setub(2), 0, 2),
        (lambda: x[1].fix(9), 1, 9),
        (lambda: x[1].fix(10), 1, 10),
        (x[1].unfix, 1, 7),
        (model.cap.deactivate, 3, 3),
        (lambda: model.add_component("floor", pyo.Constraint(expr=x[3] ** 3 >= 125)), 3, 5),
        (lambda: model.band.set_value(x[4] == 6), 4, 6),
        (lambda: model.del_component("equal"), 2, 3),
        (lambda: model.cost.set_value(model.cost.expr + 2 * x[2]), 2, 2),
    ]
    for change, place, value in changes:
        change()
        expected[place] = value
        pyo.assert_optimal_termination(solver.solve(model, warmstart=warmstart))
        assert values(model) == pytest.approx(expected, abs=1e-4)


def test_a_warm_start_saves_iterations(any_solver, hs71):
    counts, ends = {False: 0, True: 0}, []
    for warmstart in counts:
        model = hs71()
        any_solver.solve(model)
        for size in (40.5, 41, 40.2):
            model.size = size
            counts[warmstart] += iterations(any_solver.solve(model, warmstart=warmstart))
        ends.append(values(model))
    assert counts[True] < counts[False] and ends[0] == pytest.approx(ends[1], abs=1e-4)


def test_a_warm_start_begins_at_the_models_own_values(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=2)
    model.wells = pyo.Objective(expr=(model.x**2 - 1) ** 2)
    solver.solve(model)
    model.x = -1.1
    solver.solve(model, warmstart=True)
    assert model.x.value == pytest.approx(-1, abs=1e-5)


@pytest.mark.parametrize(
    "how", [{"warmstart": True}, {"options": {"warm_start_init_point": "yes"}}]
)
def test_a_new_solver_starts_from_exported_duals(squares, how, monkeypatch):
    model, starts, usual = squares(), [], rsqp.pyomo.run.solve_problem
    for name in ("dual", "ipopt_zL_in"):
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.EXPORT))
    model.dual[model.equal], model.ipopt_zL_in[model.x[1]] = 10, 8

    def spy(problem, solver, stopping, watcher):
        starts.append(stopping.warm_start)
        return usual(problem, solver, stopping, watcher)

    monkeypatch.setattr(rsqp.pyomo.run, "solve_problem", spy)
    for keywords in ({}, how):
        pyo.assert_optimal_termination(pyo.SolverFactory("rsqp").solve(model, **keywords))
    cold, warm = starts
    assert cold is None and list(warm.multipliers) == [-10, 0, 0]
    assert list(warm.bound_multipliers) == [0, -8, 0, 0, 0]


def test_a_solver_and_its_results_can_be_pickled(solver, squares):
    solver.options["tol"] = 1e-8
    results, copy = pickle.loads(pickle.dumps((solver.solve(squares()), solver)))
    pyo.assert_optimal_termination(results)
    assert copy.options["tol"] == 1e-8 and pyo.check_optimal_termination(copy.solve(squares()))


def test_the_writer_is_configured_as_idaes_does_it(old_solver, squares):
    """Its `get_solver` calls the factory's class, and sets each entry."""
    solver, model = type(old_solver)(), importing(squares())
    for key, value in {"linear_presolve": True, "scale_model": True}.items():
        solver.config.writer_config[key] = value
    solver.config.writer_config["column_order"] = [model.x[4]]
    results = solver.solve(model, load_solutions=False)
    assert results.solution(0).variable["v0"]["Value"] == pytest.approx(4)
    model.solutions.load_from(results)
    assert model.dual[model.equal] == pytest.approx(10)


@pytest.mark.parametrize("name", ["ipopt", "nobody"])
def test_it_can_stand_in_for_another_solver(squares, name):
    def registered():
        return name in pyo.SolverFactory and pyo.SolverFactory.get_class(name)

    before, model = registered(), squares()
    with pytest.raises(KeyError), rsqp.pyomo.in_place_of(name):
        assert "rsqp" in pyo.SolverFactory(name).solve(model).solver.message
        raise KeyError
    assert registered() is before


def test_a_scripts_own_modules_are_still_found():
    Path("results.py").write_text("print('mine')")
    script = "import rsqp.pyomo, results"
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment) == b"mine\n"


def test_without_pyomo_the_error_says_so():
    script = "import sys; sys.modules['pyomo'] = None; import rsqp.pyomo"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert done.stderr.endswith("rsqp.pyomo needs Pyomo: pip install pyomo\n")
