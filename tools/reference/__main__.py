"""Rewrite the generated pages of docs/reference or, with --check, see that they are current."""

import sys
from pathlib import Path

from tools.reference.pages import pages, stale

FOLDER = Path(__file__).resolve().parents[2] / "docs/reference"

current = pages()
outdated = stale(current, FOLDER)
if "--check" not in sys.argv:
    for name in outdated:
        (FOLDER / name).write_text(current[name], encoding="utf-8")
elif outdated:
    sys.exit(f"Out of date in docs/reference: {', '.join(outdated)}. Run `make reference`.")
