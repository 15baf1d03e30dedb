import casadi as ca
import numpy as np
import pytest

from problems.frontends.mapping import mapped


@pytest.mark.parametrize("count", [1, 40])
def test_it_is_casadis_own_map(count):
    u, p, nothing = ca.SX.sym("u", 3), ca.SX.sym("p"), ca.SX.sym("none", 0)
    a, b, c = u.nonzeros()
    branch = ca.if_else(a > 0, ca.log(a), b**3)  # undefined where it is not taken
    values = ca.vertcat(branch, ca.fmax(a, p) / (2 + ca.sin(b)), 7, c, ca.atan2(a, b), 2 - 1 / c)
    outputs = [values, ca.jacobian(values, u), ca.SX(2, 1), ca.SX(0.0)]
    function = ca.Function("f", [u, p, nothing], outputs)
    random = np.random.default_rng(0)
    arguments = random.normal(size=(3, count)), random.normal(size=(1, count)), ca.DM(0, count)
    pairs = zip(mapped(function, count)(*arguments), function.map(count)(*arguments), strict=True)
    for ours, theirs in pairs:
        assert ours.sparsity() == theirs.sparsity()
        assert ours.nonzeros() == pytest.approx(theirs.nonzeros(), rel=1e-15)
