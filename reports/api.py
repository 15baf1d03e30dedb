"""A figure or the whole report, from a script or a notebook."""

import os
from argparse import Namespace
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from problems.names import InputError
from reports.arguments import parse_arguments
from reports.cli import prepare, report
from reports.figures import framed, paper_style
from reports.sections.profiles import profile_plot
from results.sweep import Sweep

Source = Sweep | str | os.PathLike[str]


def plot_profile(
    source: Source | Iterable[Source], metric: str | None = None, **options: Any
) -> Figure:
    """Draw one performance profile.

    Args:
        source: A `Sweep`, a sweep's folder or a table's file, or a list of these to join.
        metric: The cost to compare. The default is the first: for a sweep, `"iterations"`.
        **options: The flags of `rsqp report`, as in `solvers=["auto", "ipopt"]`, `max_tau=8` or
            `names={"auto": "Ours"}`.

    Returns:
        A Matplotlib figure. No file is written until you call its `savefig`.

    Raises:
        ValueError: For a source that cannot be read, or an unknown metric, solver or option.
    """
    study, comparison = prepare(_arguments(source, {"metrics": metric, **options}))
    plot = profile_plot(study, comparison, next(iter(study.metrics)))
    with paper_style(comparison.look):
        return framed(plot.draw(plot.coordinates), comparison.look.width)


def write_report(
    source: Source | Iterable[Source], out: str | os.PathLike[str] | None = None, **options: Any
) -> Path:
    """Write the page, the figures and the tables, as `rsqp report` does.

    Args:
        source: A `Sweep`, a sweep's folder or a table's file, or a list of these to join.
        out: The report's folder. The default is the sweep's own, or one under runs/.
        **options: The flags of `rsqp report`, as for `plot_profile`.

    Returns:
        The path of report.html.

    Raises:
        ValueError: For a source that cannot be read, or an unknown metric, solver or option.
    """
    return report(_arguments(source, {"out": out and os.fspath(out), **options}))[2]


def _arguments(source: Any, options: Mapping[str, Any]) -> Namespace:
    words = []
    for key, value in options.items():
        flag = "--" + key.replace("_", "-")
        if value is not None and value is not False:
            words.append(flag if value is True else f"{flag}={_text(value)}")
    paths = []
    for each in source if isinstance(source, list | tuple) else [source]:
        if not isinstance(each, Sweep | str | os.PathLike):
            raise InputError(f"a report needs a Sweep or a path, not {type(each).__name__}")
        paths.append(
            str(each.path.parent if isinstance(each, Sweep) else Path(each).expanduser().absolute())
        )
    return parse_arguments([*paths, *words])


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        value = [f"{getattr(key, 'name', key)}={each}" for key, each in value.items()]
    if isinstance(value, str) or not isinstance(value, Iterable):
        return str(getattr(value, "name", value))
    return ",".join(_text(each).replace(",", "\\,") for each in value)
