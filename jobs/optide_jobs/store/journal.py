"""Parts of a job's journal, as they come from the scripts and go to them."""

from dataclasses import dataclass
from typing import Any, NamedTuple, cast


@dataclass(frozen=True)
class Entries:
    first: int
    points: list[bytes]
    """One point for an evaluation, and a few for a choice."""
    answers: list[bytes | None]
    """A serialized `Answer`, or `CompleteTaskRequest` for a choice; `None` while unanswered."""
    asked: int
    """How many entries the whole journal has."""
    undone: frozenset[int]

    @classmethod
    def from_reply(cls, first: int, reply: Any) -> "Entries":
        points, answers, asked, undone = reply
        return cls(first, points, answers, asked, frozenset(map(int, undone)))


class News(NamedTuple):
    """What the worker of an asynchronous job has to do."""

    answers: list[tuple[int, bytes]]
    """Each with the number of its entry, in the order of their arrival."""
    unread: int
    """How many more there are."""
    demand: int
    """How many points evaluators wait for, beyond those that are made."""
    queued_jobs: int

    @classmethod
    def from_reply(cls, reply: Any) -> "News":
        numbers, answers, *counts = reply
        return cls(list(zip(map(int, numbers), answers, strict=True)), *counts)


class Offer(NamedTuple):
    """An asynchronous search's new points from the entry `first` on, and its progress if any."""

    first: int
    taken: int
    """How many answers it had taken when it made them."""
    points: list[bytes]
    is_spent: bool
    """Whether it has no further point to give."""
    best: bytes
    convergence: bytes

    @property
    def is_empty(self) -> bool:
        return not (self.points or self.is_spent or self.best or self.convergence)


def complete(answers: list[bytes | None], size: int) -> list[bytes] | None:
    """The answers, if all `size` of them are there."""
    return cast(list[bytes], answers) if len(answers) == size and None not in answers else None


def page_size(dimension: int) -> int:
    """How many entries to read at once, so that no single step holds Redis up."""
    return max(1, min(2_000, 250_000 // dimension))
