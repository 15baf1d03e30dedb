"""Signs, complementarity, and multipliers that the referee finds for itself."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse

from problems import Problem
from problems.kkt import Conditions
from problems.limits import Limits
from problems.referee import judge
from problems.units import Units
from problems.wrappers.perturbed import Perturbed


class Linear(Problem):
    def __init__(self, gradient, rows, **sides):
        self.gradient, self.rows = np.array(gradient, float), rows
        super().__init__("linear", np.zeros(len(gradient)), rows.shape[0], **sides)

    def evaluate_values(self, x):
        return self.gradient @ x, self.rows @ x

    def evaluate_derivatives(self, x):
        return self.gradient, self.rows


def as_a_bound(slope):
    return Linear([slope], np.zeros((0, 1)), bounds=(0, 5))


def as_a_row(slope):
    return Linear([slope], np.array([[2.0]]), row_bounds=(0, 10))


@pytest.mark.parametrize("interval", [as_a_bound, as_a_row])
@pytest.mark.parametrize(
    ("slope", "x", "solved"),
    [
        (1, 0, True),
        (-1, 5, True),
        (1, 1e-7, True),
        (-1, 0, False),  # the wrong sign
        (1, 5, False),
        (1, 1e-4, False),  # not complementary
        (1, -1e-4, False),  # outside
    ],
)
def test_a_slope_on_an_interval(interval, slope, x, solved):
    problem = interval(slope)
    for multipliers in (None, np.full(problem.m, -slope / 2)):  # the second makes L stationary
        assert judge(problem, np.array([float(x)]), multipliers, 1e-6).solved is solved


@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(1, 9), st.booleans())
def test_a_vertex_passes_if_and_only_if_the_gradient_is_in_its_cone(seed, n, m, is_sparse):
    random = np.random.default_rng(seed)
    rows, gradient = random.normal(size=(m, n)), random.normal(size=n)
    is_bounded = random.random(n) < 0.4
    normals = np.vstack([rows, np.eye(n)[is_bounded]])
    if seed % 2:
        gradient = (
            random.uniform(0, 3, len(normals)) * (random.random(len(normals)) < 0.6) @ normals
        )
    problem = Linear(
        gradient,
        sparse.csc_array(rows) if is_sparse else rows,
        bounds=(np.where(is_bounded, 0, -np.inf), None),
        row_bounds=(0, None),
    )
    distance = optimize.nnls(normals.T, gradient)[1]  # Farkas' lemma
    assert judge(problem, np.zeros(n), None, 1e-6).solved == (distance < 1e-9)


def test_a_crossed_bound_is_named():
    with pytest.raises(ValueError, match=r"lower bound of x\[1\], 3, is above its upper bound, 2"):
        Linear([1, 1], np.eye(2), bounds=([0, 3], 2))


def test_a_perturbed_start_is_inside_and_its_limits_follow_the_new_order():
    lower = np.arange(6.0)
    problem = Linear(np.ones(6), np.eye(6), bounds=(lower, lower + 0.05), row_bounds=(lower, None))
    moved = Perturbed(problem, 3)
    start = moved.original_order(moved.x0)
    assert (lower <= start).all() and (start <= lower + 0.05).all()
    assert judge(moved, moved.limits.x_lower, None, 1e-6).solved
    assert (moved.values(moved.limits.x_lower)[1] == moved.limits.c_lower).all()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("row_unit", [1e-3, 1, 1e3])
@pytest.mark.parametrize(("distance", "weight"), [(0.25, 0.25), (3, 1)])
def test_a_multiplier_is_weighted_by_the_distance_in_x_up_to_1(sign, row_unit, distance, weight):
    limits = Limits.of(1, 1, None, (0, np.inf) if sign > 0 else (-np.inf, 0))
    x, gradient = np.array([sign * distance], float), np.array([sign * 2.0])
    conditions = Conditions.at(limits, x, row_unit * x, gradient, np.array([[row_unit]], float))
    assert conditions.errors(-gradient / row_unit) == pytest.approx((0, 2 * weight))


def test_only_a_bound_that_is_near_has_a_multiplier():
    problem = Linear([3, 3, 3], np.zeros((0, 3)), bounds=([0, -9, -np.inf], None))
    assert list(judge(problem, np.zeros(3), None, 1e-6).bound_multipliers) == [-3, 0, 0]


@pytest.mark.parametrize("kind", ["bounds", "row_bounds"])
@pytest.mark.parametrize(("y", "solved"), [(1, True), (0.9, False), (1.1, False)])
def test_a_limit_in_tiny_units_is_held_to_its_own_size(kind, y, solved):
    """min x over x ≥ 1e-9. Each of the points is within the absolute tolerance of that."""
    problem = Linear([1], np.ones((int(kind == "row_bounds"), 1)), **{kind: (1e-9, None)})
    problem.given_sizes = Units(np.array([1e-9]), np.full(problem.m, np.nan), np.nan)
    assert judge(problem, np.array([1e-9 * y]), -np.ones(problem.m), 1e-6).solved is solved


@pytest.mark.parametrize(
    ("offset", "feasibility", "complementarity"), [(0, 0, 0), (-1e-4, 1e-4, 0), (1e-4, 0, 1e-4)]
)
def test_a_large_bound_is_held_to_the_absolute_tolerance(offset, feasibility, complementarity):
    """min x over x ≥ 1000. Each of the points is within the relative tolerance of that."""
    problem = Linear([1], np.zeros((0, 1)), bounds=(1000, None))
    verdict = judge(problem, np.array([1000.0 + offset]), None, 1e-6)
    assert verdict.solved is (offset == 0)
    assert verdict.feasibility == pytest.approx(feasibility)
    assert verdict.complementarity == pytest.approx(complementarity)


def test_the_sizes_follow_a_start_that_has_changed():
    """min x over x ≥ 0. 1e-9 is as good as 0 from a start of 1, and not from one of 2e-9."""
    problem = Linear([1], np.zeros((0, 1)), bounds=(0, None))
    for start, solved in [(1, True), (2e-9, False), (1, True)]:
        problem.x0[:] = start
        assert judge(problem, np.array([1e-9]), None, 1e-6).solved is solved
