"""The forms in which clients call a solver, after AMPL's getstub.c, AmplNLWriter.jl and Pyomo."""

import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest

from algorithms import Result, Status
from algorithms.variants.variant import Variant
from problems.frontends.nl.model import read_model
from problems.names import InputError
from runners import ROOT, cli
from runners.ampl import command
from runners.ampl.arguments import assignments

TWO = [("tol", "1e-8"), ("maxiter", "5")]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("rsqp_options", "solver_msg"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(cli, "_solve_model", command.main)  # leaves this process as it is
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=5)
    model.f = pyo.Objective(expr=(model.x - 3) ** 2)
    model.cap = pyo.Constraint(expr=model.x <= 1)
    model.write("m.nl", io_options={"symbolic_solver_labels": True})


def result_code(file="m.sol"):
    return int(Path(file).read_text().partition("objno 0 ")[2].split()[0])


PHRASES = [
    ("tol=1e-8 maxiter=5", TWO),
    ("tol 1e-8\tMAXITER 5", TWO),
    (" tol = 1e-8\n maxiter= 5 ", TWO),
    ("tol=1e-8 maxiter 5", TWO),
    ('variant="algorithm2"', [("variant", "algorithm2")]),  # JuMP's
    ("variant='a b.py' tol=1", [("variant", "a b.py"), ("tol", "1")]),
    ('a="say ""no""" b=\'it\'\'s\'', [("a", 'say "no"'), ("b", "it's")]),
    (r'a=C:\new\my.py b="D:\x y\"', [("a", r"C:\new\my.py"), ("b", "D:\\x y\\")]),
    ("a=o'neill.py b=#", [("a", "o'neill.py"), ("b", "#")]),
    ("variant=auto:basis=orthogonal", [("variant", "auto:basis=orthogonal")]),
    ('a="" b=-1', [("a", ""), ("b", "-1")]),
    ("version tol=?", [("version", "1"), ("tol", "?")]),
    # The next are not AMPL's.
    ("option_file_name= tol=1 a=", [("option_file_name", ""), ("tol", "1"), ("a", "")]),
    ('"variant=a b.py" tol=1', [("variant", "a b.py"), ("tol", "1")]),
]


@pytest.mark.parametrize(("text", "pairs"), PHRASES)
def test_a_phrase_means_the_same_as_an_argument_and_in_the_environment(monkeypatch, text, pairs):
    assert assignments([text]) == pairs
    monkeypatch.setenv("rsqp_options", text)
    assert assignments([]) == pairs


def test_a_phrase_may_span_arguments():
    assert assignments(["tol", "=", "1e-8", "maxiter=", "5"]) == TWO


def test_an_unquoted_value_keeps_its_blanks_where_they_part_nothing(monkeypatch):
    assert assignments(["a=my dir/log"]) == [("a", "my dir/log")]
    Path("my own solver.py").touch()
    assert assignments(["variant=my own solver.py:S"]) == [("variant", "my own solver.py:S")]
    monkeypatch.setenv("rsqp_options", 'a="one two three"')  # as Pyomo passes it
    assert dict(assignments(["a=one two three"])) == {"a": "one two three"}


@pytest.mark.parametrize("text", ['a="open', "a='x'y", "=1", "tol", "-s"])
def test_a_broken_phrase_is_refused(monkeypatch, text):
    monkeypatch.setenv("rsqp_options", text)
    with pytest.raises(InputError, match="cannot read rsqp_options: expected an option"):
        assignments([])


def test_jumps_call(capsys):
    words = ['variant="algorithm2"', 'linear_solver="mumps"', "tol=1.0e-8", "rank_check=false"]
    assert cli.main([str(Path("m.nl").absolute()), "-AMPL", *words, "mu_init=0.1"]) == 0
    out, err = capsys.readouterr()
    assert result_code() == 0 and out.startswith("rsqp, algorithm2:")
    assert err == "warning: algorithm2 ignores these options of IPOPT: linear_solver, mu_init\n"


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("m -AMPLls", "m.sol"),
        ("-s m", "m.sol"),
        ("-e -s -- m.nl tol=1e-8", "m.sol"),
        ("-o other m -AMPL", "other"),
        ("-oother m", "other"),
    ],
)
def test_flags_before_the_stub(capsys, line, file):
    assert cli.main(line.split()) == 0 and result_code(file) == 0
    assert Path("m.sol").exists() == (file == "m.sol")
    assert "converged; objective 4 " in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "text"),
    [("-?", "usage: rsqp [FLAGS]"), ("-s -= m", "time_limit"), ("-e -v m", "rsqp-bench ")],
)
def test_flags_that_only_print(capsys, line, text):
    assert cli.main(line.split()) == 0 and not Path("m.sol").exists()
    assert text in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "text"),
    [("-s", "a model is needed"), ("-bf m", "flag '-bf'"), ("-o m.nl m", "overwrite the model")],
)
def test_flags_that_are_refused(capsys, line, text):
    assert cli.main(line.split()) == 2 and text in capsys.readouterr().err
    assert Path("m.nl").read_text().startswith("g3")


def test_a_client_may_ask_for_silence(capsys, monkeypatch):
    assert cli.main(["m", "-AMPLln"]) == 0 and result_code() == 0
    monkeypatch.setenv("solver_msg", "0")
    assert cli.main(["m", "-AMPL"]) == 0 and capsys.readouterr().out == ""
    assert cli.main(["m", "-AMPL", "outlev=1"]) == 0 and capsys.readouterr().out


def test_wantsol_prints_the_solution_unless_a_client_reads_it(capsys):
    cli.main(["m", "wantsol=14 print_level=3"])
    _, (variable, value), _, (row, dual) = map(str.split, capsys.readouterr().out.splitlines())
    assert (variable, row) == ("x", "cap")
    assert [float(value), float(dual)] == pytest.approx([1, -4])
    cli.main(["m", "-AMPL", "wantsol=14 print_level=3"])
    assert capsys.readouterr().out.startswith("rsqp: converged")


def test_the_version_and_the_values_can_be_asked_for(capsys):
    cli.main(["m", "-AMPL", "version max_iter=7 max_iter=? tol ? basis=?"])
    version, *values = capsys.readouterr().out.splitlines()[:4]
    assert version.startswith("rsqp-bench ") and result_code() == 0
    assert values == ["max_iter=7", "tol=1e-06", "basis=orthonormal"]


def test_ipopts_file_is_read_on_request_alone(capsys):
    Path("ipopt.opt").write_text("max_iter 0\nhessian_approximation exact\n")
    assert cli.main(["m", "-AMPL"]) == 0 and result_code() == 0
    assert "ipopt.opt is read only with" in capsys.readouterr().err
    assert cli.main(["m", "-AMPL", "option_file_name=ipopt.opt"]) == 0 and result_code() == 400
    assert capsys.readouterr().out.startswith("rsqp, auto:hessian=exact")


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ("tol=1e-6", 0),
        ("tol=1e-8", 402),
        ("constr_viol_tol=1e-8", 402),
        ("tol=1e-8 acceptable_tol=1e-6", 1),
    ],
)
def test_a_tolerance_below_rounding_gives_the_point_but_no_success(options, code):
    """No float has x² = 2, so the row is off by 10⁹ · 4.4·10⁻¹⁶ at the best."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=1)
    model.row = pyo.Constraint(expr=1e9 * (model.x**2 - 2) == 0)
    model.write("m.nl")
    assert cli.main(["m", "-AMPL", options]) == 0 and result_code() == code


def test_the_script_loads_no_numerical_library_before_it_has_limited_their_threads():
    code = "import sys, runners.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0


def with_duals(sense):
    """±Σ (x_i − 3)², with each x_i held at its own limit b_i. So AMPL's dual is ±2(b_i − 3)."""
    model, sign = pyo.ConcreteModel(), int(sense)
    bounds = {0: (6, 6), 1: (None, 1), 2: (7, None)}
    x = model.x = pyo.Var(range(5), bounds=lambda _, i: bounds.get(i, (None, None)))
    model.f = pyo.Objective(expr=sign * sum((x[i] - 3) ** 2 for i in x), sense=sense)
    model.equal, model.cap = pyo.Constraint(expr=x[3] == 8), pyo.Constraint(expr=x[4] <= 2.5)
    for each, value in zip(x.values(), (6, 1, 7, 8, 2.5), strict=True):
        each.value = value
    model.dual, model.ipopt_zL_in, model.ipopt_zU_in = (
        pyo.Suffix(direction=pyo.Suffix.EXPORT) for _ in range(3)
    )
    model.dual[model.equal], model.dual[model.cap] = sign * 10, sign * -1
    model.ipopt_zL_in[x[0]], model.ipopt_zL_in[x[2]] = sign * 6, sign * 8
    model.ipopt_zU_in[x[1]] = sign * -4
    model.ipopt_zL_in[x[1]], model.ipopt_zU_in[x[0]] = sign, sign  # no such bound; a wrong sign
    model.write("m.nl")
    return Path("m.nl")


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_starting_duals_of_a_solution_make_the_lagrangian_stationary(sense):
    path = with_duals(sense)
    model = read_model(path, path.read_bytes())
    gradient, jacobian = model.problem.derivatives(model.problem.x0)
    assert gradient.tolist() == [6, -4, 8, 10, -1]
    assert not (gradient + model.multipliers @ jacobian + model.bound_multipliers).any()


def test_a_dual_of_no_row_is_refused_and_one_that_is_not_finite_is_dropped():
    path = with_duals(pyo.minimize)
    text = path.read_text()
    assert read_model(path, text.replace("d2\n0 10", "d2\n0 nan").encode()).multipliers[0] == 0
    with pytest.raises(InputError, match=r"line \d+: there is no entry 2"):
        read_model(path, text.replace("d2\n0 10", "d2\n2 10").encode())


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_solver_gets_them_on_request_without_the_fixed_variable(capsys, sense):
    with_duals(sense)
    Path("spy.py").write_text(
        "from algorithms import Result, Solver\n"
        "class Spy(Solver):\n"
        "    name, takes_inequalities, takes_warm_start = 'spy', True, True\n"
        "    def solve(self, problem, stopping):\n"
        "        warm = stopping.warm_start\n"
        "        print(warm and [*map(int, [*warm.multipliers, *warm.bound_multipliers])])\n"
        "        return Result(problem.x0, 'converged', 0)\n"
    )
    for word, seen in (("no", None), ("yes", [-10, 1, 4, -8, 0, 0])):
        cli.main(["m", "-AMPLln", f"variant=spy.py time_limit=99 warm_start_init_point={word}"])
        assert capsys.readouterr().out == f"{seen}\n" and result_code() == 0


def test_a_warm_start_spares_the_barrier_its_way_back_to_the_bounds(capsys):
    with_duals(pyo.maximize)
    counts = []
    for word in ("no", "yes"):
        cli.main(["m", "-AMPL", f"inequalities=barrier warm_start_init_point={word}"])
        counts.append(int(capsys.readouterr().out.split()[-2]))
        assert result_code() == 0
    assert counts[1] < counts[0]


# AMPL reads 0 to 99 as solved, 100 to 199 as "solved?", and the next hundreds as infeasible,
# unbounded, limit and failure (Gay, 1997). Clients load a "solved?" point as an optimum.
CODES = {
    Status.INFEASIBLE: 200,
    Status.UNBOUNDED: 300,
    Status.ITERATION_LIMIT: 400,
    Status.STOPPED: 401,
    Status.STALLED: 500,
    Status.EVALUATION_ERROR: 501,
    Status.TOO_LARGE: 502,
    Status.UNSUPPORTED: 503,
}


@pytest.mark.parametrize("status", [each for each in Status if each is not Status.CONVERGED])
def test_each_failure_has_the_result_code_of_the_manual(monkeypatch, status):
    monkeypatch.setattr(Variant, "solve", lambda _, problem, *rest: Result(problem.x0, status, 0))
    assert cli.main(["m.nl", "-AMPL"]) == 0
    assert result_code() == CODES[status]
