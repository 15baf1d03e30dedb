"""A table as LaTeX that fits the text width of the `article` class."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import ceil

from matplotlib import get_data_path
from matplotlib.ft2font import FT2Font

from reports.blocks import Column, Table
from reports.escaping import latex_text

_TEXT_WIDTH = 335.0  # points: the class has 345, and widths here are estimates
_LINES_ON_A_PAGE = 40
_NARROWEST_TEXT = 48.0  # points, of a column whose text is broken into lines
_NARROWEST_KEYS = 110.0  # points that the columns which name a row keep, in a table of many parts
_EXPONENT = re.compile(r"(-?[\d.]+)e([+-]\d+)")


@dataclass(frozen=True)
class _Type:
    scale: float  # of widths, against those at 10 points
    gap: float  # between two columns
    opening: str


_NORMAL = _Type(1.0, 12, "")
_SMALL = _Type(0.86, 6, r"\footnotesize\setlength{\tabcolsep}{3pt}")


@dataclass(frozen=True)
class _Laid:
    column: Column
    cells: Sequence[str]
    natural: float  # its width at 10 points, with no line broken

    @property
    def header(self) -> list[str]:
        return _header_lines(self.column.header)

    def least(self, font: _Type) -> float:
        natural = self.natural * font.scale
        return natural if self.column.show else min(natural, _NARROWEST_TEXT)


def latex_lines(table: Table, columns: list[Column], rows: list[tuple[str, ...]]) -> list[str]:
    """A bare tabular, for the author's own float; a longtable if it needs pages.

    One that is too wide gets smaller type, then broken lines, and then comes in several parts.
    """
    laid = [_laid(column, [row[place] for row in rows]) for place, column in enumerate(columns)]
    is_roomy = sum(each.natural + _NORMAL.gap for each in laid) - _NORMAL.gap <= _TEXT_WIDTH
    font = _NORMAL if is_roomy else _SMALL
    parts = [list(_tabular(part, font)) for part in _parts(laid, font)]
    is_long = any("longtable" in part[0] for part in parts)
    return [
        f"% {latex_text(table.title)}. {latex_text(table.caption)}",
        rf"% Needs \usepackage{{booktabs{',longtable' if is_long else ''}}}",
        rf"\begingroup{font.opening}\setlength{{\parindent}}{{0pt}}",
        *(line for part in parts[:-1] for line in (*part, r"\par\medskip")),
        *parts[-1],
        r"\endgroup",
    ]


def _laid(column: Column, cells: list[str]) -> _Laid:
    texts = {*cells, *_header_lines(column.header)}
    extra = 14 if column.show and any(map(_EXPONENT.fullmatch, texts)) else 0  # for "·10"
    return _Laid(column, cells, max(map(_width, texts), default=0) + extra)


def _header_lines(header: str) -> list[str]:
    return textwrap.wrap(header, 11, break_on_hyphens=False) or [""]


def _character_widths() -> dict[str, float]:
    """At 10 points, from the Computer Modern that Matplotlib carries."""
    font = FT2Font(f"{get_data_path()}/fonts/ttf/cmr10.ttf")
    font.set_size(1000, 72)
    signs = map(chr, range(32, 127))
    widths = {s: font.load_char(ord(s)).linearHoriAdvance / 65536 / 100 for s in signs}
    mean = widths["n"]
    # Some builds of FreeType oversample across; an n is 5.56 points wide.
    return {s: w * 5.56 / mean for s, w in widths.items()} | dict.fromkeys("<>|\\_-", 7.8)


_WIDTHS = _character_widths()


def _width(text: str) -> float:
    def of_other(sign: str) -> float:
        return 48 if "U+" in latex_text(sign) else 10

    return sum(_WIDTHS.get(sign) or of_other(sign) for sign in text)


def _parts(laid: list[_Laid], font: _Type) -> Iterator[list[_Laid]]:
    """Each part repeats the leading columns of text, and keeps a group of columns together."""
    if sum(each.least(font) + font.gap for each in laid) - font.gap <= _TEXT_WIDTH - _slack(
        laid, font
    ):
        yield laid
        return
    count = 2 if len(laid) > 2 and not (laid[0].column.show or laid[1].column.show) else 1
    keys, part = laid[:count], list[_Laid]()
    room = _TEXT_WIDTH - _slack(keys, font) - sum(each.least(font) + font.gap for each in keys)
    for _, group in groupby(laid[count:], lambda each: each.column.group or each.column.key):
        members = list(group)
        if part and sum(each.least(font) + font.gap for each in part + members) - font.gap > room:
            yield keys + part
            part = []
        part += members
    yield keys + part


def _slack(laid: list[_Laid], font: _Type) -> float:
    """What the first column is given beyond its least width, before a table is split."""
    return min(laid[0].natural * font.scale, _NARROWEST_KEYS) - laid[0].least(font)


def _widths(part: list[_Laid], font: _Type) -> list[float]:
    """The narrow columns of text keep their widths, and the others share what is left."""
    widths = [each.natural * font.scale for each in part]
    texts = sorted(
        (p for p, each in enumerate(part) if not each.column.show), key=widths.__getitem__
    )
    room = _TEXT_WIDTH - font.gap * (len(part) - 1) - sum(widths) + sum(widths[p] for p in texts)
    for done, place in enumerate(texts):
        widths[place] = min(widths[place], max(room / (len(texts) - done), _NARROWEST_TEXT))
        room -= widths[place]
    return widths


def _tabular(part: list[_Laid], font: _Type) -> Iterator[str]:
    widths = _widths(part, font)
    broken = [width < each.natural * font.scale for each, width in zip(part, widths, strict=True)]
    layout, columns, heights = "", [], [1] * len(part[0].cells)
    for each, width, is_broken in zip(part, widths, broken, strict=True):
        layout += "r" if each.column.show else f"p{{{width:.0f}pt}}" if is_broken else "l"
        write = _number if each.column.show else _ragged if is_broken else latex_text
        written = {text: write(text) for text in set(each.cells)}
        columns.append([written[text] for text in each.cells])
        if is_broken:
            own = (ceil(1.2 * font.scale * _width(text) / width) for text in each.cells)
            heights = list(map(max, heights, own))
    environment = "longtable" if sum(heights) > _LINES_ON_A_PAGE else "tabular"
    yield rf"\begin{{{environment}}}{{@{{}}{layout}@{{}}}}"
    yield r"\toprule"
    if any(each.column.group for each in part):
        yield from _group_headings(part, widths, font)
    headers = (
        _ragged(each.column.header)
        if is_broken
        else _stacked(each.header, "r" if each.column.show else "l")
        for each, is_broken in zip(part, broken, strict=True)
    )
    yield " & ".join(headers) + r" \\"
    yield r"\midrule\endhead" if environment == "longtable" else r"\midrule"
    yield from (" & ".join(row) + r" \\" for row in zip(*columns, strict=True))
    yield r"\bottomrule"
    yield rf"\end{{{environment}}}"


def _group_headings(part: list[_Laid], widths: list[float], font: _Type) -> Iterator[str]:
    headings, rules = [], ""
    for name, group in groupby(range(len(part)), lambda place: part[place].column.group):
        places = list(group)
        span = sum(widths[place] + font.gap for place in places) - font.gap
        text = latex_text(name)
        if _width(name) * font.scale > span:
            text = rf"\parbox[b]{{{0.9 * span:.0f}pt}}{{{_ragged(name, 0.9 * span)}}}"
        edge = "@{}" if places[-1] == len(part) - 1 else ""
        headings.append(rf"\multicolumn{{{len(places)}}}{{c{edge}}}{{{text}}}")
        rules += rf"\cmidrule(l){{{places[0] + 1}-{places[-1] + 1}}}" if name else ""
    yield " & ".join(headings) + r" \\"
    yield rules


def _stacked(lines: list[str], side: str) -> str:
    text = r"\\".join(map(latex_text, lines))
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}" if lines[1:] else text


def _ragged(text: str, width: float = _NARROWEST_TEXT) -> str:
    """Breaks at spaces, after the signs in a solver's name, and anywhere only if it must."""

    def word(whole: str) -> str:
        pieces = re.findall(r"[^:=_-]*[:=_-]|[^:=_-]+", whole)
        return r"\allowbreak{}".join(map(piece, pieces))

    def piece(whole: str) -> str:
        if _width(whole) <= 0.9 * width:
            return latex_text(whole)
        return r"\penalty5000{}".join(map(latex_text, whole))

    return r"\rightskip=0pt plus 1fil\relax " + " ".join(map(word, text.split()))


def _number(text: str) -> str:
    if match := _EXPONENT.fullmatch(text):
        return rf"${match[1]}\cdot10^{{{int(match[2])}}}$"
    return latex_text(text.replace("-", "−").replace("inf", "∞"))
