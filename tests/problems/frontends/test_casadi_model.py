"""`from_casadi`, and `algorithms.solve` on its problems."""

import re

import casadi as ca
import numpy as np
import pytest

from algorithms import minimize, solve
from problems import from_casadi
from runners import run_sweep


def hs71(kind, **changes):
    x = kind.sym("x", 4)
    rows = ca.vertcat(x[0] * x[1] * x[2] * x[3], ca.sumsqr(x))
    nlp = {"x": x, "f": x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2], "g": rows}
    limits = {"lbx": 1, "ubx": 5, "lbg": [25, 40], "ubg": ca.DM([ca.inf, 40])} | changes
    return nlp, limits


@pytest.mark.parametrize("method", ["auto", "algorithm2", "auto:hessian=exact", "ipopt"])
@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
@pytest.mark.parametrize("changes", [{}, {"lbx": [1, 4.5, 1, 1], "ubx": [5, 4.5, 5, 5]}])
def test_the_answer_is_that_of_casadis_own_ipopt(kind, method, changes):
    nlp, limits = hs71(kind, **changes)
    quiet = {"ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10}, "print_time": False}
    quiet["ipopt"]["fixed_variable_treatment"] = "make_constraint"
    expected = ca.nlpsol("peer", "ipopt", nlp, quiet)(x0=[1, 5, 5, 1], **limits)
    seen = []
    result = solve(from_casadi(nlp, [1, 5, 5, 1], **limits), method, callback=seen.append)
    assert result.success and len(seen) == result.nit and (seen[-1] == result.x).all()
    for ours, theirs in {"x": "x", "multipliers": "lam_g", "bound_multipliers": "lam_x"}.items():
        assert result[ours] == pytest.approx(expected[theirs].full().ravel(), abs=1e-4)
    assert result.keys() == minimize(lambda x: x @ x, [1]).keys()


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_a_matrix_of_variables_with_parameters_and_rows_that_default_to_zero(kind):
    x, p = kind.sym("x", 2, 2), kind.sym("p")
    nlp = {"x": x, "p": p, "f": ca.sumsqr(x - p * ca.DM([[1, 2], [3, 4]])), "g": [ca.trace(x)]}
    problem = from_casadi(nlp, np.zeros((2, 2)), p=2)
    assert problem.limits is None
    assert solve(problem).x == pytest.approx([-3, 6, 4, 3], abs=1e-5)


def test_a_function_with_no_scalar_form_and_no_rows():
    grid, x = np.linspace(0, 4, 9), ca.MX.sym("x")
    table = ca.interpolant("table", "bspline", [grid], (grid - 1.7) ** 2)
    for method in ("auto", "ipopt"):
        result = solve(from_casadi({"x": x, "f": table(x)}, 3, lbx=0, ubx=4), method)
        assert result.x == pytest.approx([1.7], abs=1e-5)


def test_a_dense_row_beside_a_dense_column():
    x = ca.SX.sym("x", 300)
    problem = from_casadi({"x": x, "g": ca.vertcat(x[1:9] * x[0], ca.sumsqr(x), x[9:] * x[0])})
    point = np.arange(1.0, 301)
    expected = np.eye(300)[1:] + np.outer(point[1:], np.eye(300)[0])
    assert (problem.derivatives(point)[1].toarray() == np.insert(expected, 8, 2 * point, 0)).all()


def test_a_failure_is_told_in_the_models_names():
    flow, level = ca.MX.sym("flow"), ca.MX.sym("level", 2)
    nlp = {"x": ca.vertcat(flow, level), "f": flow, "g": ca.vertcat(level[0], ca.log(level[1]))}
    undefined = solve(from_casadi(nlp, [0, 0, -2]))
    assert undefined.reason == "evaluation error"
    assert "the value of g[1] is not finite, where level[1] = -2" in undefined.message
    infeasible = solve(from_casadi(nlp, 1, lbx=[0, 0.25, 0.5], ubx=9))
    assert infeasible.reason == "infeasible"
    assert infeasible.message.endswith("g[0] by 0.25; held at a bound: level[0] = 0.25")


def test_it_goes_into_a_sweep_and_is_not_run_twice(tmp_path, capsys):
    for _ in range(2):
        nlp, limits = hs71(ca.SX)
        problem = from_casadi(nlp, [1, 5, 5, 1], name="mine", **limits)
        sweep = run_sweep(problems=[problem], solvers=["ipopt"], out=tmp_path, jobs=1)
    assert "1 stored, 0 to do" in capsys.readouterr().out
    assert sweep.table()["objective"].tolist() == pytest.approx([17.0140173], abs=1e-4)


X, Y = ca.SX.sym("x", 2), ca.SX.sym("y")


@pytest.mark.parametrize(
    ("nlp", "arguments", "message"),
    [
        ({"x": 2 * X}, {}, '"x" must be SX or MX symbols'),
        ({"x": X, "f": X}, {}, '"f" must be one number, not 2'),
        ({"x": X, "f": ca.MX.sym("z")}, {}, '"f" must be of SX'),
        ({"x": X, "f": Y}, {}, "f or g depends on y"),
        ({"x": X, "f": Y, "p": Y}, {}, 'p must give the 1 values of "p", not 0'),
        ({"x": X, "h": X}, {}, "unknown key of the model 'h'"),
        ({"x": X}, {"x0": [1, 2, 3]}, "x0 must hold one finite number, or 2"),
        ({"x": X, "g": X}, {"lbg": [0, 2], "ubg": 1}, "the lower bound of g[1], 2, is above"),
    ],
)
def test_a_mistake_is_named(nlp, arguments, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        from_casadi(nlp, **arguments)
