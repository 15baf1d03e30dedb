import subprocess
import sys

_IMPORT_ALL = """
import importlib, pkgutil, sys
for package in map(importlib.import_module, ("results", "reports")):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
print("reports.rates.build" in sys.modules, "casadi" in sys.modules)
"""


def test_all_of_results_and_reports_load_without_casadi():
    done = subprocess.run([sys.executable, "-c", _IMPORT_ALL], capture_output=True, text=True)
    assert done.stdout.split() == ["True", "False"], done.stderr
