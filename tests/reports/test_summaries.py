"""Rows and columns that sum up the others. The statistics come from Python's own module."""

import statistics
from random import Random

import pytest

from problems.names import InputError, OptionWarning
from reports.arguments import parse_arguments
from reports.cli import prepare

pytestmark = pytest.mark.filterwarnings("error")

STATISTICS = {
    "sum": sum,
    "mean": statistics.mean,
    "median": statistics.median,
    "geometric mean": statistics.geometric_mean,
    "geometric mean shifted by 10": lambda v: statistics.geometric_mean(x + 10 for x in v) - 10,
    "minimum": min,
    "maximum": max,
}


def costs(lines=6, cells=5, seed=1, failures=0):
    draw = Random(seed)
    table = {f"x{k}": [draw.lognormvariate(3, 1) for _ in range(cells)] for k in range(lines)}
    for k in range(failures):
        table[f"x{k}"][k % cells] = None
    return table


def summary(table, statistic):
    return [statistic([x for x in each if x]) for each in zip(*table.values(), strict=True)]


def printed(table, form):
    return {
        name: [format(x, form) if x is not None else "" for x in v] for name, v in table.items()
    }


def joined(rows):
    return "".join(",".join(row) + "\n" for row in rows)


def as_rows(table, form=".2f"):
    header = ["problem", *(f"y{k}" for k in range(len(next(iter(table.values())))))]
    return joined([header, *([name, *cells] for name, cells in printed(table, form).items())])


def as_columns(table, form=".2f"):
    return joined(zip(*(line.split(",") for line in as_rows(table, form).split()), strict=True))


def as_long(table, form=".2f", header="problem,solver"):
    """A failure has a cost here, which the summaries leave out."""
    rows = [
        [name, f"y{k}", "ok" if cell else "timeout", cell or "3600"]
        for name, cells in printed(table, form).items()
        for k, cell in enumerate(cells)
    ]
    return joined([[header, "status", "seconds"], *rows])


def as_long_by_solver(table, form=".2f"):
    return as_long(table, form, "solver,problem")


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize(
    ("layout", "form", "failures"),
    [(as_rows, ".2f", 0), (as_columns, ".3g", 2), (as_long, ".1f", 2), (as_long_by_solver, "f", 1)],
)
def test_any_name_is_noticed_by_its_numbers_and_kept(read_table, statistic, layout, form, failures):
    table = costs(failures=failures)
    table["Yhteensä"] = summary(table, STATISTICS[statistic])
    with pytest.warns(OptionWarning, match=rf": 'Yhteensä' \(the {statistic}\) may sum up"):
        study = read_table(layout(table, form))
    assert len(study.runs) == 35 and "Yhteensä" in study.notes[0]


def test_several_at_the_end_are_all_named(read_table):
    table = costs(failures=4)
    wins = [row.index(min(filter(None, row))) for row in table.values()]
    table |= {
        "A": summary(table, sum),
        "B": summary(table, len),
        "C": [wins.count(k) for k in range(5)],
        "D": summary(table, max),
    }
    named = r": 'A' .the sum., 'B' .the count of successes., 'C' .the count of wins., 'D' .the max"
    with pytest.warns(OptionWarning, match=named):
        read_table(as_rows(table))


def test_a_failure_may_count_as_a_penalty_or_by_its_time(read_table):
    table = costs(failures=2)
    penalised = {name: [x or 3600 for x in line] for name, line in table.items()}
    for layout in (as_rows, as_long):
        with pytest.warns(OptionWarning, match=r"'Z' \(the mean\)"):
            read_table(layout(table | {"Z": summary(penalised, statistics.mean)}))


def test_a_summary_row_that_crosses_a_summary_column(read_table):
    table = {name: [*line, min(line)] for name, line in costs().items()}
    table["Z"] = [*(sums := summary(table, sum)[:-1]), min(sums)]
    with pytest.warns(OptionWarning) as caught:
        read_table(as_rows(table))
    assert [str(each.message).split(" may")[0] for each in caught] == [
        "table: 'Z' (the sum)",
        "table: 'y5' (the minimum)",
    ]


def test_a_mean_over_the_seeds(read_table):
    runs = "p,a,1,3\np,a,2,5\np,a,mean,4\n"
    with pytest.warns(OptionWarning, match=r"'mean' \(the mean\) may sum up the other starts"):
        read_table("problem,solver,seed,time\n" + runs)


SMALL = "problem,a,b\np1,1.5,2\np2,3,\n"


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (SMALL + "Solved,2,1\nWins,2,0\nGesamt,4.5,2", "4: 'Solved', 'Wins', 'Gesamt' are summ"),
        (SMALL + "Total time,1h 5min,", "4: 'Total time' is a summary"),
        (SMALL + "SGM10,7,7", "4: 'SGM10' is a summary"),
        (SMALL + "# solved,2,1\nSolved,2,1", "5: 'Solved' .the count of successes. is a"),
        (SMALL + "Max,3,2", "4: 'Max' .the maximum. is a"),
        (SMALL.replace("p1", "Total,4.5,2\np1"), "2: 'Total' .the sum. is a"),
        ("problem,solver,t\np,a,1\nq,a,2\nTotal,a,3\np,b,2\nr,b,2", None),
        ("problem,solver,t\np,a,1\nq,a,2\nTotal,,3", "4: 'Total' is a summary"),
        ("p c 1.5\nq c 2\nTotal c 3.5\n", "3: 'Total' .the sum. is a"),
    ],
)
def test_a_row_whose_name_agrees_is_refused(read_table, content, said):
    with pytest.raises(InputError, match=f"line {said or '4: .Total'}"):
        read_table(content)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("problem,a,b,best\np1,1.5,2,1.5\np2,5,4,4", r"'best' \(the minimum\).*--solvers"),
        ("problem,Virtual best,a,b\np1,1.5,1.5,2\np2,4,5,4", r"'Virtual best' \(the minimum\)"),
        (",p1,p2,Total\na,1,2,3\nb,4,1,5", r"'Total' \(the sum\)"),
        (SMALL + "MAX,17,0.5", "'MAX' may.*--problems"),
        (SMALL.replace("p2", "SUM,9,9\np2"), "'SUM' may"),
        (SMALL + "Mean over the hard ones,7,7", "'Mean over the hard ones' may"),
    ],
)
def test_what_may_be_meant_is_kept_with_a_warning(read_table, content, said):
    with pytest.warns(OptionWarning, match=said):
        study = read_table(content)
    lines = content.splitlines()
    assert len(study.runs) == (len(lines) - 1) * lines[0].count(",")


@pytest.mark.parametrize("labels", [[], ["--labels", "old"]])
def test_the_warning_ends_once_its_advice_is_taken(tmp_path, labels):
    path = tmp_path / "table.csv"
    path.write_text("problem,a,b,best\np1,1.5,2,1.5\np2,5,4,4\nMAX,17,0.5,0.5")

    def notes(*flags):
        return " ".join(prepare(parse_arguments([str(path), *labels, *flags]))[0].notes)

    assert "may sum up" not in notes("--solvers", "a,b", "--problems", "p*")
    with pytest.warns(OptionWarning, match="'best'"):
        assert "'MAX'" not in notes("--solvers", "a,BEST", "--problems", "p*")
    with pytest.warns(OptionWarning, match="'MAX'"):
        assert "'best'" not in notes("--solvers", "a,b")


@pytest.mark.parametrize(
    "content",
    [
        "problem,a,b\np,1,2\nq,2,3\nr,3,5",
        "problem,a,b,c\np,4,6,5\nq,7,9,8",
        "problem,a,b,c\np,0,0,0\nq,0,0,0\nr,0,0,0",
        "problem,a,b,copy\np,1.25,2.75,1.25\nq,3.17,9.42,3.17\nr,4.11,7.03,4.11",
        "problem,a,best-first\nMAXLIKA,1,2\nmax-cut,7,3\nmean-variance,2,9\nSUM1,4,1",
        "problem,solver,setup,solve,total\np,a,1.21,2.32,3.53\nq,a,4.14,1.11,5.25",
    ],
)
def test_real_problems_and_solvers_pass_in_silence(read_table, content):
    assert not read_table(content).notes


def test_chance_seldom_warns_and_never_refuses(read_table, recwarn):
    for seed in range(60):
        read_table(as_rows(costs(3 + seed % 4, 2 + seed % 3, seed), ".0f" if seed % 2 else ".1f"))
    assert len(recwarn) <= 2
