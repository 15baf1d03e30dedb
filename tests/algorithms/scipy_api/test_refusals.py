"""Bad input is refused with a message that names it."""

import math
import re

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import algorithms

FREE = (None, None)
GOOD = {"type": "eq", "fun": lambda x: x.sum() - 1}


def second(**entries):
    return {"constraints": [GOOD, {"type": "eq", "fun": lambda x: x[:2]} | entries]}


def rows(constraint):
    return {"constraints": constraint}


REFUSED = [
    (
        rows(NonlinearConstraint(np.sum, 1, 0)),
        "lower bound of row 0 of constraints[0], 1, is above",
    ),
    (rows(LinearConstraint(np.eye(3), [0, 0, 2], 1)), "the lower bound of row 2 of constraints[0]"),
    (rows(NonlinearConstraint(np.sum, np.nan, np.nan)), "of constraints[0], nan and nan"),
    (rows(NonlinearConstraint(np.sum, np.inf, np.inf)), "of constraints[0], inf and inf"),
    (rows(NonlinearConstraint(np.sum, [0, 0], [0, 0])), "constraints[0].fun returned 1 numbers"),
    (rows(NonlinearConstraint(np.sum, [0, 0], [0, 0, 0])), "2 entries in lb, but 3 in ub"),
    (rows(LinearConstraint([1, 1], 0, 0)), "constraints[0].A has 2 columns"),
    (rows(LinearConstraint([1, np.nan, 1], 0, 0)), "constraints[0].A is not finite"),
    (rows(np.sum), "constraints[0] must be a dict"),
    (rows(Bounds(0, 1)), "not Bounds"),
    (second(type=None), "constraints[1]['type'] must be 'eq'"),
    (second(fun=3), "constraints[1]['fun'] must be a function"),
    (second(jac=np.eye(2, 3)), "constraints[1]['jac'] must be a function"),
    (second(jac=lambda x: np.eye(3, 2)), "(3, 2); expected (2, 3) (it looks transposed)"),
    (second(jac=lambda x: np.ones(6)), "constraints[1]['jac'] returned shape (6,)"),
    (second(jac=lambda x: sparse.eye_array(3)), "constraints[1]['jac'] returned shape (3, 3)"),
    (second(jac=lambda x: sparse.csr_array([[0, 1, 0], [0, 0, np.inf]])), "inf for row 1, x[2]"),
    (second(fun=lambda x: np.log(1.5 - x)), "constraints[1]['fun'] is not finite at the start"),
    (second(fun=lambda x: [1, [2, 3]]), "the value of constraints[1]['fun'] must be a number"),
    (second(fun=lambda x: x[x >= 2]), "expected 2 numbers, as at the start"),
    ({"bounds": [FREE, (2, 1), FREE]}, "the lower bound of x[1], 2, is above its upper bound, 1"),
    ({"bounds": Bounds([0, 0, np.inf], np.inf)}, "no number lies between the bounds of x[2]"),
    ({"bounds": [FREE, (np.nan, np.nan), FREE]}, "x[1]"),
    ({"bounds": [FREE, FREE]}, "bounds has 2 entries, but x0 has 3"),
    ({"bounds": (0, 1)}, "bounds must be a Bounds, or (lower, upper) pairs"),
    ({"fun": None}, "fun must be a function"),
    ({"fun": lambda x: x}, "fun returned shape (3,); expected one number"),
    ({"fun": lambda x: None}, "the value of fun must be a number"),
    ({"fun": lambda x: np.nan}, "fun is not finite at the start"),
    ({"fun": lambda x: math.log(-1)}, "at the start, fun raised ValueError"),
    ({"jac": True}, "with jac=True, fun must return the pair"),
    ({"fun": lambda x: (1, x[:2]), "jac": True}, "fun (its gradient) returned shape (2,)"),
    ({"jac": lambda x: x[:2]}, "jac returned shape (2,); expected (3,)"),
    ({"jac": lambda x: 1 / (x - 2)}, "jac is not finite at the start: inf for x[1]"),
    ({"x0": [1, np.nan, 3]}, "x0[1] is nan"),
    ({"x0": [1, 2j, 3]}, "x0[1]"),
    ({"x0": []}, "x0 must be a vector"),
    ({"x0": np.eye(2)}, "x0"),
    ({"x0": ["1", "2"]}, "x0 must be a number"),
    ({"tol": 0}, "tol must be a positive number"),
    ({"callback": 3}, "callback must be a function"),
    ({"callback": lambda: None}, "callback must take"),
    ({"options": {"maxiter": 2.5}}, "maxiter must be a whole number"),
    ({"options": {"maxitre": 5}}, "unknown option 'maxitre'; nearest: maxiter"),
    ({"options": {"variant": "algoritm2"}}, "nearest: algorithm2"),
    ({"options": {"variant": "ipopt"}}, "ipopt needs a hess function for fun"),
    ({"options": {"basis": "round"}}, "'round'"),
    ({"options": {"finite_diff_rel_step": -1}}, "finite_diff_rel_step of fun"),
    ({"options": {"controls": [3]}}, "controls: 3 is no index"),
    ({"options": {"controls": [0]}, "bounds": [(1, 1), FREE, FREE]}, "x[0] is fixed"),
]


@pytest.mark.parametrize(("changes", "message"), REFUSED, ids=[text for _, text in REFUSED])
def test_the_message_names_the_fault(changes, message):
    call = {"fun": lambda x: x @ x, "x0": [1, 2, 3]} | changes
    with pytest.raises(ValueError, match=re.escape(message)):
        algorithms.minimize(**call)
    with pytest.raises(ValueError, match=re.escape(message)):
        optimize.minimize(**call, method=algorithms.rsqp)


def test_two_different_solvers_cannot_both_be_named():
    with pytest.raises(ValueError, match="not in both"):
        algorithms.minimize(np.sum, [1], method="broyden", options={"variant": "gurwitz"})


@pytest.mark.parametrize("method", ["auto", "slsqp", "ipopt-lbfgs", "trust-constr"])
def test_a_bug_in_the_callers_function_is_not_taken_for_an_undefined_value(method):
    def buggy(x):
        return x.sum() - 1 if x[0] == 1 else {}["missing"]

    constraint = {"type": "eq", "fun": buggy, "jac": np.ones_like}
    with pytest.raises(KeyError, match="missing") as raised:
        algorithms.minimize(lambda x: x @ x, [1, 2], method=method, constraints=constraint)
    assert raised.value.__notes__ == ["raised by constraints[0]['fun']"]
