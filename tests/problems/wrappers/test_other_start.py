import math

import numpy as np
import pytest

from problems import Problem
from problems.names import InputError
from problems.wrappers.other_start import started_near


class Logarithms(Problem):
    def __init__(self, n, log=np.log, **limits):
        super().__init__("logarithms", np.ones(n), 0, **limits)
        self.log = log

    def evaluate_values(self, x):
        return sum(map(self.log, x)), np.zeros(0)

    def evaluate_derivatives(self, x):
        return 1 / x, np.zeros((0, self.n))


def test_starts_fill_the_box_and_radii_share_their_directions():
    problem, centre = Logarithms(400), np.repeat([0.5, 200], 200)
    shares = (started_near(problem, centre, 0.1, 3).x0 - centre) / np.repeat([0.1, 20], 200)
    for half in shares.reshape(2, -1):
        assert -1 <= half.min() < -0.9 and 0.9 < half.max() <= 1
    closer = started_near(problem, centre, 0.01, 3)
    assert (closer.x0 - centre) / np.repeat([0.01, 2], 200) == pytest.approx(shares)
    assert (started_near(problem, centre, 0.01, 4).x0 != closer.x0).all()
    assert (problem.x0 == 1).all() and problem.counts.f_evals == closer.counts.f_evals == 0
    assert not closer.note and not closer.has_hessian


def test_a_variable_at_a_bound_starts_off_it_and_inside():
    near = started_near(Logarithms(100, bounds=(2, 2.05)), np.full(100, 2.0), 0.1, 0)
    assert 2 < near.x0.min() < 2.005 and 2.045 < near.x0.max() < 2.05


@pytest.mark.parametrize("log", [np.log, math.log])
def test_the_radius_shrinks_until_the_start_is_defined(log):
    # 0.1/16 is the first of the radii that is below 0.01.
    near = started_near(Logarithms(300, log), np.full(300, 0.01), 0.1, 0)
    assert near.x0.min() > 0 and "started within 0.00625" in near.note
    with pytest.raises(InputError, match="undefined at every start"):
        started_near(Logarithms(300, log), np.zeros(300), 0.1, 0)
