import matplotlib
import numpy as np
import pandas as pd
import pytest

from algorithms.catalog import SOLVERS
from reports.blocks import Plot, paged
from reports.figures import paper_style, save_figure
from reports.plots.profiles import draw_data_profile, draw_pairwise, draw_profile
from reports.style import solver_styles
from results.pairwise import pairwise_profiles
from results.profiles import data_profile, performance_profile

GRID = [f"algorithm2:basis=orthogonal:criterion=tangential:gamma_fd={k}" for k in range(36)]


@pytest.fixture(autouse=True)
def styled():
    with paper_style():
        yield


def profile(costs):
    return draw_profile(performance_profile(costs), solver_styles(costs.columns), "cost")


def test_a_built_in_solver_has_one_style_in_any_company():
    together = solver_styles([*SOLVERS, "theirs"])
    assert all(solver_styles(["aaa", name])[name] == together[name] for name in SOLVERS)
    assert len({together[name].colour for name in SOLVERS}) == len(SOLVERS)
    assert solver_styles(["x", "y"]) == solver_styles(["y", "x"])


def test_line_and_marker_tell_solvers_apart_without_colour():
    styles = solver_styles([*SOLVERS, *GRID]).values()
    assert len({(style.dashes, style.marker) for style in styles}) == len(styles)


def test_the_curve_drawn_is_the_step_function_on_an_axis_of_ratios():
    (axes,) = profile(pd.DataFrame({"a": [1, 1, 1, 1], "b": [1, 3, 8, np.nan]})).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["1", "2", "4", "8"]
    assert axes.get_xticks().tolist() == [1, 2, 4, 8]
    line = axes.lines[1]
    x, y = line.get_data()
    assert line.get_drawstyle() == "steps-post"
    assert {1, 3, 8} < set(x) and x[-1] > 8
    assert y.tolist() == [(1 + (tau >= 3) + (tau >= 8)) / 4 for tau in x.tolist()]


@pytest.mark.parametrize("names", [["one"], list(SOLVERS), GRID, ["_x", "y" * 300]])
def test_the_legend_names_every_solver_and_covers_nothing(names):
    costs = pd.DataFrame(np.random.default_rng(0).lognormal(size=(9, len(names))), columns=names)
    figures = [(profile(costs), names)]
    if 1 < len(names) <= 12:
        curves = pairwise_profiles(costs, names[0])
        listed = names if len(names[1]) < 20 else names[:1]  # a long name is in its title alone
        figures.append((draw_pairwise(curves, solver_styles(names), "cost"), listed))
    for figure, listed in figures:
        (legend,) = figure.legends
        assert [text.get_text().replace("\n", "") for text in legend.get_texts()] == listed
        box = legend.get_window_extent()
        assert not any(box.overlaps(axes.get_tightbbox()) for axes in figure.axes)
        assert box.width < 7 * figure.dpi


@pytest.mark.parametrize("row", [[0, 0], [1e-150, 1e150], [np.nan, np.nan], [1e-9, 1e20]])
def test_extreme_costs_still_give_finite_axes(row):
    costs = pd.DataFrame([row], columns=["a", "b"])
    data = draw_data_profile(data_profile(costs), solver_styles("ab"), "cost")
    for figure in (profile(costs), data):
        left, right = figure.axes[0].get_xlim()
        assert 0 < left < right < np.inf
        assert figure.get_tightbbox().width < 7


def test_the_users_matplotlib_settings_change_no_byte(tmp_path):
    costs = pd.DataFrame({"a": [1, 2], "b": [2, 1]})
    plain = save_figure(profile(costs), tmp_path / "plain")
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}), paper_style():
        theirs = save_figure(profile(costs), tmp_path / "theirs")
    assert [path.read_bytes() for path in plain] == [path.read_bytes() for path in theirs]


def test_paging_keeps_every_row():
    plot = Plot("stem", "title", pd.DataFrame({"solver": list("aabcdde")}), profile)
    pages = paged(plot, by="solver", most=2)
    assert [page.stem for page in pages] == ["stem.1", "stem.2", "stem.3"]
    assert ["".join(page.coordinates["solver"]) for page in pages] == ["aab", "cdd", "e"]
