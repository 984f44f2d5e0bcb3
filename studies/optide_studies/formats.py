"""A table as Markdown, LaTeX or HTML. A user's label stays text in each."""

import html
import re
import unicodedata
from collections.abc import Callable, Iterable

from optide_studies.tables import MINUS, Cell, Table

_MOST_COLUMNS_ON_ONE_LINE = 6
_ASIDE = re.compile(r" (?=± \d|\(\d)")
_MARKDOWN_SPECIALS = re.compile(r"[\\`*_\[\]<>|&#$~]")
_GREEK = "αβγδεζηθικλμνξπρστυφχψω"  # Labels such as LSHADE-ε have them, and pdfLaTeX does not.


def _greek_command(letter: str) -> str:
    return unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")


_LATEX = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        # After a row's `\\`, a bracket or a star would be read as its option.
        **{character: f"{{{character}}}" for character in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "±": r"$\pm$",
        MINUS: "$-$",
        **{letter: f"$\\{_greek_command(letter)}$" for letter in _GREEK},
    }
)
_LATEX_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs}
\usepackage{graphicx}
\begin{document}"""
# Shrinks a table that would not fit the page. `adjustbox` is neater, but small TeX systems lack it.
_LATEX_FIT = r"""\resizebox*{!}{\ifdim\totalheight>.85\textheight
  .85\textheight\else\totalheight\fi}{%
\resizebox{\ifdim\width>\linewidth \linewidth\else\width\fi}{!}{%"""


def markdown_document(title: str, tables: Iterable[Table]) -> str:
    return "\n\n".join([f"# {_markdown(title)}", *map(_markdown_table, tables)]) + "\n"


def latex_document(tables: Iterable[Table]) -> str:
    """It compiles as it is, and each `table` can be pasted into a paper."""
    body = "\n\n\\clearpage\n".join(map(_latex_table, tables))
    return f"{_LATEX_PREAMBLE}\n\n{body}\n\n\\end{{document}}\n"


def html_table(table: Table) -> str:
    def rows(tag: str, lines: list[list[str]]) -> str:
        starts = [f'<{tag} class="text">'] * table.text_columns + [f"<{tag}>"] * len(table.headers)
        cells = ((f"{s}{c}</{tag}>" for s, c in zip(starts, line, strict=False)) for line in lines)
        return "\n".join(f"<tr>{''.join(line)}</tr>" for line in cells)

    def escape(text: str) -> str:
        return "<br>".join(map(html.escape, _lines(table, text)))

    headers, body, footer = _parts(table, escape, "<b>{}</b>")
    return (
        f'<div class="wide" tabindex="0"><table>\n<thead>{rows("th", headers)}</thead>\n'
        f"<tbody>{rows('td', body)}</tbody>\n<tfoot>{rows('td', footer)}</tfoot></table></div>"
    )


def _markdown(text: str) -> str:
    return _MARKDOWN_SPECIALS.sub(r"\\\g<0>", " ".join(text.split()))


def _markdown_table(table: Table) -> str:
    headers, body, footer = _parts(table, _markdown, "**{}**")
    rule = [":--" if i < table.text_columns else "--:" for i in range(len(table.headers))]
    lines = (f"| {' | '.join(line)} |" for line in [*headers, rule, *body, *footer])
    return "\n".join([f"## {_markdown(table.title)}", "", _markdown(table.caption), "", *lines])


def _latex(text: str) -> str:
    return " ".join(text.split()).translate(_LATEX)


def _latex_table(table: Table) -> str:
    def escape(text: str) -> str:
        first, *rest = map(_latex, _lines(table, text))
        stack = r" \\ ".join([first, *rest])
        return rf"\begin{{tabular}}[t]{{@{{}}r@{{}}}}{stack}\end{{tabular}}" if rest else first

    parts = (part for part in _parts(table, escape, "\\textbf{{{}}}") if part)
    blocks = ("\n".join(" & ".join(line) + r" \\" for line in part) for part in parts)
    columns = ("l" * table.text_columns).ljust(len(table.headers), "r")
    return "\n".join(
        [
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{_latex(table.title)}. {_latex(table.caption)}}}",
            r"\smallskip",
            _LATEX_FIT,
            rf"\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            "\n\\midrule\n".join(blocks),
            r"\bottomrule",
            r"\end{tabular}}}",
            r"\end{table}",
        ]
    )


def _lines(table: Table, text: str) -> list[str]:
    """In a wide table a deviation goes under its mean, or the type would be too small to read."""
    return _ASIDE.split(text) if len(table.headers) > _MOST_COLUMNS_ON_ONE_LINE else [text]


def _parts(table: Table, escape: Callable[[str], str], bold: str) -> list[list[list[str]]]:
    """The header, the body and the footer, each as rows of marked-up text."""
    return [
        [[(bold if cell.bold else "{}").format(escape(cell.text)) for cell in row] for row in part]
        for part in ([[Cell(header) for header in table.headers]], table.rows, table.footer)
    ]
