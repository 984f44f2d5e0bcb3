"""Runs an algorithm on a problem: the initial points, then rounds until a stopping rule holds."""

import contextlib
import dataclasses
import itertools
from collections.abc import Callable

import numpy as np

from optide_engine import known_points
from optide_engine.arrays import Floats
from optide_engine.audit import Audit
from optide_engine.conditions import Conditions
from optide_engine.ledger import Evaluator, Ledger
from optide_engine.memory import keys_of
from optide_engine.outcomes import Counts, Outcomes
from optide_engine.problem import InitialPoint, Problem
from optide_engine.scoring import Scored, Scorer
from optide_engine.search import Chooser, Search
from optide_engine.stopping import RoundOver, StartOver, Stopped, StopReason

_FIRST_HORIZON_PER_VARIABLE = 1_000
_UNSEEN_BATCH = 32
_UNSEEN_DRAWS = 1_000
_MOST_ENUMERATED = 100_000
_LEAST_BUDGET_FOR_AUDIT = 10  # Below it, an evaluation is too dear, and a notice must do.
ENDED_EARLY = (StopReason.STALLED, StopReason.EXHAUSTED, StopReason.RULED_OUT)


class Run:
    """One search. Its `ledger` shows the progress, during `execute` and after it."""

    def __init__(
        self,
        problem: Problem,
        algorithm: Callable[[Search], None],
        evaluator: Evaluator | None = None,
        chooser: Chooser | None = None,
    ) -> None:
        self._evaluator = evaluator
        self._stated = known_points.stated_counts(problem)
        self._guess = None if self._stated else known_points.guessed_counts(problem)
        """The counts by which earlier points were taken in, until an answer gives the true ones."""
        has_earlier = any(each.earlier for each in problem.initial_points)
        self.ledger = Ledger(problem, self._confirming if evaluator and has_earlier else evaluator)
        self._audit: Audit | None = None
        self._scorer = self._new_scorer(self.ledger)
        self._search = Search(self.ledger, chooser, self._scorer)
        self._problem = problem
        self._algorithm = algorithm

    @property
    def remembered_bytes(self) -> int:
        return self._search.memory.size_in_bytes

    def execute(self) -> StopReason:
        """Search until something ends the run, and say what did."""
        self.ledger.extend_if_spent()  # It may have been given a past.
        try:
            # Algorithms do arithmetic on the +inf of failed points, which is no cause to warn.
            with np.errstate(all="ignore"):
                self._start()
                self._rounds(self._seeds())
        except Stopped as stop:
            if stop.reason in ENDED_EARLY:
                self._last_race()
            return stop.reason
        return StopReason.CONVERGED

    def _new_scorer(self, ledger: Ledger) -> Scorer:
        return Scorer(ledger, Conditions(ledger.problem))

    def _pay(self, points: Floats) -> Scored:
        return self.ledger.pay(points)

    def _rounds(self, seeds: Floats) -> None:
        search = self._search
        if self._problem.remember and not search.noisy and len(search.memory) >= search.space.size:
            raise Stopped(StopReason.EXHAUSTED)
        while True:
            search.begin_round(self._round_budget(), seeds)
            if not search.dimension:
                self._take_the_only_point()
            search.end_with_race(self._problem.max_evaluations is not None)
            try:
                self._algorithm(search)
                self._last_race()
                budget = self.ledger.budget
                self.ledger.check()
                if self.ledger.budget == budget:
                    return
                seeds = seeds[:0]  # It ended with its budget, and there is more now.
                continue
            except StartOver:
                seeds = self._seeds()
                continue
            except RoundOver:
                seeds = seeds[:0]
            search.end_with_race(False)
            if not search.spent:
                self._evaluate_unseen()

    def _take_the_only_point(self) -> None:
        """Every variable is fixed."""
        if self._search.asks_a_person:
            self._search.recommend(np.empty(0))
        elif not self.ledger.best:
            with contextlib.suppress(RoundOver):
                self._search.evaluate(np.empty((1, 0)))
        raise Stopped(StopReason.EXHAUSTED)

    def _round_budget(self) -> int:
        """What is left or, with no budget, a horizon that doubles: some algorithms plan by it."""
        if self._problem.max_evaluations is None:
            first = _FIRST_HORIZON_PER_VARIABLE * max(1, self._search.dimension)
            return max(first, self.ledger.evaluations)
        return self._search.allowance()

    def _last_race(self) -> None:
        if self._search.races:
            self._search.races.hold_after_early_end()

    def _start(self) -> None:
        """Take in the initial points exactly as given."""
        problem, search = self._problem, self._search
        given = problem.initial_array()
        is_allowed = search.conditions.violations(given) == 0
        self._initial = given[is_allowed]
        if search.asks_a_person or not len(self._initial):
            return
        self._take_known(self._stated or self._guess)
        self._plan_audit()
        self.ledger.check()
        wanted = [not (each.earlier and each.outcome) for each in problem.initial_points]
        self._evaluate_initial(given[wanted & is_allowed])

    def _evaluate_initial(self, points: Floats) -> None:
        search, keys = self._search, keys_of(points)
        while rows := search.memory.unknown(keys)[: self.ledger.remaining]:
            search.memory.store([keys[row] for row in rows], self.ledger.pay(points[rows])[1])
            self.ledger.check()

    def _take_known(self, counts: Counts | None) -> None:
        points = self._problem.initial_array()
        violations = self._search.conditions.violations(points)
        known = known_points.known_outcomes(self._problem, counts)
        if rows := [row for row in known if not violations[row]]:
            outcomes = Outcomes.from_rows([known[row] for row in rows])
            self.ledger.record(points[rows], outcomes, paid=False)
            self._search.memory.store(keys_of(points[rows]), outcomes)

    def _confirming(self, points: Floats) -> Floats | Outcomes:
        """The evaluator of a run that has earlier points."""
        assert self._evaluator
        answer = self._evaluator(points)
        outcomes = answer if isinstance(answer, Outcomes) else Outcomes(answer)
        self._note_answers(points, outcomes, self.ledger.evaluations + self.ledger.ruled_out)
        return answer

    def _note_answers(self, points: Floats, outcomes: Outcomes, first: int) -> None:
        """If the first success belies the guess, earlier points are read anew."""
        if self._guess and outcomes.succeeded.any():
            if outcomes.counts != self._guess:
                self._forget_known()
                self._take_known(outcomes.counts)
            self._guess = None
        if self._audit:
            self._audit.note(points, outcomes, first)

    def _plan_audit(self) -> None:
        """It waits for half the budget, by when a new point has usually made it needless."""
        problem, ledger = self._problem, self.ledger
        earlier = (each.outcome for each in problem.initial_points if each.earlier)
        if problem.noisy or not any(each and each.constrained for each in earlier):
            return
        if ledger.has_reached_target:
            self._audit = Audit(ledger, self._pay)
            with contextlib.suppress(StartOver):
                self._hold_audit()
        elif ledger.budget >= _LEAST_BUDGET_FOR_AUDIT:
            self._audit = Audit(ledger, self._pay)
            # A stale leader cannot be beaten, so the search would stall because of it.
            wait = min(self._round_budget(), problem.stall_evaluations or ledger.budget) // 2
            self._search.call_after(ledger.evaluations + wait, self._hold_audit)

    def _hold_audit(self) -> None:
        """If the earlier constraints prove stale, the search starts over without any of them."""
        audit = self._audit
        is_stale = audit and audit.is_needed() and not audit.confirms()
        self._audit = None
        if not (audit and is_stale):
            return
        given = self._problem.initial_points
        kept = [InitialPoint(each.point, earlier=True) if each.earlier else each for each in given]
        self._problem, self._guess = dataclasses.replace(self._problem, initial_points=kept), None
        self._forget_known()
        self._take_known(self._stated)
        for points, outcomes in audit.redo_account():
            self._search.memory.store(keys_of(points), outcomes)
        raise StartOver

    def _forget_known(self) -> None:
        search, space = self._search, self._problem.space
        self.ledger.forget_best()
        search.memory.forget(keys_of(self._initial))
        search.memory.forget(keys_of(space.decode(space.clip(space.encode(self._initial)))))
        search.conditions.start_over()

    def _seeds(self) -> Floats:
        """The positions of the initial points whose outcome is known, best first."""
        problem, search = self._problem, self._search
        if search.asks_a_person:
            return problem.space.encode(problem.initial_array())
        keys = keys_of(self._initial) if len(self._initial) else []
        distinct = {key: row for row, key in enumerate(keys) if key in search.memory}
        if not distinct:
            return self._best_guesses()
        points, outcomes = self._initial[list(distinct.values())], search.memory.recall([*distinct])
        positions = problem.space.clip(problem.space.encode(points))
        # A logarithm and back may change the last bit, which must not count as a new point.
        search.memory.store(keys_of(problem.space.decode(positions)), outcomes)
        fitness = outcomes.fitness(problem.sign, problem.equality_tolerance)
        if search.races:
            search.races.nominate(points, fitness, outcomes)
        return positions[np.argsort(fitness, kind="stable")[: np.isfinite(fitness).sum()]]

    def _best_guesses(self) -> Floats:
        """With no outcome to go by: the initial point of the best value, or else the first."""
        problem = self._problem
        values = [each.outcome.value if each.outcome else np.nan for each in problem.initial_points]
        order = np.argsort(problem.sign * np.array(values), kind="stable")
        return problem.space.clip(problem.space.encode(problem.initial_array()[order[:1]]))

    def _evaluate_unseen(self) -> None:
        """A whole round found nothing new, so look for new points directly."""
        search = self._search
        if search.asks_a_person:
            raise Stopped(StopReason.EXHAUSTED)
        answers = self.ledger.evaluations + self.ledger.ruled_out
        with contextlib.suppress(RoundOver):
            search.evaluate(search.space.encode(self._unseen_points()))
        if self.ledger.evaluations + self.ledger.ruled_out == answers:
            raise Stopped(StopReason.EXHAUSTED)

    def _unseen_points(self) -> Floats:
        search = self._search
        points = self._unseen(search.space.decode(search.sample(_UNSEEN_DRAWS)))
        if not len(points) and search.space.size < np.inf:
            points = self._enumerate_unseen()
        return points[:_UNSEEN_BATCH]

    def _unseen(self, points: Floats) -> Floats:
        points = points[self._search.conditions.violations(points) == 0]
        return np.asarray(points[self._search.memory.unknown(keys_of(points))])

    def _enumerate_unseen(self) -> Floats:
        space = self._search.space
        found = np.empty((0, len(space.variables)))
        every = itertools.islice(space.every_point(), len(self._search.memory) + _MOST_ENUMERATED)
        while len(found) < _UNSEEN_BATCH and (some := list(itertools.islice(every, _UNSEEN_DRAWS))):
            found = self._unseen(np.vstack([found, space.decode(space.encode(np.array(some)))]))
        # Repair takes the first points of a large space to only some of the solutions.
        for _ in range(_MOST_ENUMERATED // _UNSEEN_DRAWS if space.size > _MOST_ENUMERATED else 0):
            if not len(found):
                found = self._unseen(space.decode(self._search.sample(_UNSEEN_DRAWS)))
        return found
