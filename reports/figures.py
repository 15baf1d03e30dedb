"""What all figures share: the look, the grid of panels, the legend, log axes, and saving."""

import math
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator
from matplotlib.transforms import Affine2D, Bbox, BboxTransformFrom
from PIL import Image

from reports.fonts import font_families
from reports.style import Look, Style

DPI = 200
GRID_COLOUR = "#e4e4e4"
FRAME_COLOUR = "#555555"

_WIDTH = 5.8  # inches of panels; with the labels, the text width of a page
_LABELS = 0.65  # inches, as a rule
_USUAL_LOOK = Look()
_LOOK: dict[str, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlepad": 4,
    "axes.titley": 1.0,
    "axes.edgecolor": FRAME_COLOUR,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": GRID_COLOUR,
    "grid.linewidth": 0.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "lines.markeredgewidth": 0.9,
    "hatch.linewidth": 0.5,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.handlelength": 3.6,
    "figure.dpi": DPI,
    "text.hinting": "no_hinting",  # faster, and text is then as wide in the PNG as in the PDF
    "text.parse_math": False,  # a solver's name may hold dollar signs
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}
_LONGEST_NAME = 300
_MARGIN, _NARROWEST = 0.08, 0.8  # inches
_FITTING_ROUNDS = 3
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@contextmanager
def paper_style(look: Look = _USUAL_LOOK) -> Iterator[None]:
    """Draw and save inside this. It sets aside the user's own Matplotlib settings."""
    scale = look.font_size / _USUAL_LOOK.font_size
    sizes = {key: _LOOK[key] * scale for key in _LOOK if key.endswith(("size", "linewidth"))}
    width = max(look.width - _LABELS * scale, 1) if look.width else _WIDTH
    own = {"font.family": font_families(), "figure.figsize": (width, width)}
    with matplotlib.style.context(["default", _LOOK | sizes | own]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def panels_width() -> float:
    return float(matplotlib.rcParams["figure.figsize"][0])


def by_type(size: float) -> float:
    """A size that suits the usual type, for the type that was chosen."""
    return size * float(matplotlib.rcParams["font.size"]) / _USUAL_LOOK.font_size


def by_width(height: float) -> float:
    """A height that suits the usual width, for the width that was chosen."""
    return height * (panels_width() / _WIDTH) ** 0.7


def columns_that_fit(usual: int) -> int:
    """Of panels side by side, where `usual` do at the usual width and type."""
    return max(1, min(usual, int(usual * panels_width() / by_type(_WIDTH) + 0.35)))


def characters(count: int) -> int:
    """How many fit where `count` do at the usual width and type."""
    return max(8, round(count * panels_width() / by_type(_WIDTH)))


def panels(
    count: int, columns: int, height: float, gap: tuple[float, float] = (0.2, 0.45)
) -> tuple[Figure, list[Axes]]:
    """Panels `height` inches tall that fill the figure. Saving takes in the labels around them."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    gap = min(by_type(gap[0]), panels_width() / (2 * columns)), by_type(gap[1])
    width = (panels_width() - (columns - 1) * gap[0]) / columns
    figure = Figure(figsize=(panels_width(), rows * height + (rows - 1) * gap[1]))
    FigureCanvasAgg(figure)
    grid = figure.add_gridspec(
        rows, columns, left=0, right=1, bottom=0, top=1,
        wspace=gap[0] / width, hspace=gap[1] / height,
    )  # fmt: skip
    return figure, [figure.add_subplot(grid[place]) for place in range(count)]


def titled_panels(names: Sequence[str], heights: Sequence[float]) -> tuple[Figure, list[Axes], int]:
    """A panel under each name, and the number of columns; `heights` are for 1, 2 and 3 of these."""
    columns = min(columns_that_fit(3), 2 if len(names) == 4 else len(names))
    titles = [wrapped(name, characters(78) // columns) for name in names]
    lines = max(title.count("\n") for title in titles) + 1
    figure, axes = panels(
        len(names), columns, by_width(heights[columns - 1]), (0.22, 0.3 + 0.14 * lines)
    )
    for panel, title in zip(axes, titles, strict=True):
        panel.set_title(title, fontsize=by_type(8.5))
    return figure, axes, columns


def label_outer(axes: Sequence[Axes], columns: int, x_label: str, y_label: str) -> None:
    """Panels with the same scales need labels on the left and at the bottom only."""
    for place, panel in enumerate(axes):
        left, bottom = place % columns == 0, place + columns >= len(axes)
        panel.tick_params(labelleft=left, labelbottom=bottom)
        panel.set(xlabel=x_label if bottom else "", ylabel=y_label if left else "")


def shortened(name: str, width: int) -> str:
    return name if len(name) <= width else f"{name[: width // 2]}…{name[1 - width // 2 :]}"


def wrapped(name: str, width: int) -> str:
    """A long name on several lines, broken between its options where it can be."""
    lines = [""]
    for part in shortened(name, _LONGEST_NAME).replace(":", ":\n").splitlines():
        if lines[-1] and len(lines[-1] + part) > width:
            lines.append("")
        lines[-1] += part
    return "\n".join(textwrap.fill(line, width + 1, break_on_hyphens=False) for line in lines)


def legend_below(figure: Figure, entries: Mapping[str, Artist], drop: float = 0.5) -> None:
    """A legend that starts `drop` inches under the panels, where it can cover nothing."""
    labels = [wrapped(label, characters(80)) for label in entries]
    longest = max(len(line) for label in labels for line in label.split("\n"))
    fitting = max(1, int((panels_width() + 0.5) / by_type(0.65 + 0.062 * longest)))
    legend = figure.legend(
        list(entries.values()),
        ["-"] * len(labels),  # Matplotlib drops a label that starts with "_", unless set later
        loc="upper center",
        bbox_to_anchor=(0.48, -by_type(drop) / figure.get_figheight()),
        ncols=math.ceil(len(labels) / math.ceil(len(labels) / fitting)),
        borderaxespad=0,
        columnspacing=1.4,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def solver_legend(figure: Figure, styles: Mapping[str, Style], drop: float = 0.5) -> None:
    lines = {name: Line2D([], [], **style.line()) for name, style in styles.items()}
    legend_below(figure, lines, drop)


def note_below(figure: Figure, text: str) -> None:
    """Small print under all else, so that the figure explains itself away from its page."""
    drop = figure.get_tightbbox().y0 - by_type(0.08)
    figure.text(
        0.48,
        drop / figure.get_figheight(),
        textwrap.fill(text, characters(108)),
        ha="center",
        va="top",
        fontsize=by_type(7.5),
        color=FRAME_COLOUR,
    )


def power_of_ten(exponent: int) -> str:
    if -2 <= exponent <= 3:
        return f"{10.0**exponent:g}"
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def whole_steps(low: float, high: float, most: int) -> range:
    """At most `most` evenly spaced whole numbers in [low, high], in step with zero."""
    step = max(1, math.ceil((math.floor(high) - math.ceil(low) + 1) / most))
    return range(math.ceil(low / step) * step, math.floor(high) + 1, step)


def ratio_ticks(axis: Axis, low: float, high: float, most: int = 11) -> None:
    """Label a log axis with the ratios themselves: 1, 2, 4, 8."""
    if high < 4 * low:  # too few powers of two
        ticks = [
            t
            for t in MaxNLocator(most - 1, steps=[1, 2, 5]).tick_values(low, high)
            if low <= t <= high
        ]
        axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
        return axis.set_minor_locator(NullLocator())
    powers = whole_steps(math.log2(low), math.log2(high), most)
    axis.set_ticks([2.0**power for power in powers], [_power_of_two(power) for power in powers])
    axis.set_minor_locator(NullLocator())


def decade_ticks(axis: Axis, low: float, high: float, most: int = 8) -> None:
    powers = whole_steps(math.log10(low), math.log10(high), most)
    axis.set_ticks([10.0**power for power in powers], [power_of_ten(power) for power in powers])
    axis.set_minor_locator(NullLocator())


def _power_of_two(exponent: int) -> str:
    if abs(exponent) > 16:
        return "2" + str(exponent).translate(_SUPERSCRIPTS)
    return str(2**exponent) if exponent >= 0 else f"1/{2**-exponent}"


def framed(figure: Figure, width: float | None = None) -> Figure:
    """Grow the canvas around the labels and the legend; if asked, to exactly `width` inches."""
    box = figure.get_tightbbox().padded(_MARGIN)
    for _ in range(_FITTING_ROUNDS if width else 0):
        assert width
        if (fitting := figure.get_figwidth() + width - box.width) > _NARROWEST:
            figure.set_figwidth(fitting)
            box = figure.get_tightbbox().padded(_MARGIN)
    if width and box.width < 1.02 * width:  # what is left is within the margin
        box = Bbox.from_bounds(box.x0 + (box.width - width) / 2, box.y0, width, box.height)
    moved = Affine2D().scale(*figure.get_size_inches()) + BboxTransformFrom(box)
    for axes in figure.axes:
        axes.set_position(axes.get_position().transformed(moved))
    for text in figure.texts:
        text.set_position(tuple(moved.transform(text.get_position())))
    for legend in figure.legends:
        anchor = figure.transFigure.inverted().transform(legend.get_bbox_to_anchor().p0)
        legend.set_bbox_to_anchor(tuple(moved.transform(anchor)))
    figure.set_size_inches(box.width, box.height)
    return figure


def save_figure(figure: Figure, stem: Path, width: float | None = None) -> tuple[Path, Path]:
    """Write `stem`.png and `stem`.pdf, cropped to what is drawn. Equal figures give equal bytes."""
    png, pdf = (stem.with_name(stem.name + suffix) for suffix in (".png", ".pdf"))
    stem.parent.mkdir(parents=True, exist_ok=True)
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if not axis.get_label_text():  # or each drawing measures all the ticks, to place it
            axis.set_label_coords(0.5, 0.5)
    canvas = FigureCanvasAgg(framed(figure, width))
    canvas.draw()
    # Without the alpha channel, which adds to the size and which some publishers refuse.
    Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").save(
        png, dpi=(DPI, DPI), compress_level=3
    )
    figure.savefig(pdf, dpi=300, metadata={"CreationDate": None})
    return png, pdf
