"""A search that stops inside `evaluate` until it is given the answers."""

from typing import Any

import greenlet

from optide_engine.arrays import Floats
from optide_engine.ledger import Ledger
from optide_engine.outcomes import Outcomes
from optide_engine.runner import Run
from optide_engine.stopping import StopReason
from optide_jobs.spec.plan import Plan

_TABLES = 6  # An algorithm holds several tables of its population's size.
_BYTES_OF_ITS_OWN = 50_000


def size_of_search(plan: Plan, ledger: Ledger, batch: int) -> int:
    """Roughly: a few batches, a square table, and every point so far, if it can hold those."""
    dimension = len(plan.problem.space.variables)
    rows = _TABLES * (batch + dimension) + ledger.evaluations
    held = min(rows * dimension, _TABLES * plan.coordinates)
    initial = _TABLES * len(plan.problem.initial_points) * dimension
    return _BYTES_OF_ITS_OWN + 8 * (held + initial)


class Suspended:
    """An algorithm is a plain function, so it runs on a stack of its own."""

    def __init__(self, plan: Plan, *, by_choices: bool = False) -> None:
        self.plan = plan
        self.by_choices = by_choices
        if by_choices:
            self.run = Run(plan.problem, plan.search, chooser=self._wait_for_answer)
        elif plan.objective:
            self.run = Run(plan.problem, plan.search, self._wait_for_answer)
        else:
            self.run = plan.algorithm.costly_run(plan.problem, plan.settings, self._wait_for_answer)
        self.ledger = self.run.ledger
        self.question: Floats | None = None
        """The points that it waits on; `None` before the start and after the end."""
        self.reason: StopReason | None = None
        self._largest_batch = 0
        self._stack = greenlet.greenlet(self._execute)

    def resume(self, answer: Outcomes | Floats | int | None = None) -> None:
        """Run until the next question, or the end. The first call takes no answer."""
        self.question = None
        self.question = self._stack.switch(answer)

    def close(self) -> None:
        """Unwind the stack, which the garbage collector cannot."""
        if self._stack:
            self._stack.throw()

    @property
    def size_in_bytes(self) -> int:
        own = size_of_search(self.plan, self.ledger, self._largest_batch)
        return own + self.run.remembered_bytes

    def _execute(self, _: None) -> None:
        self.reason = self.run.execute()

    def _wait_for_answer(self, points: Floats) -> Any:
        self._largest_batch = max(self._largest_batch, len(points))
        return self._stack.parent.switch(points)
