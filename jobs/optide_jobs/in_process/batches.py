"""A search in this process that asks for a batch at a time."""

import copy
from collections.abc import Callable

from optide.in_process import Evaluators
from optide.problem import answers as sdk
from optide_engine.arrays import Floats
from optide_engine.blas import one_blas_thread
from optide_engine.history import History
from optide_engine.in_process import catalogue_evaluator
from optide_engine.ledger import Ledger
from optide_engine.outcomes import Outcomes
from optide_engine.stopping import StopReason
from optide_jobs.in_process.answers import Answers
from optide_jobs.spec.plan import Plan
from optide_jobs.suspended import Suspended


class BatchSearch:
    def __init__(self, plan: Plan, answers: Answers) -> None:
        self._plan = plan
        self._answers = answers
        # On a stack of its own, so that the user's function never runs inside an algorithm, whose
        # handling of errors and of NumPy's warnings would apply to it.
        self._search = Suspended(plan)
        self.ledger = self._search.run.ledger
        self._batch: list[sdk.Outcome | None] = []
        """The answers to the batch under way."""

    @property
    def answered(self) -> int:
        return self.ledger.evaluations + len(self._batch) - self._batch.count(None)

    def start(self) -> None:
        self._resume(None)

    def run(self, evaluators: Evaluators | None, goes_on: Callable[[], bool]) -> StopReason | None:
        objective = self._plan.objective
        catalogued = objective and catalogue_evaluator(objective, self._plan.problem.seed)
        while (points := self._search.question) is not None:
            if catalogued:
                self._resume(catalogued(points))
            elif evaluators:
                self._answer(points, evaluators, goes_on)
            if not goes_on():
                break
        return self._search.reason

    def close(self) -> None:
        self._search.close()

    def ledger_so_far(self) -> Ledger:
        """With the answers of an unfinished batch, which are paid for and so count."""
        answered = {row: each for row, each in enumerate(self._batch) if each}
        if not answered or self._search.question is None:
            return self.ledger
        ledger = copy.copy(self.ledger)
        ledger.history, ledger.spread = History(), copy.copy(ledger.spread)
        points, given = self._search.question[list(answered)], list(answered.values())
        ledger.record(points, self._answers.outcomes(given), paid=True)
        self._answers.note_metrics(points, given, ledger.best)
        return ledger

    def _resume(self, answer: Outcomes | Floats | None) -> None:
        with one_blas_thread:  # As in a worker. The user's function keeps its threads.
            self._search.resume(answer)

    def _answer(self, points: Floats, evaluators: Evaluators, goes_on: Callable[[], bool]) -> None:
        self._batch = [None] * len(points)
        evaluators.batches.evaluate(points, self._batch, goes_on)
        if len(given := [each for each in self._batch if each]) == len(points):
            self._batch = []
            self._resume(self._answers.outcomes(given))
            self._answers.note_metrics(points, given, self.ledger.best)
