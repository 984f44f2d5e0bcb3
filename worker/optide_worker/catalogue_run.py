"""Runs a catalogue job from start to end. It needs no journal: a rerun gives the same values."""

import collections
import time

from optide_engine.in_process import catalogue_evaluator
from optide_engine.ledger import Best
from optide_engine.runner import Run
from optide_engine.stopping import StopReason
from optide_jobs.spec.plan import Plan, objective_of, plan_of
from optide_jobs.store import records
from optide_jobs.store.attempt import Attempt, Fenced, Progress
from optide_worker.heartbeat import Heartbeat

_SECONDS_BETWEEN_HISTORIES = 1.0


def run_catalogue_job(attempt: Attempt, heartbeat: Heartbeat) -> StopReason | None:
    """Returns why the job ended, or `None` if it was handed back."""
    reporter = _Reporter(attempt)
    with heartbeat.attending(attempt, reporter.publish):
        spec = attempt.store.spec(attempt.job_id)
        reason = reporter.prepare(plan_of(spec, objective_of(spec))).execute()
    if reason == StopReason.CANCELLED:
        attempt.hand_back()
        return None
    reporter.conclude(reason)
    return reason


class _Reporter:
    """The search only leaves a note of where it is; the heartbeat's thread does the writing."""

    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt
        self._latest: tuple[int, Best | None] = (0, None)
        self._landmarks: collections.deque[tuple[int, Best | None]] = collections.deque()
        self._next_landmark = 1
        self._published = 0
        self._next_history = 0.0

    def prepare(self, plan: Plan) -> Run:
        assert plan.objective
        self._plan = plan
        run = Run(plan.problem, plan.search, catalogue_evaluator(plan.objective, plan.problem.seed))
        self._ledger = run.ledger
        self._ledger.on_batch = self._note
        return run

    def _note(self) -> None:
        self._latest = latest = (self._ledger.evaluations, self._ledger.best)
        if latest[0] >= self._next_landmark:
            self._landmarks.append(latest)
            self._next_landmark = 2 * latest[0]

    def publish(self) -> None:
        """Write the progress, and interrupt the search if it should not go on here."""
        if self._latest[0] == self._published:
            return
        history = b""
        if time.monotonic() >= self._next_history:
            self._next_history = time.monotonic() + _SECONDS_BETWEEN_HISTORIES
            history = self._history()
        try:
            self._attempt.report(convergence=history, progress=self._progress())
        except Fenced:
            self._ledger.interruption = StopReason.CANCELLED
        if self._attempt.store.is_stopping():
            self._ledger.interruption = StopReason.CANCELLED

    def conclude(self, reason: StopReason) -> None:
        self._note()
        progress = self._progress()
        best = records.pack_best(self._ledger.best, self._plan, doubt=self._ledger.doubt())
        self._attempt.succeed(reason, best, self._history(), progress)

    def _progress(self) -> Progress:
        steps = [self._landmarks.popleft() for _ in range(len(self._landmarks))]
        steps.append(self._latest)
        self._published = steps[-1][0]
        return [(evaluations, records.pack_best(best, self._plan)) for evaluations, best in steps]

    def _history(self) -> bytes:
        return records.pack_floats(self._ledger.history.entries[:])
