"""What a command imports, and when."""

import gc
import subprocess
import sys

import pyomo.environ as pyo
import pytest

from runners import ROOT
from runners.startup import lasting_imports

_SOLVE = """
import sys, types
from runners.cli import main
assert main(sys.argv[1:]) == 0
print(*(name for name, module in sys.modules.items() if type(module) is types.ModuleType))
"""
_SPARSE_CODES = {"scipy.sparse.linalg", "scipy.sparse.csgraph"}


def words_printed_by(*script):
    done = subprocess.run([sys.executable, "-c", *script], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.split())


def test_a_tiny_model_is_solved_without_the_heavy_modules(tmp_path):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(3), bounds=(0, 5), initialize=2)
    model.cost = pyo.Objective(expr=sum((x[k] - k) ** 2 for k in x))
    model.sphere = pyo.Constraint(expr=sum(x[k] ** 2 for k in x) == 4)
    model.product = pyo.Constraint(expr=x[0] * x[1] >= 1)
    model.write(str(tmp_path / "m.nl"))
    loaded = words_printed_by(_SOLVE, str(tmp_path / "m.nl"), "-AMPL")
    assert {"converged;", "casadi", "scipy.linalg"} <= loaded
    heavy = {"numpy.f2py", "numpy.testing", "numpy.polynomial", "unittest", "pydoc"}
    heavy |= {"scipy.optimize", "scipy.special", "pandas", "matplotlib", "mpmath", "rich"}
    assert not loaded & (heavy | _SPARSE_CODES)


def test_no_timed_run_pays_for_importing_a_library():
    loaded = words_printed_by("import sys, runners.sweeping.measure; print(*sys.modules)")
    assert {"daqp", "qdldl", *_SPARSE_CODES} <= loaded


def test_a_deferred_module_runs_at_its_first_use(tmp_path, monkeypatch, capsys, request):
    (tmp_path / "seldom.py").write_text("print('ran')\nanswer = 42\n")
    monkeypatch.syspath_prepend(tmp_path)
    request.addfinalizer(lambda: (sys.modules.pop("seldom"), gc.unfreeze()))
    with lasting_imports(deferred=["seldom"]):
        import seldom
    assert capsys.readouterr().out == ""
    assert (seldom.answer, capsys.readouterr().out) == (42, "ran\n")


def test_a_failed_import_leaves_the_collector_and_the_finders_as_they_were():
    finders = list(sys.meta_path)
    with pytest.raises(ModuleNotFoundError), lasting_imports(deferred=["no_such_module"]):
        import no_such_module  # noqa: F401
    assert gc.isenabled() and sys.meta_path == finders
