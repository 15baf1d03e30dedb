import re
import struct

import pytest

from problems import from_nl

# min x₀² + d + 3x₁ with d = 2x₀ + sin x₁, subject to 1 ≤ x₀x₁ + x₂ ≤ 4 and d − x₂ = 7.
SAMPLE = """\
g3 1 1 0\t# problem sample
 3 2 1 1 1\t# vars, constraints, objectives, ranges, eqns
 2 1
 0 0
 2 2 2
 0 0 0 1
 0 0 0 0 0
 6 2
 0 0
 1 0 0 0 0
S4 1 scaling_factor
1 0.5
V3 1 0
0 2
o41
v1
C0
o2\t#*
v0
v1
C1
v3
O0 0
o54
3
o5
v0
n2
v3
n0
d1
0 1
x2
0 0.5
1 2
r
0 1 4
4 7
b
2 0
3
1 9
k2
2
4
J0 3
0 0
1 0
2 1
J1 3
0 0
1 0
2 -1
G0 2
0 0
1 3
"""
_AFTER_THE_KEY = {"S": "iis", "n": "d", "0": "dd", "1": "d", "2": "d", "4": "d"}


def packed(text, order="<"):
    """The binary form of a text file whose suffixes are real."""
    lines = re.sub(r"\t#.*", "", text).splitlines()
    lines[5] = f" 0 0 {1 if order == '<' else 2} 1"
    data, segment = ("b" + "\n".join(lines[:10])[1:] + "\n").encode(), ""
    for line in lines[10:]:
        has_key = line[0].isalpha() or segment in ("r", "b")
        key, words = (line[0], line[1:].split()) if has_key else ("", line.split())
        segment = key if key.isalpha() else segment
        data += key.encode()
        for kind, word in zip(_AFTER_THE_KEY.get(key, "iii") if key else "id", words, strict=False):
            if kind == "s":
                data += struct.pack(order + "i", len(word)) + word.encode()
            else:
                data += struct.pack(order + kind, float(word) if kind == "d" else int(word))
    return data


@pytest.fixture(scope="session")
def sample():
    return SAMPLE


@pytest.fixture(scope="session")
def binary():
    return packed


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("nl") / "model.nl"

    def written_and_read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return from_nl(path)

    return written_and_read


@pytest.fixture(scope="session")
def objective_of(read):
    def model(words, n=1, definitions=()):
        """From the records of an expression in n free variables, and of any defined ones."""
        header = f"g3 1 1 0|{n} 0 1|0 1|0 0|0 {n} 0|0 0 0 1|0 0 0 0 0|0 0|0 0".split("|")
        defined = [
            f"V{n + k} 0 0\n" + "\n".join(each.split()) for k, each in enumerate(definitions)
        ]
        body = [*defined, "O0 0", *words.split(), "b", *"3" * n, ""]
        return read("\n".join([*header, f"0 0 {len(defined)} 0 0", *body]))

    return model
