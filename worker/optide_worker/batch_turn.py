"""A worker's turn with a job that asks in batches, or for choices."""

import time

from optide.v1.service_pb2 import CompleteTaskRequest
from optide_engine.stopping import StopReason
from optide_jobs.store import records
from optide_jobs.store.attempt import Attempt, Fenced
from optide_jobs.store.journal import Entries, complete, page_size
from optide_jobs.suspended import Suspended
from optide_worker.cache import Copy
from optide_worker.turns import SECONDS_BEFORE_PARKING, Diverged, Reports


class BatchTurn:
    """Feeds a copy from the journal, and once it has caught up, from the evaluators."""

    def __init__(self, attempt: Attempt, copy: Copy[Suspended]) -> None:
        self._attempt = attempt
        self._copy = copy
        self._search = copy.search
        self._ledger = copy.search.ledger
        self._dimension = len(self._ledger.problem.space.variables)
        self._page = Entries(0, [], [], attempt.asked, frozenset())
        self._undone = attempt.undone() if copy.search.by_choices else frozenset()
        self._reports = Reports(copy)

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
            raise Diverged
        assert self._search.reason
        best, history = self._reports.best(), self._reports.history()
        self._attempt.succeed(self._search.reason, best, history, ())
        return self._search.reason

    def _replay(self, size: int, points: bytes) -> list[bytes] | None:
        start = self._copy.position - self._page.first
        if start + size > len(self._page.points):
            ahead = max(size, page_size(self._dimension))
            self._page, start = self._attempt.read(self._copy.position, ahead, self._dimension), 0
        if b"".join(self._page.points[start : start + size]) != points:
            raise Diverged
        return complete(self._page.answers[start : start + size], size) or self._wait(size)

    def _ask(self, size: int, points: bytes) -> list[bytes] | None:
        best, history = self._reports.best(), self._reports.history_if_due()
        first = self._copy.position
        return self._attempt.ask(first, size, points, best, history) or self._wait(size)

    def _wait(self, size: int) -> list[bytes] | None:
        """The open batch's answers, or `None` once the job is parked."""
        attempt, first = self._attempt, self._copy.position
        patience_end = time.monotonic() + SECONDS_BEFORE_PARKING
        while True:
            is_patient = time.monotonic() < patience_end and not attempt.store.is_stopping()
            outcome = attempt.park(self._reports.new_history(), only_if_wanted=is_patient)
            if outcome == "parked":
                return None
            look = attempt.answers if outcome == "answered" else attempt.wait
            if answers := look(first, size):
                return answers
            if outcome == "answered":
                raise Fenced  # Redis came back without this batch. The lease will lapse.
