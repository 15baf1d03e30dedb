import re
import subprocess
import sys

import pandas as pd
import pytest

from algorithms.catalog import VARIANTS
from results.rates import Verdict
from runners.rates import main


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rates") / "out"
    flags = ["--problems", "hs40,HS26", "--jobs", "2", "--out", str(folder)]
    done = subprocess.run(
        [sys.executable, "-m", "runners.rates", *flags], capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0 and re.fullmatch(r"(\d+/\d+ .*\n)*", done.stderr)
    return done.stdout, folder


def test_every_claim_is_printed_with_its_verdict(finished):
    output, folder = finished
    papers = output.partition("no.  question")[0]
    printed = re.findall(rf"^(\d+[a-z]?) .* ({'|'.join(Verdict)})$", papers, re.MULTILINE)
    claims = pd.read_csv(folder / "rates-tables/claims.csv", dtype=str)
    assert printed == list(zip(claims["number"], claims["verdict"], strict=True))
    assert {int(number.rstrip("abcdefghijklmn")) for number, _ in printed} == set(range(1, 11))
    answered = re.findall(r"^(\d+[a-z]?) .* our question .* (\w+)$", output, re.MULTILINE)
    questions = pd.read_csv(folder / "rates-tables/questions.csv", dtype=str)
    assert answered == list(zip(questions["number"], questions["answer"], strict=True))
    assert {"3k", "6c", "8b"} <= dict(answered).keys() - set(claims["number"])
    assert dict(answered)["6c"] == "no" and not questions["answer"].isin(["holds", "fails"]).any()
    assert list(claims) == ["number", "claim", "where", "figure", "verdict", "rule"]
    assert "HS26; assumption (3): the reduced Hessian is singular" in output


def test_errors_csv_has_every_variant_on_the_worst_cases(finished):
    errors = pd.read_csv(finished[1] / "errors.csv")
    assert list(errors)[:5] == ["experiment", "problem", "solver", "iteration", "log10_error"]
    assert not errors.duplicated(list(errors)[:4]).any()
    assert errors["log10_error"].abs().max() <= 400
    last = errors.query("experiment == 'worst-case'").groupby(["problem", "solver"]).last()
    assert set(last.index) == {(name, each) for name in ("byrd", "yuan") for each in VARIANTS}
    assert (last["log10_error"] < -170).all()


def test_the_page_stands_alone_and_its_links_lead_somewhere(finished):
    folder = finished[1]
    page = (folder / "rates.html").read_text("utf-8")
    assert page.partition("<nav>")[0].count("<li>") == 5  # the summary comes first
    targets = re.findall(r'(?:href|src)="([^"]*)"', page)
    images = sum(target.startswith("data:image/png") for target in targets)
    assert images == len(list(folder.glob("*.png"))) and "worst-case.png" in targets
    for target in targets:
        if target.startswith("#"):
            assert f'id="{target[1:]}"' in page
        else:
            assert target.startswith("data:") or (folder / target).is_file()


def test_no_usable_problem_and_few_digits_leave_claims_open(tmp_path, capsys):
    folder = tmp_path / "<b>"
    assert main(["--problems", "HS26", "--digits", "100", "--jobs", "1", "--out", str(folder)]) == 0
    assert re.search(r"^2 .* inconclusive$", capsys.readouterr().out, re.MULTILINE)
    assert "<b>" not in (folder / "rates.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--digits", "16"], "--digits must be a whole number from 100 to 10000, not '16'"),
        (["--digits", "many"], "--digits must be"),
        (["--digit", "400"], "nearest: --digits"),
        (["--jobs", "0"], "--jobs must be"),
        (["--problems", "HS777"], "nearest: HS77"),
        (["--problems", "example2:10"], "not traced"),
        (["--problems", "example2:1000"], "needs m < n ≤ 60"),
        (["--solver", "auto"], "double precision only"),
        (["--out", "file/below"], "cannot write to"),
    ],
)
def test_a_mistake_gets_one_line_before_any_work(flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    assert main(flags) == 2
    output, error = capsys.readouterr()
    assert message in error and error.count("\n") == 1 and not output
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
