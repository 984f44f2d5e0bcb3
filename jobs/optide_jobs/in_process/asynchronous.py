"""A search in this process that gives a point at a time, and takes answers in any order."""

from collections.abc import Callable

from optide.in_process import Evaluators
from optide.problem import answers as sdk
from optide_engine.arrays import Floats
from optide_engine.asynchronous.run import AsynchronousRun
from optide_engine.blas import one_blas_thread
from optide_engine.ledger import Ledger
from optide_engine.stopping import StopReason
from optide_jobs.in_process.answers import Answers
from optide_jobs.spec.plan import Plan


class AsynchronousSearch:
    def __init__(self, plan: Plan, answers: Answers) -> None:
        self._run = AsynchronousRun(plan.problem, plan.search)
        self._answers = answers
        self._out: dict[int, Floats] = {}
        self.ledger = self._run.ledger

    @property
    def answered(self) -> int:
        return self.ledger.evaluations

    def start(self) -> None:
        with one_blas_thread:  # As in a worker. The user's function keeps its threads.
            self._run.start()

    def run(self, evaluators: Evaluators | None, goes_on: Callable[[], bool]) -> StopReason | None:
        assert evaluators, "an asynchronous catalogue job is refused"
        evaluators.slots.serve(self, lambda: goes_on() and not self._run.reason)
        goes_on()  # A callback hears of the last answers too.
        return self._run.reason

    def ask(self) -> tuple[int, Floats] | None:
        with one_blas_thread:
            asked = self._run.ask()
        if asked:
            self._out[asked[0]] = asked[1]
        return asked

    def tell(self, number: int, outcome: sdk.Outcome) -> None:
        (checked,) = self._answers.rows([outcome])
        with one_blas_thread:
            self._run.tell(number, checked)
        self._answers.note_metrics(self._out.pop(number)[None], [outcome], self.ledger.best)

    def close(self) -> None:
        self._run.close()

    def ledger_so_far(self) -> Ledger:
        return self.ledger
