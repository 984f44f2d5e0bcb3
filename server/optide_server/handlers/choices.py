"""A comparison job: its one open question, the person's choice, previews, and undo."""

from collections.abc import Sequence

from google.protobuf.empty_pb2 import Empty
from google.rpc import code_pb2

from optide.v1 import service_pb2 as api
from optide.v1.job_pb2 import Best, Job
from optide.v1.task_pb2 import Candidate, Preview, Task
from optide_engine.arrays import Floats
from optide_jobs.errors import ServiceError, invalid
from optide_jobs.store import records
from optide_jobs.store.tasks import Answers, span_of, unknown_task
from optide_server.candidates import task_of
from optide_server.context import Context
from optide_server.job_info import JobInfo

_MEDIA_TYPES = ("image/png", "image/jpeg", "image/gif", "image/webp", "image/svg+xml")
_MOST_IMAGE_BYTES, _LONGEST_TEXT = 512 * 1024, 10_000


async def open_choice(
    context: Context, info: JobInfo, by_name: bool
) -> tuple["Job.State.ValueType", Task | None]:
    state, question = await context.services.tasks.question(info.id)
    if question is None:
        return state, None
    task = task_of(info, question.points, by_name)
    task.id, task.kind = question.task_id, Task.CHOOSE
    shown = list(task.candidates)
    if question.favourite:
        task.favourite.point.extend(records.unpack_best(question.favourite).point)
        if by_name and info.variables.named:
            info.variables.name(task.favourite.point, task.favourite.variables)
        shown.append(task.favourite)
    await add_previews(context, info, shown)
    return state, task


async def add_previews(context: Context, info: JobInfo, shown: Sequence[Candidate | Best]) -> None:
    points = [records.pack_floats([candidate.point]) for candidate in shown]
    previews = await context.services.tasks.previews(info.id, points)
    for candidate, preview in zip(shown, previews, strict=True):
        if preview:
            candidate.preview.CopyFrom(preview)


async def checked_choice(
    context: Context, info: JobInfo, request: api.CompleteTaskRequest
) -> Answers:
    if request.answers or request.HasField("choice") == request.undecided:
        raise invalid("choice", "this job asks for a choice; give either `choice` or `undecided`")
    _check_choice(request.choice, await _shown(context, info, request.task_id))
    entry, _ = span_of(info.id, request.task_id)
    stored = api.CompleteTaskRequest(choice=request.choice, undecided=request.undecided)
    return Answers("", records.pack_record(stored.SerializeToString(), entry + 1), entry, 1)


async def chosen_best(context: Context, info: JobInfo, request: api.FinishJobRequest) -> bytes:
    """The stored form of the candidate with which a person finishes."""
    _require_comparison(info)
    if not (request.task_id and request.HasField("choice")):
        raise invalid("choice", "give both `task_id` and `choice`, or neither")
    shown = await _shown(context, info, request.task_id)
    _check_choice(request.choice, shown)
    choices = (await context.services.jobs.get(info.id)).evaluations
    return records.pack_favourite(shown[request.choice], choices)


async def attach_previews(context: Context, request: api.AttachPreviewsRequest) -> Empty:
    info = await context.job(request.job_id)
    _require_comparison(info)
    shown = await _shown(context, info, request.task_id)
    if len(request.previews) != len(shown):
        raise invalid("previews", f"give {len(shown)}, one for each candidate")
    for index, preview in enumerate(request.previews):
        _check_preview(f"previews[{index}]", preview)
    points = [records.pack_floats(point) for point in shown]
    await context.services.tasks.attach(info.id, points, request.previews)
    return Empty()


async def undo_choice(context: Context, request: api.UndoChoiceRequest) -> Job:
    _require_comparison(info := await context.job(request.id))
    return await context.services.jobs.undo(info.id, request.request_id)


async def _shown(context: Context, info: JobInfo, task_id: str) -> Floats:
    entry, size = span_of(info.id, task_id)
    points = (await context.services.jobs.journal(info.id, entry, 1)).points
    if size != 1 or not points:
        raise unknown_task(task_id)
    return records.unpack_floats(points[0], info.dimension)


def _require_comparison(info: JobInfo) -> None:
    if info.kind != "comparison":
        message = f"job {info.id} is a {info.kind} job, and only a comparison job has choices"
        raise ServiceError(code_pb2.FAILED_PRECONDITION, message)


def _check_choice(choice: int, shown: Floats) -> None:
    if not 0 <= choice < len(shown):
        raise invalid("choice", f"is {choice}; give a candidate from 0 to {len(shown) - 1}")


def _check_preview(field: str, preview: Preview) -> None:
    preview.DiscardUnknownFields()
    if not (preview.text or preview.image):
        raise invalid(field, "is empty; give a `text` or an `image`")
    if (preview.image or preview.media_type) and preview.media_type not in _MEDIA_TYPES:
        raise invalid(f"{field}.media_type", f"must be one of {', '.join(_MEDIA_TYPES)}")
    if len(preview.image) > _MOST_IMAGE_BYTES:
        raise invalid(f"{field}.image", "is too large; shrink it to 512 KiB or less")
    if len(preview.text) > _LONGEST_TEXT:
        raise invalid(f"{field}.text", f"is too long; use at most {_LONGEST_TEXT:,} characters")
