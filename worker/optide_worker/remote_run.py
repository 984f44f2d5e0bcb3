"""Takes a remote or comparison job as far as its answers go, then parks it."""

import time

from optide.v1.service_pb2 import CompleteTaskRequest
from optide_engine.stopping import StopReason
from optide_jobs.store import records
from optide_jobs.store.attempt import Attempt, Fenced
from optide_jobs.store.journal import Entries, complete, page_size
from optide_worker.cache import Copy, SearchCache
from optide_worker.heartbeat import Heartbeat
from optide_worker.segment import fresh_copy

_SECONDS_BEFORE_PARKING = 2.0
_SECONDS_BETWEEN_HISTORIES = 1.0
_NEW_SEGMENT = (
    "The replay went another way than the journal, as it may after an upgrade or on another kind "
    "of CPU. The search starts again from its best points so far, with the budget that is left."
)


class _Diverged(Exception):
    """The search asks for something other than the journal holds."""


def advance_remote_job(
    attempt: Attempt, heartbeat: Heartbeat, cache: SearchCache
) -> StopReason | None:
    """Returns why the job ended, or `None` if it goes on later."""
    with heartbeat.attending(attempt):
        copy = cache.take(attempt.job_id)
        if copy and (copy.revision != attempt.revision or copy.position > attempt.asked):
            copy.search.close()
            copy = None
        copy = copy or fresh_copy(attempt)
        # A search that finds no new point asks for nothing, so it would not learn of the job's end.
        copy.search.run.ledger.on_batch = heartbeat.check
        is_reusable = False
        try:
            reason = _Turn(attempt, copy).play()
            is_reusable = reason is None
            return reason
        except Fenced:
            is_reusable = copy.search.question is not None
            raise
        except _Diverged:
            # Answers under way are paid for, so the new segment waits until it can use them.
            if attempt.park(b"", only_if_wanted=False) == "answered":
                attempt.begin_segment(_NEW_SEGMENT)
            return None
        finally:
            if is_reusable:
                cache.put(attempt.job_id, copy)
            else:
                copy.search.close()


class _Turn:
    """Feeds a copy from the journal, and once it has caught up, from the evaluators."""

    def __init__(self, attempt: Attempt, copy: Copy) -> None:
        self._attempt = attempt
        self._copy = copy
        self._search = copy.search
        self._ledger = copy.search.run.ledger
        self._dimension = len(self._ledger.problem.space.variables)
        self._page = Entries(0, [], [], attempt.asked, frozenset())
        self._undone = attempt.undone() if copy.search.by_choices else frozenset()
        self._next_history = time.monotonic() + _SECONDS_BETWEEN_HISTORIES

    def play(self) -> StopReason | None:
        copy, search = self._copy, self._search
        while True:
            while copy.position in self._undone:
                copy.position += 1
            if search.question is None:
                return self._conclude()
            if self._attempt.store.is_stopping():
                self._attempt.hand_back()
                return None
            size = 1 if search.by_choices else len(search.question)
            points = records.pack_floats(search.question)
            is_journalled = copy.position < self._attempt.asked
            answers = self._replay(size, points) if is_journalled else self._ask(size, points)
            if answers is None:
                return None
            copy.position += size
            if search.by_choices:
                search.resume(CompleteTaskRequest.FromString(answers[0]).choice)
            else:
                search.resume(records.outcomes_of(answers))
                answered = records.unpack_floats(points, self._dimension)
                copy.metrics.note(records.metrics_of(answered, answers), self._ledger.best)

    def _conclude(self) -> StopReason:
        if self._copy.position < self._attempt.asked:
            raise _Diverged
        assert self._search.reason
        history = records.pack_floats(self._ledger.history.entries)
        self._attempt.succeed(self._search.reason, self._best(), history, ())
        return self._search.reason

    def _replay(self, size: int, points: bytes) -> list[bytes] | None:
        start = self._copy.position - self._page.first
        if start + size > len(self._page.points):
            ahead = max(size, page_size(self._dimension))
            self._page, start = self._attempt.read(self._copy.position, ahead, self._dimension), 0
        if b"".join(self._page.points[start : start + size]) != points:
            raise _Diverged
        return complete(self._page.answers[start : start + size], size) or self._wait(size)

    def _ask(self, size: int, points: bytes) -> list[bytes] | None:
        history = b""
        if time.monotonic() >= self._next_history:
            self._next_history = time.monotonic() + _SECONDS_BETWEEN_HISTORIES
            history = self._new_history()
        first = self._copy.position
        return self._attempt.ask(first, size, points, self._best(), history) or self._wait(size)

    def _wait(self, size: int) -> list[bytes] | None:
        """The open batch's answers, or `None` once the job is parked."""
        attempt, first = self._attempt, self._copy.position
        patience_end = time.monotonic() + _SECONDS_BEFORE_PARKING
        while True:
            is_patient = time.monotonic() < patience_end and not attempt.store.is_stopping()
            outcome = attempt.park(self._new_history(), only_if_wanted=is_patient)
            if outcome == "parked":
                return None
            look = attempt.answers if outcome == "answered" else attempt.wait
            if answers := look(first, size):
                return answers
            if outcome == "answered":
                raise Fenced  # Redis came back without this batch. The lease will lapse.

    def _best(self) -> bytes:
        best, doubt = self._ledger.best, self._ledger.doubt()
        return records.pack_best(best, self._search.plan, self._copy.metrics.of(best), doubt)

    def _new_history(self) -> bytes:
        entries = self._ledger.history.entries
        if not entries or entries[-1] == self._copy.stored_history:
            return b""
        self._copy.stored_history = entries[-1]
        return records.pack_floats(entries)
