"""From points to fitness, where each point is answered in its own time."""

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.asynchronous.dispatcher import Dispatcher, Request
from optide_engine.asynchronous.racing import AsynchronousRaces
from optide_engine.conditions import Conditions
from optide_engine.ledger import Ledger
from optide_engine.memory import keys_of
from optide_engine.outcomes import Outcome, Outcomes
from optide_engine.scoring import Scored, Scorer
from optide_engine.stopping import RoundOver, StartOver

_MOST_STEPS_WITHOUT_NEW_POINT = 400


class AsynchronousScorer(Scorer):
    """`spent` counts the points handed out. One that is out already is waited for."""

    races: AsynchronousRaces | None

    def __init__(self, ledger: Ledger, conditions: Conditions) -> None:
        super().__init__(ledger, conditions)
        self.dispatcher: Dispatcher = Dispatcher()
        is_noisy = ledger.problem.noisy
        self.races = AsynchronousRaces(ledger, conditions, self.dispatcher) if is_noisy else None
        self.requested: dict[bytes, Request] = {}
        self._recalled: set[bytes] = set()
        """Of a noisy problem: a known draw stands in for one evaluation only."""

    def request(self, point: Floats, keys: list[bytes]) -> Request:
        request = Request(point, keys)
        self.requested.update(dict.fromkeys(keys, request))
        return request

    def backup(self, request: Request) -> Request | None:
        """All but the same point, whose answer serves if it comes first. There is at most one.

        See the backup tasks of Dean and Ghemawat, "MapReduce: Simplified Data Processing on Large
        Clusters", 2004. The same point would break the promise that none is paid for twice.
        """
        request.is_blocking = False
        points = self._ledger.problem.space.nudged(request.point)[None]
        keys = keys_of(points)
        is_new = request.keys and keys[0] not in self.memory and keys[0] not in self.requested
        if not is_new or self.conditions.violations(points).any():
            return None
        backup = self.request(points[0], keys)
        backup.listeners.append(request.deliver)
        return backup

    def withdraw(self, request: Request) -> None:
        for key in request.keys:
            self.requested.pop(key, None)

    def take(self, request: Request, outcomes: Outcomes) -> Outcome:
        """Learn from an answer that the ledger has, and return it as an algorithm is to see it."""
        self.withdraw(request)
        self.memory.trim()
        for key in request.keys:
            self.memory.store([key], outcomes)
        if request.is_repeat:
            return outcomes.row(0)
        points = request.point[None]
        self.spent = max(0, self.spent - 1 + outcomes.evaluations)
        if outcomes.constrained:
            self.conditions.observe(points, outcomes)
        if self.races:
            outcomes = self.races.observe(points, outcomes)[1]
            self.races.hold_if_due(outcomes.evaluations)
        return outcomes.row(0)

    def check_stop(self) -> None:
        """The run sees to the budget, since only it knows when a point is handed out."""
        self._ledger.check()
        if self.calls_without_new_point >= _MOST_STEPS_WITHOUT_NEW_POINT:
            raise StartOver if not self.spent and self.widen() else RoundOver
        if self.conditions.have_changed:
            raise StartOver

    def _score_all(self, points: Floats) -> Scored:
        if not len(points):
            return np.empty(0), Outcomes(np.empty(0))
        self.calls_without_new_point += 1
        found = list(map(self._find, points.copy(), keys_of(points)))
        requests = [each for each in found if isinstance(each, Request)]
        if self.calls_without_new_point:
            self.check_stop()
        answers = iter(self.dispatcher.wait_for(requests) if requests else ())
        rows = [next(answers) if isinstance(each, Request) else each for each in found]
        outcomes, problem = Outcomes.from_rows(rows), self._ledger.problem
        if outcomes.constrained and len(requests) < len(rows):
            self.conditions.observe(points, outcomes)
            self.check_stop()
        return outcomes.fitness(problem.sign, problem.equality_tolerance), outcomes

    def _find(self, point: Floats, key: bytes) -> Outcome | Request:
        if (key in self.memory or key in self.requested) and key not in self._recalled:
            if self.races:
                self._recalled.add(key)
            return self.requested.get(key) or self.memory.recall([key]).row(0)
        self.calls_without_new_point = 0
        request = self.request(point, [] if self.races else [key])
        self.dispatcher.current.queue.append(request)
        return request
