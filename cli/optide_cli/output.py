"""Writing to a terminal or a pipe. Results go to stdout, and everything else to stderr."""

import json
import math
from collections.abc import Mapping
from typing import Any

from optide.printing import note as note
from optide.printing import printable as printable


def print_json(document: object) -> None:
    """Print one line of strict JSON, in which NaN and the infinities are null."""
    print(json_text(document), flush=True)


def json_text(document: object) -> str:
    """One line of strict JSON. NumPy's arrays and numbers count as lists and numbers."""
    return json.dumps(_strict(document), allow_nan=False)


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
