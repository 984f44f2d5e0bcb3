"""A worker's turn with an asynchronous job: it takes answers as they come, and meets the demand."""

import time
from collections import deque

from optide.v1.task_pb2 import Answer
from optide_engine.stopping import StopReason
from optide_jobs.answers import outcome_of
from optide_jobs.store import records
from optide_jobs.store.attempt import Attempt
from optide_jobs.store.journal import News, Offer, page_size
from optide_worker.cache import Copy
from optide_worker.ordered_run import OrderedRun
from optide_worker.turns import SECONDS_BEFORE_PARKING, Diverged, Reports

_SECONDS_PER_OFFER = 0.01
"""After this long, the points made so far go out, and the next ones see any new answers."""


class AsynchronousTurn:
    def __init__(self, attempt: Attempt, copy: Copy[OrderedRun]) -> None:
        self._attempt = attempt
        self._copy = copy
        self._run = copy.search
        self._reports = Reports(copy)
        self._dimension = len(self._run.ledger.problem.space.variables)
        self._arrivals: deque[tuple[int, bytes]] = deque()
        """Answers that have been read, and are not yet taken."""
        self._is_spent = False

    def play(self) -> StopReason | None:
        while self._copy.position < self._attempt.asked:
            if self._attempt.store.is_stopping():
                self._attempt.hand_back()
                return None
            self._replay_page()
        self._arrivals.clear()
        return self._serve()

    def _replay_page(self) -> None:
        first = self._copy.position
        size = min(self._attempt.asked - first, page_size(self._dimension))
        for point, taken in self._attempt.read_made(first, size):
            while self._run.taken < taken:
                if not self._arrivals:
                    self._arrivals.extend(self._attempt.look(self._run.taken).answers)
                self._take(*self._arrivals.popleft())
            if self._run.taken > taken or self._make_point() != point:
                raise Diverged

    def _serve(self) -> StopReason | None:
        attempt, run = self._attempt, self._run
        news, last_work = attempt.look(run.taken), time.monotonic()
        while True:
            offer = self._step(news)
            if run.reason:
                return self._conclude(offer)
            if news.answers or offer.points:
                last_work = time.monotonic()
            is_patient = time.monotonic() < last_work + SECONDS_BEFORE_PARKING
            if news.queued_jobs or not is_patient or attempt.store.is_stopping():
                if self._leave(offer, is_patient):
                    return None
                news = attempt.look(run.taken)
            else:
                is_behind = news.unread or (news.demand > len(offer.points) and not self._is_spent)
                news = attempt.look(run.taken, offer, wait=not is_behind)

    def _step(self, news: News) -> Offer:
        for number, answer in news.answers:
            self._take(number, answer)
        first = self._copy.position
        # With nothing out, no answer can make a point stale, and the search may find it has ended.
        wanted = 0 if news.unread else max(news.demand, int(not self._run.pending))
        points = self._make_points(min(wanted, page_size(self._dimension)))
        best, history = self._reports.new_best(), self._reports.history_if_due()
        return Offer(first, self._run.taken, points, self._is_spent, best, history)

    def _take(self, number: int, stored: bytes) -> None:
        point = self._run.point_out(number)
        if point is None:
            raise Diverged
        answer = Answer.FromString(stored)
        self._run.tell(number, outcome_of(answer))
        self._is_spent = False
        if answer.HasField("metrics"):
            metrics = records.metrics_of(point[None], [stored])
            self._copy.metrics.note(metrics, self._run.ledger.best)

    def _make_points(self, count: int) -> list[bytes]:
        points: list[bytes] = []
        deadline = time.monotonic() + _SECONDS_PER_OFFER
        while len(points) < count and not self._is_spent:
            if point := self._make_point():
                points.append(point)
            self._is_spent = not point
            if time.monotonic() > deadline:
                break
        return points

    def _make_point(self) -> bytes:
        """Empty if the search has none."""
        asked = self._run.ask()
        if asked is None:
            return b""
        assert asked[0] == self._copy.position, "the search and the journal count alike"
        self._copy.position += 1
        return records.pack_floats(asked[1])

    def _leave(self, offer: Offer, is_patient: bool) -> bool:
        """Give the job up, unless it turns out that there is no cause to."""
        self._attempt.offer(offer)
        if self._attempt.store.is_stopping():
            self._attempt.hand_back()
            return True
        history, taken = self._reports.new_history(), self._run.taken
        return self._attempt.park(history, only_if_wanted=is_patient, taken=taken) == "parked"

    def _conclude(self, offer: Offer) -> StopReason:
        assert self._run.reason
        if offer.points:  # An extension replays the run to where it ended.
            self._attempt.offer(offer)
        self._attempt.succeed(self._run.reason, self._reports.best(), self._reports.history(), ())
        return self._run.reason
