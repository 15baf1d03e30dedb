import codecs

import pytest

from problems.names import InputError
from reports.decoding import Decoded, decode, read_text

TEXT = "name = 'Müller €'\ntol = 1e-6\n"


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")),
        *(TEXT.encode(name) for name in ("utf-16-le", "utf-16-be")),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        *(TEXT.replace("\n", ending).encode() for ending in ("\r\n", "\r", "\r\r\n")),
        TEXT.encode() + b"\x1a",
    ],
)
def test_every_way_of_saving_gives_the_same_text(tmp_path, data):
    (tmp_path / "file").write_bytes(data)
    assert read_text(tmp_path / "file", 1000) == TEXT


def test_another_code_page_can_be_named(tmp_path):
    (tmp_path / "file").write_bytes("Метод".encode("cp1251"))
    assert decode(tmp_path / "file", 1000, "cp1251") == Decoded("Метод", "cp1251")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"x" * 101, "too large; the limit is 100 bytes"),
        (b"PK\x03\x04", "workbook"),
        (b"a picture\x00\x01", "not a text file"),
        (b"one\ntwo \x81", "line 2: not cp1252"),
        (None, "cannot read it"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, data, cause):
    if data is not None:
        (tmp_path / "bad.csv").write_bytes(data)
    with pytest.raises(InputError, match=f"bad.csv.*{cause}"):
        read_text(tmp_path / "bad.csv", 100)
