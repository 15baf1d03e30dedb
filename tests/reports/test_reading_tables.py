from math import inf

import pytest

from problems.names import InputError
from reports.reading.sheet import Dialect
from reports.reading.tables import MAX_BYTES, read_tables

EXPECTED = {"p1": {"A": 1.5, "Bé": 3.0}, "p2": {"A": 2.0, "Bé": inf}}
WIDE = "problem,A,Bé\np1,1.5,3\np2,2,\n"
LONG = "problem,solver,status,time\np1,A,solved,1.5\np1,Bé,ok,3\np2,A,solved,2\np2,Bé,failed,9\n"


@pytest.fixture
def read(tmp_path):
    def read(*texts, saved_as="utf-8", labels=(), **dialect):
        paths = [tmp_path / f"t{number}.csv" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text.encode(saved_as))
        return read_tables(paths, Dialect(**dialect), labels)

    return read


def costs(study, metric="cost"):
    return study.costs[metric].to_dict("index")


def semicolons(text):
    return text.replace(",", ";").replace(".", ",")


SAVINGS = {
    "clean": lambda text: text,
    "semicolons": semicolons,
    "tabs": lambda text: text.replace(",", "\t"),
    "tabs and commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "quoted commas": lambda text: text.replace("1.5", '"1,5"'),
    "declared": lambda text: "sep=;\n" + semicolons(text),
    "case": lambda text: text.replace("problem", "PROBLEM").replace("solver", "Solver"),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n,,\n"),
    "title": lambda text: "Our results\n\n" + text,
    "title like a run": lambda text: "Trial no 3\n" + text,
    "stripped tabs": lambda text: text.replace(",\n", "\n").replace(",", "\t"),
    "title with commas": lambda text: "Results, March, 2024, final, v2\n" + text,
    "title with as many commas": lambda text: "Results, March, 2024\n" + text,
    "title over semicolons": lambda text: "Results, final;;\n" + semicolons(text),
    "padding": lambda text: text.replace(",", " ,\xa0"),
    "empty columns": lambda text: "".join(f",{line},,\n" for line in text.splitlines()),
    "remarks": lambda text: "# by me, today\n" + text + "# the end\n",
    "repeated header": lambda text: text + text.splitlines()[0],
    "markdown": lambda text: "".join(
        f"|{line.replace(',', '|')}|\n" + "|---|---:|---|\n" * (not number)
        for number, line in enumerate(text.splitlines())
    ),
    "pandas index": lambda text: "".join(
        f"{number or ''},{line}\n" for number, line in enumerate(text.splitlines())
    ),
}


@pytest.mark.parametrize("table", [WIDE, LONG], ids=["wide", "long"])
@pytest.mark.parametrize("saving", SAVINGS)
def test_a_table_as_people_save_it(read, table, saving):
    assert costs(read(SAVINGS[saving](table))) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_a_note_where_one_is_assumed(read, encoding):
    study = read(LONG, saved_as=encoding)
    assert costs(study) == EXPECTED
    assert any("Windows-1252" in note for note in study.notes) == (encoding == "cp1252")


@pytest.mark.parametrize(
    "text",
    [
        ",A,Bé\np1,1.5,3\np2,2,NaN\n",
        "Times\ncase,A,Bé\np1,1.5,3\np2,2,inf\n",
        "problem   A     Bé\np1        1.5   3\np2        2     -\n",
        "problem,n,A,Bé\np1,10,15e-1,0.3D+01\np2,20,2,timeout\n",
        "Solver,Problem,Solved,t\nA,p1,TRUE,1.5\na,p2,1.0,2\nBé,P1,yes,3\nBé,p2,0,\n",
        "problem,solver,t\np1,A,1.5\np2,A,2\np1,Bé,3\n",
    ],
)
def test_other_layouts(read, text):
    assert costs(read(text)) == EXPECTED


def test_a_missing_cost_fails_in_its_own_metric_alone(read):
    study = read(
        "problem,solver,Time (s),Iters,host,seed\np,A,,4,x,7\np,B,1,2,x,7\n", status_column="none"
    )
    assert study.metrics == {"time (s)": "Time (s)", "iters": "Iters"}
    assert costs(study, "time (s)") == {"p": {"A": inf, "B": 1}}
    assert costs(study, "iters") == {"p": {"A": 4, "B": 2}}
    assert study.notes == ("t0.csv: columns not read as costs: host.",)


@pytest.mark.parametrize(
    ("text", "dialect", "expected"),
    [
        ("problem;A;B\np;1,234;0,5", {}, [1.234, 0.5]),
        ("problem;A;B\np;1.234;2.345,5", {}, [1234, 2345.5]),
        ("problem;A;B\np;1 234;2'345,5", {}, [1234, 2345.5]),
        ("problem;A;B\np;1.234;2", {"decimal": ","}, [1234, 2]),
        ("problem;A;B\np;1.234;2", {"decimal": "."}, [1.234, 2]),
        ('problem,A,B\np,"1,234","2,345,678"', {}, [1234, 2345678]),
        ("problem,A,B\np,1.234,2", {}, [1.234, 2]),
    ],
)
def test_a_number_is_read_by_the_files_own_evidence(read, text, dialect, expected):
    assert list(costs(read(text, **dialect))["p"].values()) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            LONG + "\nP1,A,ok,1",
            "line 7: duplicate pair: solver 'A' on problem 'p1', first on line 2",
        ),
        (WIDE + "p1,1,1", "line 4: duplicate pair"),
        ("Title\n\n" + WIDE + "p3,-1,1", "line 6: column 'A': negative cost -1"),
        (WIDE + "p3,1,-inf", "line 4: column 'Bé': negative cost"),
        (LONG + "p3,A,perhaps,1", "line 6: unknown status word 'perhaps'"),
        (LONG + "p3,A,0,1", "line 6: unknown status word '0'"),
        (LONG + "p3,A,ok,12 s", "line 6: column 'time': '12 s' is not a number"),
        (LONG + "p3,,ok,1", "line 6: the solver's name is empty"),
        ('problem,A\np,"1,234"', "line 2: column 'A': '1,234' is ambiguous"),
        ("problem;A\np;1.234", "line 2: column 'A': '1.234' is ambiguous"),
        ("problem;A\np;0,5\nq;1.234", "line 3: column 'A': '1.234' is ambiguous"),
        ("problem;A\np;0,5\nq;0.5", "line 3: column 'A': '0.5' is ambiguous"),
        (WIDE + "p3,1,5,3", "line 4: 4 cells under a header of 3"),
        (WIDE + "p3,1", "line 4: 2 of 3 cells"),
        (WIDE + '"p3,1,2\np4,1,2\n', "line 4: a quotation mark is never closed"),
        (WIDE + "Total,3.5,3", "line 4: 'Total' is a summary"),
        ("problem,A,a\np,1,2", "line 1: the column 'A' is there twice"),
        ("p1,1,2\np2,3,4", "line 1: this row looks like data"),
        ("problem,solver,solved,status,t\np,A,1,failed,1", "line 2: marked as solved"),
        ("problem,solver\np,A", "line 1: no column of costs"),
        ("problem,A,B\n", "line 1: there are no rows"),
        ("hello\n", "line 1: no table here"),
        ("\n\n", "the file is empty"),
    ],
)
def test_a_fault_gets_its_file_line_and_cause(read, text, message):
    with pytest.raises(InputError) as caught:
        read(text)
    assert "t0.csv" in str(caught.value)
    assert message in str(caught.value)


def test_too_many_solvers_are_refused(read):
    with pytest.raises(InputError, match="too large, with 201 solvers"):
        read("problem," + ",".join(f"s{k}" for k in range(201)) + "\np" + ",1" * 201)


def test_a_wide_table_keeps_solvers_whose_names_describe_runs_elsewhere(read):
    assert read("problem,n,primal,dual,M,notes\np,5,1,2,3,hard").solvers == ["primal", "dual", "M"]


def test_success_words_settle_exit_codes(read):
    study = read("problem,solver,status,t\np,A,0,1\np,B,2,1", success=("0",))
    assert costs(study) == {"p": {"A": 1, "B": inf}}


def test_a_file_past_the_limit_is_refused(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(5 * MAX_BYTES)
    with pytest.raises(InputError, match="the limit is 10 MB"):
        read_tables([tmp_path / "huge.csv"], Dialect())


def test_tables_join_unless_they_share_a_pair(read):
    assert costs(read("problem,A\np1,1.5\np2,2", "problem,solver,t\np1,Bé,3")) == EXPECTED
    with pytest.raises(InputError, match=r"t1.csv, line 2: duplicate pair.*t0.csv, line 2"):
        read(WIDE, LONG)
    labelled = read(WIDE, LONG, labels=["old", "new"])
    assert labelled.solvers == ["A [old]", "Bé [old]", "A [new]", "Bé [new]"]
    with pytest.raises(InputError, match=r"has the costs time, but .* has iters"):
        read(LONG, LONG.replace("time", "iters"))


def test_perprof_files(read):
    first = "---\nalgname: A\nsuccess: good, fine\nfree_format: True\n---\np1 good 1.5\np2 fine 2\n"
    second = "---\nalgname: Bé\ncol_name: 3\ncol_time: 1\n---\n3 c p1\n\n60 d p2\n"
    assert costs(read(first, second)) == EXPECTED
    assert costs(read("p c 1\nq d 2\n", "#Name B\np c 3\n", "name,exit,time\nq,c,4\n")) == {
        "p": {"t0": 1, "B": 3, "t2": inf},
        "q": {"t0": inf, "B": inf, "t2": 4},
    }


def test_perprof_limits_subset_and_objective(read):
    header = "---\nmintime: 0.1\nmaxtime: 60\nsubset: [p, q]\n---\n"
    study = read(header + "p c 0.01 -7.5\nq c 60 1\nr c 1 1\n")
    assert costs(study) == {"p": {"t0": 0.1}, "q": {"t0": inf}}
    assert study.runs["objective"].tolist() == [-7.5, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("---\nalgname: A\n---\np c 1\nq maybe 1\n", "line 5: unknown status word 'maybe'"),
        ("p c 1\nq c\n", "line 2: 2 of 3 fields"),
        ("p c\nq d\n", "line 1: 2 of 3 fields"),
        ("p c 1\np d 2\n", "line 2: duplicate pair"),
        ("---\nalgnam: A\n---\np c 1\n", "unknown header key 'algnam'; nearest: algname"),
        ("---\nalgname: A\np c 1\n", "line 1: this header is never closed"),
        ("---\nsuccess: c\nalgname: a: b\n---\np c 1\n", "line 3: the header is not YAML"),
        ("---\ncol_time: 0\n---\np c 1\n", "col_time must be a column's number"),
    ],
)
def test_faults_in_perprof_files(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
