"""What users of CasADi's nlpsol and Opti write."""

import casadi as ca
import pytest
from scipy.optimize import OptimizeWarning

from rsqp import from_casadi, solve


@pytest.mark.parametrize(
    "options", [{"ipopt.max_iter": 1}, {"ipopt": {"max_iter": 1}, "print_time": 0}]
)
def test_ipopts_options_as_nlpsol_takes_them(options):
    x = ca.SX.sym("x")
    result = solve(from_casadi({"x": x, "f": ca.cosh(x - 5)}), options=options)
    assert (result.reason, result.nit) == ("iteration limit", 1)


def test_a_parameter_that_opti_has_moved_into_the_limits_draws_a_warning():
    opti = ca.Opti()
    x, p = opti.variable(2), opti.parameter()
    opti.minimize(ca.sumsqr(x))
    opti.subject_to(x[0] == p)
    nlp = {"x": opti.x, "f": opti.f, "g": opti.g, "p": opti.p}
    with pytest.warns(OptimizeWarning, match="write x - p == 0"):
        solve(from_casadi(nlp, p=2, lbg=2, ubg=2)).sensitivity(p)
