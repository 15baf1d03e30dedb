"""Parts written as a user would, on `algorithms.parts` alone."""

import ast
import runpy
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
from mpmath import mp, mpf
from numpy.testing import assert_allclose

from algorithms import Status, Stopping, Variant, minimize
from algorithms.parts import (
    CrossTerm,
    Estimate,
    HessianUpdate,
    HybridCrossTerm,
    Update,
    UpdateCriterion,
    option,
)
from problems.wrappers.precise import PreciseProblem

EXAMPLES = [
    Path(__file__).parents[3] / "examples" / f"my_{name}.py" for name in ("cross_term", "criterion")
]


class Differences(CrossTerm):
    def estimate(self, step):
        return Estimate(
            self.run.probe(step.here, step.y_p_y).change(), by_differences=True
        )  # (3.1)

    def w_bar(self, move):
        return self.run.probe(move.here, move.alpha * move.step.y_p_y).change(move.there)  # (3.2)


class CriterionOne(UpdateCriterion):
    def allows(self, pair):
        step = pair.step
        if step.by_differences or step.is_far:
            return step.p_y_norm <= 10 * step.p_z_norm / step.here.sigma**0.5  # (3.19)
        return step.p_y_norm <= step.gamma**2 * step.p_z_norm  # (3.18)


class Textbook(HessianUpdate):
    def update(self, b, pair):
        s, y = pair.s, pair.y
        if s @ y > 0:
            return b - np.outer(b @ s, b @ s) / (s @ b @ s) + np.outer(y, y) / (y @ s)  # (1.24)


def path_of(variant, problem, **stopping):
    result = variant.solve(problem, Stopping(**stopping))
    return [[row["objective"], row["alpha"], row["null_step_norm"]] for row in result.trace]


@pytest.mark.parametrize("name", ["HS77", "BT11", "HS39", "HS61"])
@pytest.mark.parametrize(
    ("own", "built_in"),
    [
        ({"cross_term": Differences}, {"cross_term": "finite-diff"}),
        ({"criterion": CriterionOne()}, {}),
        ({"hessian": Textbook()}, {}),
    ],
)
def test_the_papers_formulas_in_a_users_part_give_the_papers_iterates(load, name, own, built_in):
    ours, theirs = (path_of(Variant(**each), load(name)) for each in (own, built_in))
    assert_allclose(ours, theirs, rtol=1e-5, atol=1e-12)


def test_a_users_criterion_has_the_last_word(load):
    class Never(UpdateCriterion):
        def allows(self, pair):
            return False

    result = Variant(criterion=Never).solve(load("HS77"), Stopping(max_iter=20))
    assert {row["bfgs_update"] for row in result.trace} == {"skipped: criterion"}


def test_each_run_has_its_own_copy_of_the_state(load):
    class Counting(CrossTerm):
        def __init__(self):
            self.seen = []

        def update(self, move):
            self.seen.append(move.step.k)
            self.run.note(f"step {len(self.seen)}")
            return Update.APPLIED

    part = Counting()
    variant = Variant(cross_term=part)
    first, second = (variant.solve(load("HS6"), Stopping()).trace for _ in range(2))
    assert "step 1" in first[0]["safeguards"].split(",")
    assert [row["safeguards"] for row in first] == [row["safeguards"] for row in second]
    assert (first[0]["cross_source"], first[0]["broyden_update"]) == ("Counting", "applied")
    assert part.seen == []


def test_state_is_dropped_at_a_change_of_basis_unless_the_part_carries_it(formulas):
    class Remembers(CrossTerm):
        def restart(self, here):
            self.basis = here.basis.coordinate_matrix()

        def estimate(self, step):
            assert (self.basis == step.here.basis.coordinate_matrix()).all()
            return super().estimate(step)

    circle = formulas(
        [0.07, 1], lambda x: -x[0], lambda x: [-1, 0], lambda x: [x @ x - 1], lambda x: [2 * x]
    )
    result = Variant(cross_term=Remembers).solve(circle, Stopping())
    assert result.status is Status.CONVERGED and any(row["basis_change"] for row in result.trace)


def test_an_exact_cross_term_solves_a_quadratic_program_in_one_step(load):
    class Exact(CrossTerm):
        needs_hessian = True

        def estimate(self, step):
            return step.here.basis.reduce(self.run.lagrangian_hessian(step.here) @ step.y_p_y)

    assert Variant(cross_term=Exact).needs_hessian
    options = {"hessian": "exact", "rho": 1e6, "step_cap": np.inf}
    own, none = (Variant(cross_term=each, **options) for each in (Exact, "none"))
    assert [v.solve(load("HS52"), Stopping()).iterations for v in (own, none)] == [1, 2]


def test_an_indefinite_b_is_kept_and_its_reflection_gives_the_step(formulas):
    class Negative(HessianUpdate):
        def update(self, b, pair):
            return [[-4.0]]

    # f = 2y² on x = 0, from y = 1 with B₁ = 8: y = ½, and then Newton's step with |B| = 4.
    problem = formulas(
        [0, 1],
        lambda x: 2 * x[1] ** 2,
        lambda x: [0, 4 * x[1]],
        lambda x: x[:1],
        lambda x: [[1, 0]],
    )
    result = Variant(hessian=Negative, b_initial=8).solve(problem, Stopping())
    assert [row["safeguards"] for row in result.trace] == ["", "convexified"]
    assert_allclose(result.x, 0, atol=1e-15)


@pytest.mark.parametrize(
    ("slot", "hook", "returned", "cause"),
    [
        ("cross_term", "estimate", np.zeros(5), r"w, of shape \(3,\), not \(5,\)"),
        ("cross_term", "estimate", 0.0, r"w, of shape \(3,\), not \(\)"),
        ("cross_term", "estimate", None, "w, in real numbers, not NoneType"),
        ("cross_term", "estimate", np.zeros(3, complex), "w, in real numbers, not complex"),
        ("cross_term", "estimate", [[0], [0, 0]], "w, but its result has parts of unequal"),
        ("cross_term", "estimate", Estimate(np.zeros((3, 1))), r"w, .* not \(3, 1\)"),
        ("cross_term", "refine", np.zeros(1), r"w, of shape \(3,\), not \(1,\)"),
        ("cross_term", "w_bar", np.zeros(1), r"w̄, of shape \(3,\), not \(1,\)"),
        ("cross_term", "y", np.zeros(5), r"y, of shape \(3,\), not \(5,\)"),
        ("cross_term", "update", np.eye(3), "an Update or None, not ndarray"),
        ("criterion", "allows", None, "True or False, not NoneType"),
        ("criterion", "allows", np.ones(3, bool), r"True or False, not ndarray of shape \(3,\)"),
        ("hessian", "update", np.ones(3), r"B, of shape \(3, 3\), not \(3,\)"),
        ("hessian", "update", np.tri(3), "a symmetric matrix"),
    ],
)
def test_a_hook_that_returns_the_wrong_thing_is_named(load, slot, hook, returned, cause):
    base = {"cross_term": CrossTerm, "criterion": UpdateCriterion, "hessian": HessianUpdate}[slot]
    faulty = type("Faulty", (base,), {hook: lambda *_: returned, "__module__": "theirs"})
    with pytest.raises(ValueError, match=rf"^Faulty\.{hook} must return {cause}"):
        Variant(**{"criterion": "always", slot: faulty}).solve(load("HS77"), Stopping())


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"cross_term": CriterionOne}, "must be a name or an algorithms.parts.CrossTerm"),
        ({"criterion": len}, "must be a name or an algorithms.parts.UpdateCriterion"),
        ({"hessian": HessianUpdate}, "lacks the method update"),
        ({"cross_term": type("Mine", (Differences,), {"name": "broyden"})}, "built-in cross_term"),
        ({"cross_term": type("Mine", (Differences,), {"__init__": lambda s, a: 0})}, "an instance"),
    ],
)
def test_a_wrong_part_is_refused(parts, cause):
    with pytest.raises(ValueError, match=cause):
        Variant(**parts)


class Tunable(CrossTerm):
    weight: float = option(0.5, above=0, at_most=1)
    rule = option("mean", choices=["mean", "last"])
    window = 3
    scale: float = 1
    LIMIT = 7
    _calls = 0


def test_a_part_owns_its_options():
    variant = Variant("mine", cross_term=Tunable(window=4), weight="1", rule="LAST")
    derived = variant.with_options("other", scale=0.25, rho=2)
    keys = "cross_term", "weight", "rule", "window", "scale", "rho"
    assert [variant.options[key] for key in keys] == ["Tunable", 1.0, "last", 4, 1.0, 1.0]
    assert [derived.options[key] for key in keys] == ["Tunable", 1.0, "last", 4, 0.25, 2.0]
    assert not {"LIMIT", "_calls", "name", "needs_hessian"} & set(variant.options)
    for options, cause in [
        ({"weight": 0}, "weight must lie between 0 and 1"),
        ({"window": 2.5}, "window must be a whole number"),
        ({"wieght": 1}, "nearest: weight"),
        ({"cross_term": "none", "weight": 1}, "unknown option 'weight'"),
    ]:
        with pytest.raises(ValueError, match=cause):
            variant.with_options("wrong", **options)


def test_a_dataclass_and_a_subclass_have_options_too():
    @dataclass(frozen=True)
    class Frozen(UpdateCriterion):
        share: float = option(0.1, above=0)

    class Tighter(HybridCrossTerm):
        big_gamma = 2

    variant = Variant(criterion=Frozen(0.3), cross_term=Tighter)
    assert (variant.options["share"], variant.options["big_gamma"]) == (0.3, 2)
    assert variant.with_options("other", share=4).options["share"] == 4
    with pytest.raises(ValueError, match="share must lie"):
        Variant(criterion=Frozen(-1))


def test_two_options_of_one_name_are_kept_apart():
    class Mine(UpdateCriterion):
        eta, weight = 0.9, 2.0

    variant = Variant(criterion=Mine, cross_term=Tunable, eta=0.8, **{"cross_term.weight": 0.1})
    keys = "eta", "acceptance.eta", "cross_term.weight", "criterion.weight"
    assert [variant.options[key] for key in keys] == [0.8, 1e-4, 0.1, 2.0]
    with pytest.raises(ValueError, match=r"nearest: .*criterion\.weight"):
        variant.with_options("ambiguous", weight=1)


def test_minimize_sets_a_parts_options():
    class Noting(CrossTerm):
        word = "plain"

        def update(self, move):
            self.run.note(self.word)

    line = {"type": "eq", "fun": lambda x: x[0] + x[1] - 1}
    method, options = Variant(cross_term=Noting), {"word": "Mine"}
    result = minimize(lambda x: x @ x, [3, 0], method=method, constraints=line, options=options)
    assert_allclose(result.x, 0.5, atol=1e-5)
    assert "Mine" in result.trace[0]["safeguards"]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_the_examples_are_short_public_and_work_at_any_precision(load, path):
    text = path.read_text("utf-8")
    imports = [n for n in ast.walk(ast.parse(text)) if isinstance(n, ast.Import | ast.ImportFrom)]
    assert {getattr(node, "module", "") for node in imports} == {"rsqp", "algorithms.parts"}
    assert len(text.splitlines()) <= 40
    variant = runpy.run_path(str(path))["variant"]
    with mp.workdps(100):
        result = variant.solve(PreciseProblem(load("HS7")), Stopping(mpf("1e-40")))
        assert abs(result.x - [0, mp.sqrt(3)]).max() < 1e-38


class Noting(CrossTerm):
    def update(self, move):
        self.run.note(f"twice is {self._twice:g}")


class ByArgument(Noting):
    def __init__(self, size=1.0):
        self._twice = 2 * size


class ByAttribute(Noting):
    size = 1.0

    def __init__(self, **options):
        super().__init__(**options)
        self._twice = 2 * self.size


@dataclass
class ByField(Noting):
    size: float

    def __post_init__(self):
        self._twice = 2 * self.size


@dataclass(frozen=True, slots=True)
class BySlot(Noting):
    size: float = option(1.0, above=0)

    @property
    def _twice(self):
        return 2 * self.size


@pytest.mark.parametrize("kind", [ByArgument, ByAttribute, ByField, BySlot])
def test_what_a_constructor_derives_follows_its_option(load, kind):
    first = Variant(cross_term=kind(size=3))
    for variant, size in [(first.with_options("other", size="4"), 4), (first, 3)]:
        (row,) = variant.solve(load("HS28"), Stopping(max_iter=1)).trace
        assert (variant.options["size"], row["safeguards"]) == (size, f"twice is {2 * size}")


def test_a_misspelled_hook_draws_a_warning_and_a_helper_does_not():
    class Typo(UpdateCriterion):
        def should_update(self, pair):
            return all(self.helper() for _ in pair.s)

        def helper(self):
            return True

    with pytest.warns(UserWarning, match=r"Typo\.should_update is never called") as caught:
        Variant(criterion=Typo)
    assert len(caught) == 1


@pytest.mark.parametrize("path", ["here.x", "there.reduced_gradient", "step.y_p_y", "y_bar"])
def test_a_hook_cannot_change_the_loops_arrays(load, path):
    class Meddling(CrossTerm):
        def update(self, move):
            attrgetter(path)(move)[0] = 0

    with pytest.raises(ValueError, match="read-only"):
        Variant(cross_term=Meddling).solve(load("HS77"), Stopping())


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda run, step: run.probe(step.here, step.p_y_norm), "a vector of length n"),
        (lambda run, step: run.lagrangian_hessian(step.here), "needs_hessian = True"),
    ],
)
def test_a_wrong_request_to_the_run_is_explained(load, ask, cause):
    class Asking(CrossTerm):
        def estimate(self, step):
            return ask(self.run, step)

    with pytest.raises(ValueError, match=cause):
        Variant(cross_term=Asking).solve(load("HS77"), Stopping())


def test_a_w_that_is_not_finite_counts_as_none_and_shows_in_the_trace(load):
    class Undefined(CrossTerm):
        def estimate(self, step):
            return step.here.zero + np.nan

    ours, none = (
        Variant(cross_term=c).solve(load("HS77"), Stopping()) for c in (Undefined, "none")
    )
    assert_allclose(ours.x, none.x)
    assert "non-finite w" in ours.trace[0]["safeguards"] and ours.x.flags.writeable
