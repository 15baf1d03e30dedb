"""Every form of input that SciPy's callers use, through both entries."""

import copy
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning

import algorithms
from algorithms import Result, Solver, Status, Variant
from algorithms.catalog import SOLVERS
from algorithms.parts import CrossTerm

CENTRE = np.array([1.0, 2.0, 3.0])
X0 = [2.0, -1.0, 0.5]
NEAREST = CENTRE - 1  # to CENTRE on Σx = 3, where 2(x − CENTRE) + λ = 0 gives λ = 2
PLANE = {"type": "eq", "fun": lambda x: x.sum() - 3, "jac": lambda x: np.ones(3)}
CURVED = NonlinearConstraint(lambda x: x @ x, 56, 56, jac=lambda x: 2 * x)  # x = 2·CENTRE


def distance(x, centre=CENTRE):
    return (x - centre) @ (x - centre)


def slope(x, centre=CENTRE):
    return 2 * (x - centre)


@pytest.fixture(params=["ours", "scipy"])
def minimize(request):
    if request.param == "ours":
        return algorithms.minimize
    return partial(optimize.minimize, method=algorithms.rsqp)


def assert_solved(result, x=NEAREST, multipliers=(2,)):
    assert result.success, result.message
    np.testing.assert_allclose(result.x, x, atol=1e-5)
    np.testing.assert_allclose(result.multipliers, multipliers, atol=1e-4)


@pytest.mark.parametrize(
    "constraints",
    [
        PLANE,
        (PLANE,),
        {"type": "EQ", "fun": lambda x: [x.sum() - 3]},
        {"type": "eq", "fun": lambda x, a, b: a * x.sum() - b, "args": (1, 3)},
        {"type": "eq", "fun": lambda x, a, b: a * x.sum() - b, "args": [1, 3]},
        {"type": "eq", "fun": lambda x, b: x.sum() - b, "jac": lambda x, b: [1, 1, 1], "args": 3},
        {**PLANE, "jac": lambda x: np.ones((3, 1))},
        {**PLANE, "jac": lambda x: sparse.coo_array(np.ones(3))},
        {**PLANE, "jac": lambda x: sparse.csr_matrix([[1, 1, 1]]).todense()},
        {**PLANE, "jac": lambda x: sparse.coo_array(([1, 1, 3, -2], ([0] * 4, [0, 1, 2, 2])))},
        {**PLANE, "fun": lambda x: sparse.csr_array([[x.sum() - 3]])},
        LinearConstraint([1, 1, 1], 3, 3),
        LinearConstraint(sparse.csr_array([[1, 1, 1]]), [3], [3], keep_feasible=True),
        NonlinearConstraint(np.sum, 3, 3),
        NonlinearConstraint(np.sum, [3], 3, jac="cs", finite_diff_rel_step=1e-4),
        NonlinearConstraint(np.sum, 3, 3, finite_diff_jac_sparsity=[[1, 1, 1]]),
    ],
)
def test_forms_of_a_constraint(minimize, constraints):
    assert_solved(minimize(distance, X0, jac=slope, constraints=constraints))


def test_multipliers_follow_the_callers_rows(minimize):
    # At x = (0, 5, 7), λ = −2(x − CENTRE); the row without limits has none.
    constraints = [
        {"type": "eq", "fun": lambda x: x[2] - 7},
        NonlinearConstraint(lambda x: [x @ x, x[0]], [-np.inf, 0], [np.inf, 0]),
        LinearConstraint([1, 1, 1]),
        {"type": "eq", "fun": lambda x: []},
        LinearConstraint(sparse.csr_array([[0, 1, 0]]), 5, 5),
    ]
    assert_solved(minimize(distance, X0, constraints=constraints), [0, 5, 7], [-8, 0, 2, 0, -6])


@pytest.mark.parametrize(
    ("fun", "jac"),
    [
        (lambda x: [distance(x)], lambda x: list(slope(x))),
        (lambda x: np.array([[distance(x)]]), lambda x: slope(x)[:, None]),
        (distance, lambda x: sparse.csr_array(slope(x)[None])),
        (distance, lambda x: pd.Series(slope(x))),
        (lambda x: (distance(x), slope(x)), True),
        (distance, None),
        (distance, False),
        (distance, "2-point"),
        (distance, "3-point"),
    ],
)
def test_forms_of_the_objective(minimize, fun, jac):
    result = minimize(fun, X0, jac=jac, constraints=PLANE)
    assert_solved(result)
    assert result.fun == pytest.approx(3)
    np.testing.assert_allclose(result.jac, -2, atol=1e-5)


@pytest.mark.parametrize("args", [(2 * CENTRE,), 2 * CENTRE])
def test_args_reach_the_objective_alone(minimize, args):
    assert_solved(minimize(distance, X0, args, jac=slope, constraints=PLANE), [-1, 1, 3], [6])


@pytest.mark.parametrize("constraints", [(), [], None])
def test_no_constraints(minimize, constraints):
    assert_solved(minimize(distance, X0, constraints=constraints), CENTRE, [])


def test_one_variable_given_as_a_scalar(minimize):
    assert_solved(minimize(lambda x: (x - 2) ** 2, 0, jac=lambda x: 2 * (x[0] - 2)), [2], [])


@pytest.mark.parametrize("together", [False, True])
def test_no_point_is_evaluated_twice_and_calls_are_counted(minimize, together):
    seen = []

    def fun(x):
        seen.append(tuple(x))
        return (distance(x), slope(x)) if together else distance(x)

    result = minimize(fun, X0, jac=together or slope, constraints=PLANE)
    assert result.nfev == len(seen) == len(set(seen))


@pytest.mark.parametrize("jac", [slope, None])
@pytest.mark.parametrize(
    "bounds",
    [
        [(None, None), (4, 4), (-np.inf, None)],
        np.array([(-np.inf, np.inf), (4, 4), (-np.inf, np.inf)]),
        Bounds([-np.inf, 4, -np.inf], [np.inf, 4, np.inf]),
    ],
)
def test_a_variable_fixed_by_equal_bounds(minimize, bounds, jac):
    seen = []

    def fun(x):
        seen.append(x[1])
        return distance(x)

    rows = LinearConstraint(sparse.csr_array([[1, 1, 1]]), 3, 3)
    result = minimize(
        fun, X0, jac=jac, bounds=bounds, constraints=rows, callback=lambda x: seen.append(x[1])
    )
    assert_solved(result, [-1.5, 4, 0.5], [5])
    assert set(seen) == {4}
    np.testing.assert_allclose(result.jac, [-5, 4 if jac else np.nan, -5], atol=1e-4)


@pytest.mark.parametrize("jac", [slope, None])
@pytest.mark.parametrize(("value", "reason"), [(1, "converged"), (2, "infeasible")])
def test_every_variable_fixed(minimize, value, reason, jac):
    result = minimize(distance, X0, jac=jac, bounds=Bounds(value, value), constraints=PLANE)
    assert (result.reason, list(result.x), result.nit) == (reason, [value] * 3, 0)


def test_controls_are_numbered_as_the_caller_numbers_them():
    class Spy(CrossTerm):
        def restart(self, here):
            seen.append(here.basis.coordinate_matrix().tolist())

    seen = []
    bounds = [(0, 0), (None, None), (None, None)]
    keywords = {"bounds": bounds, "constraints": PLANE, "options": {"controls": [2]}}
    method = Variant(cross_term=Spy)
    assert_solved(algorithms.minimize(distance, X0, method=method, **keywords), [0, 1, 2])
    assert seen[0] == [[0, 1]]  # x[2] is the second of the free variables


def test_the_callers_arrays_are_left_alone(minimize):
    unsorted = sparse.csc_array(([1.0, 3, -2, 1], [0, 0, 0, 0], [0, 1, 3, 4]), shape=(1, 3))
    x0, limit, row = np.array(X0), np.array([3.0]), np.ones((1, 3))
    for array in (x0, limit, row, unsorted.data, unsorted.indices, unsorted.indptr):
        array.flags.writeable = False
    constraints = [LinearConstraint(unsorted, limit, limit), {**PLANE, "jac": lambda x: row}]
    options = {"maxiter": 50, "variant": "auto"}
    before = copy.copy(options), copy.copy(constraints[1])
    result = minimize(distance, x0, constraints=constraints, options=options)
    assert result.success
    assert unsorted.nnz == 4
    assert (options, constraints[1]) == before
    assert not np.shares_memory(minimize(distance, x0, args=(x0,)).x, x0)


@pytest.mark.parametrize("together", [False, True])
def test_functions_that_overwrite_x_and_reuse_one_buffer(minimize, together):
    buffer = np.zeros(3)

    def careless(function):
        def wrapped(x):
            answer = np.atleast_1d(function(x))
            buffer[: answer.size], x[:] = answer, np.nan
            return buffer[: answer.size]

        return wrapped

    fun = (lambda x: (distance(x), careless(slope)(x))) if together else careless(distance)
    rows = NonlinearConstraint(careless(CURVED.fun), 56, 56, jac=careless(CURVED.jac))
    jac = together or careless(slope)
    result = minimize(fun, X0, jac=jac, constraints=rows, callback=lambda x: x.fill(0))
    assert_solved(result, 2 * CENTRE, [-0.5])


@pytest.mark.parametrize("variant", ["auto", "slsqp", "ipopt-lbfgs"])
def test_each_form_of_callback_sees_each_iterate(minimize, variant):
    points, states, pairs = [], [], []
    run = partial(minimize, distance, X0, constraints=CURVED, options={"variant": variant})
    result = run(callback=points.append)
    run(callback=lambda intermediate_result: states.append(intermediate_result))
    run(callback=lambda x, state: pairs.append((x, state.nit)))
    assert len(points) == result.nit == len(result.trace) > 2
    np.testing.assert_array_equal(points[-1], result.x)
    np.testing.assert_array_equal([state.x for state in states], points)
    assert [state.fun for state in states] == [distance(x) for x in points]
    assert [nit for _, nit in pairs] == [row["iteration"] for row in result.trace]


@pytest.mark.parametrize("variant", ["auto", "slsqp", "ipopt-lbfgs", "trust-constr"])
@pytest.mark.parametrize("by_exception", [True, False])
def test_the_callback_can_stop_the_run(minimize, by_exception, variant):
    seen = []

    def callback(x, state):
        seen.append(x)
        if state.nit == 2 and by_exception:
            raise StopIteration
        return state.nit == 2

    options = {"variant": variant}
    result = minimize(distance, X0, constraints=CURVED, callback=callback, options=options)
    assert (result.success, result.status, result.reason, result.nit) == (False, 99, "stopped", 2)
    np.testing.assert_array_equal(result.x, seen[-1])


@pytest.mark.parametrize("name", SOLVERS)
def test_every_solver_by_name(name):
    rows = NonlinearConstraint(CURVED.fun, 56, 56, CURVED.jac, lambda x, v: 2 * v[0] * np.eye(3))
    hess = (lambda x: 2 * sparse.eye_array(3)) if name in ("ipopt", "uno") else None
    bounds = [(None, None), (4, 4), (None, None)]
    result = algorithms.minimize(
        distance, [3, 4, 5], method=name, jac=slope, hess=hess, bounds=bounds, constraints=rows
    )
    assert_solved(result, 2 * CENTRE, [-0.5])


def test_options_reach_the_variant(minimize):
    def sources(**options):
        result = minimize(distance, [3, 4, 5], jac=slope, constraints=CURVED, options=options)
        return {row["cross_source"] for row in result.trace} - {"none"}

    assert sources(variant="no-cross") == set()
    assert sources(variant="no-cross", cross_term="broyden") == {"broyden"}
    assert sources(variant="no-cross:cross_term=broyden") == {"broyden"}
    assert sources(variant=Variant("mine", cross_term="broyden")) == {"broyden"}


@pytest.mark.parametrize(
    ("x", "reason"),
    [(NEAREST, "converged"), (CENTRE, "stalled"), ([np.nan] * 3, "evaluation error")],
)
def test_a_solver_is_not_taken_at_its_word(x, reason):
    class Boastful(Solver):
        name = "boastful"

        def solve(self, problem, stopping):
            return Result(np.array(x), Status.CONVERGED, 1)

    result = algorithms.minimize(distance, X0, method=Boastful(), jac=slope, constraints=PLANE)
    assert (result.reason, result.success) == (reason, reason == "converged")
    assert np.isfinite(result.x).all()


def test_tol_as_an_argument_or_an_option(minimize):
    run = partial(minimize, lambda x: (x**4).sum(), X0, jac=lambda x: 4 * x**3)
    assert 1e-10 < abs(run(tol=1e-3).jac).max() <= 1e-3
    assert abs(run(tol=1e-12).jac).max() <= 1e-12
    assert abs(run(options={"tol": 1e-12}).jac).max() <= 1e-12


def test_the_iteration_limit_and_the_log(minimize, capsys):
    minimize(optimize.rosen, X0)
    assert capsys.readouterr().out == ""
    result = minimize(optimize.rosen, X0, options={"maxiter": 3, "disp": True})
    assert (result.status, str(result.status), result.nit) == (1, "iteration limit", 3)
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines[1:4]] == ["1", "2", "3"]
    assert lines[4].startswith("iteration limit")


def test_what_is_meant_for_another_method_draws_a_warning(minimize):
    with pytest.warns(OptimizeWarning, match="ftol is ignored"):
        assert_solved(minimize(distance, X0, constraints=PLANE, options={"ftol": 1e-9}))
    with pytest.warns(OptimizeWarning, match="'jacobian'"):
        assert_solved(minimize(distance, X0, constraints={**PLANE, "jacobian": None}))
    for second in ({"hess": lambda x: 2 * np.eye(3)}, {"hessp": lambda x, p: 2 * p}):
        with pytest.warns(RuntimeWarning, match="second derivatives"):
            assert_solved(minimize(distance, X0, constraints=PLANE, **second))


def test_the_result_prints_briefly_and_pickles():
    result = algorithms.minimize(optimize.rosen, X0, jac=optimize.rosen_der)
    assert isinstance(result, optimize.OptimizeResult)
    assert len(repr(result).splitlines()) < 20 < result.nit
    table = pd.DataFrame(pickle.loads(pickle.dumps(result)).trace)
    assert table["objective"].iloc[-1] == result.fun
