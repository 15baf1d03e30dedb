"""The quasi-Newton matrices against their textbook recursions, and across a change of basis."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from algorithms.algebra.meter import Meter
from algorithms.algebra.regularized import least_squares
from algorithms.algebra.saddle import SaddlePattern
from algorithms.algebra.spectrum import Spectrum
from algorithms.basis.bases import CoordinateBasis
from algorithms.basis.change import BasisChange
from algorithms.basis.partition import DenseSplitter, Partition
from algorithms.parts.hessians.bfgs import Bfgs, LimitedBfgs
from algorithms.sqp.broyden import FullBroyden, LimitedBroyden
from algorithms.sqp.context import Memory
from algorithms.sqp.first_matrix import Multiple

IDENTITY = Multiple(1.0)
randoms = st.integers(0, 10_000).map(np.random.default_rng)


def basis_of(jacobian, basic, formed=True):
    partition = Partition.of(np.arange(len(jacobian)), np.array(basic), jacobian.shape[1])
    return CoordinateBasis(DenseSplitter(partition, Meter()).factor(jacobian), formed)


def started(kind, basis, pairs=20, **options):
    run = SimpleNamespace(memory=Memory(False, pairs, 1.0, scales_b=False), start_dtype=float)
    run.first_matrix = lambda here: IDENTITY
    run.evaluator = SimpleNamespace(limits=None)
    hessian = kind(**options).copy_for_run(run, {})
    hessian.restart(SimpleNamespace(basis=basis, x=np.zeros(basis.n)))
    return hessian


@given(randoms)
def test_limited_memory_is_the_full_recursion_on_the_latest_pairs(random):
    basis = basis_of(random.normal(size=(2, 7)), [0, 1])
    pairs = [(s, s * random.uniform(1, 3, 5)) for s in random.normal(size=(6, 5))]
    long_pairs = list(zip(random.normal(size=(6, 7)), random.normal(size=(6, 5)), strict=True))
    full, limited = started(Bfgs, basis), started(LimitedBfgs, basis, pairs=4)
    full_s, limited_s = FullBroyden(basis, IDENTITY, float), LimitedBroyden(IDENTITY, pairs=4)
    for hessian, broyden, first in ((full, full_s, 2), (limited, limited_s, 0)):
        for pair, long_pair in zip(pairs[first:], long_pairs[first:], strict=True):
            assert hessian.update(*pair, pair[0]) == "applied"
            broyden.update(basis, *long_pair)
    v = random.normal(size=7)
    assert_allclose(limited.solve(v[:5]), full.solve(v[:5]), atol=1e-9)
    assert_allclose(limited_s.times(basis, v), full_s.times(basis, v), atol=1e-9)


@given(randoms)
def test_exact_matrices_stay_exact_across_a_change_of_basis(random):
    jacobian, root = random.normal(size=(3, 6)), random.normal(size=(6, 6))
    w = root @ root.T + np.eye(6)
    old, new = basis_of(jacobian, [0, 1, 2]), basis_of(jacobian, [5, 1, 3])
    z_old, z_new = old.null_matrix, new.null_matrix
    hessian, broyden = started(Bfgs, old), FullBroyden(old, IDENTITY, float)
    hessian.matrix, broyden.matrix = z_old.T @ w @ z_old, z_old.T @ w
    hessian.carry(BasisChange(old, new))
    broyden.carry(BasisChange(old, new))
    assert_allclose(hessian.matrix, z_new.T @ w @ z_new, rtol=1e-6)
    assert_allclose(broyden.matrix, z_new.T @ w, rtol=1e-6)


@given(randoms)
def test_limited_memory_keeps_its_secant_equations_across_a_change_of_basis(random):
    jacobian, w = random.normal(size=(3, 6)), np.diag(random.uniform(1, 3, 6))
    old, new = basis_of(jacobian, [0, 1, 2], False), basis_of(jacobian, [5, 1, 3], False)
    tangent, step = old.expand(random.normal(size=3)), random.normal(size=6)
    hessian, broyden = started(LimitedBfgs, old), LimitedBroyden(IDENTITY, pairs=4)
    hessian.update(old.coordinates(tangent), old.reduce(w @ tangent), old.coordinates(tangent))
    broyden.update(old, step, old.reduce(w @ step))
    hessian.carry(BasisChange(old, new))
    broyden.carry(BasisChange(old, new))
    assert_allclose(hessian.solve(new.reduce(w @ tangent)), new.coordinates(tangent), rtol=1e-6)
    assert_allclose(broyden.times(new, step), new.reduce(w @ step), rtol=1e-6)


@pytest.mark.parametrize(
    ("damped", "outcome", "b"), [(False, "skipped: curvature", 1), (True, "damped", 0.2)]
)
def test_negative_curvature(damped, outcome, b):
    hessian = started(Bfgs, basis_of(np.ones((1, 2)), [0]), damped_bfgs=damped)
    assert hessian.update(np.ones(1), -3 * np.ones(1), np.ones(1)) == outcome
    assert_allclose(hessian.matrix, [[b]])  # Powell's rule leaves a fifth of sᵀBs


@given(randoms, st.sampled_from([4, 40]))
def test_a_low_rank_spectrum_solves_with_the_absolute_value_of_its_matrix(random, size):
    columns, weights, right = random.normal(size=(size, 3)), np.array([1, -2, 0.5]), np.ones(size)
    values, vectors = np.linalg.eigh(0.7 * np.eye(size) + (columns * weights) @ columns.T)
    spectrum = Spectrum.of_low_rank(0.7, columns, weights)
    assert spectrum.convexify() == (values.min() < 0)
    free = spectrum.solve(right)
    assert_allclose(free, vectors @ (right @ vectors / abs(values)), atol=1e-7)
    radius = np.linalg.norm(free) / 5
    assert spectrum.shift_until_within(right, radius)
    assert radius * 0.999 <= np.linalg.norm(spectrum.solve(right)) <= radius * 1.1


@given(randoms, st.sampled_from([np.asarray, sparse.csc_array]))
def test_regularized_steps_solve_the_trust_region_problem(random, form):
    jacobian, residual = random.normal(size=(4, 2)) @ random.normal(size=(2, 5)), np.ones(4)
    shortest = -np.linalg.pinv(jacobian) @ residual
    steps = least_squares(form(jacobian), SaddlePattern(Meter()))
    radius = np.linalg.norm(shortest) / 3
    move = steps.within(residual, radius)
    assert radius * 0.99 <= np.linalg.norm(move) <= radius * 1.1
    slope = jacobian.T @ (residual + jacobian @ move)  # opposes the step, at the optimum
    assert slope @ move == pytest.approx(-np.linalg.norm(slope) * np.linalg.norm(move))
