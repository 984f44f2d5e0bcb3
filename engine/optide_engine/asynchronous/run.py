"""A run that is driven by `ask` and `tell`."""

import contextlib
import math
from collections.abc import Callable, Iterator

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.asynchronous.dispatcher import Request
from optide_engine.asynchronous.scoring import AsynchronousScorer
from optide_engine.conditions import Conditions
from optide_engine.ledger import Ledger
from optide_engine.memory import keys_of
from optide_engine.outcomes import Outcome, Outcomes
from optide_engine.problem import Problem
from optide_engine.runner import ENDED_EARLY, Run
from optide_engine.search import Search
from optide_engine.stopping import RoundOver, StartOver, Stopped, StopReason

_BYTES_PER_STACK = 20_000
_PATIENCE = 6  # Mean calls.
_FORGETTING = 0.98  # Of the number of evaluators, with each point: they ask in bursts, and leave.


class AsynchronousRun(Run):
    """Its points depend only on the problem, and on the order of the points and answers so far."""

    _scorer: AsynchronousScorer

    def __init__(
        self, problem: Problem, algorithm: Callable[[Search], None], least_evaluators: int = 1
    ) -> None:
        super().__init__(problem, algorithm)
        self.reason: StopReason | None = None
        self._dispatcher = self._scorer.dispatcher
        self._out: dict[int, Request] = {}
        self._unanswered_initial: list[Request] = []
        self._is_searching = False
        self._ending: StopReason | None = None
        """Why it ends when the points that are out have been answered."""
        self._takes_seeds = True
        self._run_budget = self.ledger.budget
        self._least_evaluators = least_evaluators
        self._evaluators = 1.0

    @property
    def pending(self) -> int:
        """How many points are out."""
        return len(self._out)

    @property
    def remembered_bytes(self) -> int:
        return super().remembered_bytes + _BYTES_PER_STACK * self._dispatcher.stack_count

    def start(self) -> None:
        """Take in the initial points, which may end the run."""
        self.ledger.extend_if_spent()  # It may have been given a past.
        with self._acting():
            self._start()

    def ask(self) -> tuple[int, Floats] | None:
        """A new point and its number; `None` if the budget is handed out, or no point is left."""
        ledger = self.ledger
        if self.reason:
            return None
        ledger.extend_if_spent()
        while not self.reason and ledger.remaining > 0:
            with self._acting():
                if request := self._next_request():
                    return self._hand_out(request), request.point
                if self._ending:
                    self.reason = None if self._out else self._ending
                    return None
        return None

    def tell(self, number: int, outcome: Outcome) -> None:
        """After the end it still counts, since it was paid for."""
        request, outcomes = self._out.pop(number), Outcomes.from_rows([outcome])
        self.ledger.pending -= 1
        with self._acting():
            self._note_answers(request.point[None], outcomes, number)
            self.ledger.record(request.point[None], outcomes, paid=True, first=number)
            request.deliver(self._scorer.take(request, outcomes))
        for act in (self._go_on, self._check):
            if not self.reason:
                with self._acting():
                    act()

    def close(self) -> None:
        """Unwind the methods' stacks."""
        self._is_searching = False
        for request in self._dispatcher.cancel():
            self._scorer.withdraw(request)
        for request in self._out.values():
            request.is_blocking = False

    def _new_scorer(self, ledger: Ledger) -> AsynchronousScorer:
        return AsynchronousScorer(ledger, Conditions(ledger.problem))

    @contextlib.contextmanager
    def _acting(self) -> Iterator[None]:
        """Whatever ends the round or the run, in whichever method, is dealt with here."""
        with np.errstate(all="ignore"):
            try:
                yield
            except RoundOver as over:
                self._end_round(isinstance(over, StartOver))
            except Stopped as stop:
                self._stop(stop.reason)

    def _end_round(self, starts_over: bool) -> None:
        was_fruitless = self._is_searching and not (starts_over or self._scorer.spent)
        self.close()
        self._takes_seeds = starts_over
        if self._audit and not self._scorer.appointment:  # It was cut short.
            self._search.call_after(0, self._hold_audit)
        if was_fruitless and not self._queue_unseen():
            self._stop(StopReason.EXHAUSTED)

    def _stop(self, reason: StopReason) -> None:
        self.close()
        self._dispatcher.urgent.clear()
        if reason == StopReason.STALLED and not self._ending:
            self.ledger.stalled_evaluators = self._dispatcher.evaluators
        # A stall needs no more answers, unless a race does.
        if reason not in ENDED_EARLY or (reason == StopReason.STALLED and not self._scorer.races):
            self.reason = reason
        elif not self._ending:
            self._ending = reason
            self._last_race()
        if self._ending and not (self._out or self._scorer.races or self.reason):
            self.reason = self._ending

    def _go_on(self) -> None:
        if self._search.conditions.have_changed and self._is_searching:
            raise StartOver
        self._dispatcher.run()
        self._scorer.check_appointment()

    def _check(self) -> None:
        self.ledger.check()
        if self._ending:
            raise Stopped(self._ending)

    def _next_request(self) -> Request | None:
        races = self._scorer.races
        if self._ending:
            return races.next_request() if races else None
        if self._dispatcher.urgent:
            return self._dispatcher.urgent.popleft()
        if not self._is_searching:
            self._begin_round()
        self._follow_budget()
        if races and (request := races.next_request()):
            return request
        if request := self._backup():
            return request
        self._check_exhausted()
        if not (request := self._dispatcher.next_request()) and not self._queue_unseen():
            raise Stopped(StopReason.EXHAUSTED)
        return request

    def _backup(self) -> Request | None:
        """For an overdue point that a method cannot do without; its evaluator may have hung."""
        overdue = self._next_number - _PATIENCE * self._dispatcher.evaluators
        for number, request in self._out.items():
            if number >= overdue:
                break
            if request.is_blocking and (backup := self._scorer.backup(request)):
                return backup
        return None

    @property
    def _next_number(self) -> int:
        return self.ledger.evaluations + self.ledger.ruled_out + self.ledger.pending

    def _hand_out(self, request: Request) -> int:
        number = self._next_number
        self._out[number] = request
        self.ledger.pending += 1
        self._dispatcher.handed_out += 1
        self._scorer.spent += not request.is_repeat
        self._evaluators = max(
            len(self._out), self._least_evaluators, _FORGETTING * self._evaluators
        )
        self._dispatcher.evaluators = math.ceil(self._evaluators)
        return number

    def _begin_round(self) -> None:
        """Not before an evaluator needs it, so that it knows the answers to the initial points."""
        search = self._search
        seeds = self._seeds() if self._takes_seeds else np.empty((0, search.dimension))
        search.begin_round(self._round_budget(), seeds)
        self._scorer.calls_without_new_point = -len(seeds)
        self._is_searching, self._run_budget = True, self.ledger.budget
        if search.dimension:
            self._dispatcher.start(lambda: self._algorithm(search))

    def _follow_budget(self) -> None:
        """The round grows with an extension, and doubles where there is no budget."""
        scorer, races = self._scorer, self._scorer.races
        is_extended, self._run_budget = self._run_budget != self.ledger.budget, self.ledger.budget
        if races and is_extended:
            races.resume_search()
        elif (
            races and scorer.remaining <= 0 and self._problem.max_evaluations and not races.is_last
        ):
            races.hold_last()
        if (is_extended or scorer.remaining <= 0) and not (races and races.is_last):
            scorer.budget = scorer.spent + self._round_budget()

    def _check_exhausted(self) -> None:
        search = self._search
        known = len(search.memory) + len(self._out)
        may_be = not search.noisy and known >= search.space.size
        if may_be and not self._queue_unseen():
            raise Stopped(StopReason.EXHAUSTED)

    def _queue_unseen(self) -> bool:
        search, ledger = self._search, self.ledger
        if not search.dimension and (self._out or ledger.evaluations or ledger.best):
            return False
        points = self._unseen_points()
        keys = keys_of(points)
        for point, key in zip(points, keys, strict=True):
            self._dispatcher.urgent.append(
                self._scorer.request(point, [] if search.noisy else [key])
            )
        return bool(keys)

    def _unseen(self, points: Floats) -> Floats:
        if self._search.noisy:
            return np.asarray(points[self._search.conditions.violations(points) == 0][:1])
        points = super()._unseen(points)
        is_new = [key not in self._scorer.requested for key in keys_of(points)]
        return np.asarray(points[np.array(is_new, dtype=np.bool_)])

    def _evaluate_initial(self, points: Floats) -> None:
        space, keys = self._problem.space, keys_of(points)
        # A logarithm and back may change the last bit, which must not count as a new point.
        aliases = keys_of(space.decode(space.clip(space.encode(points))))
        for row in self._search.memory.unknown(keys):
            request = self._scorer.request(points[row], [keys[row], aliases[row]])
            self._dispatcher.urgent.append(request)
            self._unanswered_initial.append(request)

    def _seeds(self) -> Floats:
        """Those that are still out come after the known ones."""
        space, requested = self._problem.space, self._scorer.requested
        self._unanswered_initial = [
            each for each in self._unanswered_initial if each.keys[0] in requested
        ]
        seeds = super()._seeds()
        if not self._unanswered_initial:
            return seeds
        out = space.clip(space.encode(np.array([each.point for each in self._unanswered_initial])))
        is_other = ~(seeds[:, None] == out[:1]).all(axis=2).any(axis=1)
        return np.vstack([seeds[is_other], out])

    def _hold_audit(self) -> None:
        if self._audit and self._audit.is_needed():
            self.ledger.target_is_in_doubt = self.ledger.has_reached_target
            self._dispatcher.start(super()._hold_audit)
            self._dispatcher.run()
        else:
            self._audit = None

    def _pay(self, points: Floats) -> tuple[Floats, Outcomes]:
        requests = [Request(point, is_repeat=True) for point in points]
        self._dispatcher.urgent.extend(requests)
        try:
            outcomes = Outcomes.from_rows(self._dispatcher.wait_for(requests))
        finally:
            self.ledger.target_is_in_doubt = False
        return outcomes.fitness(self._problem.sign, self._problem.equality_tolerance), outcomes
