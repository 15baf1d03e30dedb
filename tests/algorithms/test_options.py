"""Which options a variant reads, and when two spellings are one solver."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms import Stopping, Variant
from algorithms.catalog import make_solver
from algorithms.variants.factory import BUILT_IN_OPTIONS, CHOICES
from algorithms.variants.option_parsing import canonical_name
from problems.names import InputError, OptionWarning

OTHER_VALUES = {
    "criterion": "broyden-only", "eta": 0.45, "tau_min": 0.3, "tau_max": 0.35, "rho": 1e-3,
    "mu_initial": 25, "b_initial": 9, "big_gamma": 0.01, "gamma_fd": 0.01, "gamma_scale": 50,
    "gamma_decay": 6, "pairs": 1, "basis_limit": 1.01, "basis_change": False, "rank_check": False,
    "maratos": "none", "restoration": False, "restart": False,
    "step_cap": 0.01, "violation_cap": 1e-3, "penalty_falls": 0, "scale_b": False,
    "damped_bfgs": True, "far_sigma": 1e9, "b_start": "measured", "damping": "none",
}  # fmt: skip
IDLE_ON_AUTO = {
    "rho", "mu_initial", "penalty_falls", "damped_bfgs", "criterion", "big_gamma", "gamma_fd",
    "gamma_scale", "gamma_decay", "far_sigma", "basis_change", "b_start", "damping",
}  # fmt: skip


def changed(variant, **options):
    """The variant, and the options that drew a warning."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        other = variant.with_options("other", **options)
    return other, {each.message.key for each in caught if each.category is OptionWarning}


def test_the_options_that_auto_does_not_read():
    auto = make_solver("auto")
    assert changed(auto, **OTHER_VALUES)[1] == IDLE_ON_AUTO
    assert (
        changed(auto, **{key: OTHER_VALUES[key] for key in IDLE_ON_AUTO})[0].options == auto.options
    )
    assert auto.options["rho"] == 1  # a program that looks one up still gets its value
    assert changed(auto, preset="paper")[1] == set()


def test_algorithm2_reads_every_option_of_the_first_release():
    later = {"correction_in_w_bar", "scaling", "saddle_check", "b_start", "damping", "merit"}
    later |= {"basis_norm", "trace_z_norm", "inequalities"}
    assert len(Variant().options.keys() - later) == 33
    assert Variant(**Variant(rho=2).options).options == Variant(rho=2).options


@given(st.integers(0, 10_000))
def test_an_option_that_draws_the_warning_changes_no_iterate(load, seed):
    random, problem, variant = np.random.default_rng(seed), load("HS77"), None
    while variant is None:
        parts = {key: random.choice([*CHOICES[key]]) for key in CHOICES}
        parts["memory"] = random.choice(BUILT_IN_OPTIONS["memory"].choices)
        try:
            variant = changed(Variant(), **parts)[0]
        except InputError:
            continue
    idle = {
        key: value for key, value in OTHER_VALUES.items() if changed(variant, **{key: value})[1]
    }
    one, other = (
        each.solve(problem, Stopping(max_iter=12))
        for each in (variant, changed(variant, **idle)[0])
    )
    np.testing.assert_array_equal(one.tail, other.tail)


def test_an_option_waits_for_the_part_that_reads_it():
    weighted, idle = changed(Variant(), acceptance="weighted", rho=7, eta=0.3)
    options = weighted.with_options("back", acceptance="armijo").options
    assert (idle, options["rho"], options["eta"]) == ({"rho"}, 7, 0.3)


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        ("a:rho=2:eta=0.1", "a:eta=0.1,rho=2", True),
        ("a:gamma-fd=1e1:scale_b=off", "a:scale_b=False:GAMMA_FD=10", True),
        ("a:rho=2:eta=0.1", "a:rho=0.1:eta=2", False),
        ("a:rho=2", "b:rho=2", False),
        ("a:controls=0+1", "a:controls=1+0", False),
        ("a: mine", "a: yours", False),
    ],
)
def test_spellings(one, other, is_same):
    assert (canonical_name(one) == canonical_name(other)) == is_same
