import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from problems import Problem, catalog
from problems.least_squares import least_squares_multipliers
from problems.referee import judge, passes
from problems.wrappers.perturbed import Perturbed


class Line(Problem):
    """min scale·‖x‖²/2 on x + y = 2. The solution is (1, 1), with λ = −scale."""

    def __init__(self, scale=1.0):
        super().__init__("line", [0, 0], 1)
        self.scale = scale

    def evaluate_values(self, x):
        return self.scale * (x @ x) / 2, np.array([x.sum() - 2])

    def evaluate_derivatives(self, x):
        return self.scale * x, np.ones((1, 2))


@pytest.mark.parametrize(
    ("scale", "x", "solved"),
    [
        (1, [1, 1], True),
        (1, [1 + 4e-7, 1 + 4e-7], True),
        (1, [1 + 6e-7, 1 + 6e-7], False),  # ‖c‖∞ = 1.2e-6
        (1, [1 + 9e-7, 1 - 9e-7], True),
        (1, [1 + 11e-7, 1 - 11e-7], False),
        (1e6, [1 + 9e-7, 1 - 9e-7], True),  # relative to ‖g‖∞ above 1
        (1e-3, [1 + 9e-4, 1 - 9e-4], False),  # the absolute half alone would pass it
        (1e-3, [1 + 9e-6, 1 - 9e-6], True),
        (1, [np.nan, 1], False),
        (np.inf, [1, 1], False),
    ],
)
def test_the_verdict(scale, x, solved):
    assert judge(Line(scale), np.array(x, dtype=float), None, 1e-6).solved == solved
    assert passes(Line(scale), np.array(x, dtype=float), None, 1e-6) == solved


def test_a_constant_added_to_f_lets_no_wrong_point_pass():
    class Raised(Line):
        def evaluate_values(self, x):
            objective, rows = super().evaluate_values(x)
            return objective + 1000, rows

    assert judge(Raised(1e-9), np.ones(2), None, 1e-6).solved
    assert not judge(Raised(1e-9), np.array([1.1, 0.9]), None, 1e-6).solved


@pytest.mark.parametrize("claimed", [[5.0], [np.nan], [1.0, 2.0]])
def test_wrong_multipliers_give_way_to_least_squares(claimed):
    verdict = judge(Line(), np.ones(2), np.array(claimed), 1e-6)
    assert verdict.solved
    assert_allclose(verdict.multipliers, [-1])


def test_refereeing_is_charged_to_nobody():
    problem = Line()
    problem.values(problem.x0)
    assert passes(problem, np.ones(2), None, 1e-6)
    assert (problem.counts.f_evals, problem.counts.grad_evals) == (1, 0)
    assert problem.counts.uncharged_seconds > 0


@given(st.integers(0, 1000))
def test_sparse_least_squares_agrees_with_lapack_even_without_full_rank(seed):
    random = np.random.default_rng(seed)
    rows = sparse.eye_array(150, 300) + sparse.random_array((150, 300), density=0.01, rng=random)
    jacobian = sparse.vstack([rows, 1e3 * rows.tocsr()[:5], np.ones((1, 300))]).tocsc()
    gradient = random.normal(size=300)
    expected = np.linalg.lstsq(jacobian.toarray().T, -gradient)[0]
    fitted = least_squares_multipliers(gradient, jacobian)
    assert_allclose(fitted @ jacobian, expected @ jacobian, atol=1e-6)


@pytest.mark.parametrize("name", ["HS77", "example2:400"])
def test_a_perturbed_problem_is_the_same_problem(name):
    original = catalog.load(catalog.resolve(name))
    problem = Perturbed(original, seed=3)
    start = problem.original_order(problem.x0)
    assert 0 < (abs(start - original.x0) / np.maximum(1, abs(original.x0))).max() <= 0.1
    assert_allclose(Perturbed(original, seed=3).x0, problem.x0)
    assert not np.allclose(Perturbed(original, seed=4).x0, problem.x0)
    assert problem.values(problem.x0)[0] == original.values(start)[0]
    assert sorted(problem.values(problem.x0)[1]) == sorted(original.values(start)[1])

    multipliers, step = np.cos(np.arange(problem.m)), 1e-6 * np.sin(np.arange(problem.n))
    after, before = problem.x0 + step, problem.x0 - step
    change = (problem.values(after)[1] - problem.values(before)[1]) / 2
    assert_allclose(problem.derivatives(problem.x0)[1] @ step, change, atol=1e-12)
    (g1, a1), (g0, a0) = problem.derivatives(after), problem.derivatives(before)
    change = (g1 - g0 + multipliers @ (a1 - a0)) / 2
    assert_allclose(problem.hessian(problem.x0, multipliers) @ step, change, atol=1e-11)
