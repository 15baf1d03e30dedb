"""x* by Newton's method on the KKT system, and Assumptions 5.1 there. None of the loop is used."""

from dataclasses import dataclass, field

import numpy as np
from mpmath import mp, mpf

from problems.least_squares import least_squares_multipliers
from problems.problem import Array
from problems.wrappers.precise import PreciseProblem, to_precise
from results.claims.evidence import START_OFFSET

_GUARD_DIGITS = 30
# Enough to go quadratically to any precision, or linearly to where a singular matrix shows as one.
_NEWTON_STEPS = 40
_SINGULAR = 1e-10  # relative to the larger of 1 and the matrix's norm


@dataclass
class Solution:
    x: Array
    multipliers: Array
    jacobian: Array  # A*ᵀ
    hessian: Array  # W*
    breach: str = ""  # the assumption that does not hold, and why
    least_singular_value: float = np.nan  # of A*
    least_curvature: float = np.nan  # the least eigenvalue of G*, with an orthonormal Z
    _reduced: dict[tuple, tuple[Array, Array]] = field(default_factory=dict)

    def reduced(self, coordinates: Array) -> tuple[Array, Array]:
        """Z* and Z*ᵀW*, in the basis whose p_Z is `coordinates` times the step."""
        key = tuple(coordinates.flat)
        if key not in self._reduced:
            inverse = mp.inverse(mp.matrix(np.vstack([self.jacobian, coordinates]).tolist()))
            null_matrix = np.array(inverse.tolist())[:, len(self.jacobian) :]
            self._reduced[key] = null_matrix, null_matrix.T @ self.hessian
        return self._reduced[key]


def near(solution: Solution, start: int) -> Array:
    """x* plus 0.01 times sin i, −sin i or cos 2i, in doubles."""
    i = 1 + np.arange(solution.x.size)
    return solution.x.astype(float) + START_OFFSET * (np.sin(i), -np.sin(i), np.cos(2 * i))[start]


def find_solution(problem: PreciseProblem, guess: Array) -> Solution:
    """The KKT point that Newton's method reaches from `guess`, to mpmath's current precision."""
    x, accuracy = to_precise(guess), +mp.eps
    gradient, jacobian = (part.astype(float) for part in problem.evaluate_derivatives(x))
    if not (np.isfinite(gradient).all() and np.isfinite(jacobian).all()):
        return Solution(
            x, np.zeros(0), jacobian, np.zeros(0), "assumption (1): a derivative is not finite"
        )
    multipliers = to_precise(least_squares_multipliers(gradient, jacobian))
    with mp.extradps(_GUARD_DIGITS):
        converged = False
        for _ in range(_NEWTON_STEPS):
            move = _newton_step(problem, x, multipliers)
            if move is None:
                break
            x, multipliers = x + move[: problem.n], multipliers + move[problem.n :]
            if converged := abs(move[: problem.n]).max() <= accuracy and _is_stationary(
                problem, x, multipliers, accuracy
            ):
                break
        jacobian = problem.evaluate_derivatives(x)[1]
        solution = Solution(x, multipliers, jacobian, problem.evaluate_hessian(x, multipliers, 1))
        solution.breach = _breach(problem, solution)
    if not (converged or solution.breach):
        solution.breach = "Newton's method finds no KKT point"
    return solution


def _newton_step(problem: PreciseProblem, x: Array, multipliers: Array) -> Array | None:
    gradient, jacobian = problem.evaluate_derivatives(x)
    hessian = problem.evaluate_hessian(x, multipliers, 1)
    matrix = np.block([[hessian, jacobian.T], [jacobian, np.zeros((problem.m,) * 2)]])
    residual = np.concatenate([gradient + multipliers @ jacobian, problem.evaluate_values(x)[1]])
    if not mp.isfinite(matrix.sum() + residual.sum()):
        return None
    try:
        return np.array(list(mp.lu_solve(matrix.tolist(), (-residual).tolist())))
    except (ZeroDivisionError, TypeError):  # mpmath raises the second for a column of zeros
        return None


def _is_stationary(problem: PreciseProblem, x: Array, multipliers: Array, tol: mpf) -> bool:
    gradient, jacobian = problem.evaluate_derivatives(x)
    return bool(abs(gradient + multipliers @ jacobian).max() <= tol * (1 + abs(gradient).max()))


def _breach(problem: PreciseProblem, solution: Solution) -> str:
    """Checks (1) to (3), from which (4) and (5) follow for a basis with a regular C."""
    hessian, jacobian = solution.hessian.astype(float), solution.jacobian.astype(float)
    if not (np.isfinite(hessian).all() and _has_lipschitz_hessians(problem, solution.x)):
        return "assumption (1): the Hessians are not Lipschitz continuous"
    _, values, right = np.linalg.svd(jacobian)
    solution.least_singular_value = values.min(initial=np.inf)
    if solution.least_singular_value <= _SINGULAR * values.max(initial=1):
        return "assumption (2): the Jacobian does not have full rank"
    null_matrix = right[problem.m :].T
    curvatures = np.linalg.eigvalsh(null_matrix.T @ hessian @ null_matrix)
    solution.least_curvature = curvatures[0]
    if abs(curvatures[0]) <= _SINGULAR * curvatures.max(initial=1):
        return "assumption (3): the reduced Hessian is singular"
    return "assumption (3): the reduced Hessian is indefinite" if curvatures[0] < 0 else ""


def _has_lipschitz_hessians(problem: PreciseProblem, x: Array) -> bool:
    """Whether a difference quotient of a mix of the Hessians stays put as its step shrinks."""
    direction = to_precise(np.sin(1 + np.arange(problem.n)))
    weights = 2 + np.cos(np.arange(problem.m))

    def quotient(step: mpf) -> mpf:
        ahead, behind = (
            problem.evaluate_hessian(x + direction * length, weights, 1)
            for length in (step, -step / 2)
        )
        return abs(ahead - behind).sum() / step

    return bool(quotient(mpf("1e-40")) <= 2 * quotient(mpf("1e-20")) + 1)
