"""Exporting a job's evaluations, with a word on what was written."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from optide.printing import note

if TYPE_CHECKING:
    from optide import Job


def export(job: "Job", path: Path | None, form: Literal["csv", "jsonl"] | None = None) -> None:
    """Without a path, to standard output."""
    if job.record.notice:
        note(job.record.notice)
    count = job.export(path or sys.stdout, form)
    if path:
        note(f"Wrote {count:,} evaluation{'' if count == 1 else 's'} to {path}.")
