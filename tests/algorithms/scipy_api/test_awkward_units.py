"""Small inputs in awkward units, or with awkward limits.

Each function returns the arguments, the least objective and its tolerance, derived by hand.
"""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, OptimizeWarning
from scipy.spatial.distance import pdist

from algorithms import minimize

FREE = (None, None)


def at_least_zero(fun, jac=None):
    return {"type": "ineq", "fun": fun, **({"jac": jac} if jac else {})}


# Where success is easily claimed at a wrong point.


def penalized_slack():
    """A slack that costs 1e6 and rests on its bound hides the other slopes. x = (0.3, 0.2, 0)."""
    problem = {
        "fun": lambda x: (x[0] - 0.3) ** 2 + (x[1] - 0.2) ** 2 + 1e6 * x[2],
        "jac": lambda x: [2 * (x[0] - 0.3), 2 * (x[1] - 0.2), 1e6],
        "x0": np.zeros(3),
        "bounds": [FREE, FREE, (0, None)],
        "constraints": LinearConstraint([1, 1, -1], ub=1),
    }
    return problem, 0, 1e-4


def tiny_amplitude():
    """A decay of 3 microvolts, with exact derivatives: its time must move from 1.5 to 0.8."""
    t = np.linspace(0, 4, 30)

    def misfit(p):
        decay = np.exp(-t / p[1])
        r = p[0] * decay - 3e-6 * np.exp(-t / 0.8)
        return r @ r, 2 * np.array([r @ decay, r @ (p[0] * decay * t) / p[1] ** 2])

    return (
        {"fun": misfit, "jac": True, "x0": [2e-6, 1.5], "bounds": [(0, None), (0.01, 10)]},
        0,
        1e-16,
    )


def tiny_variable_on_its_bound():
    """The slope along a variable of 1e-7 hides that along the other. x = (1e-7, 2)."""
    problem = {"fun": lambda x: x[0] / 1e-7 + (x[1] - 2) ** 2, "jac": lambda x: [1e7, 2 * x[1] - 4]}
    return problem | {"x0": [3e-7, 0], "bounds": [(1e-7, 5e-7), (-5, 5)]}, 1, 1e-4


def tiny_thicknesses():
    """Layers of 300 and 600 nm, in metres, pass for a total of at most 700. x = (200, 500) nm."""
    problem = {
        "fun": lambda x: np.sum((x / 1e-7 - [3, 6]) ** 2),
        "jac": lambda x: 2e7 * (x / 1e-7 - [3, 6]),
        "x0": [3e-7, 6e-7],
        "bounds": [(0, 1e-6)] * 2,
        "constraints": LinearConstraint([1, 1], ub=7e-7),
    }
    return problem, 2, 1e-4


def julian_date():
    """A difference relative to the date would step over this peak, half a day wide."""
    t = 2.46e6 + np.linspace(-2.5, 2.5, 41)

    def peak(p):
        return p[1] * np.exp(-(((t - p[0]) / 0.5) ** 2))

    def misfit(p):
        return np.sum((peak(p) - peak([2.46e6, 1])) ** 2)

    return {"fun": misfit, "x0": [2.46e6 + 0.3, 0.8], "bounds": [FREE, (0, 5)]}, 0, 1e-6


def saddle_on_a_bound():
    """The way down needs t to leave a bound that has no multiplier. x = ±2, t = 4."""
    problem = {"fun": lambda z: -z[1], "x0": [0, 0], "bounds": [(-2, 2), (0, None)]}
    return problem | {"constraints": at_least_zero(lambda z: z[0] ** 2 - z[1])}, -4, 1e-5


def points_in_one_place():
    """Three points are to be spread over a segment. The start is the worst point; gaps of 1/2."""
    apart = at_least_zero(lambda z: pdist(z[:3, None], "sqeuclidean") - z[3])
    problem = {"fun": lambda z: -z[3], "x0": [0.5, 0.5, 0.5, 0], "bounds": [(0, 1)] * 3 + [FREE]}
    return problem | {"constraints": apart}, -0.25, 1e-5


def saddle_behind_bounds():
    """The most negative curvature points out of the bounds. x = (±1, 0, 0)."""

    def fun(x):
        return -(x[0] ** 2) + x[1] ** 2 + x[2] ** 2 + 9 * x[1] * x[2]

    return {"fun": fun, "x0": np.zeros(3), "bounds": [(-1, 1), (0, 1), (0, 1)]}, -1, 1e-5


# Where the way is hard.


def price_times_volume():
    """Bilinear in a box, with sizes 10⁵ apart. x = (1, 1e5)."""
    problem = {"fun": lambda x: x[0] * (2e5 - x[1]), "jac": lambda x: [2e5 - x[1], -x[0]]}
    return problem | {"x0": [2, 1e4], "bounds": [(1, 3), (0, 1e5)]}, 1e5, 1


def map_coordinates():
    """A circle of 10 m at a northing of 6,756 km, by differences. The target is 50 m away."""
    centre = np.array([527e3, 6756e3])
    near = at_least_zero(lambda x: 10 - np.linalg.norm(x - centre))
    problem = {
        "fun": lambda x: np.linalg.norm(x - centre - [30, 40]),
        "x0": centre + np.array([1, -2]),
    }
    return problem | {"constraints": near}, 40, 1e-3


def farads():
    """A fit of 2,200 ohms and 47 nF, by differences."""
    omega = np.logspace(2, 6, 30)

    def gain(p):
        return p[0] / 1e3 / np.sqrt(1 + (omega * p[0] * p[1]) ** 2)

    def misfit(p):
        return np.sum((gain(p) - gain([2200, 4.7e-8])) ** 2)

    return {"fun": misfit, "x0": [1000, 1e-8], "bounds": [(1, 1e5), (1e-12, 1e-5)]}, 0, 1e-8


def large_value_outside():
    """f is 1e10 beyond the constraint."""
    problem = {
        "fun": lambda x: 1e10 if x @ x > 4 else np.sum((x - [3, 2]) ** 2),
        "jac": lambda x: 2 * (x - [3, 2]),
        "x0": [0, 1],
        "constraints": at_least_zero(lambda x: 4 - x @ x, lambda x: -2 * x),
    }
    return problem, (13**0.5 - 2) ** 2, 1e-5


# Where the solution is hard to confirm.


def nearly_equal_bounds():
    """The bounds 0.3 and 0.1 + 0.2 differ by one rounding error, and leave differences no room."""
    problem = {"fun": lambda x: (x[0] - 3) ** 2 + (x[0] * x[1] - 1) ** 2, "x0": [1, 1]}
    return problem | {"bounds": [(0.3, 0.1 + 0.2), (0, 5)]}, 2.7**2, 1e-6


def economies_of_scale():
    """The slope at the bound is infinite, but its sign is in no doubt. x = (0, 8)."""
    problem = {
        "fun": lambda x: 3 * x[0] ** 0.6 + 2 * x[1] ** 0.7,
        "x0": [2, 6],
        "bounds": [(0, 8)] * 2,
    }
    return problem | {"constraints": LinearConstraint([1, 1], 8, 8)}, 2 * 8**0.7, 1e-3


def undefined_beyond_a_row():
    """f is NaN beyond the active row, so differences have only one side. x = (2, 1)."""
    problem = {"fun": lambda x: np.nan if x.sum() > 3 else np.sum((x - [3, 2]) ** 2), "x0": [0, 0]}
    return problem | {"constraints": at_least_zero(lambda x: 3 - x.sum())}, 2, 1e-5


@pytest.mark.parametrize(
    "case",
    [
        penalized_slack,
        tiny_amplitude,
        tiny_variable_on_its_bound,
        tiny_thicknesses,
        julian_date,
        saddle_on_a_bound,
        points_in_one_place,
        saddle_behind_bounds,
        price_times_volume,
        map_coordinates,
        farads,
        large_value_outside,
        nearly_equal_bounds,
        economies_of_scale,
        undefined_beyond_a_row,
    ],
)
def test_the_least_objective_is_found(case):
    arguments, least, tolerance = case()
    result = minimize(**arguments)
    assert result.success and result.fun == pytest.approx(least, abs=tolerance)


@pytest.mark.parametrize("demand", [5e-7, 1e-12, 1e9])
def test_a_start_of_zeros_takes_its_size_from_the_limits(demand):
    prices, enough = np.array([40.0, 120]), LinearConstraint([1, 2], demand)
    call = {"jac": lambda x: prices, "bounds": [(0, None)] * 2, "constraints": enough}
    result = minimize(lambda x: prices @ x, [0, 0], **call)
    assert result.success and result.x / demand == pytest.approx([1, 0], abs=1e-6)


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_a_demand_that_the_bounds_forbid_is_named_in_any_units(unit):
    prices, enough = np.array([1, 3]) / unit, LinearConstraint([1, 1], 3 * unit)
    call = {"jac": lambda x: prices, "bounds": [(0, unit)] * 2, "constraints": enough}
    result = minimize(lambda x: prices @ x, [0, 0], **call)
    assert result.reason == "infeasible" and f"constraints[0] by {unit:.3g}" in result.message


def test_a_ray_without_curvature_is_unbounded():
    assert (
        minimize(lambda x: -x[0], [1], jac=lambda x: [-1], bounds=[(0, None)]).reason == "unbounded"
    )


def test_a_fit_is_followed_along_a_narrow_valley():
    """Arrhenius's law, with exact data. Its two constants all but cancel each other."""
    coldness = 1 / (8.314 * np.linspace(300, 360, 15))

    def misfit(p):
        rates = p[0] * np.exp(-p[1] * coldness)
        errors = rates - 1e9 * np.exp(-7e4 * coldness)
        return errors @ errors / 2, [errors @ rates / p[0], -errors @ (rates * coldness)]

    result = minimize(misfit, [5e8, 6.8e4], jac=True)
    assert result.success and result.x == pytest.approx([1e9, 7e4], rel=1e-4)


def test_a_smooth_function_of_nanofarads_has_no_noise():
    times = np.linspace(0, 5e-6, 30)
    readings = 5e-3 * np.exp(-times / 1e-6)
    result = minimize(
        lambda p: np.sum((p[0] * np.exp(-times / (1e3 * p[1])) - readings) ** 2), [1e-3, 2e-9]
    )
    assert result.x == pytest.approx([5e-3, 1e-9], rel=1e-4) and "noise" not in result.message


def test_a_slope_too_steep_for_tol_is_named():
    counts = np.arange(1.0, 10)
    charges = 1.6e-19 * counts + 1e-21 * np.sin(counts)
    result = minimize(
        lambda p: np.sum((1e21 * (p * counts - charges)) ** 2) / 2,
        [1e-19],
        jac=lambda p: [1e42 * counts @ (p * counts - charges)],
    )
    assert result.x == pytest.approx([counts @ charges / (counts @ counts)], rel=1e-12, abs=0)
    assert result.success or "the slope of f in x[0]" in result.message


def test_a_utility_without_a_maximum_is_no_success():
    limits = {"bounds": [(1, None)] * 2, "constraints": LinearConstraint([-1, 1], ub=1)}
    result = minimize(lambda x: -np.log(x) @ [1, 2], [1, 1], jac=lambda x: [-1, -2] / x, **limits)
    assert not result.success


def test_keep_feasible_draws_a_warning():
    ball = NonlinearConstraint(lambda x: x @ x, -np.inf, 1, keep_feasible=True)
    with pytest.warns(OptimizeWarning, match="keep_feasible is ignored"):
        minimize(np.sum, [0, 0], constraints=ball)


class TestGivenSizes:
    """From a start of 0, with no bounds and no rows, nothing else tells of the sizes."""

    sizes = np.array([1e-9, 1e7])

    def solved(self, **more):
        return minimize(lambda x: np.sum(np.cosh(x / self.sizes - [1, 2])), [0, 0], **more)

    def test_the_run_is_that_of_the_model_in_those_units(self):
        self.sizes, seen, plain = np.array([2.0**-30, 2.0**23]), [], []
        self.solved(options={"x_scale": self.sizes}, callback=seen.append)
        sizes, self.sizes = self.sizes, np.ones(2)
        self.solved(options={"x_scale": 1}, callback=plain.append)
        assert seen[:5] / sizes == pytest.approx(np.array(plain[:5]), abs=1e-9)
        assert plain[-1] == pytest.approx([1, 2], abs=1e-6)

    def test_a_size_may_be_left_out(self):
        self.sizes = np.array([1, 1e7])
        result = self.solved(options={"x_scale": [None, 1e7]})
        assert result.success and result.x / self.sizes == pytest.approx([1, 2], abs=1e-4)

    @pytest.mark.parametrize(
        ("sizes", "cause"),
        [([1, 2, 3], "3 entries"), ([1, 0], r"x_scale\[1\] is 0"), ("a", "x_scale")],
    )
    def test_bad_sizes_are_refused(self, sizes, cause):
        with pytest.raises(ValueError, match=cause):
            self.solved(options={"x_scale": sizes})
