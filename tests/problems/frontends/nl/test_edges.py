"""The operators at the edges of their domains.

The expected values are those of AMPL's library (ASL). Those marked "calculus" follow from
calculus or the definition, where that library reports an error or is itself wrong.
"""

from math import exp, inf, log, pi

import casadi as ca
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rsqp
from problems import from_nl
from problems.frontends import mapping
from problems.frontends.nl import graph
from problems.wrappers.precise import PreciseProblem

NO_ROWS, FLAT = np.zeros(0), (0, 0, 0, 0, 0)
RAMP, SQUARES = "o12 2 v0 n0", "o0 o5 v0 n2 o5 v1 n2"
BENT = "o64 3 n-1 n-2 n0.5 n1 n4 v0"  # the slope is −1 up to −2, then 0.5 up to 1, and then 4

# For an expression in x and y, and a point: f, fx, fy, fxx, fxy and fyy, or the first few of them.
EDGES = {
    "o5 v0 v1": {
        (0, 0): (1, *FLAT), (0, 0.5): (0,), (0, 1): (0, 1, 0, 0, 0, 0), (0, 1.5): (0, 0, 0, inf),
        (0, 2): (0, 0, 0, 2, 0, 0), (0, 3): (0, *FLAT), (-2, 3): (-8,),
        (2, 0): (1, 0, log(2), 0, 0.5, log(2) ** 2),
    },
    "o5 n0 v1": {(0, 0): (1, *FLAT), (0, 0.5): (0, *FLAT), (0, 2): (0, *FLAT)},
    "o78 n0 v1": {(0, 0.5): (0, *FLAT)},  # calculus
    "o5 o3 n0 v0 v1": {(2, 0.5): (0, *FLAT)},  # calculus
    "o5 v0 n1.5": {(0, 0): (0, 0, 0, inf, 0, 0), (4, 0): (8, 3, 0, 0.375, 0, 0)},
    "o5 v0 n2.5": {(0, 0): (0, *FLAT)},
    "o5 v0 n3": {(0, 0): (0, *FLAT), (-2, 0): (-8, 12, 0, -12, 0, 0)},
    "o5 v0 n-2": {(-2, 0): (0.25, 0.25, 0, 0.375, 0, 0)},
    "o5 v0 o1 n4 n3": {(0, 0): (0, 1, 0, 0, 0, 0), (-2, 0): (-2, 1, 0, 0, 0, 0)},  # calculus
    f"o5 {RAMP} n1.5": {(-1, 0): (0, *FLAT), (0, 0): (0, 0, 0, inf)},
    f"o5 {RAMP} n2": {(0, 0): (0, 0, 0, 2, 0, 0)},
    f"o5 {RAMP} v1": {(-1, 0.5): (0, *FLAT), (-1, 1.5): (0, *FLAT)},  # calculus
    f"o39 o2 v1 {RAMP}": {(-1, 2): (0, *FLAT), (1, 4): (2, 1, 0.25)},  # calculus
    "o39 o35 o29 v0 n0 v0 n0": {(-1, 0): (0, *FLAT)},  # calculus
    "o39 o6 v0 v1": {(1, 2): (0, *FLAT)},  # calculus
    "o39 o64 2 n0 n1 n1 v0": {(0, 0): (0, *FLAT)},  # calculus
    "o2 v1 o39 o13 v0": {(0.5, 2): (0, *FLAT)},  # calculus
    "o12 2 o39 v0 n1": {(0, 0): (1, *FLAT)},  # calculus
    f"o5 {SQUARES} n1.5": {(0, 0): (0, *FLAT)},
    "o5 o5 v0 n1.5 n2": {(0, 0): (0, *FLAT)},  # calculus
    "o80 v0 v1": {(0, 1): (0, 1, 0, 0, 0, 0), (0, 2): (0, 0, 0, 2, 0, 0), (0, 3): (0, *FLAT)},
    "o80 v0 n2": {(-3, 0): (-9, 6, 0, -2, 0, 0)},  # calculus
    "o15 v0": {(0, 0): (0, 1, 0, 0, 0, 0)},
    "o45 o15 v0": {(0, 0): (1, 0, 0, 1, 0, 0)},
    "o11 3 v0 v1 n1": {(1, 1): (1, 1, 0), (2, 1): (1, 0, 1)},
    "o12 3 v0 v1 n1": {(1, 1): (1, 1, 0), (0, 1): (1, 0, 1)},
    "o6 v0 v1": {(1, 1): (0, 1, -1)},
    BENT: {
        (1, 0): (0.5, 0.5), (-2, 0): (-1, -1),
        (-1, 0): (-0.5, 0.5),  # calculus
    },
    "o64 2 n-1 n0 n3 v0": {(0, 0): (0, 3)},
    "o64 2 n-1 n1 n0 v0": {(1e20, 0): (-1, 0)},
    "o4 v0 v1": {(-7.5, 2): (-1.5, 1, 3, 0, 0, 0), (3, -2): (1, 1, 1), (2, 2): (0, 1, -1)},
    "o55 v0 v1": {(-7.5, 2): (-3, *FLAT), (3, -2): (-1, *FLAT)},
    "o57 v0 v1": {(2.5, 0): (2, *FLAT)},
    "o48 v0 v1": {(0, -1): (pi, -1, 0, 0, -1, 0), (-2, 0): (-pi / 2, 0, 0.5, 0, 0.25, 0)},
    "o50 v0": {(-0.75, 0): (-log(2), 0.8, 0, 0.384, 0, 0)},  # calculus
    "o37 v0": {(800, 0): (1, *FLAT)},
    "o49 v0": {(-1e200, 0): (-pi / 2, *FLAT)},
    "o79 v0": {
        (0, 0): (0.5, 0.25, 0, 0), (-40, 0): (exp(-40), exp(-40), 0, exp(-40)),
        (800, 0): (1, *FLAT),
        (-800, 0): (0, *FLAT),  # calculus
    },
    "o35 o21 o29 v0 n0 o22 o43 v0 n1 v0 v1": {(-1, 3): (3, 0, 1)},  # the first condition decides
    "o35 o20 o23 v0 n0 o22 o43 v0 n1 v0 v1": {(-1, 3): (-1, 1, 0)},
}  # fmt: skip


def evaluated(problem, point):
    x = np.array(point, float)
    hessian = problem.hessian(x, NO_ROWS).toarray()
    return [problem.values(x)[0], *problem.derivatives(x)[0], *hessian[np.triu_indices(2)]]


@pytest.fixture(params=["term by term", "on vectors"])
def either_mapping(request, monkeypatch):
    """CasADi simplifies scalars and vectors by different rules."""
    if request.param == "on vectors":
        monkeypatch.setattr(mapping, "_MANY", 1)


@pytest.mark.usefixtures("either_mapping")
@pytest.mark.parametrize("words", EDGES)
def test_values_and_derivatives(objective_of, words):
    problem = objective_of(words, 2)
    for point, expected in EDGES[words].items():
        found = evaluated(problem, point)[: len(expected)]
        np.testing.assert_allclose(found, expected, rtol=1e-13, err_msg=f"at {point}")


@pytest.mark.parametrize("most_levels", [0, 16], ids=["deep", "shallow"])
@pytest.mark.parametrize(
    ("base", "point", "curvature"), [(RAMP, (-1, 0), 0), (SQUARES, (0, 0), 0), (RAMP, (0, 0), inf)]
)
def test_a_power_of_a_defined_zero(objective_of, monkeypatch, most_levels, base, point, curvature):
    monkeypatch.setattr(graph, "_MOST_LEVELS", most_levels)
    problem = objective_of("o5 v2 n1.5", 2, [base])
    assert evaluated(problem, point) == [0, 0, 0, curvature, 0, 0]


@pytest.mark.parametrize(
    "words",
    [
        "o12 2 ? n1", "o11 2 n1 ?", "o6 ? n1", "o35 o22 ? n1 n3 n4", "o35 o34 o24 ? n1 n3 n4",
        "o35 o21 o22 v0 n0 o22 ? n1 n3 n4", "o35 o71 2 o22 ? n1 o22 v0 n0 n3 n4", "o60 2 n1 ?",
        "o64 2 n0 n1 n1 ?", "o57 ? n1", "o58 n3 ?", "o56 n3 ?", "o5 ? v1", "o5 ? n2", "o2 ? ?",
    ],
)  # fmt: skip
def test_an_undefined_operand_is_not_passed_over(objective_of, words):
    problem = objective_of(words.replace("?", "o39 v0"), 2)
    assert np.isnan(problem.values(np.array([-1.0, 0]))[0])


@pytest.mark.parametrize(
    ("words", "point", "entry"),
    [
        ("o5 v0 v1", (0, 0.5), 1),
        ("o5 v0 v1", (-2, 2), 2),
        (f"o39 {SQUARES}", (0, 0), 1),
        ("o5 o5 v0 n1.2 n1.2", (0, 0), 3),
        ("o48 v0 v1", (0, 0), 1),
    ],
)
def test_a_derivative_that_does_not_exist_is_no_number(objective_of, words, point, entry):
    assert not np.isfinite(evaluated(objective_of(words, 2), point)[entry])


ROUNDED = {
    "o57": {  # round
        (2.5, 0): 2, (3.5, 0): 4, (-2.5, 0): -2, (0.25, 1): 0.2, (0.15, 1): 0.1, (2.675, 2): 2.67,
        (25, -1): 20, (35, -1): 40, (0.49999999999999994, 0): 0, (2.5, 0.9): 2, (1e300, 20): 1e300,
        (2.0**52 + 1, 0): 2.0**52 + 1,
        (3, -1): 0,  # calculus
    },
    "o58": {  # trunc
        (0.29, 2): 0.29, (-0.29, 2): -0.29, (2.675, 2): 2.67, (3.5, 0): 3, (1299, -2): 1200,
        (999.9999999999999, 1): 999.9, (1e300, 20): 1e300,
        (1e-20, 1): 0, (213.26, -3): 0, (3e-25, 25): 3e-25,  # calculus
    },
    "o56": {  # precision
        (1250, 2): 1200, (1350, 2): 1400, (1000, 1): 1000, (0.15, 1): 0.1, (-0.00125, 2): -0.0013,
        (1234.5, 0): 1234.5, (1234.5, -1): 1000, (0, 3): 0,
        (999.9999999999999, 16): 999.9999999999999,
    },
}  # fmt: skip


@pytest.mark.usefixtures("either_mapping")
@pytest.mark.parametrize("code", ROUNDED)
def test_rounding_is_decimal_with_ties_to_even(objective_of, code):
    problem = objective_of(f"{code} v0 v1", 2)
    found = {point: problem.values(np.array(point, float))[0] for point in ROUNDED[code]}
    assert found == ROUNDED[code]


@pytest.fixture(scope="module")
def rounding(objective_of):
    return objective_of("o57 v0 v1", 2)


@given(st.integers(-(10**12), 10**12), st.integers(-22, 22))
def test_a_decimal_tie_is_rounded_as_python_does(rounding, units, places):
    x = float(f"{units}.5e{-places}")
    assert rounding.values(np.array([x, places]))[0] == round(x, places)


def test_a_power_law_is_fitted_through_a_point_at_zero(tmp_path):
    model = pyo.ConcreteModel()
    a, b = model.a, model.b = pyo.Var(initialize=1), pyo.Var(initialize=1, bounds=(0.5, 3))
    model.misfit = pyo.Objective(expr=sum((a * t**b - 2 * t**1.5) ** 2 for t in range(5)))
    model.write(str(tmp_path / "m.nl"))
    assert rsqp.solve(from_nl(tmp_path / "m.nl")).x == pytest.approx([2, 1.5], abs=1e-5)


@pytest.mark.parametrize("exponent", [2, 3, 0.5, -1])
def test_a_plain_power_costs_what_casadi_makes_of_it(objective_of, exponent):
    problem, x = objective_of(f"o5 v0 n{exponent}"), ca.SX.sym("x")
    p = ca.SX.sym("p")
    power = x**2 if exponent == 2 else x**p
    plain = [ca.substitute(each, p, exponent) for each in (power, ca.gradient(power, x))]
    for ours, theirs in zip((problem.graph, problem._derivative_graph), plain, strict=True):
        assert ours.expand().n_instructions() <= ca.Function("f", [x], [theirs]).n_instructions()


def test_powers_and_abs_keep_their_high_precision(objective_of):
    problem = PreciseProblem(objective_of("o0 o5 v0 v1 o80 o15 v0 n3", 2))
    assert problem.evaluate_values([2, 3])[0] == 16
