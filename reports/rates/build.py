"""From the evidence to a folder: errors.csv, the plots, the tables and the page."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from reports.blocks import Gallery, Table
from reports.exports import cell_texts, write_csv
from reports.figures import paper_style
from reports.files import write_files
from reports.rates.sections import compose
from reports.rates.summary import summary
from results.claims.evidence import SUBJECT, Evidence
from results.claims.rules import Claim

PAGE = "rates.html"


def write_rates(
    evidence: Evidence, claims: Sequence[Claim], provenance: Mapping[str, str], folder: Path
) -> Path:
    """Returns the page's path."""
    steps = evidence.steps
    # So that the first four columns name an iterate, whatever its start.
    later = steps["experiment"] + ", start " + steps["start"].astype(str)
    write_csv(
        steps.assign(experiment=later.where(steps["start"] > 0, steps["experiment"])),
        folder / "errors.csv",
    )
    sections = compose(evidence, claims)
    blocks = [block for section in sections for block in section.blocks]
    plots = [plot for block in blocks if isinstance(block, Gallery) for plot in block.plots]
    with paper_style():
        images = write_files(
            plots, [each for each in blocks if isinstance(each, Table)], folder, "rates-tables"
        )
    loader = PackageLoader("reports")
    template = Environment(loader=loader, autoescape=True, undefined=StrictUndefined).get_template(
        "rates.html"
    )
    page = template.render(
        digits=evidence.digits,
        subject="" if evidence.subject == SUBJECT else evidence.subject,
        summary=summary(evidence, claims),
        sections=sections,
        images=images,
        provenance=provenance,
        cell_texts=cell_texts,
    )
    (folder / PAGE).write_text(page, encoding="utf-8")
    return folder / PAGE
