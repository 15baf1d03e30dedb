"""Each model against its written statement, and the meaning of the referee's test on it."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares
from scipy.sparse.linalg import splu

from problems import catalog
from problems.names import InputError
from problems.referee import judge
from problems.sources.models import kinetics
from problems.sources.models.companion import Example2, Example3
from problems.sources.models.kinetics import KineticsFit
from problems.sources.models.pde import SemilinearControl


def newton(problem):
    """The solution, Z and the reduced Hessian, by exact SQP steps; the controls come last."""
    x, m = problem.x0.copy(), problem.m
    for iteration in range(15):
        (_, c), (gradient, jacobian) = problem.values(x), problem.derivatives(x)
        lu = splu(jacobian[:, :m])
        null = np.vstack([-lu.solve(jacobian[:, m:].toarray()), np.eye(problem.n - m)])
        hessian = problem.hessian(x, -lu.solve(gradient[:m], "T") * (iteration > 3))
        step = np.r_[-lu.solve(c), np.zeros(problem.n - m)]
        reduced = null.T @ (hessian @ null)
        step -= null @ np.linalg.solve(reduced, null.T @ (gradient + hessian @ step))
        x += step / max(1, abs(step).max())
        if abs(step).max() < 1e-7:
            return x, null, reduced
    raise AssertionError("Newton's method did not converge")


def test_companion_examples_by_hand():
    x = np.array([2.0, 3.0, 5.0, 7.0])
    assert Example2(4).values(x)[1].tolist() == [2 * 2 - 30, 2 * 4 - 50, 2 * 6 - 70]
    assert Example3(4).values(x)[1].tolist() == [2 * 4 - 50, 3 * 6 - 70]
    for problem in (Example2(4), Example3(4)):
        assert problem.values(x)[0] == 43.5
        assert problem.x0.tolist() == [0.1] * 4
        assert judge(problem, np.zeros(4), None, 1e-12).solved


def on_grid(grid):
    points = np.arange(1, grid + 1) / (grid + 1)
    return np.meshgrid(points, points, indexing="ij")


def test_pde_residual_is_second_order_on_a_manufactured_state():
    controls = np.arange(1.0, 10.0).reshape(3, 3)

    def error(grid):
        s, t = on_grid(grid)
        y = np.sin(np.pi * s) * np.sin(2 * np.pi * t)
        expected = 5 * np.pi**2 * y + 50 * y**3
        for (i, j), u in np.ndenumerate(controls):
            ds, dt = s - (i + 1) / 4, t - (j + 1) / 4
            inside = np.maximum(abs(ds), abs(dt)) < 0.25
            expected -= 100 * u * inside * (np.cos(2 * np.pi * ds) * np.cos(2 * np.pi * dt)) ** 2
        residual = SemilinearControl(grid).values(np.r_[y.ravel(), controls.ravel()])[1]
        return abs(residual - expected.ravel()).max()

    # The stencil's truncation error is h²/12·(y_ssss + y_tttt) = h²/12·17π⁴y.
    for grid in (15, 63):
        assert error(grid) == pytest.approx(17 * np.pi**4 / 12 / (grid + 1) ** 2, rel=0.01)


def test_pde_objective_is_the_integral_over_h_squared():
    problem = SemilinearControl(63)
    # ∫sin²πs·(½ + s)² ds, ∫sin²πt·sin 2πt dt = 0 and ∫sin²πt·sin²2πt dt = ¼ give ∫y_d².
    target = (13 / 24 - 1 / (4 * np.pi**2)) / 2 + 1 / 16 * 1 / 2 * 1 / 4
    assert problem.values(problem.x0)[0] / 64**2 == pytest.approx((target + 9e-3) / 2, rel=1e-5)


def simulate(k, times):
    def balances(_, z):
        a, b, c, d, e = z
        r = k * [a * b, c, b * c, d, a * a, a * e]
        return [
            -r[0] + r[1] - 2 * r[4] - r[5],
            -r[0] + r[1] - r[2],
            r[0] - r[1] - r[2],
            r[2] - r[3],
            r[3] - r[5],
        ]

    start = [1.5, 2, 0, 0, 0]
    return solve_ivp(balances, (0, 5), start, "LSODA", times, rtol=1e-11, atol=1e-12).y.T


TRUE_CONSTANTS = np.array([2, 0.5, 1.2, 0.6, 0.3, 0.8])
SAMPLE_TIMES = np.arange(1, 51) / 10


def test_kinetics_data_are_the_truth_plus_noise_of_the_stated_size():
    noise = (kinetics.measurements() - simulate(TRUE_CONSTANTS, SAMPLE_TIMES)) / 0.01
    assert abs(noise.mean()) < 3 / 250**0.5
    assert noise.std() == pytest.approx(1, abs=3 / 500**0.5)


def test_collocation_finds_the_fit_that_shooting_does():
    measured = kinetics.measurements()
    shot = least_squares(
        lambda logs: (simulate(np.exp(logs), SAMPLE_TIMES) - measured).ravel() / 0.01,
        np.zeros(6),
        jac="3-point",
    )
    problem = KineticsFit(333)  # samples fall inside elements
    x = newton(problem)[0]
    assert problem.values(x)[0] == pytest.approx(shot.cost, rel=1e-6)
    np.testing.assert_allclose(x[-6:], shot.x, atol=1e-5)
    np.testing.assert_allclose(np.exp(x[-6:]), TRUE_CONSTANTS, rtol=0.05)


def test_collocation_has_radau_order_five_at_the_ends_of_elements():
    def error(elements):
        problem = KineticsFit(elements)
        x = newton(problem)[0]
        ends = x[:-6].reshape(elements, 3, 5)[:, -1]
        times = np.linspace(0, 5, elements + 1)[1:]
        return abs(ends - simulate(np.exp(x[-6:]), times)).max()

    assert np.log2(error(100) / error(200)) == pytest.approx(5, abs=0.4)


@pytest.mark.parametrize("text", ["pde:200", "kinetics:4000"])
def test_a_point_that_is_off_by_one_part_in_100000_fails_on_the_fine_mesh(text):
    problem = catalog.load(catalog.resolve(text))
    assert problem.n >= 40_000 + 10_000 * ("kinetics" in text)
    assert problem.n - problem.m <= 10
    assert judge(problem, problem.x0, None, 1e-6).feasibility > 1
    x, null, reduced = newton(problem)
    best, m = problem.values(x)[0], problem.m
    lu = splu(problem.derivatives(x)[1][:, :m])
    multipliers = -lu.solve(problem.derivatives(x)[0][:m], "T")
    assert judge(problem, x, multipliers, 1e-6).solved
    # To first order, no residual within the tolerance moves f by more than tol·‖λ‖₁.
    assert 1e-6 * abs(multipliers).sum() < 1e-4 * best

    curvatures, directions = np.linalg.eigh(reduced)
    assert curvatures[0] > 0
    moved = x + null @ directions[:, 0] * np.sqrt(2e-5 * best / curvatures[0])  # the flattest way
    for _ in range(4):
        moved[:m] -= lu.solve(problem.values(moved)[1])
    verdict = judge(problem, moved, None, 1e-6)
    assert verdict.feasibility < 1e-8
    assert verdict.objective == pytest.approx(best * (1 + 1e-5), rel=1e-6)
    assert not verdict.solved


@pytest.mark.parametrize(
    "text", ["example2:1", "example3:7", "pde:2", "pde:-4", "pde:1.5", "kinetics:many", "pde:²"]
)
def test_a_size_that_makes_no_model_is_refused(text):
    with pytest.raises(InputError, match=f"the size of {text.partition(':')[0]} is its number of"):
        catalog.resolve(text)


def test_fingerprints_tell_models_and_sizes_apart():
    texts = ["example2:10", "example2:12", "example3:10", "pde:10", "kinetics:10"]
    texts += ["coupled:10", "coupled:10:t=1", "reactor:20", "reactor-free:20"]
    assert len({catalog.fingerprint(catalog.resolve(text)) for text in texts}) == len(texts)
