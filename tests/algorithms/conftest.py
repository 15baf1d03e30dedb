import numpy as np
import pytest
from scipy import sparse

from algorithms import Stopping
from algorithms.catalog import make_solver
from problems import Problem, catalog


class Formulas(Problem):
    def __init__(self, x0, f, g, c, jacobian):
        self._formulas = f, g, c, jacobian
        super().__init__("formulas", x0, len(c(np.array(x0, dtype=float))))

    def evaluate_values(self, x):
        return self._formulas[0](x), np.array(self._formulas[2](x), dtype=float)

    def evaluate_derivatives(self, x):
        jacobian = self._formulas[3](x)
        jacobian = jacobian if sparse.issparse(jacobian) else np.array(jacobian, dtype=float)
        return np.array(self._formulas[1](x), dtype=float), jacobian


class RandomQuadratics(Problem):
    """A convex quadratic under mildly curved quadratic constraints; W is known exactly."""

    def __init__(self, seed, n=6, m=3):
        random = np.random.default_rng(seed)
        root, curvature = random.normal(size=(n, n)), 0.05 * random.normal(size=(m, n, n))
        self.quadratic, self.linear = root @ root.T / n + np.eye(n), random.normal(size=n)
        self.curvature, self.rows = curvature + curvature.mT, random.normal(size=(m, n))
        super().__init__("random", random.normal(size=n), m)

    def evaluate_values(self, x):
        objective = x @ self.quadratic @ x / 2 + self.linear @ x
        return objective, self.rows @ x + self.curvature @ x @ x / 2

    def evaluate_derivatives(self, x):
        return self.quadratic @ x + self.linear, self.rows + self.curvature @ x

    def evaluate_hessian(self, x, multipliers, objective_weight):
        return objective_weight * self.quadratic + np.tensordot(multipliers, self.curvature, 1)


@pytest.fixture(scope="session")
def formulas():
    return Formulas


@pytest.fixture(scope="session")
def random_problem():
    return RandomQuadratics


@pytest.fixture(scope="session")
def load():
    return lambda text: catalog.load(catalog.resolve(text))


@pytest.fixture(scope="session")
def solve():
    def run(solver, problem, observe=None, **stopping):
        problem.reset_counts()
        return make_solver(solver).solve(problem, Stopping(**stopping), observe)

    return run
