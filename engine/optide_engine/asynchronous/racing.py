"""Races that never keep an evaluator waiting."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from optide_engine.asynchronous.dispatcher import Request
from optide_engine.conditions import Conditions
from optide_engine.ledger import Ledger
from optide_engine.outcomes import Outcome, Outcomes
from optide_engine.racing import FEWEST_REPEATS, Candidate, Races, halving_rounds
from optide_engine.repeats import Repeats

Requests = Iterator[Request | None]
"""`None` where it waits for answers, and the search may have the evaluator."""

_ENOUGH_ANSWERED = 0.75


@dataclass
class _Measurement:
    """Fresh evaluations of a winner. It is the best once most are in, and the rest refine it."""

    winner: Candidate
    wanted: int
    fresh: Repeats = field(default_factory=Repeats)
    is_settled: bool = False


class AsynchronousRaces(Races):
    """A round ends when most of its answers are in.

    The last race has all the evaluators to itself, so it goes by whatever is in by then.
    """

    def __init__(self, ledger: Ledger, conditions: Conditions) -> None:
        super().__init__(ledger, conditions)
        self.is_last = False
        self._requests: Requests = iter(())
        self._measurement: _Measurement | None = None
        """The one that the best point comes from."""

    def next_request(self) -> Request | None:
        return next(self._requests, None)

    def resume_search(self) -> None:
        """The budget was extended, so what was the last race takes no more of it."""
        if self.is_last:
            self.is_last, self._requests = False, iter(())

    def hold_if_due(self, just_paid: int) -> None:
        if not self.is_last:
            super().hold_if_due(just_paid)

    def hold_after_early_end(self) -> None:
        super().hold_after_early_end()
        self.is_last = True

    def hold_last(self) -> None:
        left = self._ledger.remaining
        if self._incumbent and (left < FEWEST_REPEATS or self._only_refines(left)):
            earlier = Repeats(self._reported.rows[:])
            self._requests = self._measuring(_Measurement(self._incumbent, 0, earlier), None)
            self.is_last = True
        elif self._leaders or self._incumbent:
            self._requests, self.is_last = self._racing(left, to_the_end=True), True

    def hold(self, budget: int) -> None:
        self._searched_at_last_race = self._searched
        self._requests = self._racing(budget, to_the_end=False)

    def _racing(self, budget: int, to_the_end: bool) -> Requests:
        candidates, repeats = self._entrants(budget)
        self._close_entries()
        if not candidates:
            return
        for running, count in halving_rounds(len(candidates), budget - repeats):
            answers: list[Outcome] = []
            for turn in range(count):
                yield self._request(candidates[turn % running], answers.append)
            while len(answers) < _ENOUGH_ANSWERED * count and not self.is_last:
                yield None
            if 2 * len(answers) >= running:  # With fewer, the quickest to answer would win.
                candidates[:running] = self._sorted(candidates[:running])
            budget -= count
        measurement = _Measurement(candidates[0], budget)
        yield from self._measuring(measurement, None if to_the_end else budget)
        while not (measurement.is_settled or self.is_last):
            yield None
        self._measure_noise(candidates)
        if count := self._repeats_at_target(budget):
            yield from self._measuring(_Measurement(candidates[0], count), count)

    def _measuring(self, measurement: _Measurement, count: int | None) -> Requests:
        """With no `count` it takes what is left, which grows as draws are ruled out."""
        take = functools.partial(self._take_fresh, measurement)
        for _ in itertools.islice(itertools.count(), count):
            yield self._request(measurement.winner, take)

    def _request(self, candidate: Candidate, then: Callable[[Outcome], None]) -> Request:
        def take(outcome: Outcome) -> None:
            self._smoother.observe(candidate.point[None], Outcomes.from_rows([outcome]))
            candidate.samples.rows.append(outcome)
            then(outcome)

        return Request(candidate.point, is_repeat=True, listeners=[take])

    def _take_fresh(self, measurement: _Measurement, outcome: Outcome) -> None:
        rows, winner = measurement.fresh.rows, measurement.winner
        rows.append(outcome)
        is_due = len(rows) >= math.ceil(_ENOUGH_ANSWERED * measurement.wanted)
        if not is_due or (measurement.is_settled and measurement is not self._measurement):
            return
        measurement.is_settled = True
        if winner.samples.successes:
            self._measurement = measurement
            self._declare_best(winner, measurement.fresh)
        else:
            self._note_failures(winner)
