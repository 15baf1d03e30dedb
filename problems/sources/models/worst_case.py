"""Problems in two variables, each built to show one case of the theory."""

from typing import Any

import casadi as ca
import numpy as np

from problems.frontends.casadi_problem import TracedProblem


def byrd() -> TracedProblem:
    """After Byrd (1985). The solution is (5, 1)."""
    variables, a = ca.SX.sym("x", 2), 5
    x, y = variables.nonzeros()
    objective = x**2 / 2 - a * x * y + y**2 / 2 - (x - a) ** 3 / (3 * a)
    return _traced("byrd", (5, 1.1), variables, objective, 1 / (2 - y) - 1)


def yuan() -> TracedProblem:
    """After Yuan (1985), in the variables (y, z). The solution is (0, 0)."""
    variables = ca.SX.sym("x", 2)
    y, z = variables.nonzeros()
    u, v = z - y, y - z**2
    cubic = -4 * u**3 - 6 * u**2 * v - 12 * u * v**2 - 17 * v**3 + 3 * v**4 / (1 - z)
    objective = z**2 / 2 - y * z + cubic / (6 * (1 - z) ** 3)
    residual = y + (u**2 + u * v + 2 * v**2) / (1 - z) ** 2
    return _traced("yuan", (0.1, 0.1), variables, objective, residual)


def poor_basis(theta: float) -> TracedProblem:
    """min ½(x² + y²) subject to x(y − 1) − θy = 0. The solution is (0, 0).

    With y nonbasic, Z = (−θ, 1) there, which for large θ is almost parallel to Y = (1, 0).
    """
    variables = ca.SX.sym("x", 2)
    x, y = variables.nonzeros()
    objective, residual = (x**2 + y**2) / 2, x * (y - 1) - theta * y
    return _traced(f"theta={theta:g}", (0.1, 0.1), variables, objective, residual)


def in_r2() -> TracedProblem:
    """min x² + xy + xy² subject to y + y² = 0. The solution is (0, 0).

    The reduced Hessian is constant, so one update makes B exact. Each step then ends on
    x = −(y + y²)/2, from where p_Y and p_Z are of one size.
    """
    variables = ca.SX.sym("x", 2)
    x, y = variables.nonzeros()
    return _traced("in R2", (0.05, 0.05), variables, x**2 + x * y + x * y**2, y + y**2)


def in_r3() -> TracedProblem:
    """min x²/2 + x²y + y subject to y + y² = 0. The solution is (0, 0).

    On the line x = 0, both Zᵀg and the cross term vanish, so p_Z does at every step.
    """
    variables = ca.SX.sym("x", 2)
    x, y = variables.nonzeros()
    return _traced("in R3", (0.0, 0.05), variables, x**2 / 2 + x**2 * y + y, y + y**2)


def around_r3() -> TracedProblem:
    """min x²/2 + xy⁶ subject to y + y² = 0. The solution is (0, 0).

    The cross term vanishes only there. p_Z is not 0, but as a rule far below √σ·p_Y.
    """
    variables = ca.SX.sym("x", 2)
    x, y = variables.nonzeros()
    return _traced("around R3", (0.0, 0.05), variables, x**2 / 2 + x * y**6, y + y**2)


def _traced(
    name: str, start: tuple[float, float], x: Any, objective: Any, residual: Any
) -> TracedProblem:
    multiplier, weight = ca.SX.sym("lam"), ca.SX.sym("weight")
    hessian, _ = ca.hessian(weight * objective + multiplier * residual, x)
    return TracedProblem(
        name,
        np.array(start),
        ca.Function("values", [x], [objective, residual]),
        ca.Function("derivatives", [x], [ca.gradient(objective, x), ca.jacobian(residual, x)]),
        lambda: ca.Function("lagrangian_hessian", [x, multiplier, weight], [hessian]),
    )
