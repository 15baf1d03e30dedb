import casadi as ca
import numpy as np
import pytest
from mpmath import mp, mpf
from scipy import sparse

from problems import Problem, catalog
from problems.names import InputError
from problems.wrappers.precise import PreciseProblem, to_precise


@pytest.fixture(autouse=True)
def digits():
    with mp.workdps(120):
        yield


def from_formula(formula):
    """Only the graph is needed: f is the formula in x and y, and c is x − y."""

    class Traced(Problem):
        evaluate_values = evaluate_derivatives = None

    variables = ca.SX.sym("v", 2)
    x, y = variables.nonzeros()
    problem = Traced("formula", [0.3, 0.7], 1)
    problem.graph = ca.Function("values", [variables], [formula(ca, x, y), x - y])
    return PreciseProblem(problem)


UNARY = ["sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"]
FORMULAS = {name: lambda lib, x, y, name=name: getattr(lib, name)(x * y) for name in UNARY} | {
    "arithmetic": lambda lib, x, y: -(x / y - y * x) + 2 * x + 1 / (x + y) + y**2,
    "constants that double precision would fold": lambda lib, x, y: 0.1 * x**3 * y / 3,
    "powers": lambda lib, x, y: x**y + y ** (7 / 3),
    "fabs": lambda lib, x, y: lib.fabs(x - y) ** 3,
    "atan2": lambda lib, x, y: lib.atan2(x, y),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_derivatives_agree_with_mpmaths_own_to_full_precision(name):
    problem = from_formula(FORMULAS[name])
    x = problem.x0

    def derivative(*indices):
        orders = (indices.count(0), indices.count(1))
        return mp.diff(lambda *point: FORMULAS[name](mp, *point), tuple(x), orders)

    gradient, hessian = problem.derivatives(x)[0], problem.hessian(x, np.array([5]), 2)
    errors = [problem.values(x)[0] - derivative()]
    errors += [gradient[i] - derivative(i) for i in range(2)]
    errors += [hessian[i, j] - 2 * derivative(i, j) for i in range(2) for j in range(2)]
    assert max(map(abs, errors)) < 1e-110


@pytest.mark.parametrize("name", ["HS77", "HS9", "LUKVLE5", "LUKVLE8", "DTOC5", "byrd", "yuan"])
def test_a_traced_problem_agrees_with_its_double_precision_form(name):
    double = catalog.load(catalog.resolve(name))
    precise = PreciseProblem(double)
    x, multipliers = double.x0 + 0.01 * np.sin(1 + np.arange(double.n)), np.cos(range(double.m))

    def everything(problem, x):
        return *problem.values(x), *problem.derivatives(x), problem.hessian(x, multipliers, 0.5)

    for ours, theirs in zip(everything(precise, to_precise(x)), everything(double, x), strict=True):
        assert all(isinstance(value, mpf) for value in np.ravel(ours))
        expected = theirs.toarray() if sparse.issparse(theirs) else theirs
        np.testing.assert_allclose(np.asarray(ours, float), expected, rtol=1e-10, atol=1e-11)


@pytest.mark.parametrize(
    "formula",
    [lambda lib, x, y: lib.log(x - 1), lambda lib, x, y: (x - 1) ** y, lambda lib, x, y: y / x],
)
def test_outside_the_domain_is_nan(formula):
    objective, residual = from_formula(formula).values(to_precise(np.array([0, 0.5])))
    assert mp.isnan(objective) and residual[0] == -0.5


def test_what_cannot_be_replayed_is_refused_by_name():
    with pytest.raises(InputError, match="FLOOR"):
        from_formula(lambda lib, x, y: lib.floor(x))
    with pytest.raises(InputError, match="a branch"):
        from_formula(lambda lib, x, y: lib.if_else(x < y, x, y))
    with pytest.raises(InputError, match=r"example2.* not traced"):
        PreciseProblem(catalog.load(catalog.resolve("example2")))
