"""Putting a point's values into a command's arguments."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal

import numpy as np

from optide.errors import Misused
from optide.printing import json_text
from optide.spelling import nearest, suggestion

_BRACED = re.compile(r"\{\{([^{}]+)\}\}|\{([^{}]+)\}")
_ALONE = re.compile(r"(?:[-\w]+=)?\{[\w-]+\}")


def check(words: Sequence[str], names: Sequence[str]) -> None:
    """Refuse what must be a misspelt placeholder. Other braces, as in an awk script, are text."""
    known = set(names)
    for word in words:
        for match in _BRACED.finditer(word):
            name = match[2]
            if name is None or name in known or not re.fullmatch(r"[\w-]+", name):
                continue
            near = nearest(name, names, cutoff=0.75)
            if _ALONE.fullmatch(word) or (near and not word[: match.start()].endswith("$")):
                raise Misused(
                    f"the command has {{{name}}}, which is not a variable (to pass it as text, "
                    f"write {{{{{name}}}}}); {suggestion(name, names)}"
                )


def fill(words: Sequence[str], values: Mapping[str, object]) -> list[str]:
    """Replace each `{name}` by its value, once, so that a value is never read as a placeholder."""

    def replacement(match: re.Match[str]) -> str:
        if match[1] is not None:
            return match[0][1:-1] if match[1] in values or match[1].isidentifier() else match[0]
        return _argument(values[match[2]]) if match[2] in values else match[0]

    return [_BRACED.sub(replacement, word) for word in words]


def _argument(value: object) -> str:
    if isinstance(value, np.generic):
        return _argument(value.item())
    is_json = isinstance(value, int | float | list | tuple | dict | None)
    if isinstance(value, float) and 1e-30 < abs(value) < 1e-3:
        # Python's argparse, for one, takes -1e-05 for an option. The digits are the same.
        return format(Decimal(repr(value)), "f")
    return json_text(value) if is_json else str(value)
