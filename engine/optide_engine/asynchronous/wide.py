"""Batches too wide for any one method, filled by methods that run side by side."""

import itertools
from collections.abc import Callable

import numpy as np

from optide_engine.asynchronous.run import AsynchronousRun
from optide_engine.ledger import Evaluator
from optide_engine.outcomes import Outcomes
from optide_engine.problem import Problem
from optide_engine.search import Search
from optide_engine.stopping import StopReason

_LEAST_WIDTH, _LEAST_WIDTH_PER_VARIABLE = 32, 3
# A point costs far more of the search's own time this way, which only costly points repay.
_MOST_BATCHES, _MOST_EVALUATIONS = 200, 50_000


def is_wide(problem: Problem, width: int) -> bool:
    """It goes by the first budget, so that an extension changes nothing before it."""
    budget = next(iter(problem.earlier_budgets), problem.max_evaluations)
    least = max(_LEAST_WIDTH, _LEAST_WIDTH_PER_VARIABLE * len(problem.space.lower))
    most = min(_MOST_BATCHES * width, _MOST_EVALUATIONS)
    return width >= least and budget is not None and budget <= most


class WideRun(AsynchronousRun):
    """It asks for a whole batch and tells the answers in order, so a seed repeats it."""

    def __init__(
        self,
        problem: Problem,
        algorithm: Callable[[Search], None],
        evaluator: Evaluator,
        width: int,
    ) -> None:
        super().__init__(problem, algorithm, least_evaluators=width)
        self._evaluate, self._width = evaluator, width

    def execute(self) -> StopReason:
        try:
            self.start()
            while not self.reason:
                self._run_batch()
        finally:
            self.close()
        return self.reason

    def _run_batch(self) -> None:
        size = min(self._width, self.ledger.remaining)
        asked = list(itertools.islice(iter(self.ask, None), size))
        if self.reason:
            return
        with np.errstate(all="ignore"):
            answer = self._evaluate(np.array([point for _, point in asked]))
        outcomes = answer if isinstance(answer, Outcomes) else Outcomes(answer)
        for (number, _), outcome in zip(asked, outcomes.rows(), strict=True):
            self.tell(number, outcome)
