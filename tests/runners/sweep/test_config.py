from pathlib import Path

import pytest

from problems.names import InputError, OptionWarning
from results import open_sweep
from runners import ROOT
from runners.sweeping.config import read_config
from runners.sweeping.experiment import plan_experiment
from runners.sweeping.identity import options_of

CLEAN = """\
# Größe
problems = ["HS6", "DTOC1L:N=10,NX=2"]
max_iter = 50
memory_limit = "2 GB"

[[grid]]
solver = "algorithm2"
gamma_fd = [1, 2.5]
scale_b = [true, false]
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_config_reads_the_same_however_it_was_saved(tmp_path, encoding):
    text = CLEAN.replace("max_iter", "Max-Iter").replace("grid", "GRID").replace("\n", "\r\n")
    path = tmp_path / "x.toml"
    path.write_bytes(text.encode(encoding))
    assert read_config(path) == {
        "problems": ["HS6", "DTOC1L:N=10,NX=2"],
        "max_iter": 50,
        "memory_limit": 2048,
        "solvers": [
            f"algorithm2:gamma_fd={gamma}:scale_b={scale}"
            for gamma in ("1", "2.5")
            for scale in ("true", "false")
        ],
    }


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time_limt = 5", ["'time_limt'", "time_limit"]),
        ("[solver]\nname = 'a'", ["'solver'", "solvers"]),
        ("tol = 1\nTOL = 2", ["'TOL'", "twice"]),
        ("jobs = true", ["jobs", "whole number"]),
        ("tol = '1,5'", ["tol", "'1,5'"]),
        ("problems = [6]", ["problems", "names"]),
        ("\nsuite = smoke", ["line 2"]),
        ("suite = “smoke”", ["straight quotes"]),
        ('out = "C:\\Users"', ["backslash"]),
        ("# empty", ["sets nothing"]),
        ("grid = 3", ["[[grid]]"]),
        ("[[grid]]\nbasis = ['orthogonal']", ["needs a key 'solver'"]),
        ("[[grid]]\nsolver = 'auto'\nbasis = []", ["'basis'", "one or more"]),
        ("[[grid]]\nsolver = 'auto'\ngama_fd = [1]", ["'gama_fd'", "gamma_fd"]),
        ("[[grid]]\nsolver = 'auto'\ntol = 1e-8", ["'tol'", "above the first [[grid]]"]),
        (
            "[[grid]]\nsolver = 'auto'\n" + "".join(f"{k} = [1, 2, 3]\n" for k in "abcdefghi"),
            ["19,683"],
        ),
    ],
)
def test_a_mistake_names_the_file_and_the_key(tmp_path, text, words):
    path = tmp_path / "x.toml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as error:
        read_config(path)
    assert all(word in str(error.value) for word in ["x.toml", *words])


def test_paths_are_the_files_own_and_flags_override_it(bench, monkeypatch):
    Path("x.toml").write_text('problems = "plane.py:3"\nsolvers = ["solvers.py:good"]\ntol = 1e-3')
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert bench.sweep("--config", "../x.toml", "--tol", "1e-6", "--no-report") == 0
    (provenance,) = open_sweep("runs/x").provenance()
    assert provenance["options"]["tol"] == 1e-6 and provenance["problems"] == ["plane.py:3"]


def test_the_shipped_experiment_crosses_three_parts():
    plan = plan_experiment(read_config(ROOT / "experiments" / "cross-criterion-basis.toml"))
    options = [options_of(spec) for spec in plan.solvers.values()]
    cells = {(each["cross_term"], each["criterion"], each["basis"]) for each in options}
    assert len(cells) == len(options) == 4 * 5 * 3
    assert len(plan.problems) == 92


def test_the_study_crosses_its_factors_over_several_starts():
    plan = plan_experiment(read_config(ROOT / "experiments" / "study.toml"))
    options = [options_of(spec) for spec in plan.solvers.values()]
    assert (
        len({(each["cross_term"], each["criterion"], each["basis_limit"]) for each in options}) > 36
    )
    assert len({each.get("gamma_scale") for each in options} - {None}) == 4
    assert list(plan.starts) == [0, 1, 2]


@pytest.mark.parametrize(
    ("page", "word"), [("cp1251", "Опыты"), ("gbk", "结果"), ("cp1250", "wyniki_żółte")]
)
def test_another_code_page_draws_a_warning(tmp_path, page, word):
    (tmp_path / "x.toml").write_bytes(f'problems=["HS6"]\nout="{word}"'.encode(page))
    with pytest.warns(OptionWarning, match=f"x.toml .*garbled.*{page} gives .*{word[-2:]}.*UTF-8"):
        read_config(tmp_path / "x.toml")


def test_a_western_config_draws_no_warning(tmp_path, recwarn):
    (tmp_path / "x.toml").write_bytes('out="Größe"'.encode("cp1252"))
    assert read_config(tmp_path / "x.toml") == {"out": str(tmp_path / "Größe")} and not recwarn
