"""Writing a finished study's files."""

import base64
import csv
import html
import re
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from string import Template

from optide import __version__
from optide.files.cells import spreadsheet_text
from optide_studies import critical_difference, curves, formats, tables
from optide_studies.drawing import ReportFigure, paper_style
from optide_studies.results import Results
from optide_studies.tables import Table

_OWN_FIGURE = re.compile(
    r"((convergence|targets|critical-difference)-d\d+|operational-zones)(-\d+)?\.(svg|pdf)"
)


def write_report(results: Results, folder: Path) -> Path:
    """Write everything into the folder, and return the path of the HTML page."""
    _write_runs(results, folder / "runs.csv")
    figures = folder / "figures"
    figures.mkdir(exist_ok=True)
    for path in figures.iterdir():  # The study may have changed since they were drawn.
        if _OWN_FIGURE.fullmatch(path.name):
            path.unlink()
    written: list[Table] = []
    links, sections = [], []
    with paper_style():
        for number, part in enumerate(filter(None, _parts(results)), 1):
            if isinstance(part, Table):
                written.append(part)
            body = formats.html_table(part) if isinstance(part, Table) else _image(part, figures)
            title, caption = html.escape(part.title), html.escape(part.caption)
            links.append(f'<li><a href="#part-{number}">{title}</a></li>')
            heading = f"<h2>{title}</h2>\n<p>{caption}</p>"
            sections.append(f'<section id="part-{number}">\n{heading}\n{body}\n</section>')
    markdown = formats.markdown_document(results.study.title, written)
    (folder / "tables.md").write_text(markdown, encoding="utf-8")
    (folder / "tables.tex").write_text(formats.latex_document(written), encoding="utf-8")
    page = folder / "report.html"
    page.write_text(_page(results, links, sections), encoding="utf-8")
    return page


def _parts(results: Results) -> Iterator[Table | ReportFigure | None]:
    """Made one at a time, so that only one figure is in memory."""
    yield tables.settings_table(results)
    for cases in results.dimensions.values():
        yield tables.error_table(results, cases)
        yield tables.rank_table(results, cases)
        yield critical_difference.diagram(results, cases)
        yield tables.success_table(results, cases)
        yield curves.targets_reached(results, cases)
        yield from curves.convergence(results, cases)
    if results.classes:
        yield from tables.class_tables(results)
        yield from curves.operational_zones(results)
    yield tables.defaults_table(results)


def _write_runs(results: Results, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        rows = (row for sample in results.samples() for row in sample.rows())
        for number, row in enumerate(rows):
            if not number:
                writer.writerow(row)
            writer.writerow(map(_cell, row.values()))


def _cell(value: object) -> object:
    if value is None:
        return ""
    return int(value) if isinstance(value, bool) else spreadsheet_text(value)


def _image(part: ReportFigure, folder: Path) -> str:
    """Save the figure for a paper, and return it as an element that needs no other file."""
    vector = folder / f"{part.name}.svg"
    part.figure.savefig(vector, metadata={"Date": None})
    part.figure.set_layout_engine("none")  # The layout is done, and is half of the cost.
    part.figure.savefig(vector.with_suffix(".pdf"), metadata={"CreationDate": None})
    data = base64.b64encode(vector.read_bytes()).decode()
    return f'<img alt="{html.escape(part.title)}" src="data:image/svg+xml;base64,{data}">'


def _page(results: Results, links: list[str], sections: list[str]) -> str:
    spent = [ended.evaluations for sample in results.samples() for ended in sample.finished]
    template = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    return Template(template).substitute(
        title=html.escape(results.study.title),
        summary=f"Runs: {len(spent):,}. Evaluations: {sum(spent):,}.",
        version=__version__,
        links="\n".join(links),
        sections="\n".join(sections),
    )
