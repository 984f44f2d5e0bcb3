"""The weights as a page that stands alone, or as a table for a spreadsheet."""

import math
from html import escape
from importlib import resources
from pathlib import Path
from string import Template

from optide.v1.weights_pb2 import FitWeightsResponse, GroupWeight, IndexWeight
from optide_weights import wording
from optide_weights.spreadsheets.writing import Rows, write_rows
from optide_weights.wording import figure

_COLOURS = 6  # As many as report.html defines.
_LINE = 9
"""The height, in pixels, that a chart gives each group."""


def write_report(path: Path, fit: FitWeightsResponse, survey_name: str) -> None:
    """Write the page or, to a .csv or .xlsx file, its figures."""
    if path.suffix.lower() in (".csv", ".xlsx"):
        write_rows(path, _table_rows(fit))
    else:
        path.write_text(_page(fit, survey_name), encoding="utf-8", errors="replace")


def _table_rows(fit: FitWeightsResponse) -> Rows:
    groups = wording.compared_groups(fit)
    header = ["index", "parent", "title", "weight", "lower", "upper", "global weight"]
    rows: list[list[object]] = [[*header, *groups, "groups disagree"]]
    for index in fit.indexes:
        numbers = [index.weight, index.lower, index.upper, index.global_weight]
        rounded = [n and round(n, 6) for n in (*numbers, *wording.group_weights(index, groups))]
        rows.append([index.name, index.parent, index.title, *rounded, "yes" * index.disputed])
    sentences = [*map(wording.group_sentence, fit.groups), *fit.notices, wording.search_check(fit)]
    return [*rows, *([text, *[""] * (len(rows[0]) - 1)] for text in ("", *sentences))]


def _page(fit: FitWeightsResponse, survey_name: str) -> str:
    groups = wording.compared_groups(fit)
    fitted = [index for index in fit.indexes if index.groups]  # An only child's 1 says nothing.
    highest = max(max(index.upper, *(own.upper for own in index.groups)) for index in fitted)
    scale = min(max(math.ceil(highest * 10), 1) / 10, 1)
    keys = [f'<span class="key g{n % _COLOURS}">{escape(g)}</span>' for n, g in enumerate(groups)]
    template = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    return Template(template).substitute(
        heading="Index weights" + " (synthetic sample)" * fit.synthetic,
        survey=escape(survey_name),
        verdict="" if fit.certified else "bad",
        search_check=escape(wording.search_check(fit)),
        facts=_items([*map(wording.group_sentence, fit.groups), wording.disagreement(fit)]),
        notices=_items(list(fit.notices)),
        keys=" ".join(keys),
        group_headings="".join(f'<th class="number">{escape(name)}</th>' for name in groups),
        axis=_axis(scale),
        indexes="\n".join(_index_row(index, groups, scale) for index in fit.indexes),
        searches="\n".join(
            f"<tr><th>{escape(found.parent) or 'First level'}</th>"
            + _numbers(f"{found.respondents:,}", f"{found.dropped:,}", f"{found.objective:,.6f}")
            + _numbers(f"{found.exact_objective:,.6f}", f"{found.gap:.2g}")
            + "</tr>"
            for found in fit.sibling_sets
        ),
    )


def _items(sentences: list[str]) -> str:
    return "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences if sentence)


def _numbers(*texts: str) -> str:
    return "".join(f'<td class="number">{text}</td>' for text in texts)


def _index_row(index: IndexWeight, groups: list[str], scale: float) -> str:
    flag = ' <span class="flag">groups disagree</span>' * index.disputed
    return (
        f'<tr class="{"sub" if index.depth else "top"}">'
        f'<th scope="row" style="padding-left: {0.5 + 1.25 * index.depth}em">'
        f'{escape(index.name)} <span class="title">{escape(index.title)}</span>{flag}</th>'
        + _numbers(figure(index.weight), f"{index.lower:.3f}&ndash;{index.upper:.3f}")
        + f'<td class="chart">{_chart(index, groups, scale)}</td>'
        + _numbers(*map(figure, (*wording.group_weights(index, groups), index.global_weight)))
        + "</tr>"
    )


def _ticks(scale: float) -> list[float]:
    return [tenth / 10 for tenth in range(0, round(scale * 10) + 1, 1 if scale < 0.75 else 2)]


def _position(value: float, scale: float) -> str:
    return f"{100 * min(value / scale, 1):.2f}%"


def _axis(scale: float) -> str:
    labels = (f'<text x="{_position(t, scale)}" y="12">{t:g}</text>' for t in _ticks(scale))
    return f'<svg height="16" aria-hidden="true">{"".join(labels)}</svg>'


def _chart(index: IndexWeight, groups: list[str], scale: float) -> str:
    """A bar with its interval, and under it each group's own weight with its interval."""
    marks = [
        f'<line class="grid" x1="{x}" x2="{x}" y1="0" y2="100%"/>'
        for x in (_position(tick, scale) for tick in _ticks(scale))
    ]
    marks.append(f'<rect y="5" height="12" width="{_position(index.weight, scale)}"/>')
    marks.append(_interval(index, "everyone", 11, scale))
    for own in index.groups if groups else ():
        number = groups.index(own.group)
        marks.append(_interval(own, f"g{number % _COLOURS}", 24 + _LINE * number, scale))
    label = f"weight {index.weight:.3f}, between {index.lower:.3f} and {index.upper:.3f}"
    height = 23 + _LINE * len(groups)
    return f'<svg height="{height}" role="img" aria-label="{label}">{"".join(marks)}</svg>'


def _interval(of: IndexWeight | GroupWeight, style: str, y: int, scale: float) -> str:
    lower, middle, upper = (_position(x, scale) for x in (of.lower, of.weight, of.upper))
    return (
        f'<g class="{style}"><line x1="{lower}" x2="{upper}" y1="{y}" y2="{y}"/>'
        f'<circle cx="{middle}" cy="{y}" r="2.75"/></g>'
    )
