"""Reading a text file however it was saved."""

import codecs
import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from problems.names import InputError, OptionWarning

_CODE_PAGE = "cp1252"  # what Western European Windows saves as "ANSI"

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_PAGES = ("cp1251", "gbk", "cp932", "cp949", "big5", "cp1250", "cp1253")
# Western words have an accent here and there, and no such signs among their letters.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{3}|(?<![a-zA-Z])[^\x00-\x7f]{2}(?![a-zA-Z])|[‚ƒ„†‡ˆ‰‹˜¤¦¨¬¯¸¹¾]|[a-z][³¿£¥][a-z]"
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")


@dataclass(frozen=True)
class Decoded:
    text: str  # with no byte-order mark, and with every line ended by a line feed
    encoding: str
    note: str = ""  # if the encoding was assumed


def read_text(path: Path, max_bytes: int) -> str:
    return decode(path, max_bytes).text


def decode(
    path: Path, max_bytes: int, code_page: str | None = None, remedy: str = "save it as UTF-8"
) -> Decoded:
    """A file that is not Unicode is in `code_page`. Without one, garbled text draws a warning."""
    data = _read_bytes(path, max_bytes)
    if data.startswith(_WORKBOOK_MARKS):
        raise InputError(
            f"{path}: this is an old or damaged workbook, or an archive; save it as text"
        )
    known = _unicode_encoding(data) or code_page
    encoding = known or _CODE_PAGE
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        cause = f"not {encoding} text; save it as UTF-8"
        if not known and (readings := _readings(data)):
            cause = f"not {encoding} text ({readings}); {remedy}"
        raise InputError(f"{path}, line {line}: {cause}") from None
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try cp1250, cp1251 or cp932") from None
    if _CONTROL.search(text):
        raise InputError(f"{path}: this is not a text file")
    text = text.replace("\ufeff", "").rstrip("\x1a")  # Ctrl-Z ends some files from Windows
    text = re.sub(r"\r+\n|\r", "\n", text)
    if known:
        return Decoded(text, encoding)
    note = f"{path.name} is not Unicode, and was read as Windows-1252. "
    if not (doubt := _doubt(text, data)):
        return Decoded(text, encoding, f"{note}If its names look wrong, {remedy}.")
    note += f"Its names look garbled ({doubt}); {remedy}."
    warnings.warn(OptionWarning(note, "encoding"), stacklevel=2)
    return Decoded(text, encoding, note)


def _doubt(text: str, data: bytes) -> str:
    """Of text that was read as Windows-1252, if it does not look Western European; else empty."""
    if re.search("Ã[\xa0-\xbf]", text):
        return "it may be UTF-8 with a damaged byte"
    return _readings(data) if _NOT_WESTERN.search(text) else ""


def _readings(data: bytes) -> str:
    """Its longest foreign word in each likely code page. Names are too short to guess from."""
    word = max(re.findall(rb"[\x80-\xff][\x40-\xff]*", data), key=len, default=b"")
    found = []
    for page in _OTHER_PAGES:
        with suppress(UnicodeDecodeError):
            data.decode(page)
            found.append(f"{page} gives {word.decode(page, 'ignore')[:20]}")
    return ", ".join(found)


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read(max_bytes + 1)  # a pipe has no size to ask for
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if len(data) > max_bytes:
        limit = f"{max_bytes / 1e6:.3g} MB" if max_bytes >= 1e6 else f"{max_bytes:,} bytes"
        raise InputError(f"{path}: the file is too large; the limit is {limit}")
    return data


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by the zero byte beside each digit and Latin letter.
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > min(len(data), 4096) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"
