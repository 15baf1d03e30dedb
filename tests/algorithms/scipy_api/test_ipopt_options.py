"""IPOPT's options through `minimize` and `solve`. Errors are measured again from the formulas."""

import re
import warnings

import casadi as ca
import numpy as np
import pytest

from algorithms import Result, Solver, Status, minimize, solve
from algorithms.scipy_api.ipopt_names import NAMES
from algorithms.scipy_api.options import read_options
from problems import from_casadi
from problems.names import InputError, OptionWarning
from problems.referee import passes

pytestmark = pytest.mark.filterwarnings("error")


def chosen(method="auto", **options):
    return read_options(method, None, options, np.ones(2, bool))


def valley():
    x = ca.SX.sym("x", 2)
    return from_casadi({"x": x, "f": 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2}, [-1.2, 1])


def by_solve(**options):
    return solve(valley(), options=options)


def by_minimize(**options):
    return minimize(lambda x: np.cosh(x - 3).sum(), [0.0, 1.0], options=options)


def steep():
    """A slope of 10⁴ along a constraint's normal loosens the test of x₁⁴."""
    x = ca.SX.sym("x", 2)
    return from_casadi({"x": x, "f": 1e4 * x[0] + x[1] ** 4, "g": x[0] - 1}, [1, 0.7])


def rounded():
    """No float has x² = 2, so the row is off by 10⁹ · 4.4·10⁻¹⁶ at the best."""
    x = ca.SX.sym("x", 2)
    return from_casadi({"x": x, "f": (x[1] - 1) ** 2, "g": 1e9 * (x[0] ** 2 - 2)}, [1, 0])


def test_every_option_of_the_installed_ipopt_is_known(capfd):
    x = ca.SX.sym("x")
    asked = {"print_options_documentation": "yes", "print_advanced_options": "yes"}
    ca.nlpsol("listing", "ipopt", {"x": x, "f": x**2}, {"ipopt": asked})(x0=1)
    listed = re.findall(r'^(\w+) +(?:\S+ <=? +\(|\(")', capfd.readouterr().out, re.MULTILINE)
    assert len(listed) > 200 and set(listed) <= NAMES


@pytest.mark.parametrize("run", [by_solve, by_minimize])
def test_the_others_draw_one_warning_and_change_nothing(run):
    others = {"linear_solver": "ma57", "OF_mu_init": 1e-3, "resto.tol": 1, "acceptable_iter": 5}
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = run(**others, nlp_scaling_method="gradient-based", sb="yes")
    (warning,) = caught
    assert warning.category is OptionWarning and warning.filename == __file__
    assert str(warning.message).endswith(": linear_solver, mu_init, resto.tol, acceptable_iter")
    assert result.success and (result.x == run().x).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constr_viol_toll": 1}, "unknown option 'constr_viol_toll'; nearest: constr_viol_tol"),
        ({"OF_nonsense": 1}, "unknown option 'nonsense'"),
        ({"resto.nonsense": 1}, "unknown option"),
        ({"dual_inf_tol": 0}, "dual_inf_tol must be positive"),
        ({"acceptable_tol": "nan"}, "acceptable_tol must be positive"),
        ({"compl_inf_tol": [1]}, "compl_inf_tol must be a number"),
        ({"max_cpu_time": -1}, "max_cpu_time must be 0 or more"),
        ({"time_limit": "soon"}, "time_limit must be a number"),
        ({"nlp_scaling_method": "off"}, "unknown nlp_scaling_method"),
        ({"hessian_approximation": "bfgs"}, "unknown hessian_approximation"),
        ({"warm_start_init_point": "perhaps"}, "unknown warm_start_init_point"),
        ({"obj_scaling_factor": -1}, "negate the objective"),  # IPOPT would maximize
        ({"option_file_name": 3}, "must be a path"),
        ({"option_file_name": "."}, "cannot read option_file_name"),
    ],
)
def test_a_mistake_stays_an_error(options, message):
    with pytest.raises(InputError, match=message):
        chosen(**options)


def test_options_with_a_meaning_reach_the_solver():
    assert chosen(nlp_scaling_method="none").solver.options["scaling"] == "off"
    assert chosen(nlp_scaling_method="none", scaling="auto").solver.options["scaling"] == "auto"
    assert chosen("ipopt", nlp_scaling_method="none").solver.name == "ipopt:nlp_scaling_method=none"
    assert chosen(hessian_approximation="exact").solver.needs_hessian
    quasi = chosen(hessian_approximation="limited-memory", limited_memory_max_history="7").solver
    assert not quasi.needs_hessian and quasi.options["pairs"] == 7
    with pytest.warns(OptionWarning, match="slsqp ignores .*: hessian_approximation"):
        chosen("slsqp", hessian_approximation="exact")


def test_names_that_both_solvers_have_go_to_the_right_one():
    assert chosen("algorithm2", rho=2, tau_min=0.2).solver.options["tau_min"] == 0.2
    with pytest.warns(OptionWarning, match=": rho, tau_min$"):
        options = chosen("algorithm2", OF_rho=2, tau_min=0.99).solver.options
    assert options == chosen("algorithm2").solver.options


@pytest.mark.parametrize(("level", "prints"), [(0, False), (4, False), (5, True)])
def test_iterations_are_printed_from_ipopts_level(capsys, level, prints):
    by_minimize(print_level=level)
    assert ("iteration" in capsys.readouterr().out) == prints


def test_the_options_file_is_read_as_ipopt_reads_it(tmp_path):
    file = tmp_path / "my options.opt"
    file.write_text('# tol 1\ntol 1d-9 max_iter\n7 # few\nnlp_scaling_method "none"\ntol 1\n')
    read = chosen(option_file_name=file, tol=1e-3, maxiter=50)
    assert (read.stopping.tol, read.stopping.max_iter) == (1e-9, 7)
    assert read.solver.options["scaling"] == "off"
    for text, message in (("tol", "has no value"), ("tol=1 a=2", "a blank"), ("a 1", "unknown")):
        file.write_text(text)
        with pytest.raises(InputError, match=message):
            chosen(option_file_name=str(file))
    with pytest.warns(OptionWarning, match="there is no .*absent"):
        chosen(option_file_name=tmp_path / "absent")
    assert chosen(option_file_name="").stopping.tol == 1e-6


@pytest.mark.parametrize("run", [by_solve, by_minimize])
@pytest.mark.parametrize("key", ["time_limit", "max_wall_time", "max_cpu_time"])
def test_a_time_limit_ends_the_run(run, key):
    result = run(**{key: 0})
    assert (result.success, result.nit, result.message) == (False, 1, "stopped: time limit")
    assert (run(**{key: 1e4}).x == run().x).all()


def test_a_time_limit_holds_a_peer_and_leaves_the_callback_its_say():
    assert solve(valley(), "slsqp", options={"time_limit": 0}).message == "stopped: time limit"
    stopped = solve(valley(), callback=lambda x: next(iter(())), options={"time_limit": 1e4})
    assert stopped.reason == "stopped" and "time limit" not in stopped.message


def test_a_time_limit_leaves_a_warm_start_its_effect():
    again = solve(valley(), warm_start=by_solve(), options={"time_limit": 1e4})
    assert again.success and again.nit == 0


def test_constr_viol_tol_tightens_and_never_loosens():
    x = ca.SX.sym("x")
    double_root = from_casadi({"x": x, "f": 0 * x, "g": x**2}, [1])  # Newton's method halves x
    for limit, most in ((1e-12, 1e-12), (1e-2, 1e-6)):
        result = solve(double_root, options={"constr_viol_tol": limit})
        assert result.success and result.x[0] ** 2 <= most
    assert solve(double_root).x[0] ** 2 > 1e-12


def test_dual_inf_tol_is_absolute():
    assert 4 * abs(solve(steep(), "auto:scaling=off").x[1]) ** 3 > 1e-9
    result = solve(steep(), "auto:scaling=off", options={"dual_inf_tol": 1e-9})
    assert result.success and 4 * abs(result.x[1]) ** 3 <= 1e-9
    assert [row["iteration"] for row in result.trace] == list(range(1, result.nit + 1))


def test_compl_inf_tol_is_absolute():
    class Halving(Solver):
        """Halves the gap to the bound, and stops as soon as it may."""

        name, takes_inequalities = "halving", True

        def solve(self, problem, stopping):
            x, count = problem.x0, 0
            while not passes(problem, x, np.zeros(0), stopping.tol):
                x, count = (x + 1) / 2, count + 1
            return Result(x, Status.CONVERGED, count, np.zeros(0))

    def product(**options):
        x = ca.SX.sym("x")
        result = solve(from_casadi({"x": x, "f": 1e3 * x}, [2], lbx=1), Halving(), options=options)
        assert result.success
        return 1e3 * (result.x[0] - 1)

    assert product(compl_inf_tol=1e-9) <= 1e-9 < product()


def test_a_limit_that_is_missed_is_no_success():
    result = solve(rounded(), options={"constr_viol_tol": 1e-9})
    assert result.reason == "stalled" and "constr_viol_tol = 1e-09 is missed" in result.message
    assert solve(rounded(), options={"dual_inf_tol": 1e-9}).success  # the row need not meet that


def test_differences_cannot_vouch_for_a_limit_below_their_error():
    result = minimize(lambda x: 1e3 + np.cosh(x[0] - 3), [0.0], options={"dual_inf_tol": 1e-15})
    assert not result.success and "dual_inf_tol" in result.message


@pytest.mark.parametrize(
    ("options", "succeeds"),
    [
        ({}, False),
        ({"acceptable_tol": 1e-6}, True),
        ({"acceptable_tol": 1e-7}, False),
        ({"acceptable_tol": 1e-6, "acceptable_iter": 0}, False),
        ({"acceptable_tol": 1e-6, "acceptable_constr_viol_tol": 1e-7}, False),
    ],
)
def test_a_looser_level_counts_only_if_it_was_asked_for(options, succeeds):
    result = solve(rounded(), options={"tol": "1e-8", **options})
    assert result.success == succeeds == ("acceptable level" in result.message)
    assert 1e-7 < result.constr_violation < 1e-6
