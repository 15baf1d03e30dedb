"""The traps of PyCUTEst, against a stand-in, so that they are tested where CUTEst is absent."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy import sparse

from problems import catalog
from problems.names import InputError
from problems.sources.fortran.installation import INSTALL_GUIDE, installation
from results import open_sweep
from runners import sweep

pytestmark = pytest.mark.skipif(os.name != "posix", reason="PyCUTEst needs Linux or macOS")

STAND_IN = Path(__file__).parent / "stand_in"
ROOT = Path(__file__).parents[4]
# The decoder's summary is whatever the file's "*>" lines say. It litters, as the real one does.
DECODER = '#!/bin/sh\ntouch OUTSDIF.d\nsed -n \'s/^\\*>//p\' "$1"\n! grep -q GARBLED "$1"\n'
SIF = """\
NAME          ANY
*   classification OUR2-AN-99-0
*IE SIZE                500            $-PARAMETER
 IE SIZE                3              $-PARAMETER
 RE WEIGHT              1.0D-1         $-PARAMETER
GROUPS
 N  OBJECTIVE
 E  PRODUCT
ENDATA
*> There is 1 nonlinear equality constraint
"""
OBJECTIVE = "*> The objective function uses 1 nonlinear group\n"
USUAL = OBJECTIVE + "*> There are 3 free variables\n*> There are 2 fixed variables\n"
LOAD = "from problems import catalog as c; print(c.load(c.resolve('GOOD', 'pycutest')).n)"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    home, work = tmp_path / "cutest", tmp_path / "work"
    home.mkdir()
    work.mkdir()
    (home / "sifdecoder").write_text(DECODER)
    (home / "sifdecoder").chmod(0o755)
    (home / "libcutest_double.a").write_text("version 1")
    (home / "builds").touch()
    add(home, "GOOD")
    for name, value in {"CUTEST": home, "MASTSIF": home, "RSQP_CACHE": tmp_path / "cache"}.items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, [STAND_IN, ROOT])))
    monkeypatch.delenv("PYCUTEST_CACHE", raising=False)
    monkeypatch.syspath_prepend(STAND_IN)
    monkeypatch.chdir(work)
    real = sys.modules.pop("pycutest", None)
    installation.cache_clear()
    yield home
    installation.cache_clear()
    sys.modules.pop("pycutest", None)
    if real:
        sys.modules["pycutest"] = real


def add(home, name, lines=USUAL):
    (home / f"{name}.SIF").write_text(SIF + lines)


def builds(home):
    return (home / "builds").read_text().split()


def load(text):
    return catalog.load(catalog.resolve(text, "pycutest"))


def start_loading():
    command = [sys.executable, "-c", LOAD]
    return subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True)


def wait_for_a_build(home):
    deadline = time.monotonic() + 60
    while not builds(home):
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("absent", "cause"),
    [
        ("cutest", "Could not find CUTEST installation;"),
        ("package", "PyCUTEst is not installed"),
        ("files", "holds no SIF file"),
    ],
)
def test_what_is_missing_takes_one_line(home, monkeypatch, absent, cause):
    if absent == "cutest":
        monkeypatch.delenv("CUTEST")
    elif absent == "package":
        sys.modules["pycutest"] = None
    else:
        (home / "GOOD.SIF").unlink()
    with pytest.raises(InputError, match=cause) as caught:
        catalog.suite("cutest", "pycutest")
    assert str(caught.value).endswith(INSTALL_GUIDE)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("size", [3, 50_000])
def test_values_with_strided_or_integer_arguments(size):
    problem = load(f"good:{size}")
    for x in (np.repeat(np.arange(2.0, size + 2), 2)[::2], np.arange(2, size + 2)):
        objective, residual = problem.values(x)
        gradient, jacobian = problem.derivatives(x)
        assert (objective, residual) == (x @ x / 2, [2 * 3 - 2])
        assert (gradient == x).all()
        assert sparse.issparse(jacobian) == (size > 3)
        assert sparse.csc_array(jacobian).data.tolist() == [3, 2]
    for weight in (1, 0, 0.25):
        corner = problem.hessian(x, np.array([5]), weight)[:2, :2].toarray()
        assert corner.tolist() == [[weight, 5], [5, weight]]
    assert problem.jacobian_pattern().nnz == 2


def test_loading_disturbs_nothing(monkeypatch, capfd, tmp_path):
    before = Path.cwd(), list(sys.path), dict(os.environ)
    load("GOOD")
    assert (Path.cwd(), sys.path, os.environ) == before
    assert not list(Path.cwd().iterdir())
    assert capfd.readouterr() == ("", "")


def test_the_users_own_cache_is_never_consulted(monkeypatch, tmp_path):
    monkeypatch.setenv("PYCUTEST_CACHE", str(tmp_path / "absent"))
    assert catalog.resolve("GOOD", "pycutest").label == "GOOD"
    assert os.environ["PYCUTEST_CACHE"] == str(tmp_path / "absent")


def test_the_rule_goes_by_the_decoder_and_compiles_nothing(home):
    add(home, "SYSTEM", "*> There are 3 free variables\n")
    add(home, "SQUARE", OBJECTIVE + "*> There is 1 free variable\n")
    add(home, "BOXED", USUAL + "*> There is 1 variable bounded only from below\n")
    add(home, "SIDED", USUAL + "*> There are 2 linear inequality constraints\n")
    add(home, "BROKEN", "*>  ** GARBLED card\n*> Error exit\n")
    suites = {"cutest": ["GOOD"], "equations": ["SQUARE", "SYSTEM"], "bounded": ["BOXED"]}
    for suite, expected in suites.items():
        with pytest.warns(
            UserWarning, match=r"cannot decode BROKEN: \*\* GARBLED card; it is left"
        ):
            assert [spec.name for spec in catalog.suite(suite, "pycutest")] == expected
    assert builds(home) == []
    assert not list(Path.cwd().iterdir())


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("INTEGER", "has integer variables"),
        ("STOPS", r"ended in a Fortran STOP: \*\* argument out of range"),
        ("UNCOMPILABLE", "cannot be built: RuntimeError: gfortran call failed"),
    ],
)
def test_faults_that_show_only_on_loading(home, word, message):
    add(home, "BAD", f"{USUAL}* {word}\n")
    with pytest.raises(InputError, match=f"BAD {message}"):
        load("BAD")


def test_bounds_and_inequalities_come_through(home):
    add(home, "LIMITED", f"{USUAL}* BOUNDED UNEQUAL\n")
    limits = load("LIMITED").limits
    assert limits.x_lower.tolist() == [0, -np.inf, -np.inf] and (limits.x_upper == np.inf).all()
    rows = [load("LIMITED").values(np.array([1.0, second, 0]))[1] for second in (0.5, 3)]
    assert [limits.excess(each)[0] for each in rows] == [-1.5, 0]  # of x₀x₁ ≥ 2


def test_a_size_other_than_the_counted_one_is_noted(home):
    add(home, "ODD", USUAL.replace("3 free", "4 free"))
    assert load("ODD").note == "loaded with n = 3, m = 1, where sifdecoder counted n = 4, m = 1"


@pytest.mark.parametrize(
    ("typed", "tidy"),
    [("7", "7"), ("size=7", "7"), ("weight=2:7", "SIZE=7,WEIGHT=2.0"), ("WEIGHT=.5", "WEIGHT=0.5")],
)
def test_parameters_by_name(typed, tidy):
    assert catalog.resolve(f"GOOD:{typed}", "pycutest").parameters == tidy


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("N=7", "unknown parameter of GOOD 'N'; choose from SIZE, WEIGHT"),
        ("2.5", "SIZE of GOOD must be a positive whole number"),
        ("WEIGHT=0.12345678901234", "must fit in SIF's 12 characters"),
    ],
)
def test_wrong_parameters(typed, message):
    with pytest.raises(InputError, match=message):
        catalog.resolve(f"GOOD:{typed}", "pycutest")


def test_each_size_is_built_once_and_keeps_its_entry(home):
    assert [load(text).n for text in ("GOOD", "GOOD:7", "GOOD", "GOOD:7")] == [3, 7, 3, 7]
    assert len(builds(home)) == 2


def test_the_last_user_of_a_problem_frees_it():
    first, second = load("GOOD"), load("GOOD")
    terminated = installation().pycutest.terminated
    del first
    assert (terminated, second.values(second.x0)[0]) == ([], 1.5)
    del second
    assert len(terminated) == 1


def test_the_fingerprint_follows_the_file_and_the_library(home):
    spec = catalog.resolve("GOOD", "pycutest")
    seen = [catalog.fingerprint(spec)]
    for changed in ("GOOD.SIF", "libcutest_double.a"):
        with (home / changed).open("a") as file:
            file.write("* changed\n")
        installation.cache_clear()
        seen.append(catalog.fingerprint(spec))
    assert len(set(seen)) == 3


def test_sif_files_as_editors_save_them(home):
    spec, path = catalog.resolve("GOOD", "pycutest"), home / "GOOD.SIF"
    text, clean = path.read_text(), catalog.fingerprint(spec)
    path.write_text(text, "utf-8-sig", newline="\r\n")
    assert catalog.fingerprint(spec) == clean
    for content, cause in {text.encode("utf-16"): "UTF-16", b"": "no NAME line"}.items():
        path.write_bytes(content)
        with pytest.raises(InputError, match=cause):
            catalog.resolve("GOOD", "pycutest")


def test_a_damaged_entry_is_rebuilt(home, tmp_path):
    load("GOOD")
    (data,) = (tmp_path / "cache").rglob("OUTSDIF.d")
    data.write_text(data.read_text().replace("SIZE                3", "SIZE                9"))
    assert load("GOOD").n == 3
    assert len(builds(home)) == 2


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path):
    shutil.rmtree(tmp_path / "cache", ignore_errors=True)
    (tmp_path / "cache").write_text("a file where the folder should be")
    assert load("GOOD").n == 3


def test_processes_that_want_one_problem_build_it_once(home):
    (home / "hold").touch()
    loaders = [start_loading(), start_loading()]
    try:
        wait_for_a_build(home)
        time.sleep(0.2)  # without a lock, the other would have begun too
    finally:
        (home / "hold").unlink()
    assert [loader.communicate(timeout=60)[0] for loader in loaders] == [b"3\n"] * 2
    assert [loader.returncode for loader in loaders] == [0, 0]
    assert builds(home) == ["GOOD"]


def test_a_killed_build_leaves_nothing_in_the_way(home, tmp_path):
    (home / "hold").touch()
    with start_loading() as loader:
        try:
            wait_for_a_build(home)
        finally:
            os.killpg(loader.pid, signal.SIGKILL)
    (home / "hold").unlink()
    assert list((tmp_path / "cache").rglob("*.draft-*"))
    assert load("GOOD").n == 3
    assert not list((tmp_path / "cache").rglob("*.draft-*"))


def test_a_stop_in_mid_run_is_no_success(home):
    add(home, "GOOD", f"{USUAL}* HALTS_LATER\n")
    script = LOAD.replace(".n)", ".values([2, 2, 2]))")
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr == "error: the CUTEst problem ended in a Fortran STOP\n"


def test_relative_paths_reach_the_build(home, monkeypatch):
    for name in ("CUTEST", "MASTSIF"):
        monkeypatch.setenv(name, os.path.relpath(home))
    assert load("GOOD").n == 3 and builds(home)


def test_a_decoder_that_hangs_is_stopped_with_what_it_started(home, monkeypatch):
    (home / "sifdecoder").write_text(f"#!/bin/sh\nsleep 600 &\necho $! > {home}/pid\nwait\n")
    monkeypatch.setattr("problems.sources.fortran.sif.DECODING_SECONDS", 1)
    with pytest.raises(InputError, match="sifdecoder, on GOOD, took more than 1 s"):
        catalog.resolve("GOOD", "pycutest")
    with suppress(psutil.NoSuchProcess):
        sleeper = psutil.Process(int((home / "pid").read_text()))
        psutil.wait_procs([sleeper], timeout=0.5)
        assert sleeper.status() == psutil.STATUS_ZOMBIE


def test_a_worker_without_cutest_stops_the_sweep(home, monkeypatch, capsys):
    installation()  # as the coordinator has found it, on another machine
    monkeypatch.delenv("CUTEST")
    flags = ["--source", "pycutest", "--solvers", "auto", "--jobs", "1", "--no-report"]
    assert sweep.main(["--problems", "GOOD", "--out", "out", *flags]) == 2
    assert "needs Fortran CUTEst" in capsys.readouterr().err
    assert open_sweep("out").table().empty
