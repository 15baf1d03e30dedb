"""Values and derivatives, against Pyomo's own evaluation and against closed forms."""

from math import exp, log

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyomo.core.expr.calculus.derivatives import Modes, differentiate
from scipy import sparse

from problems import from_nl
from problems.frontends.nl import graph, splitting, sums

# Each is defined for every argument.
UNARY = [
    pyo.sin, pyo.cos, pyo.tanh, pyo.atan, pyo.asinh, abs,
    lambda u: -u, lambda u: u**2, lambda u: u**3, lambda u: 2.5 * u, lambda u: 3 ** pyo.sin(u),
    lambda u: pyo.exp(pyo.cos(u)), lambda u: pyo.sinh(pyo.sin(u)), lambda u: pyo.cosh(pyo.sin(u)),
    lambda u: pyo.tan(pyo.sin(u)), lambda u: pyo.log(1 + u**2), lambda u: pyo.log10(2 + u**2),
    lambda u: pyo.sqrt(1 + u**2), lambda u: pyo.acosh(2 + u**2), lambda u: (1 + u**2) ** -0.7,
    lambda u: pyo.asin(pyo.sin(u) / 2), lambda u: pyo.acos(pyo.sin(u) / 2),
    lambda u: pyo.atanh(pyo.sin(u) / 2), lambda u: u * pyo.ceil(u) + pyo.floor(u),
]  # fmt: skip
BINARY = [
    lambda u, v: u + v,
    lambda u, v: u - v,
    lambda u, v: u * v,
    lambda u, v: u / (2 + pyo.sin(v)),
    lambda u, v: (2 + pyo.sin(u)) ** pyo.cos(v),
    lambda u, v: pyo.Expr_if(u >= 0.1, pyo.sin(u) * v, v**2),
]


def random_model(random):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(10), initialize=lambda _, i: random.uniform(-1, 1))
    model.named, model.rows = pyo.Expression(pyo.Any), pyo.ConstraintList()

    def expression(depth):
        choice = random.random()
        if not depth:
            return random.choice([*model.x.values(), *model.named.values()])
        if choice < 0.4:
            return random.choice(UNARY)(expression(depth - 1))
        if choice < 0.85:
            return random.choice(BINARY)(expression(depth - 1), expression(depth - 1))
        return sum(random.uniform(-1, 1) * pyo.sin(expression(0)) for _ in range(9))

    for index in range(4):
        model.named[index] = expression(2)
    for _ in range(4):
        model.rows.add(expression(3) + sum(model.x.values()) == 0)
    model.cost = pyo.Objective(expr=expression(3) + model.x[0])
    return model


def written(model, folder):
    """The problem, and the model's variables and functions in its order."""
    model.write(str(folder / "m.nl"), io_options={"symbolic_solver_labels": True})
    problem = from_nl(folder / "m.nl")
    rows = [model.find_component(name) for name in problem.row_names]
    functions = [model.cost.expr, *(row.body - row.upper for row in rows)]
    return problem, [model.find_component(name) for name in problem.variable_names], functions


@given(st.randoms(use_true_random=True))
def test_random_models_agree_with_pyomo(tmp_path_factory, random):
    with pytest.MonkeyPatch.context() as patch:
        # Small models then take the ways of long terms and of deep graphs too.
        if random.random() < 0.5:
            patch.setattr(sums, "_LONG_FORM", 4)
            patch.setattr(splitting, "_SHORT", random.choice([1, 4]))
        patch.setattr(graph, "_MOST_LEVELS", random.choice([0, 16]))
        problem, variables, functions = written(random_model(random), tmp_path_factory.mktemp("m"))
        problem.load_hessian()
    x, weights = problem.x0, np.cos(np.arange(5))

    def pyomos(point):
        for variable, value in zip(variables, point, strict=True):
            variable.value = float(value)
        return np.array([pyo.value(function) for function in functions])

    def slopes_of(function):
        return np.transpose([function(x + h) - function(x - h) for h in 1e-6 * np.eye(10)]) / 2e-6

    def ours(point):
        return np.vstack(problem.derivatives(point))

    np.testing.assert_allclose(np.r_[problem.values(x)], pyomos(x), rtol=1e-11, atol=1e-11)
    np.testing.assert_allclose(ours(x), slopes_of(pyomos), rtol=1e-5, atol=1e-6)
    hessian = problem.hessian(x, weights[1:], weights[0]).toarray()
    np.testing.assert_allclose(hessian, slopes_of(lambda y: weights @ ours(y)), 1e-5, 1e-5)


def test_derivatives_are_exact_and_sparse(tmp_path):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(300), initialize=lambda _, i: 1 + i / 300)
    model.norm = pyo.Expression(expr=pyo.sqrt(sum(each**2 for each in x.values())))
    model.rows = pyo.Constraint(range(299), rule=lambda _, i: x[i] * pyo.log(x[i + 1]) == x[0] ** 3)
    model.cost = pyo.Objective(expr=model.norm * pyo.exp(x[7]))
    problem, variables, functions = written(model, tmp_path)
    gradient, jacobian = problem.derivatives(problem.x0)
    expected = [differentiate(f, wrt_list=variables, mode=Modes.reverse_numeric) for f in functions]
    np.testing.assert_allclose(np.vstack([gradient, jacobian.toarray()]), expected, atol=1e-12)
    assert sparse.issparse(jacobian) and jacobian.nnz == 3 * 299 - 1


@pytest.mark.parametrize(
    ("words", "x", "value", "slope"),
    [
        ("o11 3 v0 n3 o2 n2 v0", -1, -2, 2),  # min
        ("o12 3 v0 n3 o2 n2 v0", 1, 3, 0),  # max
        ("o4 v0 n3", -7.5, -1.5, 1),  # remainder
        ("o55 v0 n2", -7.5, -3, 0),  # div
        ("o6 n5 v0", 2, 3, -1),  # less
        ("o6 n5 v0", 6, 0, 0),
        ("o48 v0 n-1", 1, 0.75 * np.pi, -0.5),  # atan2
        ("o57 v0 n1", -1.26, -1.3, 0),  # round
        ("o58 v0 n1", -1.26, -1.2, 0),  # trunc
        ("o56 v0 n2", 1260, 1300, 0),  # precision
        ("o79 v0", log(3), 0.75, 3 / 16),  # logistic
        ("o80 v0 n1.5", -4, -8, 3),  # signpow
        ("o5 v0 s3", -2, -8, 12),
        ("o64 3 n-1 n-2 n0.5 n1 n4 v0", 3, 8.5, 4),  # piecewise linear
        ("o64 3 n-1 n-2 n0.5 n1 n4 v0", -3, 0, -1),
        ("o35 o29 v0 n0 o39 v0 o16 v0", -4, 4, -1),  # the root is not taken
        ("o35 o21 o22 v0 n5 o34 o24 v0 n0 o43 v0 n7", 0, 7, 0),
        ("o35 o71 3 o23 v0 n0 o28 v0 n9 o30 v0 n4 n7 o39 v0", 4, 2, 0.25),
        ("o2 v0 o59 3 o22 v0 n1 o22 v0 n3 o22 v0 n4", 2, 4, 2),  # count
        ("o2 o44 n1 o2 v0 v0", 3, 9 * exp(1), 6 * exp(1)),
        ("o43 n3", 1, log(3), 0),
    ],
)
def test_operators_that_pyomo_does_not_write(objective_of, words, x, value, slope):
    problem, point = objective_of(words), np.array([float(x)])
    assert problem.values(point)[0] == pytest.approx(value)
    assert problem.derivatives(point)[0] == pytest.approx([slope])
    assert np.isfinite(problem.hessian(point, np.zeros(0)).data).all()


@pytest.mark.parametrize(
    ("words", "value", "slope"),
    [
        ("o0 " * 20_000 + "o77 v0 " * 20_001, 9 * 20_001, 6 * 20_001),
        ("o15 " + "o0 n1 " * 5000 + "v0", 5003, 1),
        ("o15 o54 8 " * 1500 + "v0 " + "n1 " * 7 * 1500, 3 + 7 * 1500, 1),
    ],
    ids=["a long sum", "a deep term", "nested sums"],
)
def test_depth_needs_no_stack(objective_of, words, value, slope):
    problem, point = objective_of(words), np.array([3.0])
    assert (problem.values(point)[0], problem.derivatives(point)[0][0]) == (value, slope)


def test_a_long_chain_of_defined_variables(objective_of):
    # Each is the last one times x, so that the objective is x to the power 1,101.
    problem = objective_of("v1100", definitions=[f"o2 v{k} v0" for k in range(1100)])
    assert problem.derivatives(np.ones(1))[0] == [1101]
    assert problem.hessian(np.ones(1), np.zeros(0))[0, 0] == 1101 * 1100
