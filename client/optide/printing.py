"""Values as text, for a terminal or for another program."""

import json
import math
import re
import sys
from collections.abc import Mapping
from typing import Any

# Control characters, and those that reverse the direction of what follows them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: object) -> str:
    """Someone's text on one line, with whatever a terminal would obey spelt out instead."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def note(*lines: str) -> None:
    """Tell the person something on stderr, in one write so that threads do not interleave."""
    sys.stderr.write("".join(f"{printable(line)}\n" for line in lines))
    sys.stderr.flush()


def shown(value: object) -> str:
    """A variable's value, with enough digits to use it again."""
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else json_text(value)


def by_name(point: Any) -> Mapping[str, Any]:
    """A point of any form as a mapping. Variables without names are x0, x1 and so on."""
    if isinstance(point, Mapping):
        return point
    return {f"x{index}": value for index, value in enumerate(point)}


def json_text(document: object) -> str:
    """One line of strict JSON, in which NaN and the infinities are null.

    NumPy's arrays and numbers count as lists and numbers, and any other object as its text.
    """
    return json.dumps(_strict(document), allow_nan=False, default=str)


def _strict(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return value
