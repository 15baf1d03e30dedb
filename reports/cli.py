"""python -m reports: make a report from stores or tables, without solving."""

import hashlib
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TextIO

from problems.names import InputError, OptionWarning, match_name
from reports.arguments import parse_arguments
from reports.build import OWN_FILE, write_report
from reports.exports import plain_lines
from reports.reading.sheet import Dialect
from reports.reading.sweeps import check_join, read_sweeps
from reports.reading.tables import read_tables
from reports.sections.outcomes import summary
from reports.sections.profiles import floor_notes
from reports.selection import (
    select,
    select_metrics,
    solvers_called,
    where_minima_agree,
    with_display_names,
    with_every_pair,
)
from reports.study import Comparison, Study
from reports.style import Look
from results.schema import STORE_NAME, explained

_NARROWING = ("solvers", "problems", "metrics", "same_minimum", "labels")
_TABLES_ONLY = ("success", "status_column", "sheet", "decimal", "encoding")


def main(argv: Sequence[str] | None = None) -> int:
    try:
        with warnings.catch_warnings(action="always", category=OptionWarning):
            warnings.showwarning = lambda text, *_, **__: _say([f"warning: {text}"], sys.stderr)
            study, comparison, page = report(parse_arguments(argv))
    except InputError as error:
        _say([f"error: {error}"], sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    table = summary(study, comparison)
    notes = [*study.notes, *floor_notes(study, comparison)]
    _say([*plain_lines(table), "", table.caption, *notes, f"Wrote {page}"], sys.stdout)
    return 0


def report(arguments: Namespace) -> tuple[Study, Comparison, Path]:
    study, comparison = prepare(arguments)
    folder = _folder(arguments)
    with explained("write the report in", folder):
        return study, comparison, write_report(study, comparison, folder)


def prepare(arguments: Namespace) -> tuple[Study, Comparison]:
    """Everything that the arguments ask for, read and checked, before anything is written."""
    comparison = Comparison(**{
        key: value
        for key in ("tie_tolerance", "seed", "objective_tolerance")
        if (value := getattr(arguments, key)) is not None
    })  # fmt: skip
    study = _read(arguments)
    if study.traces:
        study = check_join(study, arguments.allow_mixed or bool(arguments.labels))
    if arguments.same_minimum:
        study = where_minima_agree(study, comparison.objective_tolerance)
    study = with_every_pair(study)
    baseline = arguments.baseline and match_name(
        solvers_called(study, arguments.baseline)[0], study.solvers, "solver"
    )
    if arguments.names:
        study = with_display_names(study, _display_names(arguments.names, study))
        baseline = baseline and next(s for s in study.solvers if study.stored_name(s) == baseline)
    look = {key: getattr(arguments, key) for key in ("width", "font_size", "max_tau")}
    comparison = replace(comparison, look=Look(**{k: v for k, v in look.items() if v is not None}))
    floors = dict(arguments.floor or {})
    common = dict.fromkeys(study.metrics, floors.pop("")) if "" in floors else {}
    named = {match_name(key, study.metrics, "metric"): value for key, value in floors.items()}
    return study, replace(comparison, baseline=baseline, floors=common | named)


def _display_names(entries: list[str], study: Study) -> dict[str, str]:
    """Both a solver's name and its display name may hold `=`, so the longest known name wins."""
    names = {}
    for entry in entries:
        known = [s for s in study.roster if entry.casefold().startswith(f"{s.casefold()}=")]
        solver = entry[: len(max(known, key=len))] if known else entry.rpartition("=")[0]
        if not solver:
            raise InputError(f"--names takes SOLVER=NAME, not {entry!r}")
        names[solver] = entry[len(solver) + 1 :]
    return names


def _read(arguments: Namespace) -> Study:
    sources, labels = arguments.sources, arguments.labels or ()
    choose = partial(select, solvers=arguments.solvers or (), problems=arguments.problems or ())
    for source in sources:
        if not source.exists():
            raise InputError(f"{source}: no such file or folder")
    if labels and not len(sources) == len(labels) == len(set(labels)):
        raise InputError(f"--labels needs {len(sources)} different names, one for each source")
    if all(map(_is_sweep, sources)):
        for flag in _TABLES_ONLY:
            if getattr(arguments, flag):
                raise InputError(
                    f"--{flag.replace('_', '-')} applies to tables, and {sources[0]} is a sweep"
                )
        study = read_sweeps(sources, labels)
        return choose(select_metrics(study, arguments.metrics) if arguments.metrics else study)
    if any(map(_is_sweep, sources)):
        raise InputError("a sweep cannot join a table; name its results.csv instead")
    dialect = Dialect(
        decimal=arguments.decimal,
        encoding=arguments.encoding,
        success=tuple(arguments.success or ()),
        metrics=tuple(arguments.metrics or ()),
        status_column=arguments.status_column,
        sheet=arguments.sheet,
    )
    files = [file for source in sources for file in _perprof_files(source) or [source]]
    if labels and len(files) != len(labels):
        raise InputError("with --labels, name each file rather than their folder")
    study = read_tables(files, dialect, labels, choose)
    for metric in dialect.metrics:
        match_name(metric, [*study.metrics, *study.metrics.values()], "metric")
    return study


def _is_sweep(source: Path) -> bool:
    if source.is_dir():
        return (source / STORE_NAME).exists() or not _perprof_files(source)
    return source.suffix == Path(STORE_NAME).suffix


def _perprof_files(source: Path) -> list[Path]:
    return sorted(source.glob("*.[tT][aA][bB][lL][eE]")) if source.is_dir() else []


def _folder(arguments: Namespace) -> Path:
    """Where to write. A sweep's own folder takes only the report on the whole of that sweep."""
    sources = [source.resolve() for source in arguments.sources]
    first = arguments.sources[0]
    home = None
    if len(sources) == 1 and _is_sweep(first):
        home = first if first.is_dir() else first.parent
    narrowing = [(key, getattr(arguments, key)) for key in _NARROWING if getattr(arguments, key)]
    # The same choice gets the same folder again, and another choice another one.
    subset = "subset-" + _short_digest(narrowing) if narrowing else ""
    if arguments.out:
        folder = arguments.out
    elif home:
        folder = home / subset
    else:
        name = re.sub(r"[^\w.+-]+", "-", "+".join(source.stem for source in sources))[:60]
        folder = Path("runs", f"report-{name}", subset)
    whole = home is not None and not narrowing and folder.resolve() == home.resolve()
    if (folder / STORE_NAME).exists() and not whole:
        raise InputError(
            f"{folder} holds a sweep, whose full report this would replace; choose another --out"
        )
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; --out needs a folder")
    for source in sources:
        inside = source.is_relative_to(folder.resolve())
        if inside and OWN_FILE.fullmatch(source.relative_to(folder.resolve()).as_posix()):
            raise InputError(f"the report could overwrite {source}; choose another --out")
    return folder


def _short_digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:6]


def _say(lines: list[str], stream: TextIO) -> None:
    """Names come from files: their control codes and their script must not upset a terminal."""
    encoding = stream.encoding or "utf-8"
    for line in lines:
        visible = "".join(sign if sign.isprintable() else " " for sign in line)
        print(visible.encode(encoding, "backslashreplace").decode(encoding), file=stream)
