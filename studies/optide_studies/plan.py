"""What a study is: every algorithm on every case, several times."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


@dataclass(frozen=True, eq=False)
class Algorithm:
    """An algorithm with its settings: one column of the tables."""

    label: str
    name: str
    parameters: Mapping[str, Any]
    runs: int
    max_evaluations: int | None = None
    """Replaces each case's budget."""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """Of every parameter of the algorithm; `None` for one that depends on the problem."""


@dataclass(frozen=True, eq=False)
class Case:
    """An objective in one dimension: one row of the tables."""

    label: str
    name: str
    parameters: Mapping[str, Any]
    dimension: int
    max_evaluations: int
    optimum: float | None
    target_error: float
    stops_at_target: bool
    gkls_class: str = ""
    """The label of its GKLS class, if it has one."""
    notice: str = ""

    @property
    def target(self) -> float | None:
        """The value at or under which a run is a success."""
        return None if self.optimum is None else self.optimum + self.target_error


class Run(NamedTuple):
    """One job."""

    algorithm: Algorithm
    case: Case
    number: int
    seed: int

    @property
    def budget(self) -> int:
        return self.algorithm.max_evaluations or self.case.max_evaluations

    @property
    def options(self) -> dict[str, Any]:
        """All that decides the result, as arguments of `Client.submit`."""
        return {
            "objective": self.case.name,
            "dimension": self.case.dimension,
            "objective_parameters": dict(self.case.parameters),
            "algorithm": self.algorithm.name,
            "parameters": dict(self.algorithm.parameters),
            "max_evaluations": self.budget,
            "target": self.case.target if self.case.stops_at_target else None,
            "seed": self.seed,
        }

    @property
    def key(self) -> str:
        """Equal for runs with equal results, so a study can be relabelled or extended for free."""
        return hashlib.sha256(json.dumps(self.options, sort_keys=True).encode()).hexdigest()[:24]

    def __str__(self) -> str:
        case = self.case
        return f"run {self.number} of {self.algorithm.label} on {case.label}, D={case.dimension}"


@dataclass(frozen=True)
class Study:
    """The first algorithm is the control, with which the others are compared."""

    title: str
    algorithms: list[Algorithm]
    cases: list[Case]
    seed: int
    error_floor: float

    def runs_of(self, algorithm: Algorithm, case: Case) -> list[Run]:
        return [self._run(algorithm, case, number) for number in range(1, algorithm.runs + 1)]

    def runs(self) -> Iterator[Run]:
        """Every first run, then every second: so the pace so far foretells the pace to come."""
        for number in range(1, max(algorithm.runs for algorithm in self.algorithms) + 1):
            running = [algorithm for algorithm in self.algorithms if number <= algorithm.runs]
            yield from (self._run(each, case, number) for case in self.cases for each in running)

    def _run(self, algorithm: Algorithm, case: Case, number: int) -> Run:
        return Run(algorithm, case, number, self.seed + number - 1)
