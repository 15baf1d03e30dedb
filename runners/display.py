"""The terminal: text that is never read as markup, tables, and a sweep's progress."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from time import monotonic

from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from results.record import Run

_LOG_SECONDS = 10.0


def printable(text: str) -> str:
    """With control characters spelled out, so that a name cannot drive the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: ascii(found[0])[1:-1], text)


def say(text: str = "") -> None:
    with suppress(OSError):  # a closed terminal or a full log must not end a sweep
        print(printable(text), flush=True)


def table_lines(header: Sequence[str], rows: Iterable[Sequence[str]], align: str) -> list[str]:
    """Aligned columns, `<` or `>` for each. Nothing is cut or wrapped to fit a window."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, width: int, side: str) -> str:
        gap = " " * (width - cell_len(cell))
        return cell + gap if side == "<" else gap + cell

    return ["  ".join(map(padded, row, widths, align)).rstrip() for row in cells]


@contextmanager
def progress(done: int, total: int) -> Iterator[Callable[[Run], None]]:
    """Gives a function to call with each run: a bar on a terminal, and lines in a log file."""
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
    task = bar.add_task("", completed=done, total=total)
    logged = monotonic() - _LOG_SECONDS

    def advance(run: Run) -> None:
        nonlocal done, logged
        done += 1
        last = printable(f"{run.problem}, {run.solver}: {run.status}")
        bar.update(task, completed=done, description=last)
        if bar.disable and (monotonic() - logged >= _LOG_SECONDS or done == total):
            logged = monotonic()
            with suppress(OSError):
                print(f"{done}/{total}  {last}", file=sys.stderr, flush=True)

    if bar.disable:
        yield advance
    else:
        with bar:
            yield advance
