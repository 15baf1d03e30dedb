"""Choosing problems: by size, and from a file of names."""

import pytest

from problems import catalog
from problems.names import InputError, OptionWarning
from runners.execution.isolation.process import _environment
from runners.sweeping.name_lists import listed_problems


def listed(bench, capsys, *arguments):
    assert bench.sweep("--list", *arguments) == 0
    lines = capsys.readouterr().out.partition("Problems of this sweep")[2].splitlines()[2:]
    return [tuple(line.split()) for line in lines]


# The sizes are those of Hock and Schittkowski's book.
@pytest.mark.parametrize(
    ("flags", "rows"),
    [
        (["--n", "..2"], [("HS6", "2", "1", "1")]),
        (["--m", "2", "--freedom", "3.."], [("HS77", "5", "2", "3")]),
        (["--n", "3..4"], [("HS39", "4", "2", "2")]),
    ],
)
def test_a_selection_is_narrowed_by_size(bench, capsys, flags, rows):
    assert listed(bench, capsys, "--problems", "HS6,HS39,HS77", *flags) == rows


@pytest.mark.parametrize(("limit", "cause"), [("9..3", "or a range"), ("50..", "none of the 1 ")])
def test_a_range_that_leaves_nothing_is_explained(bench, capsys, limit, cause):
    assert bench.sweep("--problems", "HS6", "--n", limit) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    "content",
    [
        b"HS6\nORTHREGD:20\n",
        "problem\r\nhs6\r\n\r\northregd:20".encode("utf-16"),
        "# mine\nHS6.SIF, ORTHREGD:20  # small\n".encode("utf-8-sig"),
        b"['HS6', 'ORTHREGD:20']",
    ],
)
def test_names_are_read_however_they_were_saved(tmp_path, content):
    (path := tmp_path / "names.txt").write_bytes(content)
    assert [spec.label for spec in listed_problems(path, "s2mpj")] == ["HS6", "ORTHREGD:20"]


def test_a_wrong_name_in_a_file_gets_its_line(tmp_path):
    (path := tmp_path / "names.txt").write_text("HS6\nHS6000\n")
    with pytest.raises(InputError, match=r"names\.txt, line 2: unknown problem 'HS6000'"):
        listed_problems(path, "s2mpj")


@pytest.mark.parametrize("suite", ["scaled", "full-size"])
def test_the_scaled_suites_are_families_of_the_default_one(suite):
    names = {spec.name for spec in catalog.suite(suite)}
    assert len(names) == 48
    assert names <= {spec.name for spec in catalog.suite("cutest")}


def test_a_worker_inherits_no_tuning_of_malloc(monkeypatch):
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")
    assert "MALLOC_TRIM_THRESHOLD_" not in _environment()


def test_a_list_in_another_code_page_draws_a_warning(tmp_path):
    (path := tmp_path / "names.txt").write_bytes("HS6\nмодель.py\n".encode("cp1251"))
    with pytest.warns(OptionWarning, match="cp1251 gives модель"), pytest.raises(InputError):
        listed_problems(path, "s2mpj")
