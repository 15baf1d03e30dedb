"""From a sheet with merged cells to a plain table, with a header of one row."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from reports.reading.cells import SAMPLE_ROWS, header_place
from reports.reading.columns import role_of
from reports.reading.numerals import looks_numeric
from reports.reading.rows import Row, located
from reports.reading.sheet import warned
from results.outcome_columns import header_words
from results.status_words import FAILURE, SUCCESS, status_key

_MEASURE = re.compile(
    r"\b((run|cpu|wall)?times?|cpu|sec(ond)?s?|ms|costs?|memory|nodes|steps|calls|"
    r"n?iter(ation)?s?|n?its?|\w*evals?|evaluations|n[fgjh](ev)?)\b"
)
_Labels = list[str]  # of one column, from the top row of the header down


@dataclass(frozen=True)
class Merge:
    lines: range
    places: range


class _Merges:
    """Rows must come in order, since a merged cell's text stands in its first row alone."""

    def __init__(self, merges: list[Merge]) -> None:
        self._waiting = sorted(merges, key=lambda merge: -merge.lines.start)
        self._open: dict[Merge, str] = {}

    def in_row(self, row: Row) -> dict[Merge, str]:
        while self._waiting and self._waiting[-1].lines.start <= row.line:
            merge = self._waiting.pop()
            first = row.cells[merge.places.start :] if merge.lines.start == row.line else []
            self._open[merge] = first[0] if first else ""
        self._open = {m: text for m, text in self._open.items() if text and row.line in m.lines}
        return dict(self._open)


_Marked = tuple[Row, dict[Merge, str]]  # a row, and the text of each merged cell that crosses it


def unmerged(path: Path, rows: Iterator[Row], merges: list[Merge]) -> Iterator[Row]:
    """A merged cell counts for each cell that it covers, unless it is a title."""
    tracker = _Merges(merges)
    marked = ((row, tracker.in_row(row)) for row in rows)
    if not (sample := list(islice(marked, SAMPLE_ROWS))):
        return
    width = max(len(row.cells) for row, _ in sample)
    left = min(next(p for p, cell in enumerate(row.cells) if cell) for row, _ in sample)
    plain = [_filled(each, () if _is_title(each, left) else range(width), width) for each in sample]
    top, bottom = _header_rows(sample, plain, left)
    columns = [_labels(sample[top : bottom + 1], plain[top:], place) for place in range(width)]
    named = {place for place, labels in enumerate(columns) if labels}
    body = (
        Row(row.line, ["# a title"])
        if _is_title((row, over), left) and any(set(merge.places) >= named for merge in over)
        else _filled((row, over), named, width)
        for row, over in chain(sample[bottom + 1 :], marked)
    )
    yield from plain[:top]
    line = plain[top].line
    if (level := _level_of_solvers(columns)) is None:
        yield Row(line, _flat(path, columns))
        yield from body
    else:
        yield from _long(path, line, columns, level, body)


def _is_title(marked: _Marked, left: int) -> bool:
    row, over = marked
    return sum(map(bool, row.cells)) == len(over) == 1 and all(
        merge.places.start <= left < merge.places.stop - 1 for merge in over
    )


def _filled(marked: _Marked, places: Collection[int], width: int) -> Row:
    """A merged cell spreads down, and sideways into `places`."""
    row, over = marked
    cells = row.cells + [""] * (width - len(row.cells))
    for merge, text in over.items():
        for place in range(merge.places.start, min(merge.places.stop, width)):
            if place in places or place == merge.places.start:
                cells[place] = text
    return Row(row.line, cells)


def _header_rows(sample: list[_Marked], plain: list[Row], left: int) -> tuple[int, int]:
    """The first and the last."""

    def heads_the_next(place: int) -> bool:
        if not 0 <= place < len(sample) - 1 or _is_title(sample[place], left):
            return False
        below, over = plain[place + 1], sample[place][1]
        if any(below.line in merge.lines for merge in over):
            return True
        groups = [below.cells[merge.places.start : merge.places.stop] for merge in over]
        names = [cell for group in groups if len(set(group) - {""}) > 1 for cell in group]
        return bool(names) and (not below.cells[left] or all(map(_is_a_name, names)))

    top = bottom = header_place(plain)
    while heads_the_next(top - 1) or (top and _has_groups(sample[top - 1], left)):
        top -= 1
    while heads_the_next(bottom):
        bottom += 1
    for row in plain[bottom + 1 : bottom + 2] if bottom > top else ():
        # pandas gives the index's name a row of its own.
        bottom += all(role_of(cell) for cell in row.cells if cell) and bool(row.cells[left])
    return top, bottom


def _has_groups(marked: _Marked, left: int) -> bool:
    return bool(marked[1]) and all(merge.places.start > left for merge in marked[1])


def _is_a_name(cell: str) -> bool:
    is_outcome = status_key(cell) in FAILURE or status_key(cell) in SUCCESS
    return not looks_numeric(cell) and (not is_outcome or len(cell) == 1 or bool(role_of(cell)))


def _labels(header: list[_Marked], plain: list[Row], place: int) -> _Labels:
    """Empty for a column that only widens the one before it."""
    if not any("".join(row.cells[place : place + 1]) for row, _ in header):
        return []
    labels = list(dict.fromkeys(filter(None, (row.cells[place] for row in plain[: len(header)]))))
    is_once = plain[len(header) - 1].cells.count(labels[-1]) < 2
    is_size = is_once and role_of(labels[-1]) in ("n", "m")
    # What describes the problem belongs to no solver, whatever stands over it.
    return labels[-1:] if is_size or "problem" in map(role_of, labels) else labels


def _is_measure(label: str) -> bool:
    is_known = role_of(label) in ("solved", "status", "objective")
    return is_known or bool(_MEASURE.search(header_words(label)))


def _level_of_solvers(columns: list[_Labels]) -> int | None:
    """Where one of the two lowest rows names measures, the other: -1 for the lowest, or -2."""
    grouped = [labels for labels in columns if labels[1:]]
    if not grouped or any(role_of(labels[-1]) == "solver" for labels in columns if labels):
        return None
    upper, lower = ({labels[level] for labels in grouped} for level in (-2, -1))
    above, below = (sum(map(_is_measure, each)) / len(each) for each in (upper, lower))
    if below > above and (below > 0.5 or len(upper) > 1):
        return -2
    return -1 if above > below and len(upper) > 1 else None


def _flat(path: Path, columns: list[_Labels]) -> list[str]:
    """The lowest labels, or as many from the bottom as tell the columns apart."""
    names: list[str] = []
    for depth in range(1, max(map(len, columns)) + 1):
        names = [" ".join(labels[-depth:]) for labels in columns]
        if len(set(filter(None, names))) == sum(map(bool, names)):
            break
    joined = [name for name, labels in zip(names, columns, strict=True) if labels[1:]]
    if depth > 1 and joined and "solver" not in map(role_of, names):
        warned(
            f"{path.name}: each column is read as a solver, such as {joined[0]!r}. If a row of "
            "the header names measures, use words such as time and iterations there."
        )
    return names


def _long(
    path: Path, line: int, columns: list[_Labels], level: int, body: Iterable[Row]
) -> Iterator[Row]:
    """A row for each solver, where the sheet has a group of columns for each."""
    first = next(place for place, labels in enumerate(columns) if labels[1:])
    common = {place: labels[0] for place, labels in enumerate(columns) if len(labels) == 1}
    if "problem" not in map(role_of, common.values()):
        common = dict(sorted((common | {min([*common, max(first - 1, 0)]): "problem"}).items()))
    grouped = {p: labels for p, labels in enumerate(columns) if labels[1:] and p not in common}
    measures = {place: labels[-3 - level] for place, labels in grouped.items()}
    kinds = list(dict.fromkeys(measures.values()))
    has_families = len({labels[0] for labels in grouped.values()}) > 1
    solvers: defaultdict[str, dict[str, int]] = defaultdict(dict)
    for place, labels in grouped.items():
        solver = " ".join([*labels[:-2] * has_families, labels[level]])
        if solvers[solver].setdefault(measures[place], place) != place:
            raise located(path, line, f"the column {' '.join(labels)!r} is there twice")
    if not any(all(kind in own for own in solvers.values()) for kind in kinds):
        cause = f"no measure stands with all of {', '.join(solvers)}; give the header two even rows"
        raise located(path, line, cause)
    yield Row(line, [*common.values(), "solver", *kinds])
    for row in body:
        if row.cells[0].startswith("# "):
            yield row
            continue
        for place, cell in enumerate(row.cells):
            is_stray = looks_numeric(cell) and place > first and not role_of(common.get(place, ""))
            if is_stray and place not in grouped:
                raise located(path, line, f"column {place + 1} needs both a solver and a measure")
        for solver, own in solvers.items():
            costs = [row.cells[own[kind]] if kind in own else "" for kind in kinds]
            yield Row(row.line, [*(row.cells[place] for place in common), solver, *costs])
