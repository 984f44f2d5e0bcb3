"""Reads the promised names from the manual's page, so that the list exists once."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
_PAGE = (ROOT / "docs/reference/compatibility.md").read_text()


def _section(heading):
    return re.search(rf"^### {heading}\n(.*?)(?=^#|\Z)", _PAGE, re.M | re.S)[1]


def table(heading):
    """The rows under a heading. Each cell is a list of what it has between backticks."""
    lines = re.findall(r"^\|(.*)\|$", _section(heading), re.M)[2:]
    assert lines, f"no table under {heading}"
    return [[re.findall(r"`(.*?)`", cell) for cell in line.split("|")] for line in lines]


def names(heading):
    return [name for first, _ in table(heading) for name in first]


def sample(heading):
    return re.search(r"```toml\n(.*?)```", _section(heading), re.S)[1]
