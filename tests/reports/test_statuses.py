"""A column of statuses is read by all its words together."""

import pandas as pd
import pytest

import results
from problems.names import InputError, OptionWarning
from reports.cli import main

pytestmark = pytest.mark.filterwarnings("error")


def table(words, header="status"):
    rows = (f"p{k},a,{word},{k + 1}\n" for k, word in enumerate(words.split()))
    return f"problem,solver,{header},seconds\n" + "".join(rows)


def perprof(words):
    return "---\n---\n" + "".join(f"p{k} {word} 1\n" for k, word in enumerate(words.split()))


def solved(study):
    return "".join(str(int(flag)) for flag in study.runs["solved"])


@pytest.mark.parametrize("layout", [table, perprof, lambda words: table(words, "solved")])
@pytest.mark.parametrize(
    ("words", "doubtful"),
    [("c t f", "t"), ("OK T", "T"), ("y n t", "t"), ("t f error", "t"), ("optimal c", "c")],
)
def test_an_initial_among_other_words_is_refused(read_table, layout, words, doubtful):
    with pytest.raises(InputError, match=f"line .: .*'{doubtful}' is ambiguous beside.*--success"):
        read_table(layout(words))
    first = words.split()[0]
    assert solved(read_table(layout(words), success=(first,))) == "100"[: len(words.split())]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (table("c d f timeout converged"), "10001"),
        (table("T F NA", "solved"), "100"),
        (table("T T", "solved"), "11"),
        (table("y n"), "10"),
        (perprof("c t f").replace("---\n", "---\nsuccess: c\n", 1), "100"),
    ],
)
def test_initials_that_are_clear(read_table, content, expected):
    study = read_table(content)
    assert solved(study) == expected and not study.notes


def test_true_and_false_as_a_status_get_a_note_and_t_alone_is_refused(read_table):
    study = read_table(table("t f"))
    assert solved(study) == "10" and "read as true, not timeout" in study.notes[0]
    for content in (table("t t"), table("1 0 t", "solved")):
        with pytest.raises(InputError, match="'t' is ambiguous"):
            read_table(content)


def test_a_data_frame_does_not_take_a_timeout_for_true():
    runs = pd.DataFrame({"problem": "p", "solver": [*"abc"], "status": [*"ctf"], "seconds": 1})
    with pytest.raises(InputError, match="'t' is ambiguous"):
        results.performance_ratios(runs, "seconds")
    for words in ("TFT", "cdc"):
        ratios = results.performance_ratios(runs.assign(status=[*words]), "seconds")
        assert ratios.to_numpy().tolist() == [[1, float("inf"), 1]]


@pytest.mark.parametrize(
    ("content", "dialect", "name"),
    [
        (table("fine hopeless", "how it went"), {}, "--status-column 'how it went'"),
        (table("fine hopeless", "how"), {"metrics": ("seconds",)}, "--status-column how,"),
        (table("fine hopeless", "comment"), {}, "--status-column comment,"),
        (table("c t f", "res"), {}, "--status-column res,"),
        (table("d f", "res"), {"metrics": ("seconds",)}, "--status-column res,"),
        (table("👍 👎", ""), {}, "If column 3 says"),
        ("problem,seconds,message\np,1,fine\nq,2,hopeless\n", {}, "--status-column message,"),
    ],
)
def test_words_that_are_passed_over_draw_a_warning(read_table, content, dialect, name):
    with pytest.warns(OptionWarning, match=f"every run counts as solved.*{name}") as caught:
        study = read_table(content, **dialect)
    assert study.runs["solved"].all() and str(caught[0].message) in study.notes
    read_table(content, status_column="none", **dialect)  # which has none


def test_dates_and_a_known_status_draw_no_warning(read_table):
    assert solved(read_table(table("2024-01-02 2024-01-03", "date"))) == "11"
    assert solved(read_table(table("ok,x failed,y", "status,host"))) == "10"


def test_the_command_prints_the_warning(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("reports.cli.write_report", lambda *_: tmp_path)
    (tmp_path / "t.csv").write_text(table("fine hopeless", "how"))
    assert main([str(tmp_path / "t.csv"), "--out", str(tmp_path / "out")]) == 0
    assert "warning: t.csv: no column gives the status" in capsys.readouterr().err
