import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import brentq, minimize

import problems
from problems import catalog
from problems.frontends.user_file import load_module
from problems.names import InputError
from problems.referee import judge

EXAMPLE = Path(__file__).parents[3] / "examples" / "my_problem.py"
SPHERE = """\
from problems import Problem

class Sphere(Problem):
    def __init__(self, n=3):
        super().__init__("sphère", [1] * n, 1)
    def evaluate_values(self, x):
        return sum(x), [x @ x - 1]
    def evaluate_derivatives(self, x):
        return [1] * self.n, [2 * x]
"""


@pytest.fixture
def write(tmp_path):
    def write(text, name="my.py", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return write


def load(text):
    return catalog.load(pickle.loads(pickle.dumps(catalog.resolve(str(text)))))


def test_the_example_hangs_as_statics_says():
    problem = load(f"{EXAMPLE}:6")
    # The horizontal tension is the same in each link, so the slopes are evenly spaced.
    slopes = np.arange(6) - 2.5
    spacing = brentq(lambda a: (0.25 / np.hypot(1, a * slopes)).sum() - 1, 0, 10)
    links = 0.25 * np.array([np.ones(6), spacing * slopes]) / np.hypot(1, spacing * slopes)
    expected = np.cumsum(links, axis=1)[:, :-1].ravel()
    assert judge(problem, expected, None, 1e-9).solved
    constraint = {
        "type": "eq",
        "fun": lambda x: problem.values(x)[1],
        "jac": lambda x: problem.derivatives(x)[1].toarray(),
    }
    found = minimize(lambda x: problem.values(x)[0], problem.x0, constraints=constraint, tol=1e-12)
    np.testing.assert_allclose(found.x, expected, atol=1e-5)
    # c is quadratic, so the change in Aλ is exactly the Hessian times the step.
    step, multipliers = expected - problem.x0, np.arange(6.0)
    change = multipliers @ (problem.derivatives(expected)[1] - problem.derivatives(problem.x0)[1])
    np.testing.assert_allclose(problem.hessian(expected, multipliers) @ step, change, atol=1e-12)


@pytest.mark.parametrize(
    ("ending", "size", "n"),
    [
        ("", "", 3),
        ("", ":05", 5),
        ("Alias = Sphere\nclass Base(Problem): pass\nfrom problems import problem", "", 3),
        ("problem = Sphere(4)", "", 4),
        ("class Other(Sphere): pass\nproblem = Other", ":2", 2),
        ("def problem(size): return Sphere(2 * size)", ":4", 8),
        ("if __name__ == '__main__': raise SystemExit", "", 3),
    ],
)
def test_ways_to_offer_a_problem(write, ending, size, n):
    problem = load(f"{write(SPHERE + ending)}{size}")
    assert (problem.n, problem.m, problem.has_hessian) == (n, 1, False)
    assert problem.name == "my.py" + size.replace("0", "")
    assert problem.values(problem.x0) == (n, [n - 1])
    assert problem.counts.f_evals == 1


@pytest.mark.parametrize("name", ["problems.py", "numpy.py", "a b:c/my-model.v2.PY"])
def test_any_file_name_works_and_leaves_nothing_behind(write, name):
    path, search_path = write(SPHERE, name), list(sys.path)
    assert load(f"{path}:2").name == f"{path.name}:2"
    assert (sys.modules["problems"], sys.modules["numpy"], sys.path) == (problems, np, search_path)
    assert list(path.parent.iterdir()) == [path]


def test_a_relative_path_survives_a_change_of_folder(write, monkeypatch):
    monkeypatch.chdir(write(SPHERE).parent)
    spec = catalog.resolve("./my.py")
    monkeypatch.chdir("..")
    assert catalog.load(spec).n == 3


def test_a_file_from_windows_is_the_same_problem(write):
    plain, windows = write(SPHERE), write(SPHERE.replace("\n", "\r\n"), "windows/my.py")
    assert len(catalog.distinct(catalog.resolve(str(path)) for path in (plain, windows))) == 1
    assert load(write(SPHERE, "marked.py", "utf-8-sig")).n == 3
    with pytest.raises(InputError, match="UTF-16"):
        load(write(SPHERE, "wide.py", "utf-16"))
    with pytest.raises(InputError, match=r"legacy\.py, line 5: SyntaxError: .*utf-8"):
        load(write(SPHERE, "legacy.py", "cp1252"))


def test_two_files_of_one_name_never_pass_for_each_other(write):
    paths = [write(SPHERE.replace("n=3", f"n={n}"), f"{n}/my.py") for n in (2, 4)]
    specs = [catalog.resolve(str(path)) for path in paths]
    assert [catalog.load(spec).n for spec in specs] == [2, 4]
    assert catalog.fingerprint(specs[0]) != catalog.fingerprint(specs[1])
    with pytest.raises(InputError, match=r"2.my\.py and .*4.my\.py would both be stored as my\.py"):
        catalog.distinct(specs)


def test_each_file_imports_its_own_neighbours(write):
    for n in (2, 4):
        write(f"SIZE = {n}", f"{n}/plant_data.py")
        path = write("from plant_data import SIZE\n" + SPHERE.replace("n=3", "n=SIZE"), f"{n}/a.py")
        assert load(path).n == n


def test_an_edit_after_resolving_is_noticed(write):
    spec = catalog.resolve(str(write(SPHERE)))
    path = write(SPHERE.replace("n=3", "n=4"))
    with pytest.raises(InputError, match="has changed since"):
        catalog.load(spec)
    assert load(path).n == 4


@pytest.mark.parametrize(
    ("text", "size", "message"),
    [
        ("x = 1\ndef f(:\n", "", r"my\.py, line 2: SyntaxError"),
        ("def f():\n    import absent\nf()", "", "line 2: ModuleNotFoundError: .*'absent'"),
        ("import json\njson.loads('{')", "", "line 2: JSONDecodeError"),
        ("raise ValueError('two\\nlines')", "", "line 1: ValueError: two lines$"),
        ("import sys\nsys.exit(0)", "", "line 2: SystemExit"),
        ("", "", "defines no subclass of problems.Problem"),
        (SPHERE + "class Other(Sphere): pass", "", "defines Other, Sphere; choose one"),
        (SPHERE + "problem = 3", "", "`problem` must be a Problem.*not int"),
        (SPHERE + "problem = Sphere()", ":4", "takes no size"),
        (SPHERE.replace("evaluate_values", "f"), "", "Sphere lacks evaluate_values"),
        (SPHERE.replace("n=3", "n"), "", r"cannot call Sphere\(\): missing .* 'n'"),
        (SPHERE.replace(", n=3", ""), ":4", r"cannot call Sphere\(4\)"),
        (SPHERE, ":big", "must be a whole number, not 'big'"),
        (SPHERE, ":", "must be a whole number"),
    ],
)
def test_mistakes_that_show_before_any_work(write, text, size, message):
    with pytest.raises(InputError, match=message) as caught:
        catalog.resolve(f"{write(text)}{size}")
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SPHERE.replace("[1] * n", "[1] * n / 2"), "line 5: TypeError"),
        (SPHERE.replace("super().__init__", "print"), r"must call super\(\).__init__"),
        (SPHERE + "def problem(): pass", "must return a Problem, not NoneType"),
    ],
)
def test_mistakes_that_show_when_it_is_built(write, text, message):
    spec = catalog.resolve(str(write(text)))
    with pytest.raises(InputError, match=message):
        catalog.load(spec)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent\.py: No such file"):
        catalog.resolve(str(tmp_path / "absent.py"))


def test_a_module_runs_once_and_its_dataclasses_pickle(write):
    path = write("import dataclasses\n@dataclasses.dataclass\nclass Options:\n    size: 'int' = 2")
    module = load_module(path)
    assert load_module(path) is module
    assert pickle.loads(pickle.dumps(module.Options(3))) == module.Options(3)


def test_patterns_come_from_the_checked_values(write):
    pattern = load(write(SPHERE)).jacobian_pattern()
    assert sparse.issparse(pattern)
    assert pattern.toarray().tolist() == [[1, 1, 1]]
