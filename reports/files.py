"""Writing a page's figures and tables."""

from collections.abc import Callable, Container, Iterable
from functools import partial
from pathlib import Path

from reports.blocks import Plot, Table
from reports.cores import on_all_cores
from reports.exports import write_csv, write_table
from reports.figures import save_figure
from reports.page import embedded_image


def write_files(
    plots: Iterable[Plot],
    tables: Iterable[Table],
    folder: Path,
    tables_in: str,
    width: float | None = None,
    linked: Container[str] = (),
) -> dict[str, str]:
    """Call it inside `paper_style`. Returns each plot to embed, by stem, unless it is `linked`."""

    def write_plot(plot: Plot) -> str:
        write_csv(plot.coordinates, folder / f"{plot.stem}.csv", plot.digits)
        png, _ = save_figure(plot.draw(plot.coordinates), folder / plot.stem, width)
        return "" if plot.stem in linked else embedded_image(png)

    def write(table: Table) -> str:
        write_table(table, folder / tables_in)
        return ""

    # The largest first, so that no core is left with one at the end.
    by_stem = {p.stem: p for p in sorted(plots, key=lambda plot: -len(plot.coordinates))}
    tasks: list[Callable[[], str]] = [partial(write_plot, plot) for plot in by_stem.values()]
    tasks += [partial(write, table) for table in tables]
    return dict(zip(by_stem, on_all_cores(tasks), strict=False))
