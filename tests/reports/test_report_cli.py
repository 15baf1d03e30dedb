import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from reports import cli
from reports.arguments import parse_arguments
from reports.build import compose

ROWS = [
    ("HS6", "a", 4), ("HS6", "b", 8, "solved", 1.0),
    ("HS7", "a", 6), ("HS7", "b", 3),
    ("BT1", "a", 0), ("BT1", "b", 5, "stalled"),
]  # fmt: skip


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch, make_store):
    monkeypatch.chdir(tmp_path)
    make_store(tmp_path / "one", ROWS)
    Path("t.csv").write_text("problem,A,B,C\np,100,103,120\nq,0,,6\n")


@pytest.fixture
def folders(monkeypatch):
    """The folders that `main` writes to, without the drawing."""
    written = []
    monkeypatch.setattr(cli, "write_report", lambda _, __, folder: written.append(folder))
    return written


def prepare(*words):
    return cli.prepare(parse_arguments(words))


def test_the_command_on_a_table_beside_a_file_called_problems():
    Path("problems.py").write_text("raise SystemExit('the wrong module')")
    command = [sys.executable, "-m", "reports", "t.csv", "--tie-tolerance", "5%", "--floor", "2"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Floor for cost: 2, for 1 lower cost." in done.stdout
    assert pd.read_csv("runs/report-t/profile-cost.csv").to_numpy().tolist() == [
        ["A", 1, 1], ["B", 1, 0.5], ["C", 1, 0], ["C", 1.2, 0.5], ["C", 3, 1],
    ]  # fmt: skip
    page = Path("runs/report-t/report.html").read_text("utf-8")
    assert "within 5% of the best" in page


def test_subsets_by_name_and_pattern_keep_their_styles():
    whole, _ = prepare("one")
    part, _ = prepare("one", "--solvers", "B", "--problems", "hs*", "--metrics", "F_EVALS")
    assert part.costs.keys() == {"f_evals"}
    assert part.costs["f_evals"].to_dict() == {"b": {"HS6": 17, "HS7": 7}}
    assert part.styles == {"b": whole.styles["b"]}
    assert part.notes == ("A subset: 1 of 2 solvers.", "A subset: 2 of 3 problems.")


def test_same_minimum_drops_the_problems_that_differ_and_says_so():
    study, _ = prepare("one", "--same-minimum")
    assert study.problems == ["HS7", "BT1"]
    assert "(HS6)" in study.notes[0]


def test_a_subset_never_replaces_the_full_report(folders, capsys):
    for flags in ([], ["--solvers", "a"], ["--solvers", "b"], ["--solvers", "a"]):
        assert cli.main(["one", *flags]) == 0
    whole, first, second, again = folders
    assert whole == Path("one") == first.parent == second.parent
    assert first == again != second
    assert cli.main(["one", "--same-minimum", "--out", "one"]) == 2
    assert cli.main(["t.csv", "--out", "one"]) == 2
    assert capsys.readouterr().err.count("whose full report this would replace") == 2


def test_sweeps_join_and_a_gap_is_a_stated_failure(make_store):
    make_store(Path("two"), [("HS6", "c", 2), ("HS7", "c", 2)], cpu="another")
    study, _ = prepare("one", "two")
    assert study.solvers == ["a", "b", "c"]
    assert study.runs.query("solver == 'c'")["status"].tolist() == ["solved", "solved", "not run"]
    assert "different processors" in study.notes[0]
    assert "1 pair of a problem and a solver had no run" in study.notes[1]


@pytest.mark.parametrize(
    ("settings", "difference"),
    [
        ({"tol": 1e-8}, "--tol is 1e-06 in one but 1e-08 in two"),
        ({"code": "edited"}, "the code of problem HS6 is not the same in one and two"),
    ],
)
def test_different_settings_join_only_on_request(make_store, capsys, settings, difference):
    make_store(Path("two"), [("HS6", "c", 2)], **settings)
    assert cli.main(["one", "two"]) == 2
    assert difference in capsys.readouterr().err
    assert difference in prepare("one", "two", "--allow-mixed")[0].notes[0]


def test_a_duplicate_pair_needs_labels_or_a_subset(make_store, capsys):
    make_store(Path("two"), [("HS6", "a", 2), ("HS6", "c", 2)])
    assert cli.main(["one", "two", "--allow-mixed"]) == 2
    assert "one and two both ran a on HS6" in capsys.readouterr().err
    assert prepare("one", "two", "--solvers", "b,c")[0].solvers == ["b", "c"]
    study, _ = prepare("one", "two", "--labels", "old,new", "--solvers", "a [*]")
    assert study.costs["iterations"].loc["HS6"].to_dict() == {"a [old]": 4, "a [new]": 2}
    assert {solver for (_, solver, _), _ in study.traces()} >= {"a [old]", "a [new]"}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("one --solver a", "unknown flag '--solver'; nearest: --solvers"),
        ("one --problems HS8", "unknown problem 'HS8'; nearest: HS"),
        ("one --baseline z", "unknown solver 'z'"),
        ("one --metrics second", "nearest: seconds"),
        ("one --floor second=1", "nearest: seconds"),
        ("one --floor 0", "positive"),
        ("one --tie-tolerance 5", "0.05 or 5%"),
        ("one --seed -1", "whole number"),
        ("one --labels x,y", "one for each source"),
        ("one --decimal comma", "applies to tables"),
        ("one t.csv", "cannot join a table"),
        ("one --out t.csv", "is a file"),
        ("t.csv --same-minimum", "objective"),
        ("t.csv --metrics time", "unknown metric 'time'"),
        ("nowhere", "no such file or folder"),
        (".", "holds no sweep"),
        ("", "required"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(folders, capsys, words, cause):
    assert cli.main(words.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not folders


def test_the_input_is_never_overwritten(capsys):
    Path("t.csv").rename("profile-cost.csv")
    assert cli.main(["profile-cost.csv", "--out", "."]) == 2
    assert "could overwrite" in capsys.readouterr().err


def test_a_sweep_of_failures_alone(make_store):
    make_store(Path("lost"), [("HS6", "a", 4, "stalled"), ("HS6", "b", 0, "crash")])
    assert cli.main(["lost", "--metrics", "iterations", "--out", "out"]) == 0
    assert pd.read_csv("out/profile-iterations.csv")["fraction"].tolist() == [0, 0]
    assert not Path("out/figures/mean-ratios.png").exists()
    assert "No run succeeded" in Path("out/report.html").read_text("utf-8")


def test_the_sections_come_in_order_and_state_the_floor():
    study, comparison = prepare("one")
    sections = compose(study, comparison)
    anchors = "findings lineup outcomes changes profiles factors updates rates runs provenance"
    assert [section.anchor for section in sections] == anchors.split()
    assert "Floor for iterations: 1.5, for 1 zero cost." in sections[4].blocks[0].caption
