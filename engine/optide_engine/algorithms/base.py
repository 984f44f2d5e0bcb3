"""What an algorithm is."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from optide_engine import parameters
from optide_engine.asynchronous.wide import WideRun, is_wide
from optide_engine.errors import InvalidProblem
from optide_engine.ledger import Evaluator
from optide_engine.problem import Problem
from optide_engine.runner import Run
from optide_engine.search import Search
from optide_engine.unit_cube import MOST_COORDINATES

Parameters = TypeVar("Parameters")

_DEFAULT_POPULATION = 100


def _population_coordinates(settings: Any, dimension: int) -> int:
    return (getattr(settings, "population_size", None) or _DEFAULT_POPULATION) * dimension


@dataclass(frozen=True)
class Algorithm(Generic[Parameters]):
    """Each module of this package defines one, as `ALGORITHM`, and gives it its name."""

    function: Callable[[Search, Parameters], None]
    parameters: type[Parameters]
    description: str
    source: str
    """Authors, title and year."""
    takes_choices: bool = False
    """Whether it needs only `Search.choose`, so that a person can drive it."""
    coordinates: Callable[[Parameters, int], int] = _population_coordinates
    """The size of its largest table of floats in a given dimension, for the memory limit."""
    asynchronous: Callable[[Search, Parameters], None] | None = None
    """Its form for an `AsynchronousRun`, if it has one."""
    width: Callable[[Parameters], int] = lambda _: 1
    """The size of its batches, if its asynchronous form is the better way to fill wide ones."""

    def run(self, search: Search, settings: Parameters) -> None:
        """In the form that suits the search."""
        function = self.asynchronous if search.dispatcher else self.function
        assert function, "an algorithm with no asynchronous form is refused at submit"
        function(search, settings)

    def costly_run(self, problem: Problem, settings: Parameters, evaluator: Evaluator) -> Run:
        """A run in batches, of a user's function."""
        search, width = functools.partial(self.run, settings=settings), self.width(settings)
        if is_wide(problem, width):
            return WideRun(problem, search, evaluator, width)
        return Run(problem, search, evaluator)

    def configure(self, given: Mapping[str, object]) -> Parameters:
        """Check a user's parameters, and fill in the defaults."""
        return parameters.parse(self.parameters, given)


def parallelism_parameter() -> int:
    return parameters.parameter(
        1,
        "How many points the client can evaluate at once; every batch is a multiple of it.",
        minimum=1,
        maximum=10_000,
    )


@dataclass(frozen=True)
class ParallelParameters:
    """For an algorithm that has nothing else to set."""

    parallelism: int = parallelism_parameter()


def unit_cube_coordinates(batch: int, dimension: int) -> int:
    """A bound on the largest table of a method on `UnitCube`, with batches of at least `batch`."""
    return MOST_COORDINATES + batch * dimension


def require_population(size: int | None, least: int, user: str) -> None:
    """Refuse a population too small for `user`, such as a strategy."""
    if size is not None and size < least:
        raise InvalidProblem(
            "parameters.population_size", f"must be at least {least} for {user}, not {size}"
        )
