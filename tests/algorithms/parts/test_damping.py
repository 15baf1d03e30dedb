"""ζ: the three built-in choices, a user's own, and the μ that goes with each."""

import numpy as np
import pytest
from mpmath import mp, mpf

from algorithms import Status, Stopping, Variant
from algorithms.catalog import make_solver
from algorithms.parts import CrossTerm, Damping, Estimate, option
from problems.names import InputError, OptionWarning
from problems.wrappers.precise import PreciseProblem


def steps(variant, problem, count=1):
    seen = []
    variant.solve(problem, Stopping(max_iter=count), seen.append)
    return seen


def excess_in_3_38(b, r, w, room, zeta, cosine=None):
    """By (3.35), with the cos θ of (3.20) unless another is given."""
    p_z = -np.linalg.solve(b, r + zeta * w)
    cosine = cosine or p_z @ b @ p_z / (np.linalg.norm(p_z) * np.linalg.norm(b @ p_z))
    return 2 * zeta * cosine * abs(r @ w) - zeta * w @ p_z - room


@pytest.mark.parametrize(("damping", "cosine"), [("paper", 1), ("cosine", None)])
def test_zeta_is_the_largest_that_3_38_allows(random_problem, damping, cosine):
    parts = {"cross_term": "finite-diff", "hessian": "fixed", "b_start": "gram"}
    variant, damped = Variant(damping=damping, rho=0.01, basis_change=False, **parts), 0
    for seed in range(20):
        (first,) = steps(variant, random_problem(seed))
        here, zeta = first.here, first.step.zeta
        known = first.hessian.matrix, here.reduced_gradient, first.step.w
        known += (0.01 * abs(here.residual).sum(),)
        assert excess_in_3_38(*known, zeta, cosine) < 1e-10
        if zeta < 1:
            damped += 1
            above = np.linspace(zeta + 1e-7, 1, 30)
            assert all(excess_in_3_38(*known, each, cosine) > 0 for each in above)
    assert damped > 10


@pytest.fixture
def coupled(formulas):
    """At the start λ = 0, Zᵀg = 0, p_Y = −1 and w = −10, with B = ZᵀWZ = 1."""
    return formulas(
        [1, 0], lambda x: 10 * (x[0] - 1) * x[1] + x[1] ** 2 / 2,
        lambda x: [10 * x[1], 10 * (x[0] - 1) + x[1]], lambda x: [x[0]], lambda x: [[1, 0]],
    )  # fmt: skip


def test_without_damping_the_step_is_newtons(coupled):
    plain = {"cross_term": "finite-diff", "step_cap": np.inf, "scaling": "off", "scale_b": False}
    (damped,) = steps(Variant(**plain), coupled)
    assert damped.step.zeta == pytest.approx(0.1)  # 100ζ² = ρ‖c‖₁
    (whole,) = steps(Variant(damping="none", **plain), coupled, 5)
    assert whole.there.x == pytest.approx([0, 10])
    assert whole.row["mu"] == pytest.approx(100 - 50 + 3)  # −wᵀp_Z − ½p_ZᵀBp_Z, and 3ρ


@pytest.mark.parametrize("name", ["HS77", "BT11", "HS71"])
def test_mu_rises_until_any_cross_term_descends(load, name):
    class Wild(CrossTerm):
        def estimate(self, step):
            return step.here.zero + 50 * step.p_y_norm

    seen = steps(Variant(cross_term=Wild, damping="none"), load(name), 8)
    assert len(seen) > 4
    for each in seen:
        step, mu = each.step, each.row["mu"]
        gain = abs(each.here.residual).sum() - abs(step.planned_residual(1)).sum()
        assert step.zeta == 1 and "restart" not in each.row["safeguards"]
        assert each.here.gradient @ step.direction - mu * gain <= -step.p_z @ step.b_p_z / 2 + 1e-9


@pytest.mark.parametrize("damping", ["none", "cosine"])
def test_the_method_without_a_cross_term_is_the_same_under_every_damping(solve, load, damping):
    problem = load("HS77")
    assert solve(f"no-cross:damping={damping}", problem).trace == solve("no-cross", problem).trace


@pytest.mark.parametrize("merit", ["l1", "fletcher"])
@pytest.mark.parametrize("damping", ["paper", "none", "cosine"])
@pytest.mark.parametrize("start", ["identity", "gram", "measured"])
@pytest.mark.parametrize("variant", ["no-cross", "finite-diff"])
def test_the_parts_combine(solve, load, variant, start, damping, merit):
    result = solve(f"{variant}:b_start={start}:damping={damping}:merit={merit}", load("HS78"))
    assert result.status is Status.CONVERGED
    assert result.trace[-1]["objective"] == pytest.approx(-2.919700, abs=1e-5)  # Hock, Schittkowski


@pytest.mark.parametrize("parts", ["b_start=gram:damping=cosine", "b_start=measured:damping=none"])
def test_on_mpmath_numbers(load, parts):
    with mp.workdps(60):
        variant = make_solver(f"algorithm2:rho=0.01:{parts}")
        result = variant.solve(PreciseProblem(load("HS7")), Stopping(mpf("1e-25"), 60))
        assert abs(result.x - [0, mp.sqrt(3)]).max() < 1e-24


def returning(value):
    class Mine(Damping):
        def zeta(self, terms):
            return value

    return Variant(cross_term="finite-diff", damping=Mine)


@pytest.mark.parametrize(("value", "zeta"), [(1, 1), (np.float32(0.25), 0.25), (np.nan, 0)])
def test_a_users_zeta_is_used(coupled, value, zeta):
    (first,) = steps(returning(value).with_options("plain", scaling="off", scale_b=False), coupled)
    assert first.step.p_z == pytest.approx([10 * zeta])
    assert ("non-finite zeta" in first.row["safeguards"]) == (zeta != value)


@pytest.mark.parametrize(
    ("value", "cause"),
    [(1.5, "from 0 to 1, not 1.5"), (-1, "not -1"), (None, "NoneType"), ([1, 1], r"not \(2,\)")],
)
def test_a_wrong_zeta_is_named(coupled, value, cause):
    with pytest.raises(InputError, match=f"Mine.zeta must return ζ.*{cause}"):
        steps(returning(value), coupled)


def test_mistakes_in_declaring_one():
    class Misspelled(Damping):
        def zetta(self, terms):
            return 1

    with pytest.raises(InputError, match="Misspelled lacks the method zeta"):
        Variant(damping=Misspelled)
    with pytest.raises(InputError, match=r"b_start must be a name or an .*HessianStart"):
        Variant(b_start=Misspelled)
    with pytest.warns(OptionWarning, match="damping changes nothing"):
        make_solver("auto:damping=none")


def test_a_users_option_keeps_the_key_that_a_slot_now_has():
    class Mine(CrossTerm):
        damping: float = option(0.5)
        merit = "high"

    variant = Variant(cross_term=Mine, damping=0.25, merit="low", **{"damping.part": "none"})
    keys = "damping", "merit", "damping.part", "merit.part"
    assert [variant.options[key] for key in keys] == [0.25, "low", "none", "l1"]
    assert variant.with_options("other", damping=2).options["damping"] == 2


@pytest.mark.parametrize("is_exact", [True, False])
def test_an_exact_cross_term_updates_by_3_19_under_its_own_name(random_problem, is_exact):
    class Exact(CrossTerm):
        needs_hessian = True

        def estimate(self, step):
            w = step.here.basis.reduce(self.run.lagrangian_hessian(step.here) @ step.y_p_y)
            return Estimate(w, is_exact=is_exact)

    seen = steps(Variant(cross_term=Exact, far_sigma=np.inf), random_problem(1), 5)
    in_r2 = [each.row["bfgs_update"] for each in seen if each.row["region"] == "R2"]
    assert in_r2 and ("skipped: criterion" not in in_r2) == is_exact
    assert {each.row["cross_source"] for each in seen} == {"Exact"}
