"""From a study to a folder: the page, its figures and its tables."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from reports.blocks import Gallery, Section, Table
from reports.comparisons import compare
from reports.figures import paper_style
from reports.files import write_files
from reports.page import render_page
from reports.reading.sweeps import read_sweeps
from reports.sections.changes import changes_section
from reports.sections.convergence import convergence_section
from reports.sections.digest import digest_traces
from reports.sections.factors import factors_section
from reports.sections.findings import findings_section
from reports.sections.lineup import lineup_section
from reports.sections.outcomes import outcomes_section
from reports.sections.profiles import profiles_section
from reports.sections.records import provenance_section, runs_section
from reports.sections.updates import updates_section
from reports.selection import with_every_pair
from reports.study import Comparison, Study

PAGE = "report.html"
_MANIFEST = ".report-files"
# The only paths that a report writes, and so the only ones that a later report may remove.
OWN_FILE = re.compile(r"(profile-|figures/|tables/)[\w.-]+\.(png|pdf|csv|md|tex)|report\.html")


def report_sweep(folder: Path) -> Path:
    """Write the report on the sweep in `folder` beside its store, and return the page's path."""
    folder = Path(folder)
    return write_report(with_every_pair(read_sweeps([folder])), Comparison(), folder)


@np.errstate(over="ignore")  # a ratio may be too large for a float, and is then shown as infinite
def compose(study: Study, comparison: Comparison) -> list[Section]:
    made = compare(study, comparison)
    digest = digest_traces(study) if study.traces else None
    sections = [
        findings_section(study, comparison, made),
        *lineup_section(study, comparison),
        outcomes_section(study, comparison),
        *changes_section(study, made),
        profiles_section(study, comparison),
        *factors_section(study, comparison, made, digest),
    ]
    if digest:
        sections += [updates_section(study, digest), convergence_section(study, digest)]
    return [*sections, runs_section(study), provenance_section(study, comparison)]


def write_report(study: Study, comparison: Comparison, folder: Path) -> Path:
    """An earlier report in `folder` is replaced only once the whole of this one is written."""
    sections = compose(study, comparison)
    blocks = [block for section in sections for block in section.blocks]
    galleries = [block for block in blocks if isinstance(block, Gallery)]
    plots = [plot for each in galleries for plot in each.plots]
    tables = [block for block in blocks if isinstance(block, Table)]
    linked = {plot.stem for each in galleries if each.layout == "links" for plot in each.plots}
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=folder, prefix=".report-draft-") as name:
        draft = Path(name)
        with paper_style(comparison.look):
            images = write_files(plots, tables, draft, "tables", comparison.look.width, linked)
        (draft / PAGE).write_text(render_page(study, sections, images), encoding="utf-8")
        _publish(draft, folder)
    return folder / PAGE


def _publish(draft: Path, folder: Path) -> None:
    """Move the files in, and remove those of the last report that this one no longer has."""
    names = sorted(
        path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file()
    )
    manifest = folder / _MANIFEST
    earlier = manifest.read_text("utf-8", "replace").split() if manifest.exists() else []
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (draft / name).replace(folder / name)
    for name in filter(OWN_FILE.fullmatch, set(earlier) - set(names)):
        (folder / name).unlink(missing_ok=True)
    manifest.write_text("\n".join(names) + "\n", encoding="utf-8")
