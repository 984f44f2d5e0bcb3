"""An asynchronous search, with its place in the order in which the job's answers arrived."""

from optide_engine.arrays import Floats
from optide_engine.asynchronous.run import AsynchronousRun
from optide_engine.memory import keys_of
from optide_engine.outcomes import Outcome
from optide_jobs.spec.plan import Plan
from optide_jobs.suspended import size_of_search


class OrderedRun(AsynchronousRun):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan.problem, plan.search)
        self.plan = plan
        self.taken = 0
        """How many of the journal's answers it has had."""

    @property
    def size_in_bytes(self) -> int:
        return size_of_search(self.plan, self.ledger, self.pending) + self.remembered_bytes

    def adopt(self, number: int, point: Floats) -> None:
        """Before the start: count as its own a point that an earlier segment left unanswered."""
        self._out[number] = self._scorer.request(point, keys_of(point[None]))
        self.ledger.pending += 1

    def point_out(self, number: int) -> Floats | None:
        request = self._out.get(number)
        return request.point if request else None

    def tell(self, number: int, outcome: Outcome) -> None:
        self.taken += 1
        super().tell(number, outcome)
