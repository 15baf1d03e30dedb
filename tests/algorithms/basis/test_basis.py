"""Choosing and repairing the basis, dense and sparse."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from algorithms.algebra.meter import Meter
from algorithms.algebra.saddle import SaddlePattern
from algorithms.basis.elimination import choose_by_elimination
from algorithms.basis.keeper import BasisKeeper, BasisRules
from problems.names import InputError


def keeper(limited=False, meter=None, basis="coordinate", **rules):
    saddles = SaddlePattern(meter or Meter())
    return BasisKeeper(BasisRules(basis, is_formed=not limited, **rules), saddles)


def chain(n, stencil):
    shape = (n - len(stencil) + 1, n)
    return sparse.diags_array(stencil, offsets=range(len(stencil)), shape=shape, dtype=float)


def with_dense_columns(n):
    columns = np.random.default_rng(0).uniform(1, 2, (n, 3))
    return sparse.hstack([chain(n + 1, [-1, 1]), columns])


def with_dense_row(n):
    return sparse.vstack([np.ones((1, n)), chain(n, [1, -0.5, 0.25, 1])])


def with_repeated_rows(n):
    rows = with_dense_columns(n).tocsr()
    return sparse.vstack([rows, 0.3 * rows[:40] + 0.7 * rows[1:41], sparse.csr_array((1, n + 4))])


def rows_that_differ_only_in_dense_columns(n):
    rows = with_dense_columns(n).tocsr()
    return sparse.vstack([rows, rows[[5]] + sparse.eye_array(1, n + 4, k=n + 2), rows[[7]]])


# Each with the dimension of its null space.
JACOBIANS = {
    # Marching from either end multiplies errors by 3.7 a step.
    "unstable chain": (chain(2000, [1, -4, 1]), 2),
    "no dominant entry": (chain(2000, [1, 1, 1]), 2),
    "dense columns": (with_dense_columns(2000), 4),
    "dense row": (with_dense_row(2000), 2),
    "repeated rows": (with_repeated_rows(2000), 4),
    "nearly repeated rows": (rows_that_differ_only_in_dense_columns(2000), 3),
    "more rows than columns": (sparse.vstack([chain(500, [1, 2]), sparse.eye_array(500)]), 0),
    "no rows": (sparse.csc_array((0, 5)), 5),
    "zeros": (sparse.csc_array((3, 5)), 5),
}


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("name", JACOBIANS)
def test_a_sparse_choice_is_well_conditioned_and_takes_few_factorizations(name, shuffled):
    jacobian, freedom = sparse.csc_array(JACOBIANS[name][0]), JACOBIANS[name][1]
    random = np.random.default_rng(1)
    if shuffled:
        jacobian = jacobian[random.permutation(jacobian.shape[0])]
        jacobian = jacobian[:, random.permutation(jacobian.shape[1])].sorted_indices()
    meter = Meter()
    bases, residual = keeper(meter=meter), jacobian @ random.normal(size=jacobian.shape[1])
    for visit in range(3):  # the first LU finds the ordering, and the later ones reuse it
        basis, change = bases.basis_at(jacobian)
        assert (basis.size, change) == (freedom, None)
        assert abs(basis.null_matrix).max(initial=0) <= 3
        assert_allclose(jacobian @ basis.null_matrix, 0, atol=1e-8)
        assert_allclose(jacobian @ basis.range_step(residual), -residual, atol=1e-7)
        if basis.full_rank:
            assert meter.factorizations <= 4 + visit


@given(
    st.integers(0, 10_000),
    st.sampled_from(["coordinate", "orthogonal", "orthonormal"]),
    st.booleans(),
    st.sampled_from([np.asarray, sparse.csc_array]),
    st.booleans(),
)
def test_every_form_of_the_basis_has_the_same_algebra(seed, kind, limited, form, is_smooth):
    random = np.random.default_rng(seed)
    jacobian, gradient, residual = (
        random.normal(size=(4, 9)),
        *np.split(random.normal(size=13), [9]),
    )
    basis, _ = keeper(limited, basis=kind, is_smooth=is_smooth).basis_at(form(jacobian))
    p_z = basis.reduce(gradient)
    tangent, normal = basis.expand(p_z), basis.range_step(residual)
    assert_allclose(jacobian @ tangent, 0, atol=1e-8)
    assert_allclose(jacobian @ normal, -residual, atol=1e-8)
    assert_allclose(basis.coordinates(tangent + normal), p_z, atol=1e-7)
    assert gradient @ tangent == pytest.approx(p_z @ p_z)
    assert gradient @ normal == pytest.approx(basis.multipliers(gradient) @ residual, abs=1e-7)
    fitted = np.linalg.lstsq(jacobian.T, -gradient)[0]
    assert_allclose(basis.least_squares_multipliers(gradient), fitted, atol=1e-7)
    if kind != "coordinate":
        assert_allclose(normal, -np.linalg.pinv(jacobian) @ residual, atol=1e-7)
    if kind == "orthonormal":
        assert np.linalg.norm(tangent) == pytest.approx(np.linalg.norm(p_z))


def test_a_basis_by_qr_gives_way_when_the_rank_drops_and_says_that_z_has_grown():
    bases = keeper(basis="orthonormal", is_smooth=False)
    regular, change = bases.basis_at(np.array([[1.0, 0, 0], [0, 1e-9, 0]]))  # short, not dependent
    assert (regular.size, change) == (1, None)
    singular, change = bases.basis_at(np.array([[1.0, 1, 0], [2, 2, 0]]))
    assert singular.size == 2 and change is not None
    assert_allclose(singular.range_step(np.array([2.0, 4])), [-1, -1, 0], atol=1e-8)
    again, change = bases.basis_at(np.eye(2, 3))
    assert again.size == 1 and change is not None


def test_an_orthonormal_z_turns_smoothly_through_changes_of_partition():
    bases = keeper(basis="orthonormal")
    angles = np.linspace(0, 7, 100)
    path = [bases.basis_at(np.array([[np.cos(a), np.sin(a), 0]])) for a in angles]
    assert all(change is None for _, change in path)
    turns = np.diff([basis.null_matrix for basis, _ in path], axis=0)
    assert abs(turns).max() <= angles[1]


@pytest.mark.parametrize("limited", [False, True])
@pytest.mark.parametrize("form", [np.array, sparse.csc_array])
@pytest.mark.parametrize("pivot", [1e-3, 0.0])
def test_a_poor_or_singular_c_is_repaired(pivot, form, limited):
    bases = keeper(limited)
    bases.basis_at(form(np.array([[1, 0.1, 0.2]])))
    basis, change = bases.basis_at(form(np.array([[pivot, 1, 0.2]])))
    assert list(basis.factors.partition.basic) == [1]
    assert (change.kept is not None) == (pivot != 0)


def test_named_controls_are_used_and_checked():
    jacobian = np.array([[1.0, 2.0, 1.5]])
    basis, _ = keeper(controls=(2, 1)).basis_at(jacobian)
    assert_allclose(basis.null_matrix, [[-1.5, -2], [0, 1], [1, 0]])
    for wrong in ((1,), (1, 3)):
        with pytest.raises(InputError, match="controls must name"):
            keeper(controls=wrong).basis_at(jacobian)


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_a_dependent_row_is_found_among_nearly_parallel_ones(order):
    corner = np.array([[1, 1], [1, 1.001], [0, 1]])[list(order)]
    jacobian = sparse.block_diag([corner, sparse.eye_array(244, 248)], format="csc")
    basis, _ = keeper().basis_at(sparse.csc_array(jacobian))
    assert basis.size == 4


def incidence(tails, heads, nodes):
    arcs = np.arange(len(tails))
    entries = np.repeat([1.0, -1.0], arcs.size), (np.r_[tails, heads], np.r_[arcs, arcs])
    return sparse.csc_array(entries, shape=(nodes, arcs.size))


def grid_network(side):
    nodes = np.arange(side * side).reshape(side, side)
    tails = np.r_[nodes[:-1].ravel(), nodes[:, :-1].ravel()]
    return incidence(tails, np.r_[nodes[1:].ravel(), nodes[:, 1:].ravel()], nodes.size)


def assert_spans_the_null_space(jacobian, rank, random, largest):
    basis, _ = keeper(limited=True).basis_at(sparse.csc_array(jacobian).sorted_indices())
    assert basis.size == jacobian.shape[1] - rank
    steps = basis.expand(np.eye(basis.size, min(basis.size, 30)))
    assert abs(steps).max(initial=0) <= largest
    assert_allclose(jacobian @ steps, 0, atol=1e-8)
    residual = jacobian @ random.normal(size=jacobian.shape[1])
    assert_allclose(jacobian @ basis.range_step(residual), -residual, atol=1e-7)


@given(st.integers(0, 10_000), st.booleans())
def test_the_basis_of_a_network_is_a_spanning_forest(seed, is_grounded):
    """The rank is the nodes less the components, and Z holds only 0 and ±1."""
    random = np.random.default_rng(seed)
    nodes = random.integers(250, 500)
    tails = random.integers(nodes, size=random.integers(nodes // 2, 3 * nodes))
    heads = (tails + random.integers(1, nodes, tails.size)) % nodes
    jacobian = incidence(tails, heads, nodes)
    components, labels = connected_components(jacobian @ jacobian.T)
    if is_grounded:  # one node less in each component leaves full rank
        jacobian = jacobian[np.setdiff1d(np.arange(nodes), np.unique(labels, True)[1])]
    assert_spans_the_null_space(jacobian, nodes - components, random, 1 + 1e-9)


@pytest.mark.parametrize("grounded", [0, 1])
def test_a_grid_network_has_a_basis(grounded):
    random = np.random.default_rng(0)
    assert_spans_the_null_space(grid_network(40)[grounded:], 1599, random, 1 + 1e-9)


@pytest.mark.parametrize("name", JACOBIANS)
def test_the_elimination_alone_finds_the_rank(name):
    jacobian, freedom = sparse.csc_array(JACOBIANS[name][0]), JACOBIANS[name][1]
    scales = np.maximum(abs(jacobian).max(axis=1).toarray().ravel(), 1e-300)
    partition = choose_by_elimination(sparse.csc_array(sparse.diags_array(1 / scales) @ jacobian))
    assert partition.nonbasic.size == freedom
    if partition.rows.size and freedom:
        rows = jacobian[partition.rows]
        block = splu(rows[:, partition.basic]).solve(rows[:, partition.nonbasic].toarray())
        assert abs(block).max() < 1e4


def test_entries_that_cancel_do_not_count_towards_the_rank():
    """Structurally the product has full rank."""
    random = np.random.default_rng(0)
    jacobian = chain(401, [1, -3, 1]).T @ chain(900, [2, 0.3, -1, 0.5]).tocsr()[::2][:399]
    assert_spans_the_null_space(jacobian, 399, random, 1e3)
