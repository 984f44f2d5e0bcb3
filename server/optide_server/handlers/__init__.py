"""One function per RPC. Each takes the call's `Context` and its request."""

from collections.abc import AsyncGenerator, Awaitable, Callable
from typing import Any

from google.protobuf.message import Message

from optide_server.context import Context
from optide_server.handlers import (
    catalogue,
    choices,
    creation,
    evaluate,
    evaluations,
    jobs,
    tasks,
    weights,
)

CALLS: dict[str, Callable[[Context, Any], Awaitable[Message]]] = {
    "CreateJob": creation.create_job,
    "GetJob": jobs.get_job,
    "ListJobs": jobs.list_jobs,
    "DeleteJob": jobs.delete_job,
    "CancelJob": jobs.cancel_job,
    "FinishJob": jobs.finish_job,
    "ExtendJob": creation.extend_job,
    "GetConvergence": jobs.get_convergence,
    "ListEvaluations": evaluations.list_evaluations,
    "LeaseTask": tasks.lease_task,
    "RenewTask": tasks.renew_task,
    "CompleteTask": tasks.complete_task,
    "AttachPreviews": choices.attach_previews,
    "UndoChoice": choices.undo_choice,
    "FitWeights": weights.fit_weights,
    "ListAlgorithms": catalogue.list_algorithms,
    "ListObjectives": catalogue.list_objectives,
    "GetStatus": catalogue.get_status,
}

STREAMS: dict[str, Callable[[Context, Any], AsyncGenerator[Message, None]]] = {
    "WatchJob": jobs.watch_job,
    "Evaluate": evaluate.evaluate,
}
