"""Covariance and sensitivities by Pyomo's components, against closed forms and re-solves."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import OptimizeWarning

TIMES, DATA, SIGMA = np.arange(5.0), np.array([1.1, 2.9, 5.2, 6.8, 9.1]), 0.2
DESIGN = np.column_stack([np.ones(5), TIMES])


def line_fit(sense=pyo.minimize):
    model = pyo.ConcreteModel()
    model.k, model.y = pyo.Var(["level", "slope"], initialize=0), pyo.Var(range(5))
    model.data = pyo.Param(range(5), initialize=dict(enumerate(DATA.tolist())), mutable=True)
    model.line = pyo.Constraint(
        range(5), rule=lambda m, t: m.y[t] == m.k["level"] + m.k["slope"] * t
    )
    misfit = sum(((model.y[t] - model.data[t]) / SIGMA) ** 2 for t in range(5)) / 2
    model.misfit = pyo.Objective(expr=int(sense) * misfit, sense=sense)
    return model


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_a_line_fit_has_the_textbooks_formulas(any_solver, sense):
    model = line_fit(sense)
    any_solver.solve(model)
    covariance, slopes = any_solver.covariance(model.k), any_solver.sensitivity(model.data, model.k)
    assert list(covariance) == list(slopes.index) == ["k[level]", "k[slope]"]
    assert list(slopes) == [f"data[{t}]" for t in range(5)]
    assert covariance.to_numpy() == pytest.approx(SIGMA**2 * np.linalg.inv(DESIGN.T @ DESIGN))
    assert slopes.to_numpy() == pytest.approx(np.linalg.pinv(DESIGN), abs=1e-7)


def test_a_fixed_variable_is_a_parameter_without_variance(solver):
    model = line_fit()
    level, slope = model.k.values()
    level.fix(1)
    solver.solve(model, load_solutions=False)
    expected = np.array([[SIGMA**2 / (TIMES @ TIMES), 0], [0, 0]])
    assert solver.covariance([slope, model.k[:]]).to_numpy() == pytest.approx(expected)
    slopes = solver.sensitivity([level, model.data[4]], model.k).to_numpy()
    assert slopes == pytest.approx(np.array([[1, 0], [-10 / 30, 4 / 30]]))
    assert len(solver.sensitivity(level)) == 6 and level.fixed and slope.value == 0


def test_a_parameter_may_stand_in_any_limit(solver):
    """Each x_i wants to be 3, and is held at a limit that is a known function of p = 2."""
    model = pyo.ConcreteModel()
    x, p = model.x, model.p = pyo.Var(range(9)), pyo.Param(initialize=2, mutable=True)
    model.unused = pyo.Param(initialize=1, mutable=True)
    model.cost = pyo.Objective(expr=sum((each - 3) ** 2 for each in x.values()))
    x[0].setub(p)
    x[1].domain = pyo.NonNegativeReals
    x[1].setlb(p**2)
    x[2].bounds = -p, -p
    x[3].bounds = p - 5, 1
    x[4].domain = pyo.NonPositiveReals
    x[4].setub(p)
    model.low, model.high = (
        pyo.Constraint(expr=(3 * p, x[5], 5 * p)),
        pyo.Constraint(expr=(-p, x[6], p / 2)),
    )
    model.equal, model.slack = pyo.Constraint(expr=x[7] == p**3), pyo.Constraint(expr=x[8] <= 9 * p)
    solver.solve(model)
    slopes = solver.sensitivity([p, model.unused], x)
    assert list(slopes["p"]) == pytest.approx([1, 4, -1, 0, 0, 3, 0.5, 12, 0], abs=1e-6)
    assert not slopes["unused"].any() and x[0].ub == 2


def test_a_parameter_that_is_zero_still_has_its_derivative(solver):
    """Pyomo leaves the term p·x out of the file."""
    model = pyo.ConcreteModel()
    model.x, model.p = pyo.Var(), pyo.Param(initialize=0, mutable=True)
    model.cost = pyo.Objective(expr=(model.x - 1) ** 2 + model.p * model.x)
    solver.solve(model)
    assert solver.sensitivity(model.p).loc["x", "p"] == pytest.approx(-0.5)


def test_nested_expressions_are_neither_changed_nor_multiplied(solver):
    model = pyo.ConcreteModel()
    model.x, model.p = pyo.Var(initialize=1), pyo.Param(initialize=2, mutable=True)
    model.e = pyo.Expression(range(12))
    model.e[0] = model.p * model.x**2
    for k in range(1, 12):
        model.e[k] = (model.e[k - 1] * model.e[k - 1]) ** 0.5
    model.row = pyo.Constraint(expr=model.e[11] == 8)
    solver.solve(model)
    assert solver.sensitivity(model.p).loc["x", "p"] == pytest.approx(-0.5)  # x = (8/p)^½
    assert str(model.e[0].expr) == "p*x**2"


def test_sensitivities_agree_with_re_solves_in_a_scaled_model(solver, hs71):
    model, ends = hs71(), []
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor.update([(model.x[1], 0.1), (model.sphere, 0.02), (model.cost, 10)])
    solver.options["tol"] = 1e-10
    for size in (40.01, 39.99, 40):
        model.size = size
        solver.solve(model)
        ends.append(np.array([each.value for each in model.x.values()]))
    slopes = solver.sensitivity(model.size, model.x)["size"]
    assert list(slopes) == pytest.approx((ends[0] - ends[1]) / 0.02, abs=1e-5)


def test_doubts_are_told_in_the_models_names(solver):
    model = pyo.ConcreteModel()
    model.a, model.b, model.c = (pyo.Var(initialize=2) for _ in range(3))
    model.p = pyo.Param(initialize=1, mutable=True)
    model.cost = pyo.Objective(expr=(model.a + model.b - 1) ** 2 + (model.c - model.p) ** 2)
    solver.solve(model)
    with pytest.raises(ValueError, match=r"do not determine (a, b|b, a):"):
        solver.covariance(model.c)
    model.b.fix(0)
    model.cap = pyo.Constraint(expr=model.c <= 1)
    solver.solve(model)
    with pytest.warns(OptimizeWarning, match="one-sided.*: cap"):
        solver.sensitivity(model.p)


@pytest.mark.parametrize(
    "change",
    [
        lambda model: model.data[0].set_value(7),
        lambda model: model.k["level"].fix(),
        lambda model: model.k["slope"].setub(1),
        lambda model: model.line[2].deactivate(),
    ],
)
def test_a_changed_model_gets_no_stale_answer(solver, change):
    model = line_fit()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    solver.solve(model, symbolic_solver_labels=True)
    model.y[0] = 5  # a start is no part of the problem
    solver.covariance(model.k)
    change(model)
    for ask in (lambda: solver.covariance(model.k), lambda: solver.sensitivity(model.data)):
        with pytest.raises(ValueError, match="has changed since the last solve"):
            ask()


def test_bad_components_are_refused_by_name(solver):
    model, other = line_fit(), line_fit()
    model.idle, model.rigid = pyo.Var(), pyo.Param(initialize=1)
    model.table = pyo.Param([1], initialize=1)
    with pytest.raises(ValueError, match="call its solve first"):
        solver.covariance(model.k)
    solver.solve(model)
    cases = [
        (solver.covariance, model.idle, "idle is in no active constraint"),
        (solver.covariance, other.k, r"k\[level\] is in no active constraint"),
        (solver.covariance, model.data, r"data\[0\] is not a variable"),
        (solver.covariance, model.line, r"line\[0\] is not a variable"),
        (solver.covariance, "k", "must be components of the model, not 'k'"),
        (solver.covariance, [], "no variables are given"),
        (solver.sensitivity, model.k, r"k\[level\] is free; fix it"),
        (solver.sensitivity, model.rigid, "rigid is neither a Param with mutable=True"),
        (solver.sensitivity, model.table, "table is neither a Param with mutable=True"),
        (solver.sensitivity, model.table[1], "not 1; a Param needs mutable=True"),
        (solver.sensitivity, other.data, r"data\[0\] is not part of the model"),
    ]
    for ask, given, message in cases:
        with pytest.raises(ValueError, match=message):
            ask(given)
