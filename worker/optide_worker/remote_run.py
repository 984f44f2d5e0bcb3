"""Takes a remote or comparison job as far as its answers go, then parks it."""

from typing import Any

from optide_engine.stopping import StopReason
from optide_jobs.store.attempt import Attempt, Fenced
from optide_worker.asynchronous_turn import AsynchronousTurn
from optide_worker.batch_turn import BatchTurn
from optide_worker.cache import Copy, SearchCache
from optide_worker.heartbeat import Heartbeat
from optide_worker.segment import fresh_copy
from optide_worker.turns import Diverged

_NEW_SEGMENT = (
    "The replay went another way than the journal, as it may after an upgrade or on another kind "
    "of CPU. The search starts again from its best points so far, with the budget that is left."
)


def advance_remote_job(
    attempt: Attempt, heartbeat: Heartbeat, cache: SearchCache
) -> StopReason | None:
    """Returns why the job ended, or `None` if it goes on later."""
    with heartbeat.attending(attempt):
        copy = _cached_copy(attempt, cache) or fresh_copy(attempt)
        # A search that finds no new point asks for nothing, so it would not learn of the job's end.
        copy.search.ledger.on_batch = heartbeat.check
        is_reusable = False
        try:
            reason = (AsynchronousTurn if attempt.is_asynchronous else BatchTurn)(
                attempt, copy
            ).play()
            is_reusable = reason is None
            return reason
        except Fenced:
            # An asynchronous one may have made points where its successor will make others.
            is_reusable = not attempt.is_asynchronous and copy.search.question is not None
            raise
        except Diverged:
            # Answers under way are paid for. A new segment in batches must wait to use them.
            if attempt.is_asynchronous or attempt.park(b"", only_if_wanted=False) == "answered":
                attempt.begin_segment(_NEW_SEGMENT)
            return None
        finally:
            if is_reusable:
                cache.put(attempt.job_id, copy)
            else:
                copy.search.close()


def _cached_copy(attempt: Attempt, cache: SearchCache) -> Copy[Any] | None:
    copy = cache.take(attempt.job_id)
    if copy and (copy.revision != attempt.revision or copy.position > attempt.asked):
        copy.search.close()
        return None
    return copy
