"""From the evidence to a folder: errors.csv, the plots, the tables and the page."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from reports.blocks import Gallery, Table
from reports.exports import cell_texts, write_csv, write_table
from reports.figures import paper_style, save_figure
from reports.rates.sections import compose
from results.claims.evidence import Evidence
from results.claims.rules import Claim

PAGE = "rates.html"


def write_rates(
    evidence: Evidence, claims: Sequence[Claim], provenance: Mapping[str, str], folder: Path
) -> Path:
    """Returns the page's path."""
    write_csv(evidence.steps, folder / "errors.csv")
    sections, images = compose(evidence, claims), {}
    with paper_style():
        for block in (block for section in sections for block in section.blocks):
            if isinstance(block, Table):
                write_table(block, folder / "rates-tables")
            elif isinstance(block, Gallery):
                (plot,) = block.plots
                write_csv(plot.coordinates, folder / f"{plot.stem}.csv")
                png, _ = save_figure(plot.draw(plot.coordinates), folder / plot.stem)
                images[plot.stem] = base64.b64encode(png.read_bytes()).decode()
    loader = PackageLoader("reports")
    template = Environment(loader=loader, autoescape=True, undefined=StrictUndefined).get_template(
        "rates.html"
    )
    page = template.render(
        digits=evidence.digits,
        claims=claims,
        sections=sections,
        images=images,
        provenance=provenance,
        cell_texts=cell_texts,
    )
    (folder / PAGE).write_text(page, encoding="utf-8")
    return folder / PAGE
