"""The forms of a file, what is refused, and damage."""

import codecs
import pickle
import re
from math import cos, inf, sin

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from problems import from_nl
from problems.names import InputError

SAVED_AS = {
    "text": lambda text, binary: text,
    "windows": lambda text, binary: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
    "utf-16": lambda text, binary: text.encode("utf-16"),
    "binary": lambda text, binary: binary(text),
    "big-endian": lambda text, binary: binary(text, ">"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_every_segment_is_read(read, sample, binary, form):
    problem = pickle.loads(pickle.dumps(read(SAVED_AS[form](sample, binary))))
    limits, x = problem.limits, np.array([0.5, 2, 3])
    assert problem.x0.tolist() == [0.5, 2, 0]
    assert [*limits.x_lower, *limits.x_upper] == [0, -inf, -inf, inf, inf, 9]
    assert [*limits.c_lower, *limits.c_upper] == [1, 0, 4, 0]
    assert np.r_[problem.values(x)] == pytest.approx([7.25 + sin(2), 4, sin(2) - 9])
    gradient, jacobian = problem.derivatives(x)
    assert gradient == pytest.approx([3, 3 + cos(2), 0])
    assert jacobian == pytest.approx(np.array([[2, 0.5, 1], [2, cos(2), -1]]))
    hessian = problem.hessian(x, np.array([5.0, 7]), 3).toarray()
    assert hessian == pytest.approx(np.array([[6, 5, 0], [5, -10 * sin(2), 0], [0, 0, 0]]))


def test_a_maximized_objective_is_negated(read, sample):
    problem = read(sample.replace("O0 0", "O0 1"))
    assert problem.values(np.array([1.0, 0, 0]))[0] == -3 and "maximized" in problem.note
    assert problem.derivatives(np.array([1.0, 0, 0]))[0].tolist() == [-4, -4, 0]
    assert problem.hessian(np.zeros(3), np.zeros(2))[0, 0] == -2


def test_names_come_from_the_files_beside_it_unless_those_are_stale(tmp_path, sample):
    (tmp_path / "m.nl").write_text(sample)
    (tmp_path / "m.row").write_bytes("flux['é']\r\nbalance\r\ncost\r\n".encode())
    (tmp_path / "m.col").write_text("a\nb\nc\nd\n")
    problem = from_nl(tmp_path / "m.nl")
    assert (problem.row_names, problem.variable_names) == (["flux['é']", "balance"], [])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" 0 0 0 0 0\n", " 0 1 0 0 0\n", "integer variables are not supported: x[2]"),
        (" 0 0 0 0 0\n", " 0 0 1 0 0\n", "integer variables are not supported: x[1]"),
        ("4 7\n", "5 1 2\n", "line 38: c[1] is a complementarity condition"),
        ("S4 1", "F0 0 2 steam\nS4 1", "line 11: the external function steam"),
        ("scaling_factor", "sosno", "line 11: special ordered sets"),
        ("C1\n", "L0\n", "line 21: logical constraints"),
        ("o41", "o74", "line 15: alldiff is not supported"),
        ("o41", "o999", "line 15: there is no operator o999"),
        ("o41\nv1", "o41\nv3", "line 16: the defined variable 3 is used before its definition"),
        ("o41\nv1", "o41\nv4", "line 16: there is no variable 4"),
        ("o41\nv1", "o41\nv-1", "line 16: there is no variable -1"),
        ("n2\n", "n2,5\n", "line 28: 'n2,5' is not a letter and a number"),
        ("C1\n", "C0\n", "line 21: the segment C0 is there twice"),
        ("1 2\nr", "1 nan\nr", "line 35: the number for x[1] is nan"),
        ("0 1 4\n", "0 5 4\n", "the lower bound of c[0], 5, is above its upper bound, 4"),
        (" 3 2 1", " 3000000000000 2 1", "line 2: the header announces 3,000,000,000,000 items"),
        ("o54\n3", "o54\n999999999999", "line 25: 999,999,999,999 operands are announced"),
        ("g3 1 1 0", "var x;", "line 1: this is not an .nl file"),
        ("g3 1 1 0", "good morning", "line 1: this is not an .nl file"),
    ],
)
def test_a_refusal_has_the_line_and_the_cause(read, sample, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(sample.replace(old, new, 1))


@pytest.mark.parametrize("form", ["text", "binary"])
def test_no_beginning_of_a_file_passes_for_a_whole_one(read, sample, binary, form):
    whole = SAVED_AS[form](sample, binary)
    for length in range(len(whole)):
        with pytest.raises(InputError, match=r"model.nl, (line|byte) \d+: "):
            read(whole[:length])


@settings(max_examples=300)
@given(st.integers(0, 10**9), st.booleans())
def test_a_mutated_file_is_refused_or_can_be_evaluated(read, sample, binary, seed, is_binary):
    random = np.random.default_rng(seed)
    data = bytearray(binary(sample) if is_binary else sample.encode())
    for _ in range(random.integers(1, 4)):
        place, byte = random.integers(len(data)), random.choice([*b"0123459-.e \nonvCJ\0\xff"])
        data[place : place + random.integers(2)] = [int(byte)] * random.integers(2)
    try:
        problem = read(bytes(data))
    except InputError as error:
        assert "model.nl" in str(error) and "\n" not in str(error)
        return
    assert problem.values(problem.x0)[1].shape == (problem.m,)
    assert problem.derivatives(problem.x0)[1].shape == (problem.m, problem.n)
