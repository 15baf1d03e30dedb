"""Tables as other harnesses, R and spreadsheets write them."""

from math import inf

import numpy as np
import openpyxl
import pandas as pd
import pytest

import results
from problems.names import InputError, OptionWarning
from reports.arguments import parse_arguments
from reports.cli import main, prepare
from reports.reading.sheet import Dialect
from reports.reading.tables import read_tables

EXPECTED = {"p": {"a": 10, "b": 12}, "q": {"a": inf, "b": 20}}


@pytest.fixture
def costs(tmp_path):
    def read(content, **dialect):
        if isinstance(content, openpyxl.Workbook):
            content.save(tmp_path / "table")
        else:
            data = content.encode() if isinstance(content, str) else content
            (tmp_path / "table").write_bytes(data)
        study = read_tables([tmp_path / "table"], Dialect(**dialect))
        return next(iter(study.costs.values())).to_dict("index")

    return read


def long_table(columns, good, bad):
    """In which the one failure is also the cheapest run."""
    rows = f"p,a,{good},10\np,b,{good},12\nq,a,{bad},3\nq,b,{good},20\n"
    return f"problem,solver,{columns},seconds\n{rows}"


@pytest.mark.parametrize(
    ("columns", "good", "bad"),
    [
        ("termination_status", "LOCALLY_SOLVED", "LOCALLY_INFEASIBLE"),
        ("TerminationStatus", "MOI.OPTIMAL", "SLOW_PROGRESS::TerminationStatusCode = 19"),
        ("termination_status,dual_status", "OPTIMAL,NO_SOLUTION", "ALMOST_OPTIMAL,NO_SOLUTION"),
        ("return_status", "Solve_Succeeded", "Maximum_CpuTime_Exceeded"),
        ("success,return_status", "True,Solved_To_Acceptable_Level", "False,Diverging_Iterates"),
        ("status,termination_condition", "ok,locallyOptimal", "ok,maxIterations"),
        ("solver.termination_condition", "TerminationCondition.optimal", "maxTimeLimit"),
        ("retcode", "Success", "ReturnCode.MaxIters"),
        ("status", ":first_order", ":neg_pred"),
        ("success,status,message", "True,0,All is well", "False,9,Iteration limit reached"),
    ],
)
def test_the_columns_and_words_of_other_libraries(costs, columns, good, bad):
    assert costs(long_table(columns, good, bad)) == EXPECTED


@pytest.mark.parametrize(
    ("column", "good", "bad", "success"),
    [
        ("ending", "optimal", "infeasible", ()),
        ("verdict", "GOOD_SOLUTION_CONVERGED", "STEP_FAILED", ("good_solution_converged",)),
        ("ipopt_status", "0", "-1", ("0",)),
        ("exit_mode", "0", "9", ("0",)),
        ("ok", "1", "0", ("1",)),
        ("done", "TRUE", "FALSE", ()),
        ("failed", "no", "yes", ("no",)),
        ("why", "", "timeout", ("-",)),
        ("message", "Optimization terminated successfully.", "Iteration limit reached", ()),
    ],
)
def test_a_column_that_looks_like_outcomes_is_never_passed_over(costs, column, good, bad, success):
    table = long_table(column, good, bad)
    for dialect in ({}, {"metrics": ("seconds",)}, {"success": ("x",)}):
        with pytest.raises(InputError, match=f"'{column}' looks like outcomes.*--status-column"):
            costs(table, **dialect)
    assert costs(table, status_column=column, success=success) == EXPECTED
    assert costs(table, status_column="none", metrics=("seconds",))["q"]["a"] == 3


def test_a_second_column_may_not_object(costs):
    table = long_table("status,result", "ok,optimal", "ok,infeasible")
    with pytest.raises(InputError, match=r"line 4: .* result is 'infeasible'.*--status-column"):
        costs(table)
    assert costs(table, status_column="result") == EXPECTED


def test_measurements_and_labels_are_no_outcomes(costs):
    table = long_table("error,host,notes", "1e-9,node,quick", "0.5,node,a hard case")
    with pytest.warns(OptionWarning, match="every run counts as solved.*'host' or 'notes'"):
        assert costs(table, metrics=("seconds",))["q"]["a"] == 3


def test_codes_beside_a_solvers_costs_are_no_solver(costs):
    with pytest.raises(InputError, match="'a_status' looks like outcomes"):
        costs("problem,a,a_status\np,10,0\nq,3,2\n")


@pytest.mark.parametrize("table", ["problem,a,b\np,1,2\n", "problem,solver,t\np,a,2\n"])
def test_success_needs_a_column(costs, table):
    with pytest.raises(InputError, match="--success needs a column"):
        costs(table, success=("optimal",))


def test_a_data_frame_follows_the_same_rules():
    runs = pd.DataFrame({"problem": "p", "solver": ["a", "b"], "seconds": [1, 4]})
    words = ["LOCALLY_INFEASIBLE", "LOCALLY_SOLVED"]
    ratios = results.performance_ratios(runs.assign(termination_status=words), "seconds")
    assert ratios.to_numpy().tolist() == [[inf, 1]]
    with pytest.raises(InputError, match="'ending' looks like outcomes"):
        results.performance_ratios(runs.assign(ending=words), "seconds")


@pytest.mark.parametrize(
    "table",
    [
        "a,b\n15,20\n12,30\n40,35\n",
        "a;b\n1,5;2\n;3\ntimeout;4\n",
        "a,b\n15,2\n>1000,3\n1.2s,4\n",
        "# a b\n1.5e+01 2.0e+00\n3.0e+00 nan\n",
        "ipopt knitro snopt\n1 2 3\n2 2 4\n",
        "seconds,solver,iterations\n0.5,a,3\n0.7,b,4\n",
    ],
)
def test_costs_never_become_names(costs, table):
    with pytest.raises(InputError, match="no column names the problems"):
        costs(table)


@pytest.mark.parametrize("header", ["problem", "case", "id", "", "No."])
def test_problems_may_be_numbered(costs, header):
    assert list(costs(f"{header},a,b\n15,1,2\n7,3,4\n")) == ["15", "7"]


@pytest.mark.parametrize("delimiter", [" ", "\t", ",", ";"])
@pytest.mark.parametrize(
    "table",
    [
        '"a" "b"\n"p" 10 12\n"q" NA 20\n',
        '"" "X" "problem" "a" "b"\n"1" 1 "p" 10 12\n"2" 2 "q" NA 20\n',
        '"problem" "a" "b"\n"1" "p" 10 12\n"2" "q" Inf 2e+01\n',
        '"problem" "solver" "solved" "time"\n"1" "p" "a" TRUE 10\n"2" "p" "b" TRUE 12\n'
        '"3" "q" "a" FALSE NA\n"7" "q" "b" TRUE 20\n',
        "problem a b\n1 p 10 12\n2 q NA 20\n",
    ],
)
def test_write_table_of_r(costs, table, delimiter):
    assert costs(table.replace(" ", delimiter)) == EXPECTED


def test_a_decimal_comma_is_no_row_name(costs):
    with pytest.raises(InputError, match="3 cells under a header of 2"):
        costs("problem,a\np,1,5\nq,2,5\n")


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in (["Times, in s"], [], ["problem", "a", "b"], ["p", 10, "12"], *rows):
        book.active.append(row)
    return book


def test_a_workbook(costs):
    book = workbook(["q", None, 20.0])
    book.create_sheet("empty")
    assert costs(book) == EXPECTED
    book.create_sheet("more").append(["text"])
    with pytest.raises(InputError, match="Sheet, more; choose one with --sheet"):
        costs(book)
    assert costs(book, sheet="sheet") == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (workbook(["q", "=B4*2", 1]), "line 5: a formula has no stored value"),
        (workbook(["q", "#DIV/0!", 1]), "line 5: column 'a'"),
        (openpyxl.Workbook(), "the workbook is empty"),
        (b"PK\x05\x06" + bytes(18), "not an .xlsx workbook"),
    ],
)
def test_a_faulty_workbook(costs, content, cause):
    with pytest.raises(InputError, match=cause):
        costs(content)


@pytest.mark.parametrize(
    ("page", "name"),
    [("cp1251", "Ньютон"), ("gbk", "牛顿法"), ("cp932", "ニュートン"), ("gbk", "法")],
)
def test_a_foreign_code_page_is_offered_by_its_own_words(costs, recwarn, page, name):
    data = f"problem,{name}\np,1\n".encode(page)
    try:
        costs(data)
        said = str(recwarn.pop(OptionWarning).message)
    except InputError as error:  # Windows-1252 lacks five bytes
        said = str(error)
    assert f"{page} gives {name}" in said and "--encoding" in said
    assert costs(data, encoding=page) == {"p": {name: 1}} and not recwarn


def test_western_names_draw_no_warning(costs, recwarn):
    assert costs("problem,Größe,Bézier à côté\np,1,2\n".encode("cp1252")) and not recwarn


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_ratio_that_overflows_is_still_a_success(tmp_path):
    (tmp_path / "t.csv").write_text("problem,a,b\np,1e-300,1e300\nq,0,5e-324\nr,1e-99,1e299\n")
    assert main([str(tmp_path / "t.csv"), "--out", str(tmp_path)]) == 0
    curves = pd.read_csv(tmp_path / "profile-cost.csv")
    assert curves.groupby("solver")["fraction"].last().tolist() == [1, 1]
    assert np.isfinite(curves["tau"]).all()


def test_a_folder_gives_its_perprof_files_in_any_letter_case(tmp_path):
    for name in ("a.table", "b.TABLE"):
        (tmp_path / name).write_text("p c 1\n")
    study, _ = prepare(parse_arguments([str(tmp_path)]))
    assert study.roster == ("a", "b")
