"""Singular matrices, on which SuperLU and qdldl cannot be trusted to complain."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from algorithms.algebra import sparse as sparse_lu
from algorithms.algebra.dense import Singular
from algorithms.algebra.meter import Meter
from algorithms.algebra.saddle import SaddlePattern, SaddleSystem
from runners import ROOT


@pytest.mark.parametrize("seed", range(30))
def test_structural_rank_is_the_rank_with_random_entries(seed):
    random = np.random.default_rng(seed)
    matrix = random.uniform(1, 2, (8, 8)) * (random.random((8, 8)) < 0.3)
    is_regular = np.linalg.matrix_rank(matrix) == 8
    assert sparse_lu.has_full_structural_rank(sparse.csc_array(matrix)) == is_regular


def test_superlu_never_sees_a_matrix_that_its_zeros_make_singular(monkeypatch):
    monkeypatch.setattr("scipy.sparse.linalg.splu", lambda *_, **__: pytest.fail("it was called"))
    matrix = sparse.csc_array(np.ones((3, 3)))
    matrix.data[[1, 2, 4, 5]] = 0  # stored, but zero: two columns share one row
    with pytest.raises(Singular):
        sparse_lu.SparseLU(matrix, symmetric=False)


def test_a_zero_pivot_does_not_fall_back_on_earlier_factors():
    pattern, jacobian = SaddlePattern(Meter()), sparse.csc_array([[1.0, 1.0]])
    step, _ = SaddleSystem(pattern, jacobian).solve(np.zeros(2), np.ones(1))
    assert step == pytest.approx([0.5, 0.5])
    with pytest.raises(Singular):
        SaddleSystem(pattern, jacobian, shift=0.0).solve(np.zeros(2), np.ones(1))


def test_dependent_rows_do_not_crash_with_poisoned_memory():
    command = [sys.executable, "-m", "runners.solve", "STNQP1:10"]
    environment = {**os.environ, "MALLOC_PERTURB_": "77", "PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0 and "illegal value" not in done.stdout + done.stderr
