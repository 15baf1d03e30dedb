import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from markdown_it import MarkdownIt
from PIL import Image

from reports import build
from reports.blocks import Column, Table, scientific
from reports.escaping import from_spreadsheet_text, latex_text
from reports.exports import write_table
from reports.reading.sheet import Dialect
from reports.reading.tables import read_tables
from reports.study import SWEEP_METRICS, Comparison
from results import open_sweep


def read(folder, name):
    frame = pd.read_csv(folder / name)
    return frame.map(lambda cell: from_spreadsheet_text(cell) if isinstance(cell, str) else cell)


def test_every_figure_and_table_comes_in_three_forms(awkward_report):
    page = (awkward_report / "report.html").read_text("utf-8")
    links = set(re.findall(r'href="((?:profile-|figures/|tables/)[^"]+)"', page))
    assert links | {"report.html"} == set((awkward_report / ".report-files").read_text().split())
    assert {f"profile-{m}.{s}" for m in SWEEP_METRICS for s in ("png", "pdf", "csv")} <= links
    for link in links:
        stem, suffix = link.rsplit(".", 1)
        forms = ("csv", "md", "tex") if link.startswith("tables") else ("csv", "png", "pdf")
        assert {f"{stem}.{form}" for form in forms} <= links
        if suffix == "png":
            assert Image.open(awkward_report / link).width > 1000
        if suffix == "pdf":
            assert b"/Type3" not in (awkward_report / link).read_bytes()


def test_profile_coordinates(awkward_report, awkward_names):
    tagged, mine, formula = awkward_names
    curves = read(awkward_report, "profile-iterations.csv")
    assert list(curves.columns) == ["solver", "tau", "fraction"]
    assert [(s, tau, round(3 * share, 9)) for s, tau, share in curves.to_numpy()] == [
        (tagged, 1, 1), (tagged, 2, 2),
        (mine, 1, 1), (mine, 2, 2),
        (formula, 1, 0), (formula, 3, 1),
    ]  # fmt: skip


def test_summary_failures_and_minima(awkward_report):
    summary = read(awkward_report, "tables/summary.csv")
    assert summary["solved"].tolist() == [2, 2, 1]
    assert summary["mean iterations"].tolist() == pytest.approx([4, 8, 12])  # P2 alone is common
    failures = read(awkward_report, "tables/failures.csv")
    assert failures.groupby("status")["runs"].sum().to_dict() == {"error": 3, "iteration limit": 1}
    minima = read(awkward_report, "tables/minima.csv")
    assert minima.iloc[1].tolist() == ["P2", 5.0, "_mine"]


def test_skips_regions_and_figure_2(awkward_report):
    updates = read(awkward_report, "tables/bfgs-updates.csv").query("solver == '=1+1'")
    assert updates[["runs", "updates", "skipped"]].to_numpy().tolist() == [
        ["all", 112, 0.5],
        ["solved", 12, 0.5],
    ]
    regions = read(awkward_report, "tables/regions.csv").iloc[0]
    assert regions[["R1", "R2", "R3", "finite_differences"]].tolist() == [0.25, 0.5, 0.25, 0.5]
    steps = read(awkward_report, "figures/figure-2-scaled.csv")
    assert len(steps) == 4 + 8 + 12 + 8 + 4
    assert steps[["region", "over_r1_border", "scaled_by_sigma"]][:4].to_numpy().tolist() == [
        ["R3", 1e4, 100], ["R2", 100, 1], ["R2", 50, 0.5], ["R1", 0.1, 0.001],
    ]  # fmt: skip


def test_simplex_gradients_and_histories(awkward_report):
    # (9 + 3·5) / 4 and (17 + 3·9) / 4
    budgets = read(awkward_report, "figures/data-profile-simplex-gradients.csv")
    assert budgets.query("solver == '_mine'")["budget"].tolist() == [6, 11]
    histories = read(awkward_report, "figures/histories.csv").query("problem == 'P10'")
    assert histories.query("solver == '_mine'")["error"].tolist() == [0.1, 0.01, 1e-3, 1e-4]
    assert histories.query("solver == '=1+1'")["iteration"].max() == 100


def test_no_cell_is_a_formula(awkward_report):
    for path in awkward_report.rglob("*.csv"):
        text = path.read_text("utf-8")
        assert not re.search(r'(^|,)"?=', text, re.MULTILINE), path
    assert "'=1+1" in (awkward_report / "profile-seconds.csv").read_text("utf-8")


def test_names_stay_text_in_markdown(awkward_report):
    source = (awkward_report / "tables/summary.md").read_text("utf-8")
    html = MarkdownIt("commonmark").enable("table").render(source)
    cells = re.findall(r'<td style="text-align:left">(.*)</td>', html)
    assert cells == ["&lt;b&gt;a_1 &amp; $x$&lt;/b&gt;", "_mine", "=1+1"]


def text_of(pdf):
    command = ["pdftotext", "-layout", str(pdf), "-"]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")
@pytest.mark.parametrize("stem", ["profile-seconds", "figures/rates", "figures/figure-2"])
def test_names_stay_text_in_the_figures(awkward_report, awkward_names, stem):
    text = text_of(awkward_report / f"{stem}.pdf").replace(" ", "")
    assert [name for name in awkward_names if name.replace(" ", "") not in text] == []


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="needs pdflatex and pdftotext",
)
def test_every_latex_table_compiles_and_fits_an_article(awkward_report, tmp_path):
    signs = [*map(chr, range(33, 127)), "é", "ő", "ą", "ß", "γ", "Λ", "Ж", "中", "≤", "--"]
    frame = pd.DataFrame({"name": signs, "value": -1e-9})
    columns = [Column("name", "name"), Column("value", "a long header_%", scientific)]
    write_table(Table("signs", "Signs", "one\ntwo", frame, columns), tmp_path)
    long = "algorithm2:cross_term=finite-diff:criterion=finite-diff-only:WWWWWWWWWWWWWWWWWWWW"
    wide = pd.DataFrame({"name": long, **dict.fromkeys(map(str, range(30)), 1e-9)}, index=[0, 1])
    columns = [
        Column(key, "a number", scientific, group=f"{long}{int(key) // 3}")
        for key in wide.columns[1:]
    ]
    write_table(Table("wide", "Wide", "", wide, [Column("name", "name"), *columns]), tmp_path)
    for path in awkward_report.glob("tables/*.tex"):
        shutil.copy(path, tmp_path)
    inputs = "".join(rf"\input{{{path.name}}}\clearpage" for path in tmp_path.glob("*.tex"))
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable}"
        rf"\begin{{document}}{inputs}\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert "Overfull" not in done.stdout
    text = text_of(tmp_path / "paper.pdf")
    assert "$x$</b>" in text
    assert "[U+4E2D]" in text


def test_latex_escapes():
    assert "U+" not in latex_text("max|C⁻¹N| §3 ℓ1 sᵀy w̄ S₁ √θ “x”")
    assert latex_text("<b>a_1 & $x$ 5%") == r"\textless{}b\textgreater{}a\_1 \& \$x\$ 5\%"


def test_a_new_report_removes_only_its_own_old_files_and_a_failed_one_nothing(
    tmp_path, monkeypatch
):
    def report(text):
        (tmp_path / "in.csv").write_text(text)
        build.write_report(read_tables([tmp_path / "in.csv"], Dialect()), Comparison(), out)

    out = tmp_path / "out"
    report("problem,A,B\np,1,2\n")
    (out / "figures/mine.png").write_text("the user's")
    profile = (out / "profile-cost.csv").read_text()
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(build, "render_page", lambda *_: 1 / 0)
        report("problem,A\np,1\n")
    assert (out / "profile-cost.csv").read_text() == profile
    assert not list(out.glob(".report-draft*"))
    report("problem,A\np,1\n")
    assert not (out / "figures/pairwise-cost.png").exists()
    assert (out / "figures/mine.png").exists()


def test_a_real_sweep_ends_with_a_report_that_agrees_with_its_table(tmp_path):
    flags = ["--problems", "HS6,HS77", "--solvers", "algorithm2,slsqp", "--jobs", "1"]
    command = [sys.executable, "-m", "runners.sweep", *flags, "--out", str(tmp_path)]
    subprocess.run(command, check=True, capture_output=True)
    ours = open_sweep(tmp_path).table().query("solver == 'algorithm2'").sum(numeric_only=True)
    updates = read(tmp_path, "tables/bfgs-updates.csv")
    assert set(updates["solver"]) == {"algorithm2"}
    assert updates["skipped"][0] * updates["updates"][0] == pytest.approx(ours["bfgs_skips"])
    steps = read(tmp_path, "figures/figure-2-scaled.csv")
    beyond_r1 = steps["over_r1_border"] > 1
    assert list(steps["region"] == "R1") == list(~beyond_r1)
    assert list(steps["region"] == "R3") == list(
        beyond_r1 & (steps["scaled_by_sigma"] > steps["gamma_fd"])
    )
    assert set(read(tmp_path, "figures/histories.csv")["solver"]) == {"algorithm2", "slsqp"}
    as_table = read_tables([tmp_path / "results.csv"], Dialect())
    assert as_table.metrics == SWEEP_METRICS
    assert as_table.costs["iterations"]["algorithm2"].sum() == ours["iterations"]
