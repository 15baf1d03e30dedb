import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from results.rates import superlinear, tail_rates, trend_to_zero


def from_ratios(log_ratios):
    return np.cumsum([-1.0, *log_ratios])


def alternating(bad_ratio):
    return from_ratios([r for k in range(1, 6) for r in (np.log10(bad_ratio), -(4.0**k))])


KNOWN = {
    "linear": (from_ratios([np.log10(0.5)] * 300), "fails", "fails"),
    "linear, ratio 1e-16": (from_ratios([-16] * 25), "fails", "fails"),
    "quadratic down to a floor": (from_ratios([-1, -2, -4, -8, *[-16] * 20]), "fails", "fails"),
    "linear in the limit": (from_ratios(np.log10(0.5 + 1 / np.arange(3, 300))), "fails", "fails"),
    "sublinear": (-np.log10(np.arange(1, 2000)), "fails", "fails"),
    "two-step, ratio 5": (alternating(5), "fails", "holds"),
    "two-step, ratio 0.707": (alternating(0.707), "fails", "holds"),
    "two-step, ratio 0.001": (alternating(0.001), "fails", "holds"),
    "superlinear": (from_ratios(-0.2 * np.arange(1, 60)), "holds", "holds"),
    "secant": (-(1.618 ** np.arange(14)), "holds", "holds"),
    "quadratic": (-(2.0 ** np.arange(10)), "holds", "holds"),
    "too short": (-(2.0 ** np.arange(5)), "inconclusive", "inconclusive"),
    "never near": (np.zeros(50), "fails", "fails"),
    "empty": ([], "inconclusive", "inconclusive"),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_rates(name):
    log_errors, one_step, two_step = KNOWN[name]
    assert superlinear(log_errors).verdict == one_step
    assert superlinear(log_errors, steps=2).verdict == two_step


def test_the_worst_ratio_is_reported():
    assert 10 ** superlinear(alternating(5)).last == pytest.approx(5)


def test_very_slow_superlinear_convergence_is_not_said_to_fail():
    assert superlinear(from_ratios(-np.log10(np.arange(2, 200)))).verdict != "fails"


@given(st.integers(0, 10**6), st.floats(-16, -10))
def test_a_noisy_floor_never_holds(seed, floor):
    noise = np.random.default_rng(seed).uniform(-0.4, 0.4, 24)
    assert superlinear(from_ratios([-1, -2, -4, -8, *(floor + noise)])).verdict != "holds"


def test_rounding_noise_counts_as_zero_only_when_told():
    growing_noise = np.linspace(-390, -250, 12)
    assert trend_to_zero(growing_noise).verdict == "fails"
    assert trend_to_zero(growing_noise, zero=-200).verdict == "holds"


def iterates(errors):
    return [np.array([3.0, -1.0]) + error * np.array([0.6, 0.8]) for error in errors]


@pytest.mark.parametrize("ratio", [0.05, 0.5, 0.95, -0.7])
def test_a_sweep_measures_a_linear_rate_without_knowing_the_solution(ratio):
    rates = tail_rates(iterates(ratio ** np.arange(8)))
    assert rates == pytest.approx((abs(ratio), ratio**2), rel=1e-4)


def test_a_sweep_tells_two_step_from_quadratic():
    assert tail_rates(iterates([1, 1e-2, 5e-2, 1e-5, 5e-5, 1e-14])) == pytest.approx((5, 1e-3))
    assert tail_rates(iterates([1e-1, 1e-2, 1e-4, 1e-8, 1e-16])) == pytest.approx((0.1, 1e-3))


@pytest.mark.parametrize(
    "errors",
    [[], [1], [1, 0.1, 0.01, 0], [1, 1e-3, 1e-9, 1e-14, 3e-15, 0], [1] * 6, [np.nan] * 6],
    ids=["none", "one", "three steps", "rounding", "no movement", "NaN"],
)
def test_too_few_steps_leave_the_rates_empty(errors):
    assert tail_rates(iterates(errors)) == (None, None)


@pytest.mark.parametrize("log_errors", [[-2, 5, 160], [-2, -9, -30, -3, 0], [1, -9, -1], [-1] * 12])
def test_divergence_fails_however_short_the_run(log_errors):
    assert superlinear(log_errors).verdict == "fails"
