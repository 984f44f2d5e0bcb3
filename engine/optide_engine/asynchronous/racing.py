"""Races that never keep an evaluator waiting."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.asynchronous.dispatcher import Dispatcher, Request
from optide_engine.conditions import Conditions
from optide_engine.ledger import Ledger
from optide_engine.outcomes import INFEASIBLE, Outcome, Outcomes
from optide_engine.racing import FEWEST_REPEATS, Candidate, Races, halving_rounds
from optide_engine.repeats import STANDARD_ERRORS, Repeats, confidence_factor

Requests = Iterator[Request | None]
"""`None` where it waits for answers, and the search may have the evaluator."""

_ENOUGH_ANSWERED = 0.75

_CLEAR_LEAD = 3  # Standard deviations of the noise, by which one draw must beat a mean.


@dataclass(eq=False)
class _Finalist:
    candidate: Candidate
    fresh: Repeats = field(default_factory=Repeats)
    turns: int = 0


@dataclass(eq=False)
class _Measurement:
    """Fresh evaluations of a winner. It is the best once most are in, and the rest refine it.

    Where there was no time to find a winner, several finalists share them.
    """

    number: int
    finalists: list[_Finalist]
    wanted: int
    confirms_target: bool = False
    answered: int = 0
    is_settled: bool = False


class AsynchronousRaces(Races):
    """A round ends when most of its answers are in.

    The last race has all the evaluators to itself, so it goes by whatever is in by then. The search
    may still have its best points out, and one that comes back far ahead joins the finalists.
    """

    def __init__(self, ledger: Ledger, conditions: Conditions, dispatcher: Dispatcher) -> None:
        super().__init__(ledger, conditions)
        self.is_last = False
        self._dispatcher = dispatcher
        self._requests: Requests = iter(())
        self._numbers = itertools.count(1)
        self._reported_number = 0
        self._draws: dict[bytes, float] = {}
        """Of the leaders that have entered the race under way."""

    def next_request(self) -> Request | None:
        return next(self._requests, None)

    def resume_search(self) -> None:
        """The budget was extended, so what was the last race takes no more of it."""
        if self.is_last:
            self.is_last, self._requests = False, iter(())
            self._ledger.late_value = None

    def hold_if_due(self, just_paid: int) -> None:
        if self.is_last:
            self._note_late_leader()
        else:
            super().hold_if_due(just_paid)

    def hold_after_early_end(self) -> None:
        super().hold_after_early_end()
        self.is_last = True

    def hold_last(self) -> None:
        left = self._ledger.remaining
        if self._incumbent and (left < FEWEST_REPEATS or self._only_refines(left)):
            finalist = _Finalist(self._incumbent, Repeats(self._reported.rows[:]), FEWEST_REPEATS)
            self._requests = self._measuring(self._measurement([finalist], 0), None)
            self.is_last = True
        elif self._leaders or self._incumbent:
            self._requests, self.is_last = self._racing(left, to_the_end=True), True

    def hold(self, budget: int) -> None:
        self._searched_at_last_race = self._searched
        self._requests = self._racing(budget, to_the_end=False)

    def _racing(self, budget: int, to_the_end: bool) -> Requests:
        candidates, repeats = self._entrants(budget)
        # They stay leaders until it is settled, as the next race may cut this one short.
        self._draws, self._recommended = dict(self._leaders), None
        if not candidates:
            return
        undecided = len(candidates)
        for running, count in halving_rounds(len(candidates), budget - repeats):
            if self.is_last and budget < self._dispatcher.evaluators:
                break  # Few answers would come in time to choose by.
            yield from self._round(candidates[:running], count)
            is_judged = all(each.samples.rows for each in candidates[:running])
            undecided = 1 if is_judged else running
            order = self._estimates(candidates[:running]).argsort(kind="stable")
            candidates[:running] = [candidates[row] for row in order]
            budget -= count
        finalists = self._finalists(candidates, undecided if self.is_last else 1)
        measurement = self._measurement(finalists, budget)
        yield from self._measuring(measurement, None if to_the_end else budget)
        while not (measurement.is_settled or self.is_last):
            yield None
        self._leaders = {key: draw for key, draw in self._leaders.items() if key not in self._draws}
        self._measure_noise(candidates)
        if self._incumbent and (count := self._repeats_at_target(budget)):
            again = self._measurement([_Finalist(self._incumbent)], count)
            again.confirms_target = True
            yield from self._measuring(again, count)

    def _round(self, running: list[Candidate], count: int) -> Requests:
        answers: list[Outcome] = []
        for turn in range(count):
            yield self._request(running[turn % len(running)], answers.append)
        while len(answers) < _ENOUGH_ANSWERED * count and not self.is_last:
            yield None

    def _estimates(self, candidates: list[Candidate]) -> Floats:
        """From repeats, or else a leader's draw. With neither it may be the best, so it is -inf."""
        draws = (self._draws.get(each.point.tobytes(), -math.inf) for each in candidates)
        estimates = np.where([bool(each.samples.rows) for each in candidates], np.inf, list(draws))
        if rows := [row for row, each in enumerate(candidates) if each.samples.successes]:
            estimates[rows] = self._mean_fitness([candidates[row] for row in rows])
        return estimates

    def _finalists(self, ranked: list[Candidate], count: int) -> list[_Finalist]:
        if count == 1:
            return [_Finalist(ranked[0])]
        # The reported mean stands, unless another finalist beats it.
        others = [_Finalist(each) for each in ranked[:count] if each is not self._incumbent]
        if not self._incumbent:
            return others
        return [*others, _Finalist(self._incumbent, Repeats(self._reported.rows[:]))]

    def _measurement(self, finalists: list[_Finalist], wanted: int) -> _Measurement:
        return _Measurement(next(self._numbers), finalists, wanted)

    def _measuring(self, measurement: _Measurement, count: int | None) -> Requests:
        """With no `count` it takes what is left, which grows as draws are ruled out."""
        for _ in itertools.islice(itertools.count(), count):
            finalist = self._next_finalist(measurement.finalists)
            finalist.turns += 1
            take = functools.partial(self._take_fresh, measurement, finalist)
            yield self._request(finalist.candidate, take)

    def _next_finalist(self, finalists: list[_Finalist]) -> _Finalist:
        """The most promising one. Each that is tried gets enough turns for a mean."""
        for each in finalists:
            if 0 < each.turns < FEWEST_REPEATS:
                return each
        has_room = self.is_last and self._ledger.remaining >= FEWEST_REPEATS
        running = finalists if has_room else [each for each in finalists if each.turns] or finalists
        if len(running) == 1 and not has_room:
            return running[0]
        estimates = self._estimates([each.candidate for each in running])
        # One of which nothing is known yet has had its chance.
        estimates[np.isneginf(estimates) & [each.turns > 0 for each in running]] = np.inf
        if has_room and (leader := self._late_leader(estimates.min())):
            self._draws[leader] = self._leaders[leader]
            finalists.append(_Finalist(Candidate(np.frombuffer(leader))))
            return finalists[-1]
        return _safest(running, estimates)

    def _late_leader(self, fitness: float) -> bytes | None:
        """The best leader, if it has not raced and its one draw is clearly below this fitness."""
        leader = next((key for key in self._leaders if key not in self._draws), None)
        margin = _CLEAR_LEAD * self._smoother.deviation
        return leader if leader and self._leaders[leader] < fitness - margin else None

    def _note_late_leader(self) -> None:
        ledger, best = self._ledger, self._ledger.best
        ledger.late_value = None
        if best and best.errors and ledger.remaining < FEWEST_REPEATS:
            own = best.errors.value * math.sqrt(best.repeats)
            lead = max(_CLEAR_LEAD, confidence_factor(best.repeats))
            leader = self._late_leader(best.fitness - lead * own)
            if leader and self._leaders[leader] < INFEASIBLE:
                ledger.late_value = self._problem.sign * self._leaders[leader]

    def _request(self, candidate: Candidate, then: Callable[[Outcome], None]) -> Request:
        def take(outcome: Outcome) -> None:
            self._smoother.observe(candidate.point[None], Outcomes.from_rows([outcome]))
            candidate.samples.rows.append(outcome)
            then(outcome)

        return Request(candidate.point, is_repeat=True, listeners=[take])

    def _take_fresh(self, measurement: _Measurement, finalist: _Finalist, outcome: Outcome) -> None:
        finalist.fresh.rows.append(outcome)
        measurement.answered += 1
        if measurement.answered < _ENOUGH_ANSWERED * measurement.wanted:
            return
        measurement.is_settled = True
        ledger = self._ledger
        has_ended = ledger.has_reached_target and not ledger.target_is_in_doubt
        if has_ended or measurement.number < self._reported_number:
            return
        if winner := self._winner(measurement.finalists):
            self._reported_number = measurement.number
            self._declare_best(winner.candidate, winner.fresh)
            # It takes every answer, since the slow calls may be those with the high values.
            is_whole = measurement.answered == measurement.wanted
            ledger.target_is_in_doubt = not (measurement.confirms_target and is_whole)
            self._note_late_leader()
        else:
            self._note_failures(finalist.candidate)

    def _winner(self, finalists: list[_Finalist]) -> _Finalist | None:
        measured = [each for each in finalists if each.fresh.successes >= FEWEST_REPEATS]
        running = measured or [each for each in finalists if each.candidate.samples.successes]
        if len(running) < 2:
            return running[0] if running else None
        return _safest(running, self._mean_fitness([each.candidate for each in running]))


def _safest(finalists: list[_Finalist], estimates: Floats) -> _Finalist:
    """By upper confidence bound, so that a few lucky draws do not displace a well-known mean."""
    samples = [each.candidate.samples.rows for each in finalists]
    values = [np.array([row.value for row in rows if row.succeeded]) for rows in samples]
    counts = np.array([max(len(each), 1) for each in values])
    squares = sum(each.var() * len(each) for each in values if len(each))
    variance = np.nan_to_num(squares / max((counts - 1).sum(), 1), posinf=0)
    return finalists[int((estimates + STANDARD_ERRORS * np.sqrt(variance / counts)).argmin())]
