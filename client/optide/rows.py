"""A job's evaluations as flat rows, which all have the same columns."""

import re
from collections.abc import Iterator
from typing import Any

from optide.errors import notices
from optide.metrics import MOST_METRICS, read_metrics
from optide.printing import by_name
from optide.problem.space import Space
from optide.v1 import job_pb2, service_pb2

# A reader of exports gives these a meaning, whether or not this job has such a column.
_RESERVED = re.compile(
    r"(constraint|equality|x)[0-9]+|choice|undecided|undone|(variables|metrics|evaluation)\..*"
)


class Rows:
    """Turns the pages of one listing into rows. The first page settles the columns."""

    def __init__(self, job: job_pb2.Job, space: Space) -> None:
        self._job = job
        self._space = space
        self._metric_names: list[str] | None = None
        self._added_columns: list[str] = []
        self._has_warned = False

    def of(self, page: service_pb2.ListEvaluationsResponse) -> Iterator[dict[str, Any]]:
        if self._metric_names is None:
            self._metric_names = list(page.metric_names)
        names = self._metric_names
        late = set(page.metric_names).difference(names)
        for evaluation in page.evaluations:
            row = _searched(evaluation, self._job, self._space)
            if not self._job.spec.HasField("remote"):
                yield row
            # A metric that the first page did not name is from an answer that came after it.
            elif not late or late.isdisjoint(evaluation.metrics.fields):
                yield self._with_details(row, evaluation, names)

    def _with_details(
        self, row: dict[str, Any], evaluation: job_pb2.Evaluation, names: list[str]
    ) -> dict[str, Any]:
        self._added_columns = self._added_columns or _added_columns(row, names)
        metrics = read_metrics(evaluation.metrics) if names else {}
        cells = [*_times(evaluation), *(metrics.pop(name, None) for name in names)]
        if metrics and not self._has_warned:
            self._has_warned = True
            notices.warning(
                "only a job's first %d metrics have columns, so %r is in no row; use the same "
                "names in every answer",
                MOST_METRICS,
                next(iter(metrics)),
            )
        row.update(zip(self._added_columns, cells, strict=True))
        return row


def _added_columns(row: dict[str, Any], metric_names: list[str]) -> list[str]:
    """Those of the times and the metrics, which give way to the columns before them."""
    taken, columns = set(map(_folded, row)), []
    wanted = [("evaluation.", "start_time"), ("evaluation.", "duration")]
    for prefix, name in wanted + [("metrics.", name) for name in metric_names]:
        is_taken = _folded(name) in taken or _RESERVED.fullmatch(_folded(name))
        column = prefix + name if is_taken else name
        while column in row:
            column = prefix + column
        columns.append(column)
        if prefix == "evaluation.":
            taken.add(name)
    return columns


def _folded(name: str) -> str:
    """As a person's spreadsheet is read."""
    return name.strip().lower()


def _times(evaluation: job_pb2.Evaluation) -> tuple[str | None, float | None]:
    if not evaluation.HasField("start_time"):
        return None, None
    start = evaluation.start_time.ToDatetime().isoformat(timespec="microseconds")
    return f"{start}Z", evaluation.duration.ToNanoseconds() / 1e9


def _searched(evaluation: job_pb2.Evaluation, job: job_pb2.Job, space: Space) -> dict[str, Any]:
    """A variable named like another of these columns gets the prefix `variables.`."""
    columns = _choice(evaluation) if job.spec.HasField("comparison") else _outcome(evaluation, job)
    row: dict[str, Any] = {"number": evaluation.number}
    values = space.values(evaluation.point)
    for name, value in zip(space.names or by_name(values), values, strict=True):
        row[f"variables.{name}" if name in row or name in columns else name] = value
    return row | columns


def _choice(evaluation: job_pb2.Evaluation) -> dict[str, Any]:
    return {
        "choice": evaluation.choice if evaluation.HasField("choice") else None,
        "undecided": evaluation.undecided,
        "undone": evaluation.undone,
    }


def _outcome(evaluation: job_pb2.Evaluation, job: job_pb2.Job) -> dict[str, Any]:
    columns: dict[str, Any] = {"value": evaluation.value if evaluation.HasField("value") else None}
    for name, values, at_best in (
        ("constraint", evaluation.constraints, job.best.constraints),
        ("equality", evaluation.equalities, job.best.equalities),
    ):
        # A failed point may lack the first ones, but its row has the same columns as the others.
        padded = [*[None] * len(at_best), *values]
        for index, value in enumerate(padded[len(values) :]):
            columns[f"{name}{index}"] = value
    feasible = evaluation.feasible if evaluation.HasField("feasible") else None
    return columns | {"feasible": feasible, "error": evaluation.error}
