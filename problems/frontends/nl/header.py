"""The ten lines of text that begin every .nl file."""

import codecs
from dataclasses import dataclass

from problems.frontends.nl.records import BinaryRecords, Records, TextRecords, shown
from problems.names import InputError

_LINES = 10
_LEAST_NUMBERS = (3, 2, 2, 2, 2, 2, 2, 2, 5)  # on lines 2 to 10
_MOST_OPTIONS = 9
_OPCODE_SIZES = {b"b": "i", b"z": "h"}  # of the binary forms
_BYTE_ORDERS = {0: "=", 1: "<", 2: ">"}


@dataclass(frozen=True)
class Header:
    options: tuple[str, ...]  # their number, the client's own, and perhaps a tolerance
    variables: int
    rows: int
    objectives: int
    defined: int  # variables that stand for an expression
    jacobian_entries: int
    gradient_entries: int
    integers: tuple[range, ...]  # the variables that are


def open_records(label: str, data: bytes) -> tuple[Header, Records]:
    """The header, and the records that follow it."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    form = data[:1].lower()
    if form == b"g":
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        records = TextRecords(label, data)
        header = _read(records, len(data))[0]
        if b"\n" not in data[len(data.rstrip()) :]:  # a number may have lost its last digits
            last = data.count(b"\n") + 1
            cause = "the last line has no end; if the file is not cut short, add a line break"
            raise InputError(f"{label}, line {last}: {cause}")
        return header, records
    if form not in _OPCODE_SIZES:
        found = f"it begins with {shown(data[:20])}, not with g or b" if data else "it is empty"
        raise InputError(f"{label}, line 1: this is not an .nl file: {found}")
    *lines, _ = data.split(b"\n", _LINES)
    text = TextRecords(label, b"".join(line + b"\n" for line in lines))
    header, arithmetic = _read(text, len(data))
    if arithmetic not in _BYTE_ORDERS:
        raise InputError(f"{label}, line 6: the numbers are not in IEEE arithmetic")
    start = sum(map(len, lines)) + _LINES
    return header, BinaryRecords(label, data, start, _BYTE_ORDERS[arithmetic], _OPCODE_SIZES[form])


def _read(text: TextRecords, size: int) -> tuple[Header, int]:
    """The header, and its code for the kind of arithmetic."""
    options = _options(text)
    lines = (_numbers(text, least, size) for least in _LEAST_NUMBERS)
    sizes, _, _, nonlinear, functions, discrete, entries, _, defined = lines
    variables, (in_rows, in_objectives, in_both) = sizes[0], nonlinear[:3]
    # Each class of variables has its integers last.
    ends = variables, in_both, in_rows, max(in_rows, in_objectives)
    counts = discrete[0] + discrete[1], *discrete[2:5]
    integers = tuple(range(end - count, end) for end, count in zip(ends, counts, strict=True))
    header = Header(
        options, variables, sizes[1], sizes[2], sum(defined), entries[0], entries[1], integers
    )
    return header, functions[2]


def _options(text: TextRecords) -> tuple[str, ...]:
    words = b" ".join(text.words())[1:].split() or [b"0"]
    try:
        count, *_ = map(float, words)
    except ValueError:
        count = -1
    if count not in range(min(_MOST_OPTIONS + 1, len(words))):
        raise text.fault("this is not an .nl file: expected a count of options, and the options")
    return tuple(word.decode() for word in words)


def _numbers(text: TextRecords, least: int, size: int) -> list[int]:
    """Those that an older writer leaves out are 0."""
    words = [b"0" if word == b"-1" else word for word in text.words()]  # "not known"
    if len(words) < least or not all(word.isdigit() and len(word) < 30 for word in words):
        found = shown(b" ".join(words))
        raise text.fault(f"expected {least} or more whole numbers in the header, not {found}")
    numbers = [int(word) for word in words]
    if max(numbers) > size:  # each item takes a byte at the least
        raise text.fault(
            f"the header announces {max(numbers):,} items, which {size:,} bytes cannot hold; "
            "is the file cut short, or damaged?"
        )
    return numbers + [0] * 5
