"""The coupled family against its statement and its theory."""

import numpy as np
import pytest

from algorithms.catalog import make_solver
from algorithms.solver import Stopping
from problems import catalog
from problems.names import InputError
from problems.referee import judge
from results.record import Run
from runners.sweeping.measure import measure

A = 10 ** (np.arange(5) / 4)


def model(text):
    return catalog.load(catalog.resolve(text))


def test_the_statement():
    y, u = np.linspace(-1, 1, 15), np.arange(1.0, 6)
    gaps = [u[i] - 7 * y[i::5].mean() for i in range(5)]
    objective, residual = model("coupled:15:t=7").values(np.r_[y, u])
    assert objective == pytest.approx(y @ y / 2 + A @ np.square(gaps) / 2 + sum(u**4) / 4)
    assert residual == pytest.approx([np.exp(y[j]) - 1 + 0.005 * u[j % 5] ** 2 for j in range(15)])


@pytest.mark.parametrize("t", [0, 10, 100])
def test_the_dial_turns_the_cross_term_and_nothing_else(t):
    problem, zero = model(f"coupled:20:t={t}"), np.zeros(25)
    assert judge(problem, zero, np.zeros(20), 1e-14).solved
    assert (problem.derivatives(zero)[1].toarray() == np.eye(20, 25)).all()  # so Z = [0; I]
    hessian = problem.hessian(zero, np.zeros(20)).toarray()
    assert hessian[20:, 20:] == pytest.approx(np.diag(A))
    assert hessian[20:, :20] == pytest.approx(-t / 4 * np.tile(np.diag(A), 4))


@pytest.mark.parametrize("t", [0, 10, 100])
def test_a_run_reaches_the_origin_and_its_record_has_the_costs(t):
    run, solver = Run("", "", ""), make_solver("algorithm2:trace_z_norm=on")
    result = measure(model(f"coupled:1000:t={t}"), solver, Stopping(), run)
    assert run.solved and abs(result.x).max() < 1e-4
    assert run.factorizations >= run.iterations and run.seconds > run.factor_seconds > 0
    assert run.median_z_norm == pytest.approx(1, abs=0.02)  # ‖Z‖₂² ≤ 1 + 200·(0.01·u)²


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("COUPLED:0100,T=1e1", "coupled:100:t=10"),
        ("coupled:t=-0", "coupled:t=0"),
        ("coupled:50:2.5", "coupled:50:t=2.5"),
    ],
)
def test_labels_are_tidy(text, label):
    assert catalog.resolve(text).label == label


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("coupled:12", "a multiple of 5"),
        ("coupled:10:t=nan", "must be a number"),
        ("coupled:10:s=1", "unknown parameter of coupled"),
        ("coupled:10:t=1:t=2", "gives t twice"),
    ],
)
def test_mistakes_are_named(text, cause):
    with pytest.raises(InputError, match=cause):
        catalog.resolve(text)
