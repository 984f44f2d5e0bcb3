"""Pieces of Markdown that read the same on a code host and in the built site."""

import itertools
import re
import textwrap
from collections.abc import Iterable, Sequence

_CODE = re.compile(r"(`[^`]*`)")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Nothing if there are no rows."""
    lines = ["| " + " | ".join(map(_cell, row)) + " |" for row in rows]
    if not lines:
        return ""
    return "\n".join(["| " + " | ".join(header) + " |", "|---" * len(header) + "|", *lines])


def link(heading: str, label: str = "") -> str:
    """To a heading of the same page."""
    anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
    return f"[`{label or heading}`](#{anchor})"


def fenced(code: str, language: str) -> str:
    bare = re.sub(r"^```.*$", "", textwrap.dedent(code), flags=re.MULTILINE)
    return f"```{language}\n{bare.strip()}\n```"


def prose(text: str, language: str) -> str:
    """A docstring's paragraphs. Those that are indented, or begin with `>>>`, become code."""
    paragraphs = re.split(r"\n\s*\n", text.strip("\n"))
    runs = itertools.groupby(paragraphs, lambda each: each.startswith((" ", ">>>")))
    return "\n\n".join(
        fenced("\n\n".join(run), language) if is_code else _escaped("\n\n".join(run))
        for is_code, run in runs
    )


def _escaped(text: str) -> str:
    """Outside backticks, `<` would begin a tag."""
    parts = _CODE.split(text)
    parts[::2] = [part.replace("<", "&lt;") for part in parts[::2]]
    return "".join(parts)


def _cell(text: str) -> str:
    return _escaped(" ".join(text.split())).replace("|", r"\|")
