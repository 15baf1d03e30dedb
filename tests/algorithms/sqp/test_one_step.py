"""One step of each variant, against a derivation by hand.

f = ½x² + 2xy + (3/2)y² and c = x + y²/2 − 1, from (2, 1), with y nonbasic. There g = (4, 7),
c = 3/2, Aᵀ = (1, 1), Z = (−1, 1), Y = (1, 0), Zᵀg = 3, p_Y = −3/2 and λ = −4. The Hessian of the
Lagrangian is W(λ) = [[1, 2], [2, 3 + λ]], so ZᵀW(λ) = (1, 1 + λ).
With B₁ = 6 and S₁ = (0, 6), Broyden's w is 0, and the true cross term is 1·p_Y = −3/2.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose

OPTIONS = "preset=paper:controls=1:b_initial=6:rho=10"


@pytest.fixture
def first_step(formulas, solve):
    def run(solver):
        problem = formulas(
            [2, 1],
            lambda v: v[0] ** 2 / 2 + 2 * v[0] * v[1] + 1.5 * v[1] ** 2,
            lambda v: [v[0] + 2 * v[1], 2 * v[0] + 3 * v[1]],
            lambda v: [v[0] + v[1] ** 2 / 2 - 1],
            lambda v: [[1, v[1]]],
        )
        seen = []
        solve(f"{solver}:{OPTIONS}", problem, seen.append, max_iter=1)
        assert seen[0].row["alpha"] == 1
        assert seen[0].row["mu"] == 4 + 3 * 10  # (3.40)
        return seen[0]

    return run


@pytest.mark.parametrize("variant", ["no-cross", "broyden", "gurwitz"])
def test_without_a_cross_term(first_step, variant):
    # p_Z = −3/6, so d = (−3/2, 0) + (1/2, −1/2).
    t = first_step(variant)
    assert_allclose(t.there.x, [1, 0.5])
    assert_allclose(t.there.multipliers, [-2])
    assert t.row["bfgs_update"] == "skipped: criterion"  # ‖p_Y‖ = 3‖p_Z‖
    assert (t.row["f_evals"], t.row["grad_evals"]) == (2, 2)


def test_broydens_update(first_step):
    # ȳ = (1, −1)·d = −1/2 and S₁d = −3, so S₂ = S₁ + (5/2)·d/(5/4).
    assert_allclose(first_step("broyden").cross_term.broyden.matrix, [[-2, 5]])


def test_gurwitzs_update(first_step):
    # ȳ = −1/2 − B p_Z = 5/2, and s̄ = p_Y = −3/2.
    assert_allclose(first_step("gurwitz").cross_term.broyden.matrix, [[-5 / 3, 0]])


@pytest.mark.parametrize("variant", ["finite-diff", "algorithm2"])
def test_with_differences(first_step, variant):
    # Algorithm II is in R2: 0.01·(1/2) < 3/2 ≤ 10·(1/2)/√4.5. So w = −3/2 and p_Z = −1/4.
    # That shorter p_Z is in R3, since 3/2 > 10·(1/4)/√4.5, so step 14 skips the update.
    t = first_step(variant)
    assert (t.row["region"], t.row["cross_source"], t.row["zeta"]) == ("R3", "finite-diff", 1)
    assert_allclose(t.there.x, [0.75, 0.75])
    assert t.row["grad_evals"] == 3
    assert t.row["bfgs_update"] == "skipped: criterion"
    assert_allclose(t.hessian.matrix, [[6]])


def test_damping(formulas, solve):
    # f = xy + y, c = x − 1 from (0, 0): Zᵀg = 1, w = 1, B = 1, ‖c‖₁ = 1, and cos θ = 1.
    # (3.38) is ζ(2 + 1 + ζ) = ρ = 7/4, whose positive root is 1/2.
    problem = formulas(
        [0, 0], lambda v: v[1] * (v[0] + 1), lambda v: [v[1], v[0] + 1],
        lambda v: [v[0] - 1], lambda v: [[1, 0]],
    )  # fmt: skip
    result = solve("finite-diff:preset=paper:rho=1.75", problem, max_iter=1)
    assert result.trace[0]["zeta"] == pytest.approx(0.5)
    assert_allclose(result.x, [1, -1.5])


def test_coleman_conn(first_step):
    # (3.3) leads to (5/2, 1/2), where c = 13/8; (3.4) then moves x by −13/8.
    t = first_step("coleman-conn")
    assert_allclose(t.there.x, [7 / 8, 0.5])
    assert (t.row["f_evals"], t.row["grad_evals"]) == (3, 3)
    assert t.row["bfgs_update"] == "skipped: curvature"  # y = ZᵀW(λ₁)Z·s = −4s


@pytest.mark.parametrize(
    ("variant", "expected"),
    [("finite-diff", 4), ("algorithm2", 4), ("coleman-conn", 4), ("no-cross", 5), ("gurwitz", 5)],
)
def test_b_after_one_update(formulas, solve, variant, expected):
    # f = ½x² + xy + 2y², c = x, from (1, 3/4), B₁ = 4: Zᵀg = 4 and p_Y = −1.
    # The true reduced Hessian is 4. Without w, s = −1 and y = 4s + p_Y = −5.
    problem = formulas(
        [1, 0.75], lambda v: v[0] ** 2 / 2 + v[0] * v[1] + 2 * v[1] ** 2,
        lambda v: [v[0] + v[1], v[0] + 4 * v[1]], lambda v: [v[0]], lambda v: np.eye(1, 2),
    )  # fmt: skip
    seen = []
    solve(f"{variant}:preset=paper:b_initial=4:rho=10", problem, seen.append, max_iter=1)
    assert seen[0].row["bfgs_update"] == "applied"
    assert_allclose(seen[0].hessian.matrix, [[expected]])
