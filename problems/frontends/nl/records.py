"""The records of an .nl file, which are lines of text or packed numbers."""

import io
import re
import struct
from abc import ABC, abstractmethod
from operator import call
from typing import Any

from problems.names import InputError

_COMMENT = re.compile(rb"[ \t]*#[^\n]*")
_KINDS = {"i": "a whole number", "d": "a number", "s": "a name"}
CUT_SHORT = "the file ends too soon; was it cut short?"


class Records(ABC):
    """A form is a string of i for a whole number, d for any number, and s for a name."""

    def __init__(self, label: str, data: bytes, start: int) -> None:
        self._label, self._data = label, data
        self._file = io.BytesIO(data)
        self._file.seek(start)

    @abstractmethod
    def key(self) -> str:
        """The letter or digit that begins the next record; empty at the end of the file."""

    @abstractmethod
    def fields(self, form: str) -> list[Any]:
        """What follows that key."""

    @abstractmethod
    def plain(self, form: str) -> list[Any]:
        """A record that has no key."""

    @abstractmethod
    def node(self) -> tuple[str, Any]:
        """Of an expression: o and an operator's code, v and an index, or n and a number."""

    @abstractmethod
    def _place(self) -> str: ...

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self._label}, {self._place()}: {cause}")

    def count(self, claimed: int, what: str) -> int:
        """Checked before anything is allocated: each item takes a byte at the least."""
        if not 0 <= claimed <= len(self._data):
            size = f"a file of {len(self._data):,} bytes"
            raise self.fault(f"{claimed:,} {what} are announced, which {size} cannot hold")
        return claimed

    def _unknown_node(self, key: str) -> InputError:
        if key in ("f", "h"):
            return self.fault("external functions and strings are not supported")
        return self.fault(f"an expression cannot go on with {key!a}" if key else CUT_SHORT)


class TextRecords(Records):
    def __init__(self, label: str, data: bytes) -> None:
        super().__init__(label, _COMMENT.sub(b"", data) if b"#" in data else data, 0)
        self._line = self._file.readline

    def key(self) -> str:
        line = self._line()
        while line.isspace():
            line = self._line()
        self._rest = line[1:]
        return line[:1].decode("latin-1")

    def fields(self, form: str) -> list[Any]:
        return self._converted(self._rest, form)

    def plain(self, form: str) -> list[Any]:
        return self._converted(self._line(), form)

    def words(self) -> list[bytes]:
        """Of a line of the header, where some may be left out."""
        if not (line := self._line()):
            raise self.fault(CUT_SHORT)
        return line.split()

    def node(self) -> tuple[str, Any]:
        line = self._line()
        key = line[:1]
        try:
            if key == b"o":
                return "o", int(line[1:])
            if key == b"v":
                return "v", int(line[1:])
            if key in (b"n", b"s", b"l"):
                return "n", float(line[1:])
        except ValueError:
            raise self.fault(f"{shown(line)} is not a letter and a number") from None
        raise self._unknown_node(key.decode("latin-1"))

    def _converted(self, text: bytes, form: str) -> list[Any]:
        words = text.split()
        try:
            if len(words) == len(form):
                # Written out for the forms that make most lines of a large model.
                if form == "id":
                    return [int(words[0]), float(words[1])]
                if len(form) == 1:
                    return [_READERS[form](words[0])]
                return list(map(call, map(_READERS.__getitem__, form), words))
        except ValueError:
            pass
        expected = " and ".join(_KINDS[kind] for kind in form) or "nothing more"
        raise self.fault(f"expected {expected}, not {shown(text)}" if text else CUT_SHORT)

    def _place(self) -> str:
        return f"line {self._data.count(10, 0, max(self._file.tell() - 1, 0)) + 1}"


class BinaryRecords(Records):
    def __init__(self, label: str, data: bytes, start: int, order: str, opcode: str) -> None:
        """`order` and `opcode` are codes of `struct`, for the byte order and an operator's size."""
        super().__init__(label, data, start)
        self._packings = {kind: struct.Struct(order + kind) for kind in "idh"}
        self._nodes = {"o": opcode, "v": "i", "n": "d", "s": "h", "l": "i"}

    def key(self) -> str:
        return self._file.read(1).decode("latin-1")

    def fields(self, form: str) -> list[Any]:
        return [self._name() if kind == "s" else self._number(kind) for kind in form]

    plain = fields

    def node(self) -> tuple[str, Any]:
        if (key := self.key()) not in self._nodes:
            raise self._unknown_node(key)
        value = self._number(self._nodes[key])
        return (key, value) if key in "ov" else ("n", float(value))

    def _number(self, kind: str) -> Any:
        packing = self._packings[kind]
        try:
            return packing.unpack(self._file.read(packing.size))[0]
        except struct.error:
            raise self.fault(CUT_SHORT) from None

    def _name(self) -> str:
        return _text(self._file.read(self.count(self._number("i"), "letters")))

    def _place(self) -> str:
        return f"byte {self._file.tell():,}"


def _text(word: bytes) -> str:
    return word.decode(errors="replace")


def shown(text: bytes) -> str:
    return ascii(_text(text.strip()[:40]))


_READERS: dict[str, Any] = {"i": int, "d": float, "s": _text}
