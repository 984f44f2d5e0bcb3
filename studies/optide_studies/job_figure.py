"""The convergence of single jobs."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from optide.printing import printable
from optide.v1 import job_pb2, spec_pb2
from optide_studies import drawing


class JobHistory(NamedTuple):
    """A job, and each improvement's evaluation and value."""

    job: job_pb2.Job
    history: list[tuple[int, float]]


def draw(jobs: list[JobHistory]) -> Figure:
    """Errors where every job minimizes to a known optimum, and otherwise values."""
    errors = all(_has_error(each.job) for each in jobs)
    labels = [_label(each.job) for each in jobs]
    figure, (axes,) = drawing.panels(
        1, 1, labels, "evaluations", "error of the best value" if errors else "best value"
    )
    lines = []
    for job, history in jobs:
        # The last value holds until the job's last evaluation.
        when, values = np.array(
            [*history, (max(job.evaluations, history[-1][0]), history[-1][1])]
        ).T
        lines.append((when, values - job.optimum_value if errors else values))
    shown = np.concatenate([values for _, values in lines])
    bottom = shown[shown > 0].min() / 10 if errors and shown.min() <= 0 < shown.max() else -np.inf
    for index, (when, values) in enumerate(lines):
        style = drawing.line_style(index)
        axes.step(when, np.maximum(values, bottom), where="post", **style)
        axes.plot(when[-1], max(values[-1], bottom), "o", ms=3, c=style["color"], clip_on=False)
    drawing.scale_errors(axes, max(shown.min(), bottom), shown.max())
    drawing.count_evaluations(axes, max(1, *(when[-1] for when, _ in lines)))
    notices = dict.fromkeys(each.job.notice for each in jobs if each.job.notice)
    if np.isfinite(bottom):
        notices["An error of 0 is drawn at the lowest level."] = None
    if notices:
        figure.supxlabel(drawing.literal(" ".join(notices)), fontsize=7, color="#505050", wrap=True)
    return figure


def _has_error(job: job_pb2.Job) -> bool:
    return job.HasField("optimum_value") and job.spec.goal != spec_pb2.JobSpec.MAXIMIZE


def _label(job: job_pb2.Job) -> str:
    catalogue = job.spec.catalogue
    subject = f" on {catalogue.name}, D = {catalogue.dimension}" if catalogue.name else ""
    return printable(
        f"{job.spec.algorithm}{subject} (job {job.id}), best value {job.best.value:.6g}"
    )
