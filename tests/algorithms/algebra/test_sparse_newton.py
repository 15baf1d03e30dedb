"""Saddle-point systems and sparse Hessians, against dense linear algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, sparse

from algorithms.algebra.meter import Meter
from algorithms.algebra.saddle import SaddlePattern, SaddleSystem
from algorithms.algebra.shifted import ShiftedHessian
from algorithms.algebra.sparsity import Colouring, detection_cost, find_pattern
from problems.patterns import canonical


def blocks(seed):
    random = np.random.default_rng(seed)
    jacobian, root = random.normal(size=(3, 8)), random.normal(size=(8, 8))
    return random, jacobian, (root + root.T) / 8, linalg.null_space(jacobian)


@given(st.integers(0, 10_000))
def test_systems_that_share_storage_each_solve_their_own_matrix(seed):
    random, jacobian, hessian, _ = blocks(seed)
    pattern, right = SaddlePattern(Meter()), random.normal(size=11)
    shifts = [3.0, 5.0]
    systems = [SaddleSystem(pattern, canonical(jacobian), canonical(hessian), s) for s in shifts]
    for system, shift in zip(systems * 2, shifts * 2, strict=True):
        dense = np.block([[hessian + shift * np.eye(8), jacobian.T], [jacobian, np.zeros((3, 3))]])
        solution = np.concatenate(system.solve(right[:8], right[8:]))
        assert_allclose(solution, np.linalg.solve(dense, right), atol=1e-8)


@given(st.integers(0, 10_000), st.sampled_from([-0.05, 0.05]))
def test_the_pivots_tell_whether_the_reduced_hessian_is_convex(seed, least):
    _, jacobian, hessian, z = blocks(seed)
    shift = least - np.linalg.eigvalsh(z.T @ hessian @ z)[0]
    system = SaddleSystem(SaddlePattern(Meter()), canonical(jacobian), canonical(hessian), shift)
    assert system.is_convex() == (least > 0)


@given(st.integers(0, 10_000))
def test_a_shifted_hessian_gives_a_trust_region_step(seed):
    random, jacobian, hessian, z = blocks(seed)
    system = SaddleSystem(SaddlePattern(Meter()), canonical(jacobian), canonical(hessian))
    model, right = ShiftedHessian(system, 1.0, 0.0), z @ random.normal(size=5)
    least = np.linalg.eigvalsh(z.T @ hessian @ z)[0]
    assert model.convexify() == (least < 0)
    radius = np.linalg.norm(model.solve(right)) / 5
    assert model.shift_until_within(right, radius)
    step = model.solve(right)
    assert 0.8 * radius <= np.linalg.norm(step) <= 1.1 * radius
    assert_allclose(jacobian @ step, 0, atol=1e-8)
    shifts = (z.T @ (right - hessian @ step)) / (z.T @ step)  # (ZᵀWZ + shift·I)p = Zᵀr
    assert_allclose(shifts, shifts[0], rtol=1e-4)
    assert shifts[0] > -least


def banded(n, width, random, has_border=False):
    bands = [random.uniform(1, 2, n - k) for k in range(width + 1)]
    matrix = sparse.diags_array(bands, offsets=range(width + 1)).tolil()
    if has_border:
        matrix[0, :] = random.uniform(1, 2, n)
    order = random.permutation(n)
    return sparse.csc_array(matrix + matrix.T)[order][:, order]


@pytest.mark.parametrize(("n", "width"), [(30, 2), (700, 0), (700, 3), (3000, 1)])
@pytest.mark.parametrize("has_border", [False, True])
def test_a_sparse_matrix_is_recovered_from_a_few_products(n, width, has_border):
    random, products = np.random.default_rng(n), []
    matrix = banded(n, width, random, has_border)

    def changes(moved):
        products.append(moved)
        return matrix @ moved.astype(float) != 0

    colouring = Colouring(find_pattern(changes, n))
    assert len(products) <= 2 * detection_cost(n)
    assert colouring.count <= 2 * (2 * width + 1) + 2
    lengths = random.uniform(1, 2, n)
    readings = [matrix @ (lengths * (colouring.colours == k)) for k in range(colouring.count)]
    assert abs(colouring.matrix(np.array(readings), lengths) - matrix).max() < 1e-12


def test_a_dense_matrix_is_given_up_after_one_round():
    products = []
    assert find_pattern(lambda moved: products.append(moved) or np.ones(1000, bool), 1000) is None
    assert len(products) <= detection_cost(1000) / 4
