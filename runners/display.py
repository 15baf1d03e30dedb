"""Tables and a sweep's progress on the terminal. No text is ever read as markup."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from threading import Timer
from time import monotonic

from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from runners.terminal import printable

_LOG_SECONDS = 10.0
_QUIET_SECONDS = 3.0  # what ends sooner than this needs no sign of life
_ACTIVITIES_SHOWN = 3


def table_lines(header: Sequence[str], rows: Iterable[Sequence[str]], align: str) -> list[str]:
    """Aligned columns, `<` or `>` for each. Nothing is cut or wrapped to fit a window."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, width: int, side: str) -> str:
        gap = " " * (width - cell_len(cell))
        return cell + gap if side == "<" else gap + cell

    return ["  ".join(map(padded, row, widths, align)).rstrip() for row in cells]


class Tally:
    """A bar on a terminal. In a log file, a line now and then, and none for a quick job."""

    def __init__(self, bar: Progress, done: int, total: int, title: str) -> None:
        self._bar, self._task = bar, bar.add_task(title, completed=done, total=total)
        self._done, self._total, self._title = done, total, title
        self._next_line = monotonic() + (_QUIET_SECONDS if title else 0)
        self._has_logged = False

    def advance(self, last: str) -> None:
        self._done += 1
        self._show(last, is_due=self._done == self._total and self._has_logged)

    def waiting(self, activities: Sequence[tuple[str, float]]) -> None:
        """What is under way, each with its seconds so far. Only the slow ones are shown."""
        slow = [f"{what} ({age:.0f} s)" for what, age in activities if age >= _QUIET_SECONDS]
        if slow:
            self._show("; ".join(slow[:_ACTIVITIES_SHOWN]), is_due=False)

    def _show(self, text: str, is_due: bool) -> None:
        text = printable(f"{self._title}: {text}" if self._title else text)
        self._bar.update(self._task, completed=self._done, description=text)
        if self._bar.disable and (is_due or monotonic() >= self._next_line):
            self._next_line, self._has_logged = monotonic() + _LOG_SECONDS, True
            with suppress(OSError):
                print(f"{self._done}/{self._total}  {text}", file=sys.stderr, flush=True)


@contextmanager
def progress(done: int, total: int, title: str = "") -> Iterator[Tally]:
    console = Console(stderr=True)
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bar = Progress(
        *columns,
        TextColumn("{task.description}", markup=False),
        console=console,
        transient=True,
        refresh_per_second=4,
        redirect_stdout=sys.stdout.isatty(),
        disable=not console.is_terminal,
    )
    with nullcontext() if bar.disable else bar:
        yield Tally(bar, done, total, title)


@contextmanager
def notice_if_slow(text: str) -> Iterator[None]:
    timer = Timer(_QUIET_SECONDS, print, [printable(text)], {"file": sys.stderr, "flush": True})
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
