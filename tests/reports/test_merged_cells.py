"""Workbooks as people lay them out. In a sketch, | parts the cells and / the rows."""

from math import inf

import openpyxl
import pandas as pd
import pytest

from problems.names import InputError, OptionWarning

TIME = {"p": {"a": 1.5, "b": 3}, "q": {"a": 2, "b": inf}}
ITERATIONS = {"p": {"a": 10, "b": 30}, "q": {"a": 20, "b": inf}}


def workbook(sketch, merges):
    book = openpyxl.Workbook()
    for row in sketch.split("/"):
        book.active.append([cell or None for cell in row.split("|")])
    for cells in merges.split():
        book.active.merge_cells(cells)
    return book


def costs(study):
    return {metric: table.to_dict("index") for metric, table in study.costs.items()}


@pytest.mark.parametrize(
    ("sketch", "merges"),
    [
        ("problem|Time (s)/|a|b/p|1.5|3/q|2", "A1:A2 B1:C1"),
        ("problem|Time (s)/|a|b/p|1.5|3/q|2", "B1:C1"),
        ("|Solvers/problem|a|b/p|1.5|3/q|2", "B1:C1"),
        ("Results/Case|Time/|a|b/p|1.5|3/q|2", "A1:C1 A2:A3 B2:C2"),
        ("/|Problem set/|problem|a|b/|p|1.5|3/|q|2", "B2:D2"),
        ("problem|a|b/||/p|1.5|3/q|2", "A1:A2 B1:B2 C1:C2"),
        ("problem|a||b/p|1.5||3/q|2", "B1:C1 D1:E1 B2:C2 D2:E2"),
        ("problem||a|b/p||1.5|3/q||2", "A1:B1 A2:B2 A3:B3"),
        ("problem|a|b/Small ones/p|1.5|3/Large ones/q|2", "A2:C2 A4:C4"),
        ("problem|solver|time/p|a|1.5/|b|3/q|a|2/|b", "A2:A3 A4:A5"),
        ("|solver|time/p|a|1.5/|b|3/q|a|2", "A2:A3"),
        ("Run||Result/problem|solver|status|time/p|a|ok|1.5/p|b|ok|3/q|a|ok|2", "A1:B1 C1:D1"),
        ("problem|a||b/|status|time|status|time/p|ok|1.5|ok|3/q|ok|2|failed|1", "B1:C1 D1:E1"),
    ],
)
def test_one_metric(read_table, sketch, merges):
    assert costs(read_table(workbook(sketch, merges))) == {"cost": TIME}


BY_SOLVER = "p|1.5|10|3|30/q|2|20|timeout"


@pytest.mark.parametrize(
    ("sketch", "merges"),
    [
        ("problem|a||b/|time|iters|time|iters/" + BY_SOLVER, "A1:A2 B1:C1 D1:E1 D4:E4"),
        ("|a||b/Case|time|iters|time|iters/" + BY_SOLVER, "B1:C1 D1:E1"),
        ("|All/|a||b/problem|time|iters|time|iters/" + BY_SOLVER, "B1:E1 B2:C2 D2:E2"),
        (
            "Problem||a||b/name|n|time|iters|time|iters/p|5|1.5|10|3|30/q|6|2|20",
            "A1:B1 C1:D1 E1:F1",
        ),
        ("name|n|time||iters/||a|b|a|b/p|5|1.5|3|10|30/q|6|2||20", "A1:A2 B1:B2 C1:D1 E1:F1"),
    ],
)
def test_solvers_and_metrics_in_two_rows(read_table, sketch, merges):
    assert costs(read_table(workbook(sketch, merges))) == {"time": TIME, "iters": ITERATIONS}


@pytest.mark.parametrize(("levels", "index"), [(None, None), (["solver", "metric"], "problem")])
def test_as_pandas_writes_them(read_table, tmp_path, levels, index):
    frames = {"time": pd.DataFrame(TIME).T, "iters": pd.DataFrame(ITERATIONS).T}
    frame = pd.concat(frames, axis=1).swaplevel(axis=1).sort_index(axis=1)
    frame.rename_axis(index=index, columns=levels or [None, None]).to_excel(tmp_path / "t.xlsx")
    study = read_table(openpyxl.load_workbook(tmp_path / "t.xlsx"))
    assert costs(study) == {"time": TIME, "iters": ITERATIONS}


def test_two_rows_without_a_measure_name_the_solver_together(read_table):
    book = workbook("problem|sqp||ip/|1|2|1|2/p|11|25|37|19", "B1:C1 D1:E1")
    with pytest.warns(OptionWarning, match="each column is read as a solver, such as 'sqp 1'"):
        read = costs(read_table(book))["cost"]["p"]
    assert read == {"sqp 1": 11, "sqp 2": 25, "ip 1": 37, "ip 2": 19}


@pytest.mark.parametrize(
    ("sketch", "merges", "cause"),
    [
        ("problem|a/p|1|2", "B1:C1", "line 2: 3 cells under a header of 2"),
        ("problem|a||c/|time|iters/p|1|2|3", "B1:C1 D1:D2", "column 4 needs both a solver and a"),
        ("problem|a/|time|iters|time/p|1|2|3", "B1:D1", "'a time' is there twice"),
        ("problem|Time||Iters/|a|b|a|b/|s|s/p|1|2|3|4", "A1:A3 B1:C1 D1:E1", "no measure stands"),
        ("problem|a/|time|iters/p|1|x/q|1|2", "B1:C1", "line 3: column 'iters': 'x' is not"),
    ],
)
def test_no_column_is_lost_in_silence(read_table, sketch, merges, cause):
    with pytest.raises(InputError, match=cause):
        read_table(workbook(sketch, merges))
