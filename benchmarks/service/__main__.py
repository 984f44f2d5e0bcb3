"""Measure the service: `python -m benchmarks.service [PART ...]` prints a Markdown table.

These are wall-clock figures, so run them on an idle machine. All parts take about 15 minutes.
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.service import asynchronous, history, scale, speed

_ALL = (*speed.PARTS, *scale.PARTS, *asynchronous.PARTS, history.history)
PARTS = {part.__name__: part for part in _ALL}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(PARTS):
        sys.exit(f"There is no part {', '.join(unknown)}; choose from {', '.join(PARTS)}.")
    print("| work | measured |\n|---|---|")
    for name in names or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            for work, figure in PARTS[name](Path(folder)):
                print(f"| {work} | {figure} |", flush=True)


main(sys.argv[1:])
