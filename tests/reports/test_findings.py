"""Findings are false no more often than they say, and find what is there."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image
from scipy.stats import binom

import reports
from algorithms.catalog import VARIANTS
from problems.names import InputError
from reports.arguments import parse_arguments
from reports.build import compose
from reports.cli import prepare
from reports.comparisons import compare
from reports.reading.sweeps import read_sweeps
from reports.sections.findings import findings_section
from reports.selection import with_display_names
from reports.study import Comparison, Study
from results.effects import LEVEL


def synthetic(seed, problems, starts, effect=1.0):
    """Four solvers with luck of their own on each problem, which all its starts share."""
    random = np.random.default_rng(seed)
    logs = random.normal(4, 1, (problems, 1, 1)) + random.normal(0, 0.1, (problems, 4, 1))
    logs = logs + 0.1 * random.standard_t(4, (problems, 4, starts))
    logs[:, 1] += np.log(effect)
    keys = [[f"p{i}" for i in range(problems)], list("abcd"), range(starts)]
    runs = pd.MultiIndex.from_product(keys, names=["problem", "solver", "start"]).to_frame(False)
    runs = runs.assign(cost=np.ceil(np.exp(logs.ravel())), solved=random.random(len(runs)) > 0.05)
    return Study("synthetic", runs.assign(status=""), {"cost": "iterations"}, tuple("abcd"))


def shown(study):
    made = compare(study, Comparison())
    return {(c.subject, m) for c, own in made.effects.items() for m in own if own[m].is_shown}


@pytest.mark.parametrize(("problems", "starts"), [(3, 8), (12, 1), (60, 4)])
def test_equal_solvers_seldom_give_a_finding(problems, starts):
    sweeps = 100
    false = sum(bool(shown(synthetic(seed, problems, starts))) for seed in range(sweeps))
    assert false <= binom.ppf(0.9, sweeps, LEVEL)


def test_a_planted_effect_of_ten_percent_is_found():
    found = [("b", "cost") in shown(synthetic(seed, 92, 3, effect=1.1)) for seed in range(20)]
    assert sum(found) >= 19


def overview(study):
    lead, figure, table, *_ = findings_section(
        study, Comparison(), compare(study, Comparison())
    ).blocks
    return lead, figure.plots[0], table.frame.set_index("comparison")


def test_the_report_opens_with_the_largest_difference_and_its_interval():
    lead, plot, table = overview(synthetic(0, 92, 3, effect=1.5))
    assert lead == "A difference is shown in 1 of 3 comparisons."
    assert table.index[0] == plot.coordinates["comparison"][0] == "b against a"
    first, *others = table["measure cost"]
    middle, low, high = map(float, re.fullmatch(r"(\S+) \[(\S+), (\S+)\] \*", first).groups())
    assert low < middle < high and low < 1.5 < high
    assert not any("*" in cell for cell in others)


def test_no_certainty_is_claimed_where_no_run_differs():
    study = synthetic(0, 92, 3)
    _, plot, table = overview(replace(study, runs=study.runs.assign(solved=True, cost=5)))
    # If a share p of all problems differed, 92 would show none with the chance (1 − p)⁹².
    end = 100 * (1 - (LEVEL / 6 / 2) ** (1 / 92))
    assert set(table["measure share solved"]) == {f"0 [−{end:.1f}, +{end:.1f}]"}
    assert set(table["measure cost"]) == {"1.00 (too few differ: no interval)"}
    bars = plot.draw(plot.coordinates).axes[1].collections[0].get_segments()
    np.testing.assert_allclose([bar[:, 0] for bar in bars], [[-end, end]] * 3)


def plots_of(study):
    blocks = (block for section in compose(study, Comparison()) for block in section.blocks)
    return {plot.stem: plot for block in blocks for plot in getattr(block, "plots", ())}


def test_the_breakdown_has_one_scale_and_counts_runs_and_failures():
    study = synthetic(0, 20, 2)
    runs = study.runs
    number = runs["problem"].str[1:].astype(int)
    # b crashes on two small problems, and never learns their size. a fails once on a large one.
    crashed = (runs["solver"] == "b") & (number < 2)
    lost = (runs["solver"] == "a") & (number == 19) & (runs["start"] == 0)
    sizes = np.where(crashed, np.nan, np.where(number < 12, 5, 50))
    study = replace(study, runs=runs.assign(solved=~(crashed | lost), n=sizes))
    plot = plots_of(study)["figures/breakdown"]
    own = plot.coordinates.query("comparison == 'b against a'")
    counts = own[["bin", "problems", "runs", "failed", "reference_failed"]].to_numpy().tolist()
    assert counts == [["≤ 10", 10, 24, 4, 0], ["11–100", 8, 16, 0, 1]]
    axes = plot.draw(plot.coordinates).axes
    assert len(axes) == 3 and len({panel.get_xlim() for panel in axes}) == 1
    texts = [text.get_text() for text in axes[0].texts]
    assert texts == ["runs", "24", "16", "failed", "4/0", "0/1"]


def test_the_variants_and_the_peers_get_a_panel_each():
    costs = dict(zip(VARIANTS, range(10, 70, 10), strict=True)) | {"auto": 4, "ipopt": 2, "mine": 1}
    runs = pd.DataFrame({"problem": "p", "solver": list(costs), "cost": costs.values()})
    runs = runs.assign(solved=True, status="solved", hess_evals=runs["solver"].eq("ipopt") * 2)
    study = Study("all", runs, {"cost": "iterations"}, tuple(costs))
    plots = plots_of(with_display_names(study, {"auto": "Ours"}))
    apart, together = plots["figures/panels-cost"], plots["profile-cost"]
    ends = apart.coordinates.groupby(["panel", "solver"], sort=False)["tau"].max()
    assert ends["the six variants"].tolist() == [1, 2, 3, 4, 5, 6]
    assert ends["auto and the peers"].to_dict() == {"Ours": 2, "ipopt": 1}
    assert together.coordinates["tau"].max() == 60  # against `mine`, which is in neither panel
    legends = (
        apart.draw(apart.coordinates).axes[1].get_legend(),
        *together.draw(together.coordinates).legends,
    )
    for legend in legends:
        assert [t.get_text() for t in legend.get_texts() if "†" in t.get_text()] == ["ipopt †"]
    alone = replace(study, runs=runs[runs["solver"] != "ipopt"])  # `auto` would have no rival
    assert "figures/panels-cost" not in plots_of(alone)


def test_a_join_says_when_its_runs_were_judged_by_different_tests(tmp_path, make_store):
    old = make_store(tmp_path / "old", [("A", "s", 4)])
    new, newer = (
        make_store(tmp_path / name, [("A", name, 4)], referee="absolute and relative")
        for name in ("new", "newer")
    )
    (note,) = read_sweeps([old, new]).notes
    assert f"the absolute test in {old}; the absolute and relative test in {new}." in note
    assert not read_sweeps([new, newer]).notes and not read_sweeps([old]).notes


def tables_of(*arguments):
    sections = compose(*prepare(parse_arguments(list(map(str, arguments)))))
    return {b.name: b.frame for s in sections for b in s.blocks if hasattr(b, "frame")}


@pytest.mark.parametrize(
    "text",
    [
        "problem,solver,seed,it\nA,x,1,10\nA,x,2,12\nA,y,2.0,9\nA,y,01,11\n",
        "problem,Repetition,x,y\nA,first,10,11\nA,second,12,9\n",
        "run,problem,solver,it\n1,A,x,10\n2,A,x,12\n3,A,y,11\n4,A,y,9\n",
    ],
)
def test_a_table_of_repeated_runs_pools(tmp_path, text):
    (path := tmp_path / "runs.csv").write_text(text)
    tables = tables_of(path)
    assert tables["summary"]["solved"].tolist() == [2, 2]
    assert tables["cheapest"]["best cost"].tolist() == [0.5, 0.5]
    assert tables["mean-ratios"]["ratio"][0] == pytest.approx((11 / 10 * 9 / 12) ** 0.5)


def test_before_and_after(tmp_path, make_store):
    before = [("A", "s", 4), ("B", "s", 9, "stalled"), ("C", "s", 5), ("D", "s", 7)]
    after = [("A", "s", 8), ("B", "s", 3), ("C", "s", 2, "crash"), ("D", "s", 7)]
    folders = make_store(tmp_path / "1", before), make_store(tmp_path / "2", after)
    changes = tables_of(*folders, "--labels", "old,new")["changes"]
    assert changes[["change", "problem", "cause"]].to_numpy().tolist() == [
        ["newly solved", "B", "stalled"], ["newly failed", "C", "crash"], ["most changed", "A", ""]
    ]  # fmt: skip
    assert changes["ratio"].iloc[-1] == pytest.approx(2)


def test_the_table_by_problem_and_the_breakdown(awkward_report):
    tables = tables_of(awkward_report)
    row = tables["by-problem"].set_index("problem").loc["P10"]
    assert row[[f"_mine: {m}" for m in ("iterations", "f_evals", "grad_evals")]].tolist() == [
        4,
        9,
        5,
    ]
    assert np.isnan(row["=1+1: iterations"])
    # The baseline's steps go round four, two of them in R2. The rival's ratios are 2 and ½.
    rows = tables["breakdown"].query("by == 'share of steps in R2'")
    assert rows.iloc[0][["bin", "ratio", "problems"]].tolist() == ["25–50%", pytest.approx(1), 2]


def test_one_call_gives_a_figure_that_saves_whole(awkward_report, tmp_path):
    names = {"=1+1": "Ours, γ = 1"}
    figure = reports.plot_profile(
        awkward_report, "f_evals", width="8.5cm", font_size=7, max_tau=4, names=names
    )
    assert isinstance(figure, Figure)
    assert figure.axes[0].get_xlim() == (1, 4)
    assert figure.axes[0].xaxis.label.get_size() == 7
    assert "Ours, γ = 1" in [text.get_text() for text in figure.legends[0].get_texts()]
    figure.savefig(tmp_path / "profile.png", dpi=254)
    pixels = np.asarray(Image.open(tmp_path / "profile.png").convert("L"))
    assert abs(pixels.shape[1] - 850) <= 1
    assert (pixels[[0, -1]] == 255).all() and (pixels[:, [0, -1]] == 255).all()  # nothing is cut


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"width": 850}, "from 2 to 30 inches"),
        ({"max_tau": 1}, "above 1"),
        ({"names": {"_mine": "=1+1"}}, "a display name of its own"),
        ({"font": 9}, "unknown flag '--font'"),
    ],
)
def test_a_wrong_option_is_named(awkward_report, options, cause):
    with pytest.raises(InputError, match=cause):
        reports.plot_profile(awkward_report, **options)


@pytest.mark.parametrize(("seed", "runs"), [("1", 1), ("", 3)])
def test_a_solver_that_was_run_once_has_not_failed_from_the_other_starts(tmp_path, seed, runs):
    rows = f"A,once,{seed},5\nA,often,1,4\nA,often,2,6\nA,often,3,7\n"
    (path := tmp_path / "runs.csv").write_text("problem,solver,seed,it\n" + rows)
    summary = tables_of(path)["summary"]
    assert summary[["solved", "share"]].to_numpy().tolist() == [[runs, 1], [runs, 1]]


def test_a_plain_name_means_each_labelled_copy(tmp_path, make_store):
    rows = [("A", "s", 4), ("A", "t", 5)]
    folders = make_store(tmp_path / "1", rows), make_store(tmp_path / "2", rows)
    flags = "--labels", "old,new", "--solvers", "s", "--names", "s=Ours", "--baseline", "s"
    assert tables_of(*folders, *flags)["summary"]["solver"].tolist() == ["Ours [old]", "Ours [new]"]
