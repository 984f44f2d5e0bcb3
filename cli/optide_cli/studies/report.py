"""Writing a finished study's files."""

import base64
import csv
import html
import math
import re
from collections.abc import Iterator
from importlib import metadata, resources
from pathlib import Path
from string import Template

from optide.files.cells import spreadsheet_text
from optide_cli.studies import critical_difference, curves, formats, tables
from optide_cli.studies.drawing import Picture, house_style
from optide_cli.studies.results import Results
from optide_cli.studies.tables import Table

_COLUMNS = ["algorithm", "objective", "dimension", "run", "seed", "evaluations", "value", "error"]
_COLUMNS += ["success", "evaluations_to_target", "job_id"]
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
    with house_style():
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


def _parts(results: Results) -> Iterator[Table | Picture | None]:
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
        writer.writerow(_COLUMNS)
        for case in results.study.cases:
            for sample in results.row(case):
                numbers = sample.errors.tolist(), sample.costs.tolist()
                for run, outcome, error, cost in zip(
                    sample.runs, sample.outcomes, *numbers, strict=True
                ):
                    solved = math.isfinite(cost)
                    row = [run.contender.label, case.label, case.dimension, run.number, run.seed]
                    row += [outcome.evaluations, outcome.value, error]
                    row += ["" if case.optimum is None else int(solved)]
                    row += [int(cost) if solved else "", outcome.job_id]
                    writer.writerow(map(spreadsheet_text, row))


def _image(picture: Picture, folder: Path) -> str:
    """Save the figure for a paper, and return it as an element that needs no other file."""
    vector = folder / f"{picture.name}.svg"
    picture.figure.savefig(vector, metadata={"Date": None})
    picture.figure.set_layout_engine("none")  # The layout is done, and is half of the cost.
    picture.figure.savefig(vector.with_suffix(".pdf"), metadata={"CreationDate": None})
    data = base64.b64encode(vector.read_bytes()).decode()
    return f'<img alt="{html.escape(picture.title)}" src="data:image/svg+xml;base64,{data}">'


def _page(results: Results, links: list[str], sections: list[str]) -> str:
    samples = [sample for case in results.study.cases for sample in results.row(case)]
    spent = [outcome.evaluations for sample in samples for outcome in sample.outcomes]
    template = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    return Template(template).substitute(
        title=html.escape(results.study.title),
        summary=f"Runs: {len(spent):,}. Evaluations: {sum(spent):,}.",
        version=metadata.version("optide"),
        links="\n".join(links),
        sections="\n".join(sections),
    )
