"""The report as one HTML file that needs no other."""

import base64
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D
from PIL import Image

from reports.blocks import Column, Section, Table, counted
from reports.exports import cell_texts
from reports.study import Study

_SVG_COMMANDS = {Outline.MOVETO: "M", Outline.LINETO: "L", Outline.CURVE4: "C"}


def embedded_image(path: Path) -> str:
    png = io.BytesIO()
    with Image.open(path) as image:
        small = image.quantize(method=Image.Quantize.FASTOCTREE)  # a third of the size
    # Averaging leaves the background just short of the page's white.
    small.putpalette([255 if level > 250 else level for level in small.getpalette() or []])
    small.save(png, "png")
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()


def render_page(study: Study, sections: Sequence[Section], images: Mapping[str, str]) -> str:
    """`images` has the `embedded_image` of each plot's stem."""
    environment = Environment(
        loader=PackageLoader("reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {"kind": lambda block: type(block).__name__, "counted": counted}
    keys = {
        name: {
            "colour": style.colour,
            "dashes": " ".join(f"{1.6 * length:g}" for length in style.dashes) or "none",
            "marker": _marker_outline(style.marker),
        }
        for name, style in study.styles.items()
    }
    return environment.get_template("report.html").render(
        study=study, sections=sections, keys=keys, images=images, rows=_rows
    )


def _rows(table: Table) -> Iterator[list[tuple[Column, str, str]]]:
    """Each cell's column, its text, and the unrounded value by which a number sorts."""
    values = zip(*(table.frame[column.key].tolist() for column in table.columns), strict=True)
    for texts, row in zip(cell_texts(table.frame, table.columns), values, strict=True):
        yield [
            (column, text, _sort_value(value) if column.show else "")
            for column, text, value in zip(table.columns, texts, row, strict=True)
        ]


def _sort_value(value: Any) -> str:
    return "" if pd.isna(value) or not math.isfinite(value) else f"{value:.10g}"


def _marker_outline(marker: str) -> str:
    """Matplotlib's own marker as an SVG path, so that the page's keys match the figures."""
    style = MarkerStyle(marker)
    transform = style.get_transform() + Affine2D().scale(6.5, -6.5)
    pieces = [
        _SVG_COMMANDS[code] + " ".join(f"{number:.2f}" for number in points)
        for points, code in style.get_path().iter_segments(transform, simplify=False)
        if code in _SVG_COMMANDS
    ]
    return "".join(pieces) + "Z"
