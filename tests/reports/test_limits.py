"""A table past a limit is refused before the rest is read: each here ends in another fault."""

import openpyxl
import pytest

from problems.names import InputError
from reports.reading.sheet import Dialect
from reports.reading.tables import read_tables

HEADER = "problem,solver,t\n"


def as_workbook(text):
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append(line.split(","))
    return book


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr("reports.reading.limits.MAX_RUNS", 20)
    for module in ("limits", "cells"):
        monkeypatch.setattr(f"reports.reading.{module}.MAX_ROWS", 22)


def test_the_real_limit_is_met_by_counting(read_table):
    with pytest.raises(InputError, match=r"too large, with 600,002 rows.* 500,000 pairs"):
        read_table(HEADER + "p,a,1,one too many\n" + "p,a,1\n" * 600_000)


@pytest.mark.parametrize("form", [str, as_workbook])
@pytest.mark.parametrize(
    ("rows", "size"),
    [
        ("".join(f"p,s{k},1\n" for k in range(201)), "201 solvers on 1 problem "),
        ("".join(f"p{k},s{k % 200},1\n" for k in range(2501)), "200 solvers on 2,501 problems"),
    ],
    ids=["solvers", "pairs"],
)
def test_reading_stops_at_the_row_that_passes_a_limit(read_table, form, rows, size):
    with pytest.raises(InputError, match=f"too large, with {size}"):
        read_table(form(HEADER + rows + "p,a,1,one too many\n"))


def test_a_workbooks_rows_are_counted_before_it_is_loaded(read_table, small_limits, monkeypatch):
    book = as_workbook(HEADER + "p,a,1\n" * 22)
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(InputError, match="too large, with 23 rows"):
        read_table(book)


def test_a_table_at_the_limit_is_read_whatever_lies_around_it(read_table, small_limits):
    text = HEADER + "".join(f"p{k},a,{3**k}\n,,\n# a remark\n" for k in range(20))
    book = as_workbook(text.replace("# a remark", ""))
    for line in range(70, 100):
        book.active.cell(line, 1).number_format = "0.0"
    book.create_sheet("large")
    for _ in range(30):
        book["large"].append([1])
    assert len(read_table(text).runs) == len(read_table(book, sheet="Sheet").runs) == 20


def test_perprof_files_alone_and_together(read_table, small_limits, tmp_path):
    runs = [f"p{k} c {2**k}\n" for k in range(21)]
    with pytest.raises(InputError, match="1 solver on 21 problems"):
        read_table("".join(runs) + "---\n")
    for name in "ab":
        (tmp_path / name).write_text("".join(runs[:15]))
    with pytest.raises(InputError, match="b: too large, with 30 runs"):
        read_tables([tmp_path / name for name in ("a", "b", "absent")], Dialect())
