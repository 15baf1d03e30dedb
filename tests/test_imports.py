import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import algorithms
import problems
import results
import rsqp
import runners

ROOT = Path(__file__).parents[1]
_IMPORT_ALL = """
import importlib, pkgutil, sys
for package in map(importlib.import_module, ("results", "reports")):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
print("reports.rates.build" in sys.modules, "casadi" in sys.modules)
"""


def printed_by(script):
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_all_of_results_and_reports_load_without_casadi():
    assert printed_by(_IMPORT_ALL).split() == ["True", "False"]


def test_the_front_door_has_the_packages_own_objects():
    homes = {
        algorithms: ["minimize", "solve", "Variant"],
        problems: ["Problem", "from_nl", "from_casadi"],
        runners: ["run_sweep"],
        results: ["open_sweep"],
    }
    expected = {name: getattr(home, name) for home, names in homes.items() for name in names}
    assert {name: getattr(rsqp, name) for name in rsqp.__all__} == expected
    assert set(expected) <= set(dir(rsqp))
    with pytest.raises(AttributeError, match="'rsqp' has no attribute 'maximize'"):
        rsqp.maximize  # noqa: B018


def test_the_front_door_loads_nothing_until_it_is_used():
    script = "import sys; old = set(sys.modules); import rsqp; print(*set(sys.modules) - old)"
    loaded = {name.partition(".")[0] for name in printed_by(script).split()}
    assert loaded - sys.stdlib_module_names == {"rsqp"}


def test_the_wheel_has_every_package():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]
    packages = {path.parent.name for path in ROOT.glob("*/__init__.py")}
    assert set(settings["hatch"]["build"]["targets"]["wheel"]["packages"]) == packages
