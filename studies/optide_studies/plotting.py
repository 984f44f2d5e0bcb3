"""`optide_studies.plot`. NumPy, gRPC and Matplotlib load when it is called."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from optide.errors import InvalidSpec, Refused
from optide.parsing import refusal
from optide_studies.errors import explaining_file_errors, to_path

if TYPE_CHECKING:
    from optide import Job
    from optide_studies.job_figure import JobHistory

SUFFIXES = (".png", ".svg", ".pdf")


def plot(jobs: Job | Iterable[Job], out: str | os.PathLike[str] | None = None) -> Path:
    """Draw how jobs converged: the best value against the evaluations.

    Where every job minimizes to a known optimum, the error is drawn. A job that is still running
    is drawn as far as it has come.

    Args:
        jobs: An `optide.Job`, from `Client.submit` or `Client.job`, or several for one figure.
        out: A .png, .svg or .pdf file. By default it is the first job's id with .png, in the
            current folder.

    Returns:
        The path of the file.

    Raises:
        optide.OptideError: A job has no value to draw, or the file cannot be written.

    Example:
        ```python
        import optide, optide_studies

        with optide.Client.local() as client:
            job = client.submit("rastrigin", dimension=10, max_evaluations=20_000)
            job.result()
            optide_studies.plot(job, "rastrigin.png")
        ```
    """
    path = None if out is None else to_path("out", out)
    if path and path.suffix.lower() not in SUFFIXES:
        raise InvalidSpec(f"out: {path} must end in .png, .svg or .pdf")
    several = jobs if isinstance(jobs, Iterable) and not isinstance(jobs, str) else [jobs]
    histories = [_history(job) for job in several]
    if not histories:
        raise InvalidSpec("jobs is empty; give at least one")

    from optide_studies.drawing import paper_style
    from optide_studies.job_figure import draw

    path = path or Path(f"{Path(histories[0].job.id).name}.png")
    with paper_style(), explaining_file_errors():
        draw(histories).savefig(path)
    return path


def _history(job: object) -> JobHistory:
    from optide import Job

    if not isinstance(job, Job):
        raise refusal("jobs", "an optide.Job, such as client.job(ID), or a list of them", job)
    if job.record.spec.HasField("comparison"):
        raise Refused(f"job {job.id} is a person's choices, and has no values to draw")
    if not (history := job.convergence()):
        raise Refused(f"job {job.id} has no feasible value, so there is nothing to draw")
    job.peek()  # Read after the history, the record is no older than it.

    from optide_studies.job_figure import JobHistory

    return JobHistory(job.record, history)
