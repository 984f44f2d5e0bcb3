"""What `auto` does, in order."""

import math

import numpy as np

from optide_engine.arrays import Floats
from optide_engine.cma.restarts import bayesian_then_ipop, ipop
from optide_engine.local import brent_step
from optide_engine.local.minimum import LocalResult, local_search
from optide_engine.local.multistart import evolve_and_polish, multistart
from optide_engine.portfolio import methods, noise, structure
from optide_engine.portfolio.schedule import Schedule, SideBySide
from optide_engine.sampling import initial_sample
from optide_engine.surrogate import bayesian
from optide_engine.unit_cube import UnitCube

# Evaluations per variable.
_MOST_FOR_MODEL = 150
_LEAST_FOR_SMALL_RESTARTS = 300
_LEAST_FOR_EVOLUTION = 2_000
_LAST_LOCAL_SEARCH = 25

# Shares of the budget.
_MODEL_FIRST = 0.4
_MOST_FOR_GROUPS = 0.05
_BEFORE_EVOLUTION = 0.25
_EVOLUTION = 0.45

# Iterations of a local search.
_SHORT_SEARCH = 4
_USEFUL_SEARCH = 12
_ROOM_FOR_LINES, _LATE_ROOM_FOR_LINES = 25, 18

# How many times larger the budget must have become for a step to be taken again.
_GROWTH_FOR_POLISH = 1.5
_GROWTH_FOR_EVOLUTION = 3

_LONG_WAY = 0.08


def follow(cube: UnitCube) -> None:
    """Search until `Search` raises."""
    search = cube.search
    warm = search.initial_count > 0 or search.best_position is not None
    points, fitness = initial_sample(cube)
    if search.noisy:
        noise.search_noisy(cube, points, fitness)
    plan = _Plan(cube, points, fitness, warm)
    plan.begin_global_search()
    while True:  # Once for each budget.
        plan.add_methods()
        plan.spend()


class _Plan:
    """It knows which steps were taken, so after an extension it takes those now worth their cost.

    The methods under way go on.
    """

    def __init__(self, cube: UnitCube, points: Floats, fitness: Floats, warm: bool) -> None:
        self._cube, self._search, self._warm = cube, cube.search, warm
        self._sample, self._first_budget = (points, fitness), cube.search.budget
        dispatcher = cube.search.dispatcher
        self._schedule = SideBySide(cube, dispatcher) if dispatcher else Schedule(cube)
        self._multistart = multistart(cube)
        self._has_begun = self._has_small_restarts = self._knows_structure = False
        self._smooth: bool | None = None
        self._separable: bool | None = None
        self._polished_fitness = math.inf
        self._polished_under = self._evolved_under = 0

    def begin_global_search(self) -> None:
        """Bayesian optimization leads on a small budget, and runs first on discrete variables."""
        cube, schedule = self._cube, self._schedule
        most = _MOST_FOR_MODEL * cube.dimension
        if self._search.budget > most or not bayesian.suits(cube):
            schedule.add(ipop(cube), 1.0)
            return
        schedule.add(bayesian_then_ipop(cube, *self._sample, most), 1.0)
        while cube.has_discrete and not schedule.run(self._head_start()):
            pass

    def _head_start(self) -> float:
        if not self._affords_iterations(_USEFUL_SEARCH):
            return math.inf
        return min(bayesian.MOST_EVALUATIONS, _MODEL_FIRST * self._search.budget)

    def add_methods(self) -> None:
        cube, search, start = self._cube, self._search, self._cube.best
        first = self._first_local_search()
        self._use_structure()
        if first or not self._has_begun:
            self._follow_local_search(start, first or LocalResult(start, math.inf))
        affordable = search.budget >= _LEAST_FOR_SMALL_RESTARTS * search.dimension
        if affordable and not self._has_small_restarts:
            self._schedule.add(methods.small_cma_restarts(cube), 0.3)
        self._has_begun, self._has_small_restarts = True, affordable

    def _first_local_search(self) -> LocalResult | None:
        """Test the objective as the budget allows, and descend if gradients mean anything."""
        cube = self._cube
        if cube.constrained or cube.has_discrete:
            return None if self._has_begun else local_search(cube, cube.best)
        is_first = self._smooth is None
        if is_first:
            if not self._affords_iterations(_SHORT_SEARCH if bayesian.suits(cube) else 1):
                return None
            self._smooth = structure.is_smooth(cube, *self._sample)
        separable = self._proves_separable()
        if not (is_first and self._smooth):
            return None
        if separable and cube.evaluators >= cube.dimension:  # The lines would wait for it.
            return None
        if separable:
            return local_search(cube, cube.best, _SHORT_SEARCH)
        return local_search(cube, cube.best, abandon=self._proves_separable)

    def _proves_separable(self) -> bool:
        """It is tested once, as soon as there is room to make use of it."""
        cube = self._cube
        # After an extension, less room will do: the local search has had its turn.
        room = (
            _ROOM_FOR_LINES if self._search.budget == self._first_budget else _LATE_ROOM_FOR_LINES
        )
        suits = self._separable is None and cube.dimension <= brent_step.MOST_VARIABLES
        if suits and self._affords_iterations(room):
            self._separable = structure.is_separable(cube, *self._sample)
        return bool(self._separable)

    def _use_structure(self) -> None:
        """Schedule a search by variables or by groups, if the objective is a sum of such parts."""
        cube = self._cube
        if self._knows_structure:
            return
        affordable = (
            structure.cost_of_groups(cube.dimension) < _MOST_FOR_GROUPS * cube.search.budget
        )
        if self._separable:
            self._knows_structure = True
            turns = brent_step.repeated_line_searches(cube, np.eye(cube.dimension))
            next(turns)
            self._schedule.add(turns, 1.0)
        elif self._smooth and affordable:
            self._knows_structure = True
            groups = structure.find_groups(cube, cube.best)
            if len(groups) > 1:
                self._schedule.add(methods.search_by_groups(cube, groups), 2.0)

    def _follow_local_search(self, start: Floats, first: LocalResult) -> None:
        cube = self._cube
        # A local search that goes a long way shows that gradients guide across the whole cube.
        guided = np.sqrt(np.mean((first.position - start) ** 2)) > _LONG_WAY
        if (self._warm and not self._has_begun) or (guided and first.factor is not None):
            self._schedule.add(methods.cma_after_local_search(cube, first), 2.0)
        share = 2.0 if cube.constrained else 1.0 if guided else 0.1
        # A local search cannot be paused; with useless gradients it would use up a small budget.
        wait = 0 if math.isfinite(first.fitness) else _MOST_FOR_MODEL * cube.dimension
        self._schedule.add(self._multistart, share, wait)
        self._polished_fitness = first.fitness

    def spend(self) -> None:
        """Returns only if the budget is extended."""
        cube, search, budget = self._cube, self._search, self._search.budget
        least = max(
            _LEAST_FOR_EVOLUTION * cube.dimension, _GROWTH_FOR_EVOLUTION * self._evolved_under
        )
        if budget >= least:
            if not self._schedule.run(_BEFORE_EVOLUTION * budget):
                return
            self._evolved_under = budget
            evolve_and_polish(cube, int(min(_EVOLUTION * budget, 0.9 * search.horizon)))
        if self._schedule.run(max(budget - _LAST_LOCAL_SEARCH * cube.dimension, 0.8 * budget)):
            self._polish()
            self._schedule.run(math.inf)

    def _polish(self) -> None:
        cube, budget = self._cube, self._search.budget
        due = budget >= _GROWTH_FOR_POLISH * self._polished_under
        improved = cube.best_fitness < self._polished_fitness
        if due and improved and self._affords_iterations(_SHORT_SEARCH):
            self._polished_under = budget
            self._polished_fitness = local_search(cube, cube.best).fitness

    def _affords_iterations(self, iterations: int) -> bool:
        cost = self._cube.whole_batch(self._cube.dimension) + self._cube.whole_batch(2)
        return self._search.horizon >= iterations * cost
