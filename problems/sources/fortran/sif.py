"""SIF files: their parameters, and what the decoder counts in them without compiling anything."""

import codecs
import hashlib
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from problems.names import InputError
from problems.source import Shape
from problems.sources.cache import cached, is_cached
from problems.sources.fortran.installation import installation
from problems.sources.fortran.tools import run_tool
from problems.sources.parameters import Parameters

DECODING_SECONDS = 300.0

# SIF has fixed columns: a code in 2-3, a name in 5-14, a number in 25-36.
_PARAMETER = re.compile(
    r"^(?P<head> (?P<type>[IR])E (?P<key>.{10}).{10})(?P<value>.{12})(?P<tail>.*\$-PARAMETER)", re.M
)
_VALUE_WIDTH = 12
_BYTE_ORDER_MARK = codecs.BOM_UTF8.decode("latin-1")
_GROUPS = re.compile(r"^(?:GROUPS|ROWS|CONSTRAINTS)\b.*\n((?:[ *].*\n|\n)*)", re.M)
_ROW = re.compile(r"^ [XZD ]?([ELG]) ", re.M)


@dataclass(frozen=True)
class Sif:
    name: str
    text: str

    @classmethod
    def named(cls, name: str) -> "Sif":
        path = installation().sif_folder / f"{name}.SIF"
        try:
            text = path.read_text("latin-1")  # one character a column, whatever it is
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from error
        if "\0" in text:
            raise InputError(f"{path} is not plain text (was it saved as UTF-16?)")
        if not re.search(r"^NAME", text := text.removeprefix(_BYTE_ORDER_MARK), re.M):
            raise InputError(f"{path} is no SIF file: it has no NAME line")
        return cls(name, text)

    def write(self, folder: Path) -> Path:
        path = folder / f"{self.name}.SIF"
        path.write_text(self.text, "latin-1")
        return path

    def digest(self) -> str:
        """Of this text, and of the programs that turn it into numbers."""
        return hashlib.sha256((installation().digest + self.text).encode()).hexdigest()[:16]

    def parameters(self) -> Parameters:
        """The parameters that a user may set, with their defaults, in the file's order."""
        found: Parameters = {}
        for line in _PARAMETER.finditer(self.text):
            value = float(line["value"].replace(" ", "").upper().replace("D", "E"))
            found[line["key"].strip()] = int(value) if line["type"] == "I" else value
        return found

    def with_parameters(self, values: Parameters) -> "Sif":
        """The values written into the text.

        The decoder's own `-param` skips any value that the file does not list, and PyCUTEst
        keeps 1000000 and 1000001 under one name.
        """

        def rewrite(line: re.Match[str]) -> str:
            key = line["key"].strip()
            value = str(values.get(key, line["value"])).upper()
            if len(value) > _VALUE_WIDTH:
                raise InputError(
                    f"parameter {key} of {self.name} must fit in SIF's {_VALUE_WIDTH} characters, "
                    f"and {value} does not"
                )
            return line["head"] + value.ljust(_VALUE_WIDTH) + line["tail"]

        return Sif(self.name, _PARAMETER.sub(rewrite, self.text)) if values else self

    def kinds_of_rows(self) -> set[str]:
        """Of E, L and G: equalities, and the two kinds of inequality."""
        return {kind for section in _GROUPS.findall(self.text) for kind in _ROW.findall(section)}

    def is_decoded(self) -> bool:
        return is_cached(self._summary_entry())

    def shape(self) -> Shape:
        """From the decoder's summary: the classification line is a comment, and often wrong."""
        summary = cached(self._summary_entry(), self._decode).decode("latin-1")

        def count(what: str) -> int:
            return sum(map(int, re.findall(rf"There (?:is|are) +(\d+) {what}", summary)))

        bounded = count("variables? bounded")
        return Shape(
            count("free variable") + bounded,
            count("(?:non)?linear equality"),
            "The objective function uses" in summary,
            has_inequalities=count("(?:non)?linear inequality") > 0,
            has_bounds=bounded > 0,
        )

    def _summary_entry(self) -> str:
        return f"pycutest/summaries/{self.digest()}"

    def _decode(self) -> bytes:
        with tempfile.TemporaryDirectory() as folder:  # the decoder writes where it runs
            command = [installation().decoder, self.write(Path(folder))]
            doing = f"sifdecoder, on {self.name},"
            code, output = run_tool(command, Path(folder), DECODING_SECONDS, doing)
        if code or not re.search(rb"There (is|are) ", output):
            raise InputError(f"sifdecoder cannot decode {self.name}: {cause_in(output)}")
        return output


def cause_in(output: bytes) -> str:
    """The line of a failed tool's output that best says why: its first complaint, or its last."""
    lines = [" ".join(line.split()) for line in output.decode(errors="replace").splitlines()]
    complaints = [line for line in lines if re.search(r"^\*\* |[Ee]rror:", line)]
    return (complaints or [line for line in reversed(lines) if line] or ["no output"])[0]
