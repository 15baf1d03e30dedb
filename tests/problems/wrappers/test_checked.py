import numpy as np
import pytest
from scipy import sparse

from problems import Problem
from problems.names import InputError
from problems.wrappers.checked import CheckedProblem

JACOBIAN = [[1, 0, 2], [0, 3, 0]]
FORMATS = ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"]


class Returns(Problem):
    def __init__(self, m=2, x0=(0, 0, 0), **parts):
        super().__init__("inner", x0, m)
        usual = {"f": 1, "c": [4, 5], "g": (6, 7, 8), "jacobian": JACOBIAN, "second": np.eye(3)}
        vars(self).update(usual | parts)

    def evaluate_values(self, x):
        x[:] = 99
        return self.f, self.c

    def evaluate_derivatives(self, x):
        return self.g, self.jacobian

    def evaluate_hessian(self, x, multipliers, objective_weight):
        return self.second


def evaluate(inner):
    problem = CheckedProblem("my.py", inner)
    x = problem.x0
    return *problem.values(x), *problem.derivatives(x), problem.hessian(x, np.ones(problem.m))


@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("form", FORMATS)
def test_any_sparse_format_becomes_canonical_csc(form, kind):
    jacobian = evaluate(Returns(jacobian=getattr(sparse, f"{form}_{kind}")(np.array(JACOBIAN))))[3]
    assert isinstance(jacobian, sparse.csc_array)
    assert jacobian.has_canonical_format
    assert jacobian.dtype == float
    assert jacobian.toarray().tolist() == JACOBIAN


def test_lists_columns_and_single_precision_become_double_arrays():
    inner = Returns(f=np.float32([1]), c=[[4], [5]], g=sparse.csr_array([[6, 7, 8]]))
    f, c, gradient, jacobian, _ = evaluate(inner)
    assert isinstance(f, float)
    assert (c.tolist(), gradient.tolist(), jacobian.tolist()) == ([4, 5], [6, 7, 8], JACOBIAN)
    assert c.dtype == gradient.dtype == jacobian.dtype == float


@pytest.mark.parametrize("row", [[1, 2, 3], sparse.coo_array(np.array([1, 2, 3]))])
def test_one_constraint_needs_no_outer_list(row):
    _, c, _, jacobian, _ = evaluate(Returns(m=1, c=4, jacobian=row))
    assert (c.shape, jacobian.shape) == ((1,), (1, 3))


def test_no_constraints():
    _, c, _, jacobian, _ = evaluate(Returns(m=0, c=[], jacobian=[]))
    assert (c.shape, jacobian.shape) == ((0,), (0, 3))


def test_neither_side_can_change_the_arrays_of_the_other():
    inner = Returns(c=np.ones(2), jacobian=sparse.csc_array(JACOBIAN, dtype=float))
    problem, x = CheckedProblem("my.py", inner), np.zeros(3)
    c, jacobian = problem.values(x)[1], problem.derivatives(x)[1]
    inner.c[:] = inner.jacobian.data[:] = -1
    assert (x.tolist(), c.tolist(), jacobian.toarray().tolist()) == ([0] * 3, [1] * 2, JACOBIAN)


def test_nan_is_the_solvers_business():
    assert np.isnan(evaluate(Returns(f=np.nan))[0])


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"f": [1, 2]}, r"f from evaluate_values must be one number, but has shape \(2,\)"),
        ({"f": None}, "f from evaluate_values must hold real numbers, not None"),
        ({"f": "1"}, "must hold real numbers"),
        ({"c": [1j, 2]}, "c from evaluate_values must hold real numbers, not complex128"),
        ({"c": [1, 2, 3]}, r"c from evaluate_values must have shape \(2,\), but has shape \(3,\)"),
        ({"g": 1}, "the gradient from evaluate_derivatives must have shape"),
        ({"jacobian": np.transpose(JACOBIAN)}, r"shape \(2, 3\), but has shape \(3, 2\)"),
        ({"jacobian": sparse.eye_array(3, 2)}, r"shape \(2, 3\), but has shape \(3, 2\)"),
        ({"jacobian": [[1, 2, 3], [4]]}, "the Jacobian .* has parts of unequal lengths"),
        ({"second": np.tri(3)}, "both triangles"),
        ({"second": sparse.csr_array(np.tri(3))}, "both triangles"),
        ({"m": 2.5}, "m must be the number of constraints, not 2.5"),
        ({"x0": [0, np.inf, 0]}, "x0 must hold"),
        ({"x0": [0, None, 0]}, "x0 must hold real numbers"),
        ({"evaluate_values": lambda x: np.ones(2)}, r"must return the pair \(f, c\)"),
    ],
)
def test_a_wrong_return_names_the_function_at_fault(parts, message):
    with pytest.raises(InputError, match=rf"^my\.py: .*{message}"):
        evaluate(Returns(**parts))


def test_a_declared_pattern_is_used():
    class Declares(Returns):
        def jacobian_pattern(self):
            return [[1, 5, 1], [0, 1, 0]]

    pattern = CheckedProblem("my.py", Declares()).jacobian_pattern()
    assert pattern.toarray().tolist() == [[1, 1, 1], [0, 1, 0]]
