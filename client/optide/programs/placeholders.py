"""Putting a point's values into a command's arguments."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal

import numpy as np

from optide.errors import Misused, ProgramError, quote
from optide.printing import json_text
from optide.spelling import nearest, suggestion

_BRACED = re.compile(r"\{\{([^{}]+)\}\}|\{([^{}]+)\}")
_FORMATTED = re.compile(r"(.+):([-+ ]?#?0?\d{0,3}(?:\.\d{1,3})?[deEfgG])", re.DOTALL)
_ALONE = re.compile(r"(?:[-\w]+=)?\{[\w-]+\}")


def check(words: Sequence[str], names: Sequence[str]) -> None:
    """Refuse what must be a misspelt placeholder. Other braces, as in an awk script, are text."""
    known = set(names)
    for word in words:
        for match in _BRACED.finditer(word):
            name = match[2] if match[2] is None or match[2] in known else _split(match[2])[0]
            if name is None or name in known or not re.fullmatch(r"[\w-]+", name):
                continue
            near = nearest(name, names, cutoff=0.75)
            if _ALONE.fullmatch(word) or (near and not word.endswith("$", 0, match.start())):
                raise Misused(
                    f"the command has {{{name}}}, which is not a variable (to pass it as text, "
                    f"write {{{{{name}}}}}); {suggestion(name, names)}"
                )


def fill(words: Sequence[str], values: Mapping[str, object]) -> list[str]:
    """Replace each `{name}` by its value, once, so that a value is never read as a placeholder."""

    def replacement(match: re.Match[str]) -> str:
        if match[1] is not None:
            return (
                match[0][1:-1]
                if _split(match[1])[0] in values or match[1] in values or match[1].isidentifier()
                else match[0]
            )
        if match[2] in values:
            return _argument(values[match[2]])
        name, form = _split(match[2])
        return _formatted(name, values[name], form) if name in values else match[0]

    return [_BRACED.sub(replacement, word) for word in words]


def _split(placeholder: str) -> tuple[str, str]:
    """A name, and the numeric format that follows it, if any."""
    parts = _FORMATTED.fullmatch(placeholder)
    return (parts[1], parts[2]) if parts else (placeholder, "")


def _formatted(name: str, value: object, form: str) -> str:
    if isinstance(value, float) and value.is_integer() and form.endswith("d"):
        value = int(value)
    try:
        return format(value, form)
    except (TypeError, ValueError, OverflowError):
        fault = f"{{{name}:{form}}} cannot show {quote(value)}; use another format, or none"
        raise ProgramError(f"the command's {fault}") from None


def _argument(value: object) -> str:
    if isinstance(value, np.generic):
        return _argument(value.item())
    is_json = isinstance(value, int | float | list | tuple | dict | None)
    if isinstance(value, float) and 1e-30 < abs(value) < 1e-3:
        # Python's argparse, for one, takes -1e-05 for an option. The digits are the same.
        return format(Decimal(repr(value)), "f")
    return json_text(value) if is_json else str(value)
