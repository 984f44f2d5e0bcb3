"""A job's evaluations, from its journal or, for a catalogue job, from a worker's rerun."""

import asyncio
import math
import time
from typing import Any

from google.protobuf.duration_pb2 import Duration
from google.protobuf.timestamp_pb2 import Timestamp
from google.rpc import code_pb2

from optide.v1 import service_pb2 as api
from optide.v1.job_pb2 import Evaluation, Job
from optide.v1.task_pb2 import Answer
from optide_engine.outcomes import Outcomes
from optide_jobs.answers import fields_of, outcome_of
from optide_jobs.errors import ServiceError
from optide_jobs.store import records
from optide_jobs.store.journal import Entries
from optide_server import paging
from optide_server.candidates import task_of
from optide_server.context import Context
from optide_server.earlier_evaluations import earlier_page
from optide_server.job_info import JobInfo
from optide_server.signals import wait_for

_SECONDS_FOR_A_RERUN = 10.0
_MOST_PAGE_BYTES = 3_000_000
_MOST_CANDIDATES = 5


async def list_evaluations(
    context: Context, request: api.ListEvaluationsRequest
) -> api.ListEvaluationsResponse:
    info = await context.job(request.id)
    first = paging.position(request.page_token) or 0
    job = await context.services.jobs.get(info.id)
    conditions = len(job.best.constraints) + len(job.best.equalities)
    fitting = info.points_per_message(by_name=True, other_bytes=64 + 8 * conditions)
    if info.kind == "comparison":
        fitting = max(1, fitting // _MOST_CANDIDATES)
    size = min(paging.amount("page_size", request.page_size, default=1_000, most=10_000), fitting)
    if request.earlier:
        spec = await context.services.jobs.full_spec(info.id)
        evaluations, total = await asyncio.to_thread(earlier_page, job, spec, first, size)
        end = first + size
    elif info.kind == "catalogue":
        _require_same_races(job)
        evaluations, end, total = await _rerun(context, info, first, size, job.evaluations)
    else:
        entries = await context.services.jobs.journal(info.id, first, size)
        evaluations = (_choices if info.kind == "comparison" else _answers)(info, entries)
        end, total = first + size, entries.asked
    page = api.ListEvaluationsResponse()
    if info.kind == "remote":  # After the journal, so that the names of this page are among them.
        page.metric_names.extend(await context.services.jobs.metric_names(info.id))
    used = 0
    for evaluation in evaluations:
        if used > _MOST_PAGE_BYTES:  # Errors and metrics take room too.
            end = first + len(page.evaluations) if request.earlier else evaluation.number - 1
            break
        if info.variables.named:
            info.variables.name(evaluation.point, evaluation.variables)
        page.evaluations.append(evaluation)
        used += evaluation.ByteSize()
    page.next_page_token = str(end) if end < total else ""
    return page


def _answers(info: JobInfo, entries: Entries) -> list[Evaluation]:
    given = {
        row: Answer.FromString(data) for row, data in enumerate(entries.answers) if data is not None
    }
    points = records.unpack_floats(b"".join(entries.points), info.dimension).tolist()
    outcomes = Outcomes.from_rows([outcome_of(answer) for answer in given.values()])
    violations = outcomes.violations(info.equality_tolerance).tolist()
    return [
        Evaluation(
            number=entries.first + row + 1,
            point=points[row],
            feasible=violation == 0,
            error=answer.error,
            metrics=answer.metrics or None,
            **fields_of(answer),
            **_times(answer),
        )
        for (row, answer), violation in zip(given.items(), violations, strict=True)
        if not answer.ruled_out
    ]


def _times(answer: Answer) -> dict[str, Any]:
    if not answer.HasField("start_seconds"):
        return {}
    start = divmod(round(answer.start_seconds * 1e6) * 1000, 10**9)
    duration = divmod(round(answer.duration_seconds * 1e9), 10**9)
    return {
        "start_time": Timestamp(seconds=start[0], nanos=start[1]),
        "duration": Duration(seconds=duration[0], nanos=duration[1]),
    }


def _choices(info: JobInfo, entries: Entries) -> list[Evaluation]:
    evaluations = []
    for entry, (points, data) in enumerate(
        zip(entries.points, entries.answers, strict=True), start=entries.first
    ):
        if data is None:
            continue
        answer = api.CompleteTaskRequest.FromString(data)
        evaluation = Evaluation(
            number=entry + 1,
            choice=answer.choice,
            undecided=answer.undecided,
            undone=entry in entries.undone,
            candidates=task_of(info, points, by_name=True).candidates,
        )
        evaluation.point.extend(evaluation.candidates[answer.choice].point)
        evaluations.append(evaluation)
    return evaluations


def _require_same_races(job: Job) -> None:
    """A noisy best without statistics is from a release that repeated other points."""
    if job.spec.noisy and job.HasField("best") and not job.best.HasField("failures"):
        message = (
            "a catalogue job's evaluations come from running it again, and the release that ran "
            "this noisy job chose other points; export it with that release, or submit it again"
        )
        raise ServiceError(code_pb2.FAILED_PRECONDITION, message)


async def _require_remote_worker(context: Context) -> None:
    queues, _ = await context.services.jobs.status()
    if not any(queue.workers for queue in queues if queue.name == "remote"):
        message = "a worker of the `remote` queue reruns catalogue jobs, and none runs; start one"
        raise ServiceError(code_pb2.FAILED_PRECONDITION, message)


async def _rerun(
    context: Context, info: JobInfo, first: int, size: int, total: int
) -> tuple[list[Evaluation], int, int]:
    """The evaluations, where the next page starts, and how many there are in all."""
    store = context.services.jobs
    size = min(size, total - first)
    if size <= 0:
        return [], total, total
    deadline = time.monotonic() + _SECONDS_FOR_A_RERUN
    with context.services.signals.listen(info.id, "page") as wakeup:
        while (page := await store.rerun_page(info.id, first, size)) is None:
            if time.monotonic() > deadline:  # The client asks again, and the rerun goes on.
                await _require_remote_worker(context)
                return [], first, total
            await wait_for(wakeup)
    rows = records.unpack_floats(page, info.dimension + 1).tolist()
    if len(rows) < size:
        message = "running the job again did not give its evaluations; was it run by this release?"
        raise ServiceError(code_pb2.FAILED_PRECONDITION, message)
    evaluations = [
        Evaluation(
            number=number,
            point=point,
            value=value if math.isfinite(value) else None,
            feasible=math.isfinite(value),
        )
        for number, (*point, value) in enumerate(rows, start=first + 1)
    ]
    return evaluations, first + size, total
