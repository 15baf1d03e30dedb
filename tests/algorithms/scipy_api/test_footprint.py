"""What the library does not allocate or import."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

import algorithms


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("repeats", [1, 0], ids=["a redundant row", "full rank"])
def test_a_large_sparse_model_needs_no_dense_matrix(exact, repeats):
    # x[i+1]³ = x[i]³ makes all equal, so the nearest point to `centre` is its mean.
    size = 4000
    centre = np.linspace(1, 3, size)

    def jacobian(x):
        bands = [-3 * x[:-1] ** 2, 3 * x[1:] ** 2]
        return sparse.diags_array(bands, offsets=[0, 1], shape=(size - 1, size))

    how = {"jac": jacobian} if exact else {"finite_diff_jac_sparsity": jacobian(centre)}
    chain = NonlinearConstraint(lambda x: np.diff(x**3), 0, 0, **how)
    redundant = LinearConstraint(np.eye(1, size) - np.eye(1, size, 1), 0, 0)
    rows = [chain] + [redundant] * repeats
    tracemalloc.start()
    try:
        result = algorithms.minimize(
            lambda x: ((x - centre) @ (x - centre), 2 * (x - centre)),
            np.full(size, 1.5),
            jac=True,
            constraints=rows,
        )
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.success, result.message
    np.testing.assert_allclose(result.x, 2, atol=1e-2)
    assert peak < size * size  # bytes: an eighth of one dense Jacobian


def test_a_dense_method_does_not_try_a_huge_problem():
    result = algorithms.minimize(np.sum, np.zeros(10**6), method="slsqp", jac=np.ones_like)
    assert (result.reason, result.nit) == ("too large", 0)


def test_importing_the_library_loads_only_numpy_and_scipy():
    heavy = "{'casadi', 'pandas', 'mpmath', 'matplotlib', 'rich', 'optiprofiler'}"
    code = f"from algorithms import *; import sys; print(sorted({heavy} & set(sys.modules)))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"
