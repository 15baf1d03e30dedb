import numpy as np
import pytest

from problems import catalog
from problems.sources.models.pattern import Pattern

# 7 elements put several samples in each, and none at an element's end but the last.
SMALL = ["example2:2", "example2:6", "example3:8", "pde:3", "pde:6", "kinetics:7"]
SMALL += ["coupled:5", "coupled:15:t=0", "coupled:15:t=3"]


def model(text):
    return catalog.load(catalog.resolve(text))


def somewhere(problem, seed=0):
    random = np.random.default_rng(seed)
    return problem.x0 + random.uniform(-0.5, 0.5, problem.n), random.normal(size=problem.m)


@pytest.mark.parametrize("text", SMALL)
def test_first_derivatives_match_the_complex_step(text):
    problem = model(text)
    x, _ = somewhere(problem)
    stepped = [np.r_[problem.values(x + 1e-30j * unit)] for unit in np.eye(problem.n)]
    gradient, jacobian = problem.derivatives(x)
    expected = np.array(stepped).imag.T / 1e-30
    np.testing.assert_allclose(gradient, expected[0], rtol=1e-11, atol=1e-9)
    np.testing.assert_allclose(jacobian.toarray(), expected[1:], rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize("text", SMALL)
@pytest.mark.parametrize("weight", [0.0, 1.0, 0.3])
def test_hessian_matches_differences_of_the_lagrangian_gradient(text, weight):
    problem = model(text)
    x, multipliers = somewhere(problem)

    def lagrangian_gradient(point):
        gradient, jacobian = problem.derivatives(point)
        return weight * gradient + multipliers @ jacobian

    expected = [
        (lagrangian_gradient(x + step) - lagrangian_gradient(x - step)) / 2e-5
        for step in 1e-5 * np.eye(problem.n)
    ]
    hessian = problem.hessian(x, multipliers, weight).toarray()
    np.testing.assert_allclose(hessian, expected, rtol=1e-7, atol=1e-5)


@pytest.mark.parametrize("text", SMALL)
def test_calls_share_one_sorted_pattern_and_nothing_else(text):
    problem = model(text)
    x, multipliers = somewhere(problem)
    for evaluate in (
        lambda z: problem.derivatives(z)[1],
        lambda z: problem.hessian(z, multipliers),
    ):
        first = evaluate(x)
        kept = first.toarray()
        second = evaluate(np.zeros(problem.n))  # where many entries vanish
        assert first.format == "csc"
        assert first.indices.dtype == first.indptr.dtype == np.int32
        assert first.indices is second.indices
        assert all((np.diff(rows) > 0).all() for rows in np.split(first.indices, first.indptr))
        np.testing.assert_array_equal(first.toarray(), kept)
    assert not np.shares_memory(problem.derivatives(x)[0], x)


def test_entries_at_one_place_add_up():
    pattern = Pattern((2, 2), [([0, 0], [1, 1]), (1, [0, 1])], constant=np.array([[0, 5], [0, 0]]))
    assert pattern.filled([1, 2], 7).toarray().tolist() == [[0, 8], [7, 7]]


def test_a_caller_cannot_damage_the_shared_pattern():
    pattern = Pattern((2, 2), [([0, 1], [0, 1])])
    with pytest.raises(ValueError, match="read-only"):
        pattern.filled([0, 1]).eliminate_zeros()
    assert pattern.filled([3, 4]).toarray().tolist() == [[3, 0], [0, 4]]


def test_places_beyond_the_range_of_int32_products():
    last = 99_999  # rows × columns is 10^10
    matrix = Pattern((last + 1, last + 1), [(np.int32([last, 0]), np.int32([last, 50_000]))])
    filled = matrix.filled([1, 2])
    assert (filled[last, last], filled[0, 50_000]) == (1, 2)
