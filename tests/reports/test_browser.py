"""The page in a real browser, copied away from its folder and with no network."""

import os
import shutil

import pytest

from reports import build
from reports.reading.sheet import Dialect
from reports.reading.tables import read_tables
from reports.study import Comparison

webdriver = pytest.importorskip("selenium.webdriver", reason="needs Selenium")
Select = pytest.importorskip("selenium.webdriver.support.select").Select

BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
DRIVER = shutil.which("chromedriver")
FLAGS = (
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
    "--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage",
    "--host-resolver-rules=MAP * ~NOTFOUND", "--window-size=1300,900",
)  # fmt: skip

pytestmark = pytest.mark.skipif(not (BROWSER and DRIVER), reason="needs Chromium and chromedriver")


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in (*FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"):
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium will not start as root otherwise
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield driver


@pytest.fixture
def page(browser, awkward_report, tmp_path):
    shutil.copy(awkward_report / "report.html", tmp_path)
    browser.get((tmp_path / "report.html").as_uri())
    yield browser
    assert browser.get_log("browser") == []  # no script error, and no file that failed to load


def find(page, selector):
    return page.find_elements("css selector", selector)


def column(page, table, key):
    return page.execute_script(
        """const table = document.getElementById(`table-${arguments[0]}`);
        const place = table.querySelector(`th[data-key="${arguments[1]}"]`).cellIndex;
        const rows = Array.from(table.tBodies[0].rows).filter((row) => row.checkVisibility());
        return rows.map((row) => row.cells[place].textContent);""",
        table,
        key,
    )


def test_it_is_whole_on_its_own_and_names_stay_text(page, awkward_names):
    widths = page.execute_script("return Array.from(document.images, (i) => i.naturalWidth)")
    assert len(widths) >= 15 and min(widths) > 0
    assert column(page, "summary", "solver") == awkward_names
    assert set(column(page, "runs", "message")) == {"</script><i>done</i>"}
    assert find(page, "b, i") == []
    assert page.execute_script("return document.documentElement.scrollWidth <= innerWidth")


def test_columns_sort_as_numbers_with_gaps_last(page):
    (iterations,) = find(page, '#table-runs th[data-key="iterations"]')
    iterations.click()
    assert column(page, "runs", "iterations") == ["0", "0", "0", "4", "4", "8", "8", "12", "100"]
    (objective,) = find(page, '#table-runs th[data-key="objective"]')
    objective.click()
    assert column(page, "runs", "objective")[-4:] == ["5", "–", "–", "–"]
    objective.click()
    assert column(page, "runs", "objective") == ["5", *"00000", "–", "–", "–"]


def test_filters_combine(page):
    Select(find(page, "#status-filter")[0]).select_by_visible_text("any failure")
    assert len(column(page, "runs", "problem")) == 4
    Select(find(page, "#solver-filter")[0]).select_by_visible_text("=1+1")
    assert column(page, "runs", "status") == ["iteration limit", "error"]
    find(page, "#search")[0].send_keys("p10")
    assert column(page, "runs", "problem") == ["P10"]
    assert find(page, "#shown")[0].text == "1 of 9 runs"


def test_the_history_follows_the_choice_of_problem_and_solvers(page):
    def corners():
        lines = find(page, "#history-plot .curve > path:first-of-type")
        return [line.get_attribute("d").count("L") + 1 for line in lines]

    assert corners() == [4, 8, 12]
    Select(find(page, "#history-problem")[0]).select_by_visible_text("P10")
    assert corners() == [8, 4, 10]  # the linear axis ends soon after the longest solved run
    find(page, "#history .legend input")[0].click()
    find(page, "#history-log")[0].click()
    assert corners() == [4, 100]


def test_a_long_table_is_searched_and_sorted_beyond_the_rows_shown(browser, tmp_path):
    (tmp_path / "t.csv").write_text("problem,A\n" + "".join(f"p{k},{k}\n" for k in range(1, 1201)))
    study = read_tables([tmp_path / "t.csv"], Dialect())
    browser.get(build.write_report(study, Comparison(), tmp_path).as_uri())
    assert len(column(browser, "runs", "cost")) == 1000
    for _ in range(2):
        find(browser, '#table-runs th[data-key="cost"]')[0].click()
    assert column(browser, "runs", "cost")[0] == "1200"
    find(browser, "#show-all")[0].click()
    assert len(column(browser, "runs", "cost")) == 1200
