"""A QP with so many rows that it is solved on a growing set of them."""

import numpy as np
import pytest

from algorithms.algebra.qp import solve_qp


@pytest.mark.parametrize("side", [1, -1])
def test_the_projection_on_a_polygon_of_many_edges(side):
    """The edges touch the unit circle, and the point is 2 beyond the middle of one."""
    angles = np.linspace(0, np.pi, 500, endpoint=False)
    normals, ones = np.column_stack([np.cos(angles), np.sin(angles)]), np.ones(500)
    found = solve_qp(np.eye(2), -3 * side * normals[123], normals, -ones, ones)
    assert found.x == pytest.approx(side * normals[123])
    assert list(found.active) == [123] and found.multipliers == pytest.approx([2 * side])
