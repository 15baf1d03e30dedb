import numpy as np
import pytest
from scipy import sparse

from problems.patterns import Submatrix


@pytest.mark.parametrize("form", [np.array, sparse.csc_array, sparse.csr_matrix, sparse.coo_array])
@pytest.mark.parametrize("rows", [None, [4, 0, 2], [0, 1, 2, 3, 4], []])
@pytest.mark.parametrize("columns", [None, [5, 1]])
def test_a_submatrix_follows_the_entries_and_the_pattern(form, rows, columns):
    random = np.random.default_rng(0)
    taker = Submatrix(*(None if each is None else np.array(each, int) for each in (rows, columns)))
    first, second = random.random((2, 5, 6)) < 0.5
    for mask in first, first, second:
        matrix = mask * random.uniform(1, 2, mask.shape)
        expected = matrix[slice(None) if rows is None else rows][:, columns or slice(None)]
        found = taker.of(form(matrix))
        assert np.array_equal(found if form is np.array else found.toarray(), expected)


def test_entries_that_stand_twice_are_summed():
    twice = sparse.csc_array(([1.0, 2.0, 4.0], [1, 1, 0], [0, 3]), shape=(2, 1))
    assert Submatrix(np.array([1, 0]), None).of(twice).toarray().tolist() == [[3], [4]]
